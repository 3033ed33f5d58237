//! From the priors and densities of a block to its posteriors and log-likelihood.

use itertools::izip;

use super::data::Units;
use super::density::{Densities, Form};
use super::prior::Prior;
use crate::simd::{Arch, Buffer, LINE, Math, at_least, dot, vectorised};

/// A component this far below the best, in log density, gets a posterior of exactly 0. That
/// keeps its possibly huge derivatives, and slow subnormal numbers, out of the sums.
const NEGLIGIBLE: f64 = -300.0;
/// Four mixture densities above this can be multiplied without underflow. Logged densities
/// always give one, since they are scaled by the largest and priors have a floor.
const LEAST_TOTAL: f64 = 1e-75;

/// Turns the ratio that stands for [`NEGLIGIBLE`] into 0.
#[inline(always)]
fn flush(ratio: f64) -> f64 {
    if ratio < 1e-130 { 0.0 } else { ratio }
}

pub(super) struct Bayes<'a> {
    pub arch: Arch,
    pub components: usize,
    pub units: Units<'a>,
    pub prior: &'a Prior,
    pub densities: &'a Densities,
}

impl Bayes<'_> {
    /// Fills `posterior` and returns the log-likelihood. `None` if a density is too small to trust.
    pub fn apply(&self, form: Form, posterior: &mut Buffer, work: &mut Buffer) -> Option<f64> {
        let (arch, weight) = (self.arch, self.units.weight);
        let [log_scale, total, inverse] = work.columns_mut(0, weight.len());
        if self.components == 2 {
            let scale = self.pair(form, posterior, log_scale, total)?;
            return Some(scale + self.sum_logs(total));
        }
        let scale = if form == Form::Logged {
            self.rescale(posterior, log_scale);
            dot(arch, weight, log_scale)
        } else {
            0.0
        };
        self.normalise(form, posterior, total, inverse).then(|| scale + self.sum_logs(total))
    }

    #[inline(always)]
    fn density(&self, component: usize) -> &[f64] {
        self.densities.value(component, self.units.weight.len())
    }

    /// [`Bayes::rescale`] and [`Bayes::normalise`] for two components, in fewer sweeps and with one
    /// exponential a row. Returns what the scaling took from the log-likelihood.
    fn pair(
        &self,
        form: Form,
        posterior: &mut Buffer,
        largest: &mut [f64],
        total: &mut [f64],
    ) -> Option<f64> {
        let (len, scale) = (total.len(), &mut *largest);
        let [first, second] = posterior.columns_mut(0, len);
        let priors = [0, 1].map(|component| self.prior.component.column(component, len));
        let untrusted = vectorised!(self.arch, |math| {
            if form == Form::Logged {
                for (gap, largest, &a, &b) in
                    izip!(&mut *first, scale, self.density(0), self.density(1))
                {
                    (*gap, *largest) = (at_least(-(a - b).abs(), NEGLIGIBLE), at_least(a, b));
                }
                math.exp_all(first);
            }
            let mut untrusted = 0u64;
            for (first, second, total, &a, &b, prior_a, prior_b) in
                izip!(first, second, total, self.density(0), self.density(1), priors[0], priors[1])
            {
                let smaller = flush(*first);
                let (a, b) = match form {
                    Form::Unlogged => (a, b),
                    Form::Logged => {
                        (if a < b { smaller } else { 1.0 }, if a < b { 1.0 } else { smaller })
                    }
                };
                *total = a * prior_a + b * prior_b;
                untrusted += if *total > LEAST_TOTAL { 0 } else { 1 };
                let inverse = 1.0 / *total;
                (*first, *second) = (a * prior_a * inverse, b * prior_b * inverse);
            }
            untrusted
        });
        let scale =
            if form == Form::Logged { dot(self.arch, self.units.weight, largest) } else { 0.0 };
        (untrusted == 0).then_some(scale)
    }

    /// Writes each density over the largest, and the logarithm of the largest.
    fn rescale(&self, ratios: &mut Buffer, largest: &mut [f64]) {
        let len = largest.len();
        vectorised!(self.arch, |math| {
            largest.copy_from_slice(self.density(0));
            for component in 1..self.components {
                for (largest, &density) in largest.iter_mut().zip(self.density(component)) {
                    *largest = at_least(density, *largest);
                }
            }
            for component in 0..self.components {
                let ratios = ratios.column_mut(component, len);
                for (gap, density, largest) in
                    izip!(&mut *ratios, self.density(component), &*largest)
                {
                    *gap = at_least(density - largest, NEGLIGIBLE);
                }
                math.exp_all(ratios);
                ratios.iter_mut().for_each(|ratio| *ratio = flush(*ratio));
            }
        });
    }

    /// Multiplies by the priors and divides by the sum, which is left in `total`.
    fn normalise(
        &self,
        form: Form,
        posterior: &mut Buffer,
        total: &mut [f64],
        inverse: &mut [f64],
    ) -> bool {
        let len = total.len();
        vectorised!(self.arch, |_| {
            total.fill(0.0);
            for component in 0..self.components {
                let rows = izip!(
                    posterior.column_mut(component, len),
                    self.prior.component.column(component, len),
                    &mut *total
                );
                if form == Form::Logged {
                    for (joint, prior, total) in rows {
                        *joint *= prior;
                        *total += *joint;
                    }
                } else {
                    for ((joint, prior, total), density) in rows.zip(self.density(component)) {
                        *joint = prior * density;
                        *total += *joint;
                    }
                }
            }
            let mut untrusted = 0u64;
            for (inverse, &total) in inverse.iter_mut().zip(&*total) {
                untrusted += if total > LEAST_TOTAL { 0 } else { 1 };
                *inverse = 1.0 / total;
            }
            for component in 0..self.components {
                for (joint, inverse) in
                    posterior.column_mut(component, len).iter_mut().zip(&*inverse)
                {
                    *joint *= inverse;
                }
            }
            untrusted == 0
        })
    }

    /// The weighted sum of the logarithms of `total`, which it overwrites.
    fn sum_logs(&self, total: &mut [f64]) -> f64 {
        let Units { weight, unweighted, .. } = self.units;
        // With equal weights, one logarithm serves the product of four rows.
        let mut len = total.len();
        if unweighted {
            let padding = weight.iter().rev().take_while(|&&weight| weight == 0.0).count();
            total[len - padding..].fill(1.0);
            len = len.div_ceil(4 * LINE) * LINE;
        }
        let (logs, rest) = total.split_at_mut(len);
        let column = &mut *logs;
        vectorised!(self.arch, |math| {
            for quarter in rest.chunks(len) {
                column.iter_mut().zip(quarter).for_each(|(product, factor)| *product *= factor);
            }
            column.iter_mut().for_each(|value| *value = math.ln(*value));
        });
        dot(self.arch, &weight[..len], logs)
    }
}
