//! The parametric bootstrap of the EM test.

use super::sampler::Source;
use super::{Replicate, Sequence};
use crate::emtest::{Screening, Test, statistics};
use crate::fit::{Fit, Problem, Responses, Starts, grow};
use crate::likelihood::Workspace;
use crate::model::Mixture;
use crate::{Error, Result};

/// Each replicate's statistics: for each strength, EM(1), …, EM(K).
///
/// The split search is the same as on the observed data. The null fit gets fewer starts, and the
/// generating values besides; missing its maximum can only raise a p-value. With `screening`, each
/// replicate chooses its own varying terms.
pub fn bootstrap(
    observed: &Problem,
    null: &Mixture,
    test: &Test,
    screening: Option<&Screening>,
    sequence: &Sequence,
) -> Result<Vec<Replicate>> {
    let sampler = Source::new(observed, null, None)?;
    let observed = &observed.with_rule(observed.rule.for_ranking());
    sequence.run(observed.monitor, |rng, workspace| {
        let responses = Responses::new(observed.model, sampler.draw(rng, observed.monitor)?);
        let problem = replicate_problem(observed, &responses, workspace)?;
        if let Some(screening) = screening {
            return Ok(screening.search(&problem, test)?.statistics(&screening.allowances));
        }
        let fit = grow_to(&problem, null.groups.len(), problem.settings.starts, Some(null))?;
        let statistics = statistics(&problem, &fit.mixture, test)?;
        Ok(statistics.into_iter().flat_map(|statistic| statistic.by_iteration).collect())
    })
}

pub(super) fn replicate_problem<'a>(
    observed: &Problem<'a>,
    responses: &'a Responses,
    workspace: &'a Workspace,
) -> Result<Problem<'a>> {
    let problem = observed.for_replicate(responses, workspace)?;
    // Completely separated or constant responses have no finite fit, and would be refused as
    // data. Scoring them 0 would make the test reject too often.
    if problem.data.family.is_discrete() && problem.one_group.objective > -1e-4 {
        return Err(Error::ExactFit);
    }
    Ok(problem)
}

/// The best fit with this many subgroups. `extra` is one more start of that size, and without it
/// no search is extended.
pub(super) fn grow_to(
    problem: &Problem,
    groups: usize,
    starts: usize,
    extra: Option<&Mixture>,
) -> Result<Fit> {
    (2..=groups).try_fold(problem.one_group.clone(), |fit, size| {
        // The sizes in between only lead to starts for the last.
        let extensible = extra.is_some() && (size == 2 || size == groups);
        let starts = Starts { usual: starts, extensible, scouted: false };
        Ok(grow(problem, &fit.mixture, starts, extra.filter(|_| size == groups))?.0)
    })
}
