//! A fit as the caller gets it.

use faer::{ColRef, Mat};

use super::yardsticks::group_yardsticks;
use super::{Covariance, Fit, Penalised, Problem, alternatives, refine};
use crate::error::unless_failed;
use crate::likelihood::{Likelihood, Rule};
use crate::model::{Block, Mixture};
use crate::optimise::{Evaluation, Objective, Status};
use crate::{Error, Result};

/// A fit on the caller's columns, with its subgroups from largest to smallest. One without an
/// effect stays first.
pub struct Report {
    /// In the order of [`Layout`](crate::model::Layout).
    pub parameters: Vec<f64>,
    pub shares: Vec<f64>,
    pub log_likelihood: f64,
    pub objective: f64,
    pub status: Status,
    /// A dispersion or shape at the end of its range counts as not identified.
    pub covariance: Covariance,
    /// Whether a dispersion has reached the end of its range.
    pub dispersion_at_limit: bool,
    /// Whether a linear predictor has reached the end of its link's range.
    pub mean_at_limit: bool,
    /// Whether even the finest quadrature rule may miss the log-likelihood by 0.01.
    pub rough_integral: bool,
    /// Other maxima that fit about as well, best first.
    pub alternatives: Vec<Report>,
}

impl Report {
    /// The report of `fit` with its alternatives. `met` holds the other points that its search met.
    pub fn new(problem: &Problem, fit: &Fit, met: &[Mixture]) -> Result<Self> {
        Self::beside(problem, fit, &alternatives(problem, fit, met)?)
    }

    /// The same, but an alternative that turns out to be higher takes the fit's place.
    pub fn of_best(problem: &Problem, mut fit: Fit, mut met: Vec<Mixture>) -> Result<Self> {
        // A trade of its levels may lead higher again.
        for _ in 0..3 {
            let others = alternatives(problem, &fit, &met)?;
            let Some(higher) =
                others.first().filter(|other| other.objective > fit.objective + 0.01)
            else {
                return Self::beside(problem, &fit, &others);
            };
            met.push(std::mem::replace(&mut fit, refine(problem, &higher.mixture)?).mixture);
        }
        Self::new(problem, &fit, &met)
    }

    pub fn beside(problem: &Problem, fit: &Fit, others: &[Fit]) -> Result<Self> {
        let mut report = Self::alone(problem, fit)?;
        for other in others {
            report.alternatives.extend(unless_failed(Self::alone(problem, other))?);
        }
        Ok(report)
    }

    fn alone(problem: &Problem, fit: &Fit) -> Result<Self> {
        let (mixture, shares) = largest_first(problem, &fit.mixture);
        let layout = problem.layout(&mixture);
        let (size, values) = (layout.size(), layout.pack(&mixture));
        let mut objective = Penalised::new(problem, layout.clone());
        let mut at = Evaluation::default();
        objective.evaluate(&values, &mut at)?;
        if !at.is_finite() {
            return Err(Error::Numerical);
        }

        let yardsticks = problem.yardsticks(&layout, &group_yardsticks(problem, &mixture)?);
        let information = Mat::from_fn(size, size, |i, j| {
            at.information_at(i, j) * yardsticks[i] * yardsticks[j]
        });
        let mut map = problem.model.to_caller(&layout);
        for normal in objective.subspace.iter().flat_map(|subspace| &subspace.normals.0) {
            let normal = ColRef::from_slice(normal);
            map -= &map * normal * normal.transpose();
        }
        let map = map * ColRef::from_slice(&yardsticks).as_diagonal();
        let mut covariance = Covariance::new(information.as_ref(), map.as_ref())?;
        let mut parameters = problem.model.parameters(&layout, &mixture);
        for &at in problem.settings.no_effect.iter().filter(|_| objective.subspace.is_some()) {
            (parameters[at], covariance.identified[at]) = (0.0, true);
            covariance.matrix.row_mut(at).fill(0.0);
            covariance.matrix.col_mut(at).fill(0.0);
        }
        let mut dispersion_at_limit = false;
        for (at, (least, greatest)) in problem.ranges(&layout) {
            let block = problem.block(&layout, at);
            if block == Some(Block::Baseline) {
                continue;
            }
            // A dispersion crawls towards its limit, where the likelihood is flat.
            let is_dispersion = block == Some(Block::Dispersion);
            let margin = if is_dispersion { 0.5 } else { 1e-6 };
            if values[at] < least + margin || values[at] > greatest - margin {
                covariance.identified[at] = false;
                dispersion_at_limit |= is_dispersion;
            }
        }
        let lowest_predictor = |slot| {
            let coefficients: Vec<f64> =
                layout.predictor_indices(slot).iter().map(|&at| values[at]).collect();
            problem.data.lowest_row(&coefficients).0
        };
        let log_likelihood = at.value + objective.penalty(&values);
        let coarser = Likelihood { rule: Rule::NEXT_FINEST, ..problem.likelihood() };
        Ok(Self {
            rough_integral: problem.rule == Rule::FINEST
                && (coarser.posteriors(&layout, &values)?.0 - log_likelihood).abs() > 0.03,
            parameters,
            shares,
            log_likelihood,
            objective: at.value,
            status: fit.status,
            covariance,
            dispersion_at_limit,
            mean_at_limit: problem.data.family.link.needs_positive()
                && layout
                    .slots
                    .iter()
                    .any(|slot| lowest_predictor(slot) < 1e3 * problem.least_predictor()),
            alternatives: Vec::new(),
        })
    }
}

/// Sorts the subgroups by share. Shares equal but for rounding go by their coefficients.
fn largest_first(problem: &Problem, mixture: &Mixture) -> (Mixture, Vec<f64>) {
    let mut groups: Vec<_> = mixture.groups.iter().cloned().zip(problem.shares(mixture)).collect();
    groups[usize::from(!problem.settings.no_effect.is_empty())..].sort_by(
        |(a, a_share), (b, b_share)| {
            let by_share = (b_share * 1e6).round().total_cmp(&(a_share * 1e6).round());
            by_share.then(a.subgroup.coefficients[0].total_cmp(&b.subgroup.coefficients[0]))
        },
    );
    let (groups, shares) = groups.into_iter().unzip();
    (Mixture { groups, ..mixture.clone() }, shares)
}
