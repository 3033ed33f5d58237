use rand::{RngExt, rngs::StdRng};
use statrs::consts::LN_SQRT_2PI;

use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The variance is the dispersion times the cube of the mean.
pub struct InverseGaussian;

impl Distribution for InverseGaussian {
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
        let precision = (-log_dispersion).exp();
        let peak = -LN_SQRT_2PI - 0.5 * log_dispersion;
        vectorised!(arch, |math| fill_rows::<true>(
            rows,
            natural,
            out,
            #[inline(always)]
            |row| {
                let ratio = math.exp(at_most(at_least(row.auxiliary - row.natural, -300.0), 60.0));
                let scale = precision / row.y;
                let misfit = 0.5 * scale * (ratio - 1.0) * (ratio - 1.0);
                let slope = scale * ratio * (ratio - 1.0);
                Terms {
                    value: peak - 1.5 * row.auxiliary - misfit,
                    slope,
                    curvature: -scale * ratio * (2.0 * ratio - 1.0),
                    dispersion_slope: misfit - 0.5,
                    cross_curvature: -slope,
                    dispersion_curvature: -misfit,
                }
            }
        ));
    }

    fn start(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        (law.natural.exp(), (3.0 * law.natural + law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        (-law.natural - law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, rng: &mut StdRng) -> f64 {
        // Drawn at mean 1 and rescaled, so that the response's units cannot overflow.
        let unit_mean = rand_distr::InverseGaussian::new(1.0, self.information(law))
            .map_or(f64::NAN, |law| rng.sample(law));
        if unit_mean > 0.0 { law.natural.exp() * unit_mean } else { f64::NAN }
    }
}
