use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, LOG2_E, SQRT_2};

use super::LINE;

/// The elementary functions that row-wise formulas are written in.
pub trait Math: Copy {
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64;

    /// Defined for arguments between -708 and 709. Callers clamp.
    fn exp(self, x: f64) -> f64;

    /// Defined for positive normal numbers.
    fn ln(self, x: f64) -> f64;

    /// `atan(1 / x)` for `x >= 0`.
    fn arc_cotangent(self, x: f64) -> f64;

    /// [`Math::exp`] of a padded column, in place.
    #[inline(always)]
    fn exp_all(self, values: &mut [f64]) {
        values.iter_mut().for_each(|value| *value = self.exp(*value));
    }

    /// `ln(1 + e^x)`, with the logistic function of `x` and of `-x`.
    #[inline(always)]
    fn softplus(self, x: f64) -> (f64, f64, f64) {
        let tail = self.exp(at_least(-x.abs(), -700.0));
        let sum = 1.0 + tail;
        let larger = 1.0 / sum;
        let smaller = tail * larger;
        // The second term restores what rounding took from `sum`.
        let log = self.mul_add(tail - (sum - 1.0), larger, self.ln(sum));
        let positive = x > 0.0;
        (
            log + at_least(x, 0.0),
            if positive { larger } else { smaller },
            if positive { smaller } else { larger },
        )
    }
}

/// Like `max`, but one instruction, and a NaN in `x` stays.
#[inline(always)]
pub fn at_least(x: f64, floor: f64) -> f64 {
    if x < floor { floor } else { x }
}

/// Like `min`, but one instruction, and a NaN in `x` stays.
#[inline(always)]
pub fn at_most(x: f64, ceiling: f64) -> f64 {
    if x > ceiling { ceiling } else { x }
}

/// The standard library's functions, one row at a time.
#[derive(Clone, Copy)]
pub struct Plain;

impl Math for Plain {
    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        a * b + c
    }

    #[inline(always)]
    fn exp(self, x: f64) -> f64 {
        x.exp()
    }

    #[inline(always)]
    fn ln(self, x: f64) -> f64 {
        x.ln()
    }

    #[inline(always)]
    fn arc_cotangent(self, x: f64) -> f64 {
        x.recip().atan()
    }
}

/// Series without branches or tables, which vectorise. They need fused multiply-add.
#[derive(Clone, Copy)]
pub struct Fused;

/// ln 2 as a sum whose first part has trailing zeros, so that its multiples are exact.
const LN_2_HIGH: f64 = f64::from_bits(0x3FE6_2E42_FEE0_0000);
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding 1.5 * 2^52 rounds to a whole number and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// 1 / k!, for e^r with |r| <= ln(2) / 2.
const EXP_SERIES: [f64; 13] = {
    let mut series = [1.0; 13];
    let mut k = 1;
    while k < series.len() {
        series[k] = series[k - 1] / k as f64;
        k += 1;
    }
    series
};

/// 2 / (2k + 1), for ln((1 + s) / (1 - s)) / s in powers of s^2 <= 0.03.
const LN_SERIES: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut k = 0;
    while k < series.len() {
        series[k] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    series
};

/// (-1)^k / (2k + 1), for atan(r) / r in powers of r^2 <= 0.041.
const ATAN_SERIES: [f64; 11] = {
    let mut series = [0.0; 11];
    let mut k = 0;
    while k < series.len() {
        series[k] = if k % 2 == 0 { 1.0 } else { -1.0 } / (2 * k + 1) as f64;
        k += 1;
    }
    series
};

/// Horner's rule on the even and odd terms apart, which halves the chain of dependent steps.
#[inline(always)]
fn polynomial<const N: usize>(series: &[f64; N], x: f64) -> f64 {
    let square = x * x;
    let mut halves = [0.0; 2];
    halves[(N - 1) % 2] = series[N - 1];
    halves[(N - 2) % 2] = series[N - 2];
    for k in (0..N - 2).rev() {
        halves[k % 2] = halves[k % 2].mul_add(square, series[k]);
    }
    halves[1].mul_add(x, halves[0])
}

/// Takes each step for all `N` values before the next. One value's steps depend on each other,
/// so side by side they keep the processor busy.
#[inline(always)]
fn exp_together<const N: usize>(values: &mut [f64; N]) {
    let shifted = values.map(
        #[inline(always)]
        |x| x.mul_add(LOG2_E, ROUNDER + 1023.0),
    );
    for (rest, shifted) in values.iter_mut().zip(shifted) {
        let doublings = shifted - (ROUNDER + 1023.0);
        *rest = doublings.mul_add(-LN_2_LOW, doublings.mul_add(-LN_2_HIGH, *rest));
    }
    let mut sums = [EXP_SERIES[12]; N];
    for k in (0..12).rev() {
        for (sum, rest) in sums.iter_mut().zip(&*values) {
            *sum = sum.mul_add(*rest, EXP_SERIES[k]);
        }
    }
    for i in 0..N {
        values[i] = sums[i] * f64::from_bits(shifted[i].to_bits() << 52);
    }
}

impl Math for Fused {
    #[inline(always)]
    fn exp_all(self, values: &mut [f64]) {
        let mut chunks = values.chunks_exact_mut(4 * LINE);
        for chunk in &mut chunks {
            exp_together::<{ 4 * LINE }>(chunk.try_into().unwrap());
        }
        let mut lines = chunks.into_remainder().chunks_exact_mut(LINE);
        for line in &mut lines {
            exp_together::<LINE>(line.try_into().unwrap());
        }
        lines.into_remainder().iter_mut().for_each(|value| *value = self.exp(*value));
    }

    #[inline(always)]
    fn mul_add(self, a: f64, b: f64, c: f64) -> f64 {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn exp(self, x: f64) -> f64 {
        let shifted = x.mul_add(LOG2_E, ROUNDER + 1023.0);
        let doublings = shifted - (ROUNDER + 1023.0);
        let rest = doublings.mul_add(-LN_2_LOW, doublings.mul_add(-LN_2_HIGH, x));
        polynomial(&EXP_SERIES, rest) * f64::from_bits(shifted.to_bits() << 52)
    }

    #[inline(always)]
    fn ln(self, x: f64) -> f64 {
        const FRACTION_BITS: u64 = (1 << 52) - 1;
        // Moving the bits makes the exponent tick over at sqrt(2) and not at 2.
        let moved = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let doublings = f64::from_bits(ROUNDER.to_bits() | moved >> 52) - (ROUNDER + 1023.0);
        let fraction = f64::from_bits((moved & FRACTION_BITS) + FRAC_1_SQRT_2.to_bits());
        let s = (fraction - 1.0) / (fraction + 1.0);
        doublings.mul_add(std::f64::consts::LN_2, s * polynomial(&LN_SERIES, s * s))
    }

    /// The point (x, 1) is turned back by the nearest multiple of π / 8.
    #[inline(always)]
    fn arc_cotangent(self, x: f64) -> f64 {
        let (x, mut angle, mut cosine, mut sine) = (at_most(x, 1e300), 0.0, 1.0, 0.0);
        for (below, turn) in [
            (5.0, (FRAC_PI_8, 1.0, SQRT_2 - 1.0)),
            (1.5, (FRAC_PI_4, 1.0, 1.0)),
            (0.667, (3.0 * FRAC_PI_8, SQRT_2 - 1.0, 1.0)),
            (0.2, (FRAC_PI_2, 0.0, 1.0)),
        ] {
            (angle, cosine, sine) = if x < below { turn } else { (angle, cosine, sine) };
        }
        let rest = x.mul_add(-sine, cosine) / x.mul_add(cosine, sine);
        rest.mul_add(polynomial(&ATAN_SERIES, rest * rest), angle)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 20_000,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn exp_matches_the_standard_library(x in -708.0..709.0f64) {
            prop_assert!((Fused.exp(x) / x.exp() - 1.0).abs() < 1e-15);
        }

        #[test]
        fn ln_matches_the_standard_library(power in -700.0..700.0f64, near_one in 0.5..2.0f64) {
            for x in [power.exp(), near_one] {
                prop_assert!((Fused.ln(x) - x.ln()).abs() <= 1e-15 * x.ln().abs());
            }
        }

        #[test]
        fn arc_cotangent_matches_the_standard_library(power in -600.0..600.0f64, near in 0.0..6.0f64) {
            for x in [power.exp(), near] {
                prop_assert!((Fused.arc_cotangent(x) / x.recip().atan() - 1.0).abs() < 1e-15);
            }
        }

        #[test]
        fn softplus_keeps_its_relative_accuracy_in_the_tail(x in -600.0..30.0f64) {
            prop_assert!((Fused.softplus(x).0 / x.exp().ln_1p() - 1.0).abs() < 1e-14);
        }
    }
}
