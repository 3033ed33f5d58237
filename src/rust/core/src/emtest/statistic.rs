use itertools::{Itertools, chain, izip};

use super::joint::JointSearch;
use super::joint_starts::Choice;
use super::split::SplitSearch;
use super::steps::{Steps, em_steps, share_penalty};
use crate::error::unless_failed;
use crate::fit::{Fit, Penalised, Problem, Splitter, refine, shrink};
use crate::model::Mixture;
use crate::optimise::Status;
use crate::{Error, Result};

/// The tuning of the test.
#[derive(Clone, Debug)]
pub struct Test {
    /// The split shares β to start from, increasing, in (0, 0.5].
    pub grid: Vec<f64>,
    /// K: the first maximum, then K - 1 EM steps.
    pub iterations: usize,
    /// C, the strength of the penalty on uneven splits. Each value gives its own statistic.
    pub strengths: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Statistic {
    /// EM(1), …, EM(K).
    pub by_iteration: Vec<f64>,
    /// The constrained maximum behind EM(1).
    pub first_maximum: Option<Mixture>,
}

/// A statistic below this is 0, and two statistics this close are equal.
pub const RESOLUTION: f64 = 1e-6;

/// How far the joint statistic of several splits is allowed to exceed its forecast.
const MARGIN: f64 = 1.5;

/// The statistic for each strength. The first maxima do not depend on it, and are found once.
pub fn statistics(problem: &Problem, null: &Mixture, test: &Test) -> Result<Vec<Statistic>> {
    if test.grid.is_empty() || test.iterations == 0 {
        return Err(Error::Invalid("the test needs a grid and an iteration"));
    }
    // L0 leaves out the penalty on unequal variances, and children are held near their parent's.
    let mut objective = Penalised::new(problem, problem.layout(null));
    let values = objective.layout.pack(null);
    let (log_likelihood, _) = problem.likelihood().posteriors(&objective.layout, &values)?;
    let null_value = log_likelihood - objective.penalty(&values)
        + objective.dispersions.value(&objective.layout, &values);
    let mut parents = objective.layout.unpack(&values);
    parents.subgroups_mut().for_each(|parent| parent.anchor = parent.log_dispersion);

    let mut search =
        JointSearch::new(SplitSearch::new(problem, &parents, null_value, &test.grid)?)?;
    test.strengths.iter().map(|&strength| best_over_grid(&mut search, test, strength)).collect()
}

/// The statistics of the observed data, and a better null fit if the splits revealed one.
///
/// A null fit stuck at a local maximum inflates the statistic, which is the likeliest way to a
/// false subgroup. So each split is shrunk back to the null's size, and if that beats the null the
/// test starts again. Replicates go without this, which can only raise a p-value.
pub fn guarded_statistics(
    problem: &Problem,
    null: &Mixture,
    test: &Test,
) -> Result<(Vec<Statistic>, Option<Fit>)> {
    let mut found = statistics(problem, null, test)?;
    let mut better = None;
    if null.groups.len() == 1 {
        return Ok((found, better));
    }
    let mut best_value = refine(problem, null)?.objective;
    for _ in 0..3 {
        let Some(split) = found.first().and_then(|statistic| statistic.first_maximum.as_ref())
        else {
            break;
        };
        let shrunk = unless_failed(shrink(problem, split, null))?;
        let Some(shrunk) = shrunk.filter(|fit| fit.objective > best_value + 1e-3) else { break };
        let fit = refine(problem, &shrunk.mixture)?;
        best_value = fit.objective.max(shrunk.objective);
        found = statistics(problem, &fit.mixture, test)?;
        better = Some(fit);
    }
    Ok((found, better))
}

/// Takes the largest M(k) over the grid.
///
/// Splitting several subgroups gains about the sum of splitting each alone. So choices of shares are
/// tried in order of that forecast, until none comes near the best.
fn best_over_grid(search: &mut JointSearch, test: &Test, strength: f64) -> Result<Statistic> {
    let SplitSearch { problem, null_value, .. } = search.alone;
    let Splitter { yardsticks, shares, .. } = &search.alone.splitter;
    let (yardsticks, groups) = (yardsticks.clone(), shares.len());
    let forecast = |choice: &Choice| {
        // Each EM step moves an uneven share by about C over the size of its group.
        let pull = (test.iterations - 1) as f64 * strength / problem.data.unit_total;
        let moved = izip!(choice, shares).map(|(&at, share)| test.grid[at] + pull / share);
        let penalty: f64 = moved.map(|share| strength * (2.0 * share).min(1.0).ln()).sum();
        2.0 * (search.expected_gain(choice) + penalty)
    };
    let choices = (0..groups).map(|_| 0..test.grid.len()).multi_cartesian_product();
    let mut waiting: Vec<_> = choices.map(|choice| (forecast(&choice), choice)).collect();
    waiting.sort_by(|a, b| b.0.total_cmp(&a.0));

    let mut best = Statistic { by_iteration: vec![0.0; test.iterations], first_maximum: None };
    let mut margin = MARGIN + (2.0 * search.interplay()).min(4.0);
    let prune = problem.settings.prune;
    for (expected, choice) in waiting {
        let bar = if prune { best.by_iteration[0] } else { f64::NEG_INFINITY };
        if groups > 1 && expected + margin < bar {
            break;
        }
        let fit = search.maximum(&choice)?.clone();
        let first = fit.objective + share_penalty(&problem.layout(&fit.mixture), strength);
        let is_stationary =
            fit.status == Status::Converged && search.alone.cells.contain_all(&fit.mixture);
        let steps = Steps {
            strength,
            count: test.iterations - 1,
            bar: null_value + 0.5 * bar,
            is_stationary,
        };
        let later = em_steps(problem, &fit.mixture, &yardsticks, steps)?;
        let reached: Vec<f64> =
            chain([first], later).map(|value| 2.0 * (value - null_value)).collect();
        if reached.iter().any(|value| !value.is_finite()) {
            return Err(Error::Numerical);
        }
        // The worse the forecasts turn out, the less they may rule out.
        let surprise = reached[test.iterations - 1] - expected;
        margin = margin.max(MARGIN + surprise.max((3.0 * surprise).min(4.0)));
        if reached[0] > best.by_iteration[0] {
            best.first_maximum = Some(fit.mixture);
        }
        izip!(&mut best.by_iteration, reached)
            .for_each(|(best, reached)| *best = best.max(reached));
    }

    // An EM step cannot lower pl, but rounding can.
    let mut floor = 0.0;
    for value in &mut best.by_iteration {
        *value = if *value < RESOLUTION { floor } else { value.max(floor) };
        floor = *value;
    }
    Ok(best)
}
