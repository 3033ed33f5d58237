//! A fitted mixture at given rows: what R's methods need of a family.
//!
//! Matrices are rows by subgroups. A result is NaN where an input is, or where a linear predictor
//! gives no valid mean.

mod areas;
mod correlation;
mod effects;
mod quantiles;

pub use correlation::Clustered;
pub use effects::{Conditional, Histories};
use faer::{Mat, MatRef};

use crate::family::{Family, Law, MOST_SHAPES, MOST_TERMS, PerRow, Rows, Scale, Variates};
use crate::simd::{Arch, BLOCK, Buffer};

/// The law of each row's response in each subgroup.
#[derive(Clone, Copy)]
pub struct Laws<'a> {
    pub family: Family,
    pub predictor: MatRef<'a, f64>,
    pub log_dispersion: MatRef<'a, f64>,
    pub shapes: [f64; MOST_SHAPES],
    pub baseline: &'a [f64],
    pub trials: &'a [f64],
    /// Probabilities, densities, quantiles and draws are those of a patient who was alive at these
    /// times. Empty if all are 0.
    pub entries: &'a [f64],
}

impl Laws<'_> {
    /// The law, and the slope of the link.
    fn law(&self, row: usize, group: usize) -> Option<(Law, f64)> {
        let (link, predictor) = (self.family.link, self.predictor[(row, group)]);
        if predictor.is_nan() || link.needs_positive() && predictor <= 0.0 {
            return None;
        }
        let [natural, slope, _] = link.natural(predictor);
        // Means stay within 1e±100, so that their squares and cubes are finite.
        let natural = match self.family.description.support.scale() {
            Scale::Mean => natural.clamp(-1e100, 1e100),
            Scale::Log => natural.clamp(-230.0, 230.0),
            Scale::Logit => natural.clamp(-700.0, 700.0),
        };
        let log_dispersion = self.log_dispersion[(row, group)].clamp(-300.0, 300.0);
        Some((
            Law { natural, log_dispersion, shapes: self.shapes, trials: self.trials[row] },
            slope,
        ))
    }

    fn map(&self, value: impl Fn(usize, Law, f64) -> f64) -> Mat<f64> {
        Mat::from_fn(self.predictor.nrows(), self.predictor.ncols(), |row, group| {
            self.law(row, group).map_or(f64::NAN, |(law, slope)| value(row, law, slope))
        })
    }

    /// For a count of successes, the mean of one trial.
    fn mean(&self, law: Law) -> f64 {
        self.family.moments(Law { trials: 1.0, ..law }, self.baseline).0
    }

    pub fn means(&self) -> Mat<f64> {
        self.map(|_, law, _| self.mean(law))
    }

    /// For a count of successes, the variance of their proportion.
    pub fn variances(&self) -> Mat<f64> {
        self.map(|_, law, _| self.family.moments(law, self.baseline).1 / (law.trials * law.trials))
    }

    /// The slopes of the means in the linear predictor, and then in each other predictor.
    pub fn mean_slopes(&self) -> Vec<Mat<f64>> {
        const STEP: f64 = 1e-5;
        let description = self.family.description;
        let first = self.map(|_, law, slope| match description.support.scale() {
            Scale::Mean => slope,
            Scale::Log => slope * self.mean(law),
            Scale::Logit => {
                slope * self.mean(law) * self.mean(Law { natural: -law.natural, ..law })
            }
        });
        let others = (1..description.predictors()).map(|predictor| {
            self.map(|_, mut law, _| {
                if description.support.scale() == Scale::Mean {
                    // A large location would only drown the difference.
                    law.natural = 0.0;
                }
                let [up, down] = [STEP, -STEP].map(|step| {
                    let mut moved = law;
                    *moved.predictor_mut(description, predictor) += step;
                    self.mean(moved)
                });
                (up - down) / (2.0 * STEP)
            })
        });
        [first].into_iter().chain(others).collect()
    }

    /// `ln P(lower < Y <= upper)` for each row's bounds.
    pub fn log_probabilities(&self, bounds: &[[f64; 2]]) -> Mat<f64> {
        self.map(|row, law, _| self.log_probability(bounds[row], law, self.entry(row)))
    }

    fn entry(&self, row: usize) -> f64 {
        self.entries.get(row).copied().unwrap_or(0.0)
    }

    fn log_alive(&self, entry: f64, law: Law) -> f64 {
        if entry == 0.0 { 0.0 } else { self.log_probability([entry, f64::INFINITY], law, 0.0) }
    }

    fn log_probability(&self, bounds: [f64; 2], law: Law, entry: f64) -> f64 {
        if bounds.iter().chain([&law.log_dispersion, &entry]).any(|value| value.is_nan()) {
            return f64::NAN;
        }
        let bounds = bounds.map(|y| if entry > 0.0 { y.max(entry) } else { y });
        self.family.log_probability(bounds, law, self.baseline) - self.log_alive(entry, law)
    }

    /// The log density of each response, or its log probability if its bounds differ.
    pub fn log_densities(&self, bounds: &[[f64; 2]]) -> Mat<f64> {
        let distribution = self.family.distribution;
        let mut terms = Buffer::default();
        terms.reserve(MOST_TERMS);
        let mut out = Mat::full(self.predictor.nrows(), self.predictor.ncols(), f64::NAN);
        for (first, group) in itertools::iproduct!((0..out.nrows()).step_by(BLOCK), 0..out.ncols())
        {
            let mut exact = Vec::with_capacity(BLOCK);
            for row in first..(first + BLOCK).min(out.nrows()) {
                match self.law(row, group) {
                    Some((law, _)) if bounds[row][0] == bounds[row][1] => exact.push((row, law)),
                    Some((law, _)) => {
                        out[(row, group)] = self.log_probability(bounds[row], law, self.entry(row))
                    }
                    None => {}
                }
            }
            let column = |value: &dyn Fn(f64, Law) -> f64| -> Vec<f64> {
                exact.iter().map(|&(row, law)| value(bounds[row][0], law)).collect()
            };
            let log_dispersions = column(&|_, law| law.log_dispersion);
            let Some(&same) = log_dispersions.first() else { continue };
            let level =
                |which: usize| column(&|y, _| self.family.baseline.levels(y, self.baseline)[which]);
            let rows = Rows {
                y: &column(&|y, _| y),
                trials: &column(&|_, law| self.family.trials(law.trials, false)),
                auxiliary: &column(&|y, law| distribution.auxiliary(y, law.trials)),
                natural: &column(&|_, law| law.natural),
                log_dispersion: if log_dispersions.iter().all(|&own| own == same) {
                    PerRow::Same(same)
                } else {
                    PerRow::Each(&log_dispersions)
                },
                shapes: self.shapes,
                levels: [&level(0), &level(1)],
            };
            distribution.fill(Arch::Scalar, rows, terms.strided_mut(0, MOST_TERMS));
            for (&(row, law), &value) in exact.iter().zip(terms.column(0, exact.len())) {
                out[(row, group)] = value - self.log_alive(self.entry(row), law);
            }
        }
        out
    }

    /// One response for each row, from its law in the subgroup given. `None` if any fails.
    pub fn draw(&self, groups: &[usize], variates: &mut dyn Variates) -> Option<Vec<f64>> {
        let laws = groups.iter().enumerate().map(|(row, &group)| Some(self.law(row, group)?.0));
        let laws = laws.collect::<Option<Vec<_>>>()?;
        let mut draws = self.family.distribution.draw_each(&laws, variates);
        draws
            .iter_mut()
            .for_each(|draw| *draw = self.family.baseline.response(*draw, self.baseline));
        for (draw, &entry, law) in itertools::izip!(&mut draws, self.entries, laws) {
            *draw = self.family.past_entry(*draw, entry, law, self.baseline, variates);
        }
        draws.iter().all(|draw| draw.is_finite()).then_some(draws)
    }
}

/// Each row's posterior probabilities, and the log of its mixture density. With `clusters`, both
/// are those of its whole cluster, to which a row with a missing value adds nothing.
pub fn posteriors(
    prior: MatRef<f64>,
    log_densities: MatRef<f64>,
    clusters: Option<(&[usize], &[f64])>,
) -> (Mat<f64>, Vec<f64>) {
    let (rows, groups) = prior.shape();
    let mut joint = Mat::from_fn(rows, groups, |row, group| {
        log_densities[(row, group)].clamp(-1e300, f64::MAX)
    });
    if let Some((clusters, weights)) = clusters {
        let mut sums = Mat::full(rows, groups, f64::NAN);
        for row in (0..rows).filter(|&row| !(joint.row(row).sum() * weights[row]).is_nan()) {
            for group in 0..groups {
                let sum = &mut sums[(clusters[row], group)];
                *sum = weights[row] * joint[(row, group)] + if sum.is_nan() { 0.0 } else { *sum };
            }
        }
        joint = Mat::from_fn(rows, groups, |row, group| sums[(clusters[row], group)]);
    }
    let normalise = |row: usize| {
        let mut entries = joint.row_mut(row);
        entries
            .as_mut()
            .iter_mut()
            .zip(prior.row(row).iter())
            .for_each(|(entry, prior)| *entry += prior.ln());
        let largest = entries.as_ref().iter().copied().fold(f64::NEG_INFINITY, f64::max);
        entries.as_mut().iter_mut().for_each(|entry| *entry = (*entry - largest).exp());
        let total = entries.as_ref().sum();
        entries.iter_mut().for_each(|entry| *entry /= total);
        largest + total.ln()
    };
    let log_mixture = (0..rows).map(normalise).collect();
    (joint, log_mixture)
}
