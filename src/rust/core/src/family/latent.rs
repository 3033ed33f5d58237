//! The terms of a latent variable `η + σ error` that lies between two levels.
//!
//! The predictors are η, `s = ln σ`, and the lower and upper level ζ. With `z = (ζ - η) / σ`, the
//! likelihood is `ℓ(z₁, z₂) = ln(F(z₂) - F(z₁))`.

use super::errors::ErrorLaw;
use super::interval::log_between;
use super::location_scale::Sigma;
use super::{Law, MOST_TERMS};
use crate::simd::{Math, Plain};

/// What one end of an interval adds. An infinite end adds nothing, and has 0 for each.
#[derive(Clone, Copy, Default)]
pub(super) struct End {
    pub z: f64,
    /// `∂ℓ/∂z`: the density over the probability, negated at the lower end.
    pub slope: f64,
    /// The slope of the log density.
    pub trend: f64,
}

impl End {
    #[inline(always)]
    pub fn new<E: ErrorLaw>(math: impl Math, z: f64, slope: f64) -> Self {
        Self { z, slope, trend: E::log_likelihood(math, z, 1.0)[1] }
    }
}

/// From `ℓᵢᵢ = ℓᵢ (trendᵢ - ℓᵢ)` and `ℓ₁₂ = -ℓ₁ℓ₂` by the chain rule, with `∂z/∂η = -1/σ`,
/// `∂z/∂s = -z` and `∂z/∂ζ = 1/σ`.
#[inline(always)]
pub(super) fn chain(value: f64, [a, b]: [End; 2], sigma: Sigma) -> [f64; MOST_TERMS] {
    let (once, twice) = (sigma.inverse, sigma.inverse * sigma.inverse);
    let (aa, ab, bb) =
        (a.slope * (a.trend - a.slope), -a.slope * b.slope, b.slope * (b.trend - b.slope));
    let (a_s, b_s) = (a.slope + a.z * aa + b.z * ab, b.slope + a.z * ab + b.z * bb);
    [
        value,
        -(a.slope + b.slope) * once,
        (aa + 2.0 * ab + bb) * twice,
        -(a.z * a.slope + b.z * b.slope),
        (a_s + b_s) * once,
        a.z * a_s + b.z * b_s,
        a.slope * once,
        -(aa + ab) * twice,
        -a_s * once,
        aa * twice,
        b.slope * once,
        -(ab + bb) * twice,
        -b_s * once,
        ab * twice,
        bb * twice,
    ]
}

/// The terms in logs throughout, for any levels however far out.
pub(super) fn interval_terms<E: ErrorLaw>(levels: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
    let sigma = Sigma::new(Plain, law.log_dispersion);
    let [lower, upper] = levels.map(|level| (level - law.natural) * sigma.inverse);
    let tails = |z: f64| match z {
        f64::NEG_INFINITY => [z, 0.0],
        f64::INFINITY => [0.0, -z],
        _ => E::log_tails(z),
    };
    let value = log_between([tails(lower), tails(upper)]);
    if value < -1e15 {
        // Nothing is left of the derivatives but rounding, and the row will have no weight.
        return chain(value.max(-1e90), [End::default(); 2], sigma);
    }
    let end = |z: f64, sign: f64| match z.is_finite() {
        true => End::new::<E>(Plain, z, sign * (E::log_likelihood(Plain, z, 1.0)[0] - value).exp()),
        false => End::default(),
    };
    chain(value, [end(lower, -1.0), end(upper, 1.0)], sigma)
}
