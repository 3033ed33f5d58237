use itertools::izip;

use super::tails::gamma_tails;
use super::{Description, Distribution, Law, Rows, Support, Variates};
use crate::simd::{Arch, Math, STRIDE, at_least, at_most, vectorised};

pub struct Poisson;

pub(super) const LINKS: &[&str] = &["log", "identity", "sqrt"];

/// Beyond this log mean a squared score could overflow, and the density is 0 anyway.
const LARGEST_LOG_MEAN: f64 = 200.0;

impl Distribution for Poisson {
    fn description(&self) -> &'static Description {
        &Description {
            name: "poisson",
            support: Support::Count,
            links: LINKS,
            dispersion: None,
            shapes: &[],
        }
    }

    /// The log factorial.
    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        libm::lgamma(y + 1.0)
    }

    /// `ℓ = y ln μ - μ - ln y!`, `ℓ' = y - μ` and `ℓ'' = -μ`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let (values, rest) = out.split_at_mut(STRIDE);
        let (slopes, curvatures) = rest.split_at_mut(STRIDE);
        let means = &mut curvatures[..rows.y.len()];
        vectorised!(arch, |math| {
            for (mean, &natural) in izip!(&mut *means, rows.natural) {
                *mean = at_least(at_most(natural, LARGEST_LOG_MEAN), -300.0);
            }
            math.exp_all(means);
            for (value, slope, mean, &y, &natural, auxiliary) in
                izip!(values, slopes, means, rows.y, rows.natural, rows.auxiliary)
            {
                *value = math.mul_add(y, at_most(natural, LARGEST_LOG_MEAN), -auxiliary) - *mean;
                (*slope, *mean) = (y - *mean, -*mean);
            }
        });
    }

    fn is_canonical(&self) -> bool {
        true
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let [above, below] = gamma_tails(y + 1.0, law.natural.exp());
        [below, above]
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let mean = law.natural.exp();
        (mean, mean)
    }

    fn information(&self, law: Law) -> f64 {
        law.natural.exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        variates.poisson(law.natural.exp())
    }
}
