//! Fits with two or more subgroups.

use super::alternatives::ABOUT_AS_GOOD;
use super::trades::exchange_levels;
use super::yardsticks::group_yardsticks;
use super::{Climber, Effort, Finding, Fit, Penalised, Problem, Scout, Splitter};
use crate::Result;
use crate::error::unless_failed;
use crate::family::Dispersion;
use crate::model::{Group, Mixture, lift_diagonal};

/// How many splits of each subgroup a fit starts from.
#[derive(Clone, Copy)]
pub struct Starts {
    pub usual: usize,
    /// Whether a hard search may take more. That is too dear where every replicate has such a fit.
    /// A search that may not also ranks its maxima with a coarser quadrature.
    pub extensible: bool,
    /// Whether a [`Scout`] adds starts of its own, where there are many maxima.
    pub scouted: bool,
}

/// The best fit with one more subgroup than `previous`, from splits of each of its subgroups,
/// scattered points, and any `extra` start. Beside it come the points that may
/// lead to its [`alternatives`](super::alternatives).
pub fn grow(
    problem: &Problem,
    previous: &Mixture,
    starts: Starts,
    extra: Option<&Mixture>,
) -> Result<(Fit, Vec<Mixture>)> {
    let rule = problem.rule.for_ranking();
    if starts.extensible || rule == problem.rule {
        return anchored_search(problem, previous, starts, extra);
    }
    let (rough, others) = anchored_search(&problem.with_rule(rule), previous, starts, extra)?;
    Ok((refine(problem, &rough.mixture)?, others))
}

fn anchored_search(
    problem: &Problem,
    previous: &Mixture,
    starts: Starts,
    extra: Option<&Mixture>,
) -> Result<(Fit, Vec<Mixture>)> {
    let mut previous = previous.clone();
    let mut found = search(problem, &previous, starts, extra)?;
    if problem.data.family.dispersion != Dispersion::Unequal {
        return Ok(found);
    }
    // The previous fit's σ still holds the gap that the new subgroup explains. A search under an
    // anchor many times too wide can pass over the best fit, so it runs again.
    for _ in 0..3 {
        found.0 = refine(problem, &found.0.mixture)?;
        let anchor = found.0.mixture.anchor();
        if (previous.anchor() - anchor) / problem.data.family.dispersion_power() < 25f64.ln() {
            break;
        }
        previous.set_anchor(anchor);
        found = search(problem, &previous, starts, Some(&found.0.mixture))?;
    }
    Ok(found)
}

fn search(
    problem: &Problem,
    previous: &Mixture,
    starts: Starts,
    extra: Option<&Mixture>,
) -> Result<(Fit, Vec<Mixture>)> {
    let splitter = Splitter::new(problem, previous)?;
    let groups = previous.groups.len();
    let largest =
        (0..groups).max_by(|&a, &b| splitter.shares[a].total_cmp(&splitter.shares[b])).unwrap_or(0);
    let mut copied = previous.clone();
    copied.groups[largest].divide(0.5);
    let copied = copied.flattened();

    let yardstick = splitter
        .yardsticks
        .iter()
        .zip(&splitter.shares)
        .map(|(yardstick, share)| yardstick * share)
        .sum();
    let mut climber = Climber::new(problem, &copied, &vec![yardstick; groups + 1]);
    // Random effects widen the yardstick, and maxima that divide the patients more by their levels
    // or more by their slopes then lie within a third of it. A replicate can afford to miss one,
    // and from three subgroups on the scout's many starts find them.
    if starts.scouted && groups == 1 && problem.has_random_effects() {
        climber.look_closely();
    }
    // A copy has the previous fit's likelihood, so the objective cannot fall as subgroups are added.
    climber.climb(&copied)?;
    let previous_value = climber.best_value();
    if let Some(extra) = extra {
        climber.climb(extra)?;
    }
    if spare_subgroups(previous, yardstick) >= 2 {
        return climber.best_and_others(ABOUT_AS_GOOD);
    }

    let one_group = Splitter::new(problem, &problem.one_group.mixture)?;
    // Subgroups that one GLM fits badly lie many of its standard deviations apart.
    let stretch = problem.overdispersion();
    // A third subgroup has many more places than a second. The values that generated a replicate
    // make most starts needless.
    let least = if groups > 1 && extra.is_none() { 3.0 } else { 0.3 };
    let mut effort = Effort::new(problem, starts.usual, least);
    if !starts.extensible {
        // Quadrature makes a start tens of times as dear.
        let is_dear = groups > 1 && problem.data.needs_quadrature();
        effort = effort.at_most(if is_dear { 1.0 / 3.0 } else { 1.0 });
    }
    let is_rugged = groups > 1 || problem.data.unit_total <= 100.0;
    let mut scout = (starts.scouted && is_rugged).then(|| Scout::new(problem)).flatten();
    while let Some(index) = effort.next_start() {
        let mut findings = Vec::new();
        for group in 0..groups {
            findings.push(climber.climb(&split_start(&splitter, group, index))?);
        }
        if index % 2 == 1 {
            findings.push(climber.climb(&one_group.scatter(groups + 1, index / 2, stretch))?);
        } else if groups > 1 && 2 * index >= starts.usual {
            findings.push(move_subgroup(problem, &mut climber, index / 2)?);
        }
        if let Some(scout) = &mut scout {
            scout.begin(index);
            findings.push(relocate_subgroups(&mut climber, scout, yardstick)?);
            for _ in 0..2 {
                findings.push(climber.climb(&scouted_start(scout, &copied, yardstick)?)?);
            }
        }
        // A real subgroup gains much, and that alone does not make a search hard.
        let gain = ((climber.best_value() - previous_value) / splitter.dimension() as f64).min(1.4);
        // What the first start finds is always new.
        for finding in findings.into_iter().skip(usize::from(index == 0)) {
            effort.note(finding, gain);
        }
    }
    exchange_levels(problem, &mut climber)?;
    climber.best_and_others(ABOUT_AS_GOOD)
}

/// Even splits alternate with pairs of uneven ones, which find small subgroups.
fn split_start(splitter: &Splitter, group: usize, index: usize) -> Mixture {
    let (share, number) = match index % 3 {
        0 => (0.5, index / 3),
        turn => ([0.15, 0.15, 0.03][index / 3 % 3], 2 * (index / 3) + turn - 1),
    };
    let mut start = splitter.parent.clone();
    splitter.separate(&mut start, group, share, &splitter.separation(group, number, share == 0.5));
    start.flattened()
}

/// Drops a subgroup of the best fit, and splits another. The best fit need not contain the
/// subgroups of the best smaller one.
fn move_subgroup(problem: &Problem, climber: &mut Climber, index: usize) -> Result<Finding> {
    let Some(mut fewer) = climber.leader().map(|fit| fit.mixture.clone()) else {
        return Ok(Finding::Nothing);
    };
    let groups = fewer.groups.len();
    fewer.groups.remove(index % groups);
    match unless_failed(Splitter::new(problem, &fewer))? {
        Some(splitter) => {
            climber.climb(&split_start(&splitter, index % (groups - 1), index / groups))
        }
        None => Ok(Finding::Nothing),
    }
}

/// Has the scout move one or more subgroups of the best fit, each with a smallish share.
fn relocate_subgroups(climber: &mut Climber, scout: &mut Scout, yardstick: f64) -> Result<Finding> {
    let Some(mut start) = climber.leader().map(|fit| fit.mixture.clone()) else {
        return Ok(Finding::Nothing);
    };
    loop {
        let open = scout.one_of(start.groups.len());
        let largest = start.groups.iter().map(|group| group.logit[0]).fold(f64::MIN, f64::max);
        start.groups[open].logit[0] = largest - 0.3 - 2.5 * scout.uniform();
        scout.relocate(&mut start, open, yardstick, |_| true)?;
        if scout.uniform() >= 0.3 {
            return climber.climb(&start);
        }
    }
}

/// Has the scout move every subgroup in turn, from equal shares.
fn scouted_start(scout: &mut Scout, from: &Mixture, yardstick: f64) -> Result<Mixture> {
    let mut start = from.clone();
    start.groups.iter_mut().for_each(|group| group.logit.fill(0.0));
    scout.relocate_each(&mut start, |scout, start, open| {
        scout.relocate(start, open, yardstick, |_| true)
    })?;
    Ok(start)
}

pub(super) fn is_near(one: &Group, other: &Group, within: f64) -> bool {
    let mut pairs = one.subgroup.coefficients.iter().zip(&other.subgroup.coefficients);
    pairs.all(|(a, b)| (a - b).abs() < within)
}

/// The best fit as large as `like` that dropping subgroups of a larger mixture leads to.
pub fn shrink(problem: &Problem, larger: &Mixture, like: &Mixture) -> Result<Fit> {
    let (mut larger, groups) = (larger.clone().flattened(), like.groups.len());
    larger.set_anchor(like.anchor());
    loop {
        let without = |dropped: usize| {
            let mut smaller = larger.clone();
            smaller.groups.remove(dropped);
            smaller
        };
        let remaining = larger.groups.len() - 1;
        let yardstick = group_yardsticks(problem, &larger)?.into_iter().fold(0.0, f64::max);
        let mut climber = Climber::new(problem, &without(0), &vec![yardstick; remaining]);
        for dropped in 0..=remaining {
            climber.climb(&without(dropped))?;
        }
        if remaining <= groups {
            exchange_levels(problem, &mut climber)?;
            return climber.best();
        }
        larger = climber.best()?.mixture;
    }
}

/// How many subgroups repeat an earlier one. Two mean that two searches in a row found nothing.
fn spare_subgroups(mixture: &Mixture, yardstick: f64) -> usize {
    let repeats = |(at, group): &(usize, &Group)| {
        mixture.groups[..*at].iter().any(|earlier| is_near(earlier, group, 1e-4 * yardstick))
    };
    mixture.groups.iter().enumerate().filter(repeats).count()
}

/// The maximum that a climb from `start` reaches, to a tolerance fit for reporting.
///
/// With unequal variances, the penalty's anchor moves to the fit's own until the two agree.
/// Within a climb it stands still: otherwise a subgroup of tied values could escape the penalty
/// by driving the others' shares to 0.
pub fn refine(problem: &Problem, start: &Mixture) -> Result<Fit> {
    let mut fit = climb_closely(problem, start)?;
    for _ in 0..30 {
        let before = fit.mixture.anchor();
        problem.anchor_within(&mut fit.mixture);
        if (fit.mixture.anchor() - before).abs() < 1e-9 {
            break;
        }
        fit = climb_closely(problem, &fit.mixture)?;
    }
    Ok(fit)
}

fn climb_closely(problem: &Problem, start: &Mixture) -> Result<Fit> {
    let mut objective = Penalised::new(problem, problem.layout(start));
    let mut values = objective.layout.pack(start);
    let yardsticks = group_yardsticks(problem, start)
        .unwrap_or_else(|_| vec![problem.yardstick; start.groups.len()]);
    let mut newton = problem.newton(&objective.layout, &yardsticks, 0..values.len());
    newton.tolerance *= 1e-2;
    let (value, status) = newton.maximise(&mut objective, &mut values)?;
    Ok(Fit { mixture: objective.layout.unpack(&values), objective: value, status })
}

/// A starting point from a subgroup label for each unit: one M-step.
pub fn from_labels(problem: &Problem, labels: &[usize], groups: usize) -> Result<Mixture> {
    // A little weight on the other subgroups keeps a small or separated class finite.
    const DOUBT: f64 = 0.01;
    let mut mixture = problem.one_group.mixture.clone();
    mixture.groups = vec![mixture.groups[0].clone(); groups];
    let mut objective = Penalised::new(problem, problem.layout(&mixture));
    objective.given = Some(problem.likelihood().assign(groups, |unit, group| {
        (1.0 - DOUBT) * f64::from(labels[unit] == group) + DOUBT / groups as f64
    }));
    lift_diagonal(&mut mixture.random, 0.05 * problem.yardstick);
    let mut values = objective.layout.pack(&mixture);
    problem
        .newton(
            &objective.layout,
            &vec![problem.marginal_yardstick(&mixture); groups],
            0..values.len(),
        )
        .maximise(&mut objective, &mut values)?;
    Ok(objective.layout.unpack(&values))
}
