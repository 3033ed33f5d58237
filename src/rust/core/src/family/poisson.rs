use crate::Generator;
use rand::RngExt;

use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

pub struct Poisson;

/// Beyond this log mean a squared score could overflow, and the density is 0 anyway.
const LARGEST_LOG_MEAN: f64 = 200.0;

impl Distribution for Poisson {
    fn scale(&self) -> Scale {
        Scale::Log
    }

    fn is_discrete(&self) -> bool {
        true
    }

    /// The log factorial.
    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        libm::lgamma(y + 1.0)
    }

    fn fill(&self, arch: Arch, rows: Responses, natural: &[f64], _: f64, out: TermColumns) {
        vectorised!(arch, |math| fill_rows::<false>(
            rows,
            natural,
            out,
            #[inline(always)]
            |row| {
                let log_mean = at_most(row.natural, LARGEST_LOG_MEAN);
                let mean = math.exp(at_least(log_mean, -300.0));
                Terms {
                    value: math.mul_add(row.y, log_mean, -row.auxiliary) - mean,
                    slope: row.y - mean,
                    curvature: -mean,
                    ..Terms::default()
                }
            }
        ));
    }

    fn start(&self, y: f64, _: f64) -> f64 {
        (y + 0.5).ln()
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let mean = law.natural.exp();
        (mean, mean)
    }

    fn information(&self, law: Law) -> f64 {
        law.natural.exp()
    }

    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        draw_count(law.natural.exp(), rng)
    }
}

pub(super) fn draw_count(mean: f64, rng: &mut Generator) -> f64 {
    if mean < 1e-15 {
        return 0.0;
    }
    rand_distr::Poisson::new(mean).map_or(f64::NAN, |poisson| rng.sample(poisson))
}
