use crate::Generator;
use rand::RngExt;
use rand_distr::StandardNormal;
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

    /// Michael, Schucany and Haas (1976), at mean 1 and then rescaled. With `w = φ μ z² / 2` the
    /// two roots are `r = 1 + w + √(w (w + 2))` and `1 / r`. rand_distr finds the smaller one by
    /// a subtraction, which cancels when the mean is large.
    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        let w = 0.5 * rng.sample::<f64, _>(StandardNormal).powi(2) / self.information(law);
        let larger = 1.0 + w + w.sqrt() * (w + 2.0).sqrt();
        let take_smaller = rng.random::<f64>() <= larger / (1.0 + larger);
        law.natural.exp() * if take_smaller { larger.recip() } else { larger }
    }
}
