pub use statrs::function::gamma::digamma;

/// The derivative of [`digamma`], for positive arguments. statrs has none.
pub fn trigamma(mut x: f64) -> f64 {
    if x.is_nan() || x <= 0.0 {
        return f64::NAN;
    }
    let mut sum = 0.0;
    while x < 16.0 {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    let square = 1.0 / (x * x);
    let bernoulli_numbers = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0];
    let series =
        bernoulli_numbers.iter().rev().fold(0.0, |series, number| (series + number) * square);
    sum + 0.5 * square + (1.0 + series) / x
}

/// `R = ln Γ(y + θ) - ln Γ(θ) - y ln θ` for `y >= 0`, and its two derivatives in `ln θ`.
///
/// R tends to 0 as θ grows, where a difference of gamma functions would be all rounding error.
/// So for a large θ, with c the remainder of Stirling's series,
/// `R = (θ + y - ½) ln(1 + y/θ) - y + c(θ + y) - c(θ)`.
pub fn log_rising(y: f64, theta: f64) -> [f64; 3] {
    if y == 0.0 {
        return [0.0; 3];
    }
    let total = theta + y;
    if theta < 16.0 {
        let slope = theta * (digamma(total) - digamma(theta));
        return [
            libm::lgamma(total) - libm::lgamma(theta) - y * theta.ln(),
            slope - y,
            slope + theta * theta * (trigamma(total) - trigamma(theta)),
        ];
    }
    let (log, part) = ((y / theta).ln_1p(), y / total);
    let (above, own) = (stirling_remainder(total), stirling_remainder(theta));
    let slope = theta * (log + above[1] - own[1]) - y + 0.5 * part;
    let bend = part * (y - 1.0 + 0.5 * part) + theta * theta * (above[2] - own[2]);
    [(total - 0.5) * log - y + above[0] - own[0], slope, slope + bend]
}

/// `ln Γ(x) - (x - ½) ln x + x - ln √(2π)` for `x >= 16`, and its two derivatives.
fn stirling_remainder(x: f64) -> [f64; 3] {
    let coefficients = [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0];
    let (inverse, mut sums) = (x.recip(), [0.0; 3]);
    let mut power = inverse;
    for (order, coefficient) in [1.0, 3.0, 5.0, 7.0, 9.0].into_iter().zip(coefficients) {
        sums[0] += coefficient * power;
        sums[1] -= order * coefficient * power * inverse;
        sums[2] += order * (order + 1.0) * coefficient * power * inverse * inverse;
        power *= inverse * inverse;
    }
    sums
}

/// [`log_rising`] of a whole `y`. A short one is the sum of `ln(1 + k/θ)` over `k < y`.
pub fn log_rising_count(y: f64, theta: f64) -> [f64; 3] {
    if y > 16.0 || theta < 1e-15 {
        return log_rising(y, theta);
    }
    let (inverse, mut product, mut slope, mut curvature) = (theta.recip(), 1.0, 0.0, 0.0);
    for k in 1..y as u32 {
        let part = f64::from(k) / (f64::from(k) + theta);
        product *= 1.0 + f64::from(k) * inverse;
        slope -= part;
        curvature += part * (1.0 - part);
    }
    [product.ln(), slope, curvature]
}

#[cfg(test)]
mod tests {
    use super::{log_rising, log_rising_count, trigamma};
    use std::f64::consts::PI;

    #[test]
    fn the_rising_factorial_is_its_product_at_any_theta() {
        for (y, theta) in itertools::iproduct!([0.0, 1.0, 7.0, 16.0], [1e-3, 2.0, 16.0, 1e4, 1e12])
        {
            for (series, product) in log_rising(y, theta).iter().zip(log_rising_count(y, theta)) {
                assert!((series - product).abs() < 1e-11, "{y}, {theta}: {series}, {product}");
            }
        }
    }

    #[test]
    fn trigamma_has_its_closed_forms() {
        assert!((trigamma(1.0) - PI * PI / 6.0).abs() < 1e-14);
        assert!((trigamma(0.5) - PI * PI / 2.0).abs() < 1e-14);
    }
}
