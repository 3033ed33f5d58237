//! Fits with two or more subgroups.

use super::starts::group_units;
use super::{Climber, Fit, Penalised, Problem, Splitter};
use crate::Result;
use crate::likelihood::Mixture;

/// The best fit with one more subgroup than `previous`, from `starts` splits of each of its
/// subgroups, as many scattered points, and any `extra` start.
pub fn grow(
    problem: &Problem,
    previous: &Mixture,
    starts: usize,
    extra: Option<&Mixture>,
) -> Result<Fit> {
    let splitter = Splitter::new(problem, previous)?;
    let groups = previous.groups.len();
    let largest =
        (0..groups).max_by(|&a, &b| splitter.shares[a].total_cmp(&splitter.shares[b])).unwrap_or(0);
    let mut copied = previous.clone();
    copied.groups[largest].divide(0.5);
    let copied = copied.flattened();

    let unit = splitter.units.iter().zip(&splitter.shares).map(|(unit, share)| unit * share).sum();
    let mut climber = Climber::new(problem, &copied, &vec![unit; groups + 1]);
    // A copy has the previous fit's likelihood, so the objective cannot fall as subgroups are added.
    climber.climb(&copied)?;
    if let Some(extra) = extra {
        climber.climb(extra)?;
    }
    if spare_subgroups(previous, unit) >= 2 {
        return climber.best();
    }

    let one_group = Splitter::new(problem, &problem.one_group.mixture)?;
    for index in 0..starts {
        // Even splits alternate with pairs of uneven ones, which find small subgroups.
        let (share, number) = match index % 3 {
            0 => (0.5, index / 3),
            turn => ([0.15, 0.15, 0.03][index / 3 % 3], 2 * (index / 3) + turn - 1),
        };
        for group in 0..groups {
            let mut start = previous.clone();
            splitter.separate(
                &mut start,
                group,
                share,
                &splitter.separation(group, number, share == 0.5),
            );
            climber.climb(&start.flattened())?;
        }
        if index % 2 == 1 {
            climber.climb(&one_group.scatter(groups + 1, index / 2))?;
        }
    }
    climber.best()
}

/// How many subgroups repeat an earlier one. Two mean that two searches in a row found nothing.
fn spare_subgroups(mixture: &Mixture, unit: f64) -> usize {
    let repeats = |(at, group): &(usize, &crate::likelihood::Group)| {
        mixture.groups[..*at].iter().any(|earlier| {
            let mut pairs = earlier.subgroup.coefficients.iter().zip(&group.subgroup.coefficients);
            pairs.all(|(a, b)| (a - b).abs() < 1e-4 * unit)
        })
    };
    mixture.groups.iter().enumerate().filter(repeats).count()
}

/// The maximum that a climb from `start` reaches, to a tolerance fit for reporting.
pub fn refine(problem: &Problem, start: &Mixture) -> Result<Fit> {
    let mut objective = Penalised::new(problem, problem.layout(start));
    let mut values = objective.layout.pack(start);
    let units =
        group_units(problem, start).unwrap_or_else(|_| vec![problem.unit; start.groups.len()]);
    let mut newton = problem.newton(&objective.layout, &units, 0..values.len());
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
    let mut values = objective.layout.pack(&mixture);
    problem
        .newton(&objective.layout, &vec![problem.unit; groups], 0..values.len())
        .maximise(&mut objective, &mut values)?;
    Ok(objective.layout.unpack(&values))
}
