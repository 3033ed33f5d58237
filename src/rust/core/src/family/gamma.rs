use super::special::{digamma, trigamma};
use super::tails::gamma_tails;
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Support, Variates};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The dispersion is the squared coefficient of variation, one over the shape.
pub struct Gamma;

impl Distribution for Gamma {
    fn description(&self) -> &'static Description {
        &Description {
            name: "Gamma",
            support: Support::Positive,
            links: &["inverse", "identity", "log"],
            dispersion: Some(Dispersed::PHI),
            shapes: &[],
        }
    }

    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    /// With shape a and `r = y/μ`, `ℓ = c(a) - a (r - 1 - ln r) - ln y`, `ℓ' = a (r - 1)` and
    /// `ℓ'' = -a r`. A step in the log dispersion changes the sign of whatever a multiplies.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_dispersion| {
                let shape = (-log_dispersion).exp();
                (shape, shape_terms(shape))
            },
            #[inline(always)]
            |row, (shape, constant)| {
                let log_ratio = at_most(row.auxiliary - row.natural, 100.0);
                let ratio = math.exp(at_least(log_ratio, -300.0));
                let misfit = shape * (ratio - 1.0 - log_ratio);
                let slope = shape * (ratio - 1.0);
                [
                    constant[0] - misfit - row.auxiliary,
                    slope,
                    -shape * ratio,
                    constant[1] + misfit,
                    -slope,
                    constant[2] - misfit,
                ]
            }
        ));
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        gamma_tails((-law.log_dispersion).exp(), y * (-law.natural - law.log_dispersion).exp())
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural.exp(), (2.0 * law.natural + law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        // A tiny shape can underflow to 0, which is outside the support.
        at_least(law.natural.exp() * variates.gamma((-law.log_dispersion).exp()), 1e-300)
    }
}

/// `c(a) = a ln a - a - ln Γ(a)`, and its two derivatives in the log dispersion.
fn shape_terms(shape: f64) -> [f64; 3] {
    if shape > 1e4 {
        // The exact form cancels badly here, and Stirling's series is good to 1e-14.
        let rest = 1.0 / (12.0 * shape);
        return [0.5 * (shape / std::f64::consts::TAU).ln() - rest, -0.5 - rest, -rest];
    }
    let slope = shape * (digamma(shape) - shape.ln());
    [
        shape * (shape.ln() - 1.0) - libm::lgamma(shape),
        slope,
        shape * (1.0 - shape * trigamma(shape)) - slope,
    ]
}
