//! Branch-free functions in single precision. They need fused multiply-add. Their errors are those
//! of rounding, which do not add up over the rows as the bias of a shorter series would.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// Adding 1.5 * 2^23 rounds to a whole number and leaves it in the low bits, here with the bias of an
/// exponent.
const ROUNDER: f32 = 12_582_912.0 + 127.0;
const LN_2_LOW: f32 = (std::f64::consts::LN_2 - LN_2 as f64) as f32;

/// Like `clamp`, but two instructions.
#[inline(always)]
pub fn within(x: f32, floor: f32, ceiling: f32) -> f32 {
    let x = if x < floor { floor } else { x };
    if x > ceiling { ceiling } else { x }
}

/// Defined for arguments between -87 and 88.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let doublings = shifted - ROUNDER;
    let rest = doublings.mul_add(-LN_2_LOW, doublings.mul_add(-LN_2, x));
    let square = rest * rest;
    let high = rest.mul_add(1.0 / 5040.0, 1.0 / 720.0);
    let middle = square.mul_add(high, rest.mul_add(1.0 / 120.0, 1.0 / 24.0));
    let low = square.mul_add(middle, rest.mul_add(1.0 / 6.0, 0.5));
    let power = f32::from_bits(shifted.to_bits() << 23);
    square.mul_add(low, rest).mul_add(power, power)
}

/// Defined for positive normal numbers.
#[inline(always)]
pub fn ln(x: f32) -> f32 {
    // Moving the bits makes the exponent tick over at sqrt(2) and not at 2.
    let moved = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits());
    let fraction = f32::from_bits((moved & ((1 << 23) - 1)) + FRAC_1_SQRT_2.to_bits());
    let s = (fraction - 1.0) / (fraction + 1.0);
    let square = s * s;
    let series = square.mul_add(2.0 / 9.0, 2.0 / 7.0).mul_add(square, 0.4);
    let series = series.mul_add(square, 2.0 / 3.0).mul_add(square, 2.0);
    ((moved as i32 >> 23) as f32).mul_add(LN_2, s * series)
}

#[cfg(test)]
mod tests {
    use super::{exp, ln};

    #[test]
    fn they_match_double_precision_and_have_no_bias() {
        let points = || (0..100_000).map(|at| at as f32 * 1.3e-3 - 65.0);
        let exps = points().map(|x| f64::from(exp(x)) / f64::from(x).exp() - 1.0);
        let logs = points().map(|x| 0.5 + x / 140.0);
        let logs = logs.map(|x| f64::from(ln(x)) - f64::from(x).ln());
        for errors in [exps.collect::<Vec<_>>(), logs.collect()] {
            assert!(errors.iter().all(|error| error.abs() < 3e-7));
            assert!(errors.iter().sum::<f64>().abs() < 4e-9 * errors.len() as f64);
        }
    }
}
