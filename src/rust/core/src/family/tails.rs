//! Distribution functions in logs, as `[ln P(Y <= y), ln P(Y > y)]`.
//!
//! Censored rows need tails far beyond 1e-308. statrs has no logarithmic forms, and cuts its
//! continued fractions short for large parameters.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use statrs::consts::LN_SQRT_2PI;

use super::special::log_rising;
use crate::simd::at_most;

/// With parameters this large a beta law is normal, and a continued fraction would take too long.
const NEARLY_NORMAL: f64 = 1e9;
/// From this shape on, a gamma law's fractions are long near its mean, and lose their digits.
const LARGE_SHAPE: f64 = 1e4;

/// `ln(1 - eˣ)` for `x <= 0`.
pub fn log_complement(x: f64) -> f64 {
    if x > -LN_2 { (-x.min(0.0).exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// `ln(eᵃ + eᵇ)`.
pub fn log_sum(a: f64, b: f64) -> f64 {
    if a == b { a + LN_2 } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
}

/// Both tails, from the one that is known accurately.
pub fn from_tail(log_tail: f64, is_lower: bool) -> [f64; 2] {
    let log_tail = at_most(log_tail, 0.0);
    let other = log_complement(log_tail);
    if is_lower { [log_tail, other] } else { [other, log_tail] }
}

pub fn normal_tails(z: f64) -> [f64; 2] {
    let size = z.abs();
    let smaller = if size < 30.0 {
        (0.5 * libm::erfc(size * FRAC_1_SQRT_2)).ln()
    } else {
        log_normal_density(size) + mills_ratio(size).ln()
    };
    from_tail(smaller, z < 0.0)
}

pub fn log_normal_density(z: f64) -> f64 {
    -0.5 * z * z - LN_SQRT_2PI
}

/// The upper normal tail over the density, for `z > -30`. Far out it is Laplace's fraction,
/// `1 / (z + 1 / (z + 2 / (z + …)))`.
pub fn mills_ratio(z: f64) -> f64 {
    if z < 30.0 {
        return 0.5 * libm::erfc(z * FRAC_1_SQRT_2) / log_normal_density(z).exp();
    }
    (1..10).rev().fold(z, |below, depth| z + f64::from(depth) / below).recip()
}

/// `1 / (1 + a₁ / (1 + a₂ / (1 + …)))`, by Lentz's method.
fn continued_fraction(numerator: impl Fn(u32) -> f64) -> f64 {
    let nonzero = |x: f64| if x.abs() < 1e-300 { 1e-300 } else { x };
    let (mut value, mut upper, mut lower) = (1.0, 1.0, 0.0);
    let mut settled = 0;
    for depth in 1..1_000_000 {
        let a = numerator(depth);
        lower = nonzero(1.0 + a * lower).recip();
        upper = nonzero(1.0 + a / upper);
        value *= upper * lower;
        // The odd and the even terms can differ much in size, so one of each must change nothing.
        settled = if (upper * lower - 1.0).abs() > 1e-15 { 0 } else { settled + 1 };
        if settled == 2 {
            break;
        }
    }
    // Rounding can leave a sum of nearly 0 on the wrong side.
    value.max(f64::MIN_POSITIVE).recip()
}

/// The tails of a gamma law with scale 1, by the fractions 8.9.1 and 8.9.2 of NIST's DLMF.
pub fn gamma_tails(shape: f64, x: f64) -> [f64; 2] {
    if x == 0.0 || x == f64::INFINITY {
        return from_tail(f64::NEG_INFINITY, x == 0.0);
    }
    if shape > LARGE_SHAPE && (x - shape).abs() < 0.1 * shape {
        return central_gamma_tails(shape, (x - shape) / shape);
    }
    let log_front = shape * x.ln() - x - libm::lgamma(shape);
    if x < shape + 1.0 {
        let fraction = continued_fraction(|depth| {
            let (half, depth) = (f64::from(depth / 2), f64::from(depth));
            let factor = if 2.0 * half == depth { half } else { -shape - half };
            factor / (shape + (depth - 1.0)) * (x / (shape + depth))
        });
        from_tail(log_front + (fraction / shape).ln(), true)
    } else {
        // The even part of the fraction, whose denominators x + 2k + 1 - a are all positive.
        let denominator = |k: f64| x + 2.0 * k + 1.0 - shape;
        let fraction = continued_fraction(|depth| {
            let k = f64::from(depth);
            k * (shape - k) / denominator(k - 1.0) / denominator(k)
        });
        from_tail(log_front + (fraction / denominator(0.0)).ln(), false)
    }
}

/// The tails at `1 + excess` times the mean, by Temme's expansion: 8.12.3 to 8.12.12 of NIST's DLMF.
fn central_gamma_tails(shape: f64, excess: f64) -> [f64; 2] {
    // η² = 2 (excess - ln(1 + excess)). Its series has no terms that cancel.
    let ratio = (2..18).rev().fold(0.0, |sum, power| 2.0 / f64::from(power) - excess * sum);
    let eta = excess * ratio.sqrt();
    let series = |terms: &[f64]| terms.iter().rev().fold(0.0, |sum, term| term + eta * sum);
    let first = series(&[
        -1.0 / 3.0,
        1.0 / 12.0,
        -2.0 / 135.0,
        1.0 / 864.0,
        1.0 / 2835.0,
        -139.0 / 777_600.0,
        1.0 / 25_515.0,
    ]);
    let second = series(&[-1.0 / 540.0, -1.0 / 288.0, 1.0 / 378.0, -77.0 / 77_760.0]);
    let (z, skew) = (eta * shape.sqrt(), (first + second / shape) / shape.sqrt());
    let is_lower = z < 0.0;
    let over_density = mills_ratio(z.abs()) + if is_lower { -skew } else { skew };
    from_tail(log_normal_density(z) + over_density.ln(), is_lower)
}

/// The tails of a beta law at the point with this logit, by the fraction 8.17.22 of NIST's DLMF.
pub fn beta_tails(a: f64, b: f64, logit: f64) -> [f64; 2] {
    if a.min(b) > NEARLY_NORMAL {
        return normal_tails((logit - (a / b).ln()) / (1.0 / a + 1.0 / b).sqrt());
    }
    // The fraction converges quickly on the side of the mean that the point is on.
    let is_lower = logit < ((a + 1.0) / (b + 1.0)).ln();
    let (a, b, logit) = if is_lower { (a, b, logit) } else { (b, a, -logit) };
    let (log_x, log_rest) = (-log_sum(0.0, -logit), -log_sum(0.0, logit));
    let x = log_x.exp();
    let fraction = continued_fraction(|depth| {
        let (half, depth) = (f64::from(depth / 2), f64::from(depth));
        let factor =
            if 2.0 * half == depth { half * (b - half) } else { -(a + half) * (a + b + half) };
        factor * x / ((a + (depth - 1.0)) * (a + depth))
    });
    let (small, large) = (a.min(b), a.max(b));
    let log_beta = libm::lgamma(small) - log_rising(small, large)[0] - small * large.ln();
    from_tail(a * log_x + b * log_rest - log_beta + (fraction / a).ln(), is_lower)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(actual: f64, expected: f64) {
        assert!((actual / expected - 1.0).abs() < 1e-11, "{actual} is not {expected}");
    }

    #[test]
    fn far_tails_have_their_closed_forms() {
        // Shape 2 has the upper tail (1 + x) e⁻ˣ, and Beta(3, 1) the lower tail x³.
        assert_close(gamma_tails(2.0, 5000.0)[1], 5001f64.ln() - 5000.0);
        assert_close(gamma_tails(2.0, 1e-200)[0], 2.0 * 1e-200f64.ln() - LN_2);
        assert_close(beta_tails(3.0, 1.0, -900.0)[0], -2700.0);
        assert_close(normal_tails(30.0 - 1e-12)[1], normal_tails(30.0)[1]);
    }

    #[test]
    fn a_large_whole_shape_has_the_tail_of_a_poisson_sum() {
        let shape = 2.0 * LARGE_SHAPE;
        for factor in [0.85, 0.901, 0.99, 1.0, 1.002, 1.099, 1.15] {
            let x: f64 = factor * shape;
            let log_mass =
                |count: u32| f64::from(count) * x.ln() - x - libm::lgamma(f64::from(count) + 1.0);
            let whole = shape as u32;
            let sums =
                [whole..2 * whole, 0..whole].map(|counts| counts.map(log_mass).reduce(log_sum));
            for (tail, sum) in gamma_tails(shape, x).into_iter().zip(sums) {
                assert!((tail - sum.unwrap()).abs() < 1e-9, "{factor}: {tail}, {sum:?}");
            }
        }
    }

    #[test]
    fn a_huge_shape_leaves_tails_smooth_enough_for_differences() {
        for shape in [1e7f64, 1e12] {
            let upper = |z: f64| gamma_tails(shape, shape + z * shape.sqrt())[1];
            let bend =
                |tail: &dyn Fn(f64) -> f64| (tail(0.51) - 2.0 * tail(0.5) + tail(0.49)) / 1e-4;
            assert!((bend(&upper) - bend(&|z| normal_tails(z)[1])).abs() < 1e-3);
        }
        assert!(gamma_tails(1e200, 5e199)[0] < -1e199);
    }

    #[test]
    fn the_normal_form_of_the_beta_law_takes_over_smoothly() {
        let upper = |size: f64| beta_tails(size, size, 5e-5)[1];
        assert!((upper(NEARLY_NORMAL) - upper(NEARLY_NORMAL + 1.0)).abs() < 1e-4);
    }
}
