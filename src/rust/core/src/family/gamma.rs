use crate::Generator;
use rand::RngExt;

use super::special::{digamma, trigamma};
use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The dispersion is the squared coefficient of variation, one over the shape.
pub struct Gamma;

impl Distribution for Gamma {
    fn scale(&self) -> Scale {
        Scale::Log
    }

    fn is_discrete(&self) -> bool {
        false
    }

    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    fn fill(
        &self,
        arch: Arch,
        rows: Responses,
        natural: &[f64],
        log_dispersion: f64,
        out: TermColumns,
    ) {
        let shape = (-log_dispersion).exp();
        let [constant, constant_slope, constant_curvature] = shape_terms(shape);
        vectorised!(arch, |math| fill_rows::<true>(
            rows,
            natural,
            out,
            #[inline(always)]
            |row| {
                let log_ratio = at_most(row.auxiliary - row.natural, 100.0);
                let ratio = math.exp(at_least(log_ratio, -300.0));
                let misfit = shape * (ratio - 1.0 - log_ratio);
                let slope = shape * (ratio - 1.0);
                Terms {
                    value: constant - misfit - row.auxiliary,
                    slope,
                    curvature: -shape * ratio,
                    dispersion_slope: constant_slope + misfit,
                    cross_curvature: -slope,
                    dispersion_curvature: constant_curvature - misfit,
                }
            }
        ));
    }

    fn start(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural.exp(), (2.0 * law.natural + law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        // A tiny shape can underflow to 0, which is outside the support.
        at_least(law.natural.exp() * draw_unit_mean((-law.log_dispersion).exp(), rng), 1e-300)
    }
}

/// `a ln a - a - ln Γ(a)` at shape `a`, and its two derivatives in the log dispersion.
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

pub(super) fn draw_unit_mean(shape: f64, rng: &mut Generator) -> f64 {
    rand_distr::Gamma::new(shape, 1.0 / shape).map_or(f64::NAN, |gamma| rng.sample(gamma))
}
