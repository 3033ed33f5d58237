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

#[cfg(test)]
mod tests {
    use super::trigamma;
    use std::f64::consts::PI;

    #[test]
    fn trigamma_has_its_closed_forms() {
        assert!((trigamma(1.0) - PI * PI / 6.0).abs() < 1e-14);
        assert!((trigamma(0.5) - PI * PI / 2.0).abs() < 1e-14);
    }
}
