//! What the distributions on the real line have in common: `ℓ = g(z) - ln σ`, `z = (y - μ) / σ`.

use super::Law;
use crate::simd::{Math, at_least, at_most};

pub(super) const LINKS: &[&str] = &["identity", "log", "inverse"];

#[derive(Clone, Copy)]
pub(super) struct Sigma {
    pub log: f64,
    pub inverse: f64,
}

impl Sigma {
    #[inline(always)]
    pub fn new(math: impl Math, log: f64) -> Self {
        Self { log, inverse: math.exp(at_most(at_least(-log, -350.0), 350.0)) }
    }

    /// The six terms in μ and `s = ln σ`, from `[g, g', g'']`:
    /// `ℓ_μ = -g'/σ`, `ℓ_μμ = g''/σ²`, `ℓ_s = -z g' - 1`, `ℓ_sμ = (g' + z g'')/σ`, `ℓ_ss = z (g' + z g'')`.
    #[inline(always)]
    pub fn terms(self, z: f64, [value, slope, curvature]: [f64; 3]) -> [f64; 6] {
        let mixed = slope + z * curvature;
        [
            value - self.log,
            -slope * self.inverse,
            curvature * self.inverse * self.inverse,
            -z * slope - 1.0,
            mixed * self.inverse,
            z * mixed,
        ]
    }

    /// A shape's second derivatives with μ and with s, from that with z.
    #[inline(always)]
    pub fn mixed_with_shape(self, z: f64, with_z: f64) -> [f64; 2] {
        [-with_z * self.inverse, -z * with_z]
    }
}

pub(super) fn standardised(y: f64, law: Law) -> f64 {
    (y - law.natural) * (-law.log_dispersion).exp()
}
