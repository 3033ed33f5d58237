//! Other maxima that fit about as well as the chosen one.

use itertools::{Itertools, iproduct};

use super::grow::is_near;
use super::trades::traded;
use super::yardsticks::group_yardsticks;
use super::{Climber, Fit, Problem, refine};
use crate::Result;
use crate::error::unless_failed;
use crate::family::Dispersion;
use crate::model::Mixture;
use crate::optimise::Status;

/// A maximum this close to the best, in log-likelihood, fits about as well. The data then favour
/// the best by a likelihood ratio of less than 20.
pub(super) const ABOUT_AS_GOOD: f64 = 3.0;

/// Enough to show that a fit is ambiguous, without reporting every ripple of a flat likelihood.
const MOST: usize = 8;

/// The alternatives to `chosen`, best first: those that the points `met` in its search lead to,
/// and those one trade of a factor's level away.
pub fn alternatives(problem: &Problem, chosen: &Fit, met: &[Mixture]) -> Result<Vec<Fit>> {
    let (mixture, projections) = (&chosen.mixture, &problem.model.table.level_projections);
    if mixture.groups.len() == 1 || met.is_empty() && projections.is_empty() {
        return Ok(Vec::new());
    }
    let yardsticks = group_yardsticks(problem, mixture)?;
    let climb_all = |starts: &[Mixture]| {
        let mut climber = Climber::new(problem, mixture, &yardsticks);
        climber.reach = ABOUT_AS_GOOD;
        for start in starts {
            climber.climb(start)?;
        }
        Ok(climber.finish().unwrap_or_default())
    };
    let mut found: Vec<Fit> = climb_all(met)?;
    for (pair, projection) in iproduct!((0..mixture.groups.len()).tuple_combinations(), projections)
    {
        // A search takes maxima of equal value for one, and in a balanced trial two pairings tie.
        found.extend(climb_all(&[traded(mixture, pair, projection)])?);
    }
    if problem.data.family.dispersion == Dispersion::Unequal {
        // Each is judged by the penalty about its own anchor, as the chosen one is.
        let refined = found.iter().map(|fit| unless_failed(refine(problem, &fit.mixture)));
        found = refined.flatten_ok().collect::<Result<_>>()?;
    }
    found.sort_by(|a, b| b.objective.total_cmp(&a.objective));

    let yardstick = yardsticks.iter().copied().fold(f64::INFINITY, f64::min);
    let mut distinct = vec![chosen.clone()];
    for fit in found {
        if fit.objective > chosen.objective - ABOUT_AS_GOOD
            && fit.status == Status::Converged
            && !distinct.iter().any(|known| same_subgroups(&known.mixture, &fit.mixture, yardstick))
        {
            distinct.push(fit);
        }
    }
    Ok(distinct.into_iter().skip(1).take(MOST).collect())
}

/// Whether two mixtures have the same coefficients, in any order.
fn same_subgroups(one: &Mixture, other: &Mixture, yardstick: f64) -> bool {
    let covers = |one: &Mixture, other: &Mixture| {
        let is_in_other =
            |own| other.groups.iter().any(|group| is_near(own, group, 0.02 * yardstick));
        one.groups.iter().all(is_in_other)
    };
    covers(one, other) && covers(other, one)
}
