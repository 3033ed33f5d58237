use statrs::consts::LN_SQRT_2PI;

use super::location_scale::{LINKS, Sigma, standardised};
use super::tails::{log_normal_density, normal_tails};
use super::terms::fill_dispersed;
use super::{
    Description, Dispersed, Distribution, Law, MOST_TERMS, Rows, Support, Variates, log_probability,
};
use crate::simd::{Arch, vectorised};

/// The dispersion is the standard deviation.
pub struct Gaussian;

impl Distribution for Gaussian {
    fn description(&self) -> &'static Description {
        &Description {
            name: "gaussian",
            support: Support::Real,
            links: LINKS,
            dispersion: Some(Dispersed::SIGMA),
            shapes: &[],
        }
    }

    /// `ℓ = -ln √(2π) - ln σ - z²/2`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_sigma| (-LN_SQRT_2PI - log_sigma, Sigma::new(math, log_sigma).inverse.powi(2)),
            #[inline(always)]
            |row, (peak, precision)| {
                let residual = row.y - row.natural;
                let slope = residual * precision;
                let square = residual * slope;
                [peak - 0.5 * square, slope, -precision, square - 1.0, -2.0 * slope, -2.0 * square]
            }
        ));
    }

    fn is_canonical(&self) -> bool {
        true
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        normal_tails(standardised(y, law))
    }

    /// With standardised bounds a and b, let `dₖ = (aᵏ φ(a) - bᵏ φ(b)) / P`. Then `ℓ_μ = d₀/σ`,
    /// `ℓ_μμ = (d₁ - d₀²)/σ²`, `ℓ_s = d₁`, `ℓ_sμ = (d₂ - d₀ - d₀d₁)/σ` and `ℓ_ss = d₃ - d₁ - d₁²`.
    fn interval_terms(&self, bounds: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
        let (value, inverse) = (log_probability(self, bounds, law), (-law.log_dispersion).exp());
        let mut d = [0.0; 4];
        for (bound, sign) in
            bounds.into_iter().zip([1.0, -1.0]).filter(|(bound, _)| bound.is_finite())
        {
            let z = (bound - law.natural) * inverse;
            let mut term = sign * (log_normal_density(z) - value).exp();
            for sum in &mut d {
                *sum += term;
                term *= z;
            }
        }
        let mut terms = [0.0; MOST_TERMS];
        terms[..6].copy_from_slice(&[
            value,
            d[0] * inverse,
            (d[1] - d[0] * d[0]) * inverse * inverse,
            d[1],
            (d[2] - d[0] - d[0] * d[1]) * inverse,
            d[3] - d[1] - d[1] * d[1],
        ]);
        terms
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural, (2.0 * law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-2.0 * law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        law.natural + law.log_dispersion.exp() * variates.normal()
    }
}
