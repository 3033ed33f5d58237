use statrs::consts::LN_SQRT_2PI;

use super::tails::{from_tail, log_normal_density, mills_ratio};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Support, Variates};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The variance is the dispersion φ times the cube of the mean.
pub struct InverseGaussian;

impl Distribution for InverseGaussian {
    fn description(&self) -> &'static Description {
        &Description {
            name: "inverse.gaussian",
            support: Support::Positive,
            links: &["1/mu^2", "inverse", "identity", "log"],
            dispersion: Some(Dispersed::PHI),
            shapes: &[],
        }
    }

    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    /// With `r = y/μ`, `ℓ = -ln √(2πφy³) - (r - 1)² / (2φy)`, `ℓ' = r (r - 1) / (φy)` and
    /// `ℓ'' = -r (2r - 1) / (φy)`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_dispersion| {
                let precision = math.exp(at_most(at_least(-log_dispersion, -700.0), 700.0));
                (precision, -LN_SQRT_2PI - 0.5 * log_dispersion)
            },
            #[inline(always)]
            |row, (precision, peak)| {
                let ratio = math.exp(at_most(at_least(row.auxiliary - row.natural, -300.0), 60.0));
                let scale = precision / row.y;
                let misfit = 0.5 * scale * (ratio - 1.0) * (ratio - 1.0);
                let slope = scale * ratio * (ratio - 1.0);
                let curvature = -scale * ratio * (2.0 * ratio - 1.0);
                [
                    peak - 1.5 * row.auxiliary - misfit,
                    slope,
                    curvature,
                    misfit - 0.5,
                    -slope,
                    -misfit,
                ]
            }
        ));
    }

    /// With `a, b = (y/μ ∓ 1) / √(φy)` and Mills' ratio M, the lower tail is `φ(a) (M(-a) + M(b))`
    /// and the upper `φ(a) (M(a) - M(b))`. Neither has the usual form's factor `exp(2 / (φμ))`.
    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let half_gap = (-0.5 * (y.ln() + law.log_dispersion)).exp();
        let middle = half_gap * y * (-law.natural).exp();
        let (a, b) = (middle - half_gap, middle + half_gap);
        if a < -0.5 {
            return from_tail(
                log_normal_density(a) + (mills_ratio(-a) + mills_ratio(b)).ln(),
                true,
            );
        }
        // Close points would cancel. Far out M(x) is 1/x, and elsewhere its slope is `x M(x) - 1`.
        let difference = if a > 1e3 {
            2.0 * half_gap / (a * b)
        } else if half_gap < 1e-5 * middle.max(1.0) {
            2.0 * half_gap * (1.0 - middle * mills_ratio(middle))
        } else {
            mills_ratio(a) - mills_ratio(b)
        };
        from_tail(log_normal_density(a) + difference.ln(), false)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural.exp(), (3.0 * law.natural + law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-law.natural - law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        self.transform(law, variates.normal(), variates.uniform())
    }

    fn draw_each(&self, laws: &[Law], variates: &mut dyn Variates) -> Vec<f64> {
        let normals: Vec<f64> = laws.iter().map(|_| variates.normal()).collect();
        laws.iter()
            .zip(normals)
            .map(|(&law, z)| self.transform(law, z, variates.uniform()))
            .collect()
    }
}

impl InverseGaussian {
    /// Michael, Schucany and Haas (1976), at mean 1 and then rescaled. With `w = φ μ z² / 2` the
    /// two roots are `r = 1 + w + √(w (w + 2))` and `1 / r`. The usual formula finds the smaller
    /// one by a subtraction, which cancels when the mean is large.
    fn transform(&self, law: Law, z: f64, uniform: f64) -> f64 {
        let w = 0.5 * z * z / self.information(law);
        let larger = 1.0 + w + w.sqrt() * (w + 2.0).sqrt();
        law.natural.exp() * if uniform <= larger / (1.0 + larger) { larger.recip() } else { larger }
    }
}
