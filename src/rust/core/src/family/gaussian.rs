use crate::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;
use statrs::consts::LN_SQRT_2PI;

use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, vectorised};

/// The dispersion is the standard deviation.
pub struct Gaussian;

impl Distribution for Gaussian {
    fn scale(&self) -> Scale {
        Scale::Mean
    }

    fn is_discrete(&self) -> bool {
        false
    }

    fn auxiliary(&self, _: f64, _: f64) -> f64 {
        0.0
    }

    fn fill(&self, arch: Arch, rows: Responses, natural: &[f64], log_sigma: f64, out: TermColumns) {
        let precision = (-2.0 * log_sigma).exp();
        let peak = -LN_SQRT_2PI - log_sigma;
        vectorised!(arch, |_| fill_rows::<true>(
            rows,
            natural,
            out,
            #[inline(always)]
            |row| {
                let residual = row.y - row.natural;
                let slope = residual * precision;
                let square = residual * slope;
                Terms {
                    value: peak - 0.5 * square,
                    slope,
                    curvature: -precision,
                    dispersion_slope: square - 1.0,
                    cross_curvature: -2.0 * slope,
                    dispersion_curvature: -2.0 * square,
                }
            }
        ));
    }

    fn start(&self, y: f64, _: f64) -> f64 {
        y
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural, (2.0 * law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-2.0 * law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        law.natural + law.log_dispersion.exp() * rng.sample::<f64, _>(StandardNormal)
    }

    fn dispersion_power(&self) -> f64 {
        0.5
    }
}
