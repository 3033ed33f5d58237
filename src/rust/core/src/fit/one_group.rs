//! The model without subgroups.

use super::{Fit, Penalised, Problem};
use crate::family::{Baseline, Dispersion, Law, Link, Scale, Support};
use crate::likelihood::{Likelihood, Rule};
use crate::model::{Known, Mixture, Observation, Table, lift_diagonal};
use crate::{Error, Result};

/// The weighted mean of a function of the observations.
fn mean(observations: &[Observation], value: impl Fn(&Observation) -> f64) -> f64 {
    let sums = observations
        .iter()
        .fold((0.0, 0.0), |sums, seen| (sums.0 + seen.weight * value(seen), sums.1 + seen.weight));
    sums.0 / sums.1
}

fn law(table: &Table, mixture: &Mixture, row: usize) -> (Law, f64) {
    table.law(row, mixture, &mixture.groups[0].subgroup)
}

/// The mean information a row about the linear predictor.
fn information(problem: &Problem, mixture: &Mixture) -> f64 {
    let (table, layout) = (&problem.model.table, problem.layout(mixture));
    problem.likelihood().canonical_information(&layout, &layout.pack(mixture)).unwrap_or_else(
        || {
            mean(problem.observations, |seen| {
                let (law, slope) = law(table, mixture, seen.row);
                table.family.distribution.information(law) * slope * slope
            })
        },
    )
}

/// The mean squared Pearson residual. A censored row counts at its limit.
pub(super) fn squared_residual(
    table: &Table,
    observations: &[Observation],
    mixture: &Mixture,
) -> f64 {
    mean(observations, |seen| {
        table.family.distribution.squared_residual(seen.y, law(table, mixture, seen.row).0)
    })
}

/// Sets an estimated dispersion from the residuals.
fn match_dispersion(table: &Table, observations: &[Observation], mixture: &mut Mixture) {
    mixture.groups[0].subgroup.log_dispersion = 0.0;
    let log_dispersion = match table.family.dispersion {
        Dispersion::Fixed(known) => known,
        _ => table.family.distribution.start_dispersion(squared_residual(
            table,
            observations,
            mixture,
        )),
    };
    let subgroup = &mut mixture.groups[0].subgroup;
    (subgroup.log_dispersion, subgroup.anchor) = (log_dispersion, log_dispersion);
}

/// A starting point with valid means, and the yardstick of the linear predictor there.
pub(super) fn start(problem: &Problem) -> Result<(Mixture, f64)> {
    let (table, observations, data) = (&problem.model.table, problem.observations, problem.data);
    let (support, link) = (table.family.description.support, table.family.link);
    let overall = link.predictor(support.start(
        mean(observations, |seen| seen.y),
        mean(observations, |seen| table.trials[seen.row]),
    ));
    let least_offset = table.offset.iter().copied().fold(0.0, f64::min);
    let own = |seen: &Observation| {
        link.predictor(support.start(seen.y, table.trials[seen.row])) - table.offset[seen.row]
    };
    // Each row's own value first, as `glm()` starts; then a constant, which is more often valid.
    let mut targets: [&dyn Fn(&Observation) -> f64; 3] =
        [&own, &|seen| overall - table.offset[seen.row], &|_| overall - least_offset];
    if matches!(link, Link::Exp | Link::Reciprocal) {
        // A Gaussian response near 0 has a wild logarithm or reciprocal.
        targets.swap(0, 1);
    }

    let (baseline, level) = start_baseline(table, observations).unzip();
    let at_level = |seen: &Observation| level.unwrap_or(0.0) - table.offset[seen.row];
    if level.is_some() {
        targets = [&at_level; 3];
    }

    for target in targets {
        let targets: Vec<f64> =
            observations.iter().map(|seen| seen.weight * target(seen) / data.row_total).collect();
        let mut coefficients = table.least_squares(observations, &targets);
        if !coefficients.iter().all(|b| b.is_finite())
            || link.needs_positive() && data.lowest_row(&coefficients).0 <= 0.0
        {
            continue;
        }
        let mut mixture = Mixture::zero(&data.dimensions, 1);
        mixture.shared = coefficients.split_off(table.varying);
        mixture.groups[0].subgroup.coefficients = coefficients;
        mixture.shapes = table.family.free_shapes().map(|(_, shape)| shape.centre).collect();
        mixture.baseline = baseline.clone().unwrap_or_default();
        match_dispersion(table, observations, &mut mixture);
        reject_exact_fit(table, observations, &mixture)?;
        let yardstick = information(problem, &mixture).sqrt().recip();
        if yardstick.is_normal() {
            return Ok((mixture, yardstick));
        }
    }
    Err(Error::NoValidStart)
}

/// The parameters of a baseline, and the linear predictor that suits them without covariates.
fn start_baseline(table: &Table, observations: &[Observation]) -> Option<(Vec<f64>, f64)> {
    let family = &table.family;
    match family.baseline {
        Baseline::None => None,
        Baseline::Thresholds(categories) => {
            // Logistic quantiles, on the scale of the link. The added share keeps them finite and apart.
            let law =
                Law { natural: 0.0, log_dispersion: 0.0, shapes: family.shapes(&[]), trials: 1.0 };
            let scale = (3.0 * family.distribution.information(law)).sqrt().recip();
            let threshold = |y: usize| {
                let below = 0.99 * mean(observations, |seen| f64::from(seen.y <= y as f64))
                    + 0.01 * y as f64 / categories as f64;
                scale * (below / (1.0 - below)).ln()
            };
            Some((
                (2..categories).map(|y| threshold(y) - threshold(y - 1)).collect(),
                -threshold(1),
            ))
        }
        Baseline::Spline(spline) => {
            let slopes = vec![spline.typical_slope(); spline.size()];
            let events = mean(observations, |seen| f64::from(seen.known != Known::AtLeast));
            let hazard = |time: f64| {
                if time > 0.0 { family.baseline.level(time, &slopes).min(20.0).exp() } else { 0.0 }
            };
            let exposure =
                mean(observations, |seen| hazard(seen.y) - hazard(table.entry(seen.row)));
            Some((slopes, (events / exposure).ln()))
        }
    }
}

/// A dispersion at the level of rounding error is no estimate.
fn reject_exact_fit(table: &Table, observations: &[Observation], mixture: &Mixture) -> Result<()> {
    let distribution = table.family.distribution;
    if table.family.is_discrete() || !table.family.estimates_dispersion() {
        return Ok(());
    }
    let largest = observations.iter().map(|seen| seen.y.abs()).fold(0.0, f64::max);
    let matched = observations.iter().all(|seen| {
        let law = law(table, mixture, seen.row).0;
        let is_time = table.family.description.support == Support::Time;
        let centre = if is_time { law.natural.exp() } else { distribution.moments(law).0 };
        (seen.y - centre).abs() <= 1e-13 * largest
    });
    if matched { Err(Error::ExactFit) } else { Ok(()) }
}

/// Replaces the problem's starting point by the maximum, and sets the scales that follow from it.
/// Quadrature is dear, so there a replicate starts from the fit and the rule of the data it is `like`.
pub(super) fn fit(problem: &mut Problem, like: Option<&Problem>) -> Result<()> {
    let like = like.filter(|_| problem.data.needs_quadrature());
    problem.rule = like.map_or(problem.rule, |like| like.rule);
    let (table, observations) = (&problem.model.table, problem.observations);
    let mut mixture = problem.one_group.mixture.clone();
    let climb = |problem: &Problem, mixture: &Mixture, with_dispersion: bool| -> Result<Fit> {
        let layout = problem.layout(mixture);
        let mut values = layout.pack(mixture);
        let free = 0..if with_dispersion { layout.size() } else { layout.shared.end };
        let mut newton = problem.newton(&layout, &[problem.marginal_yardstick(mixture)], free);
        newton.radius = 10.0;
        newton.tolerance = newton.tolerance.min(1e-9);
        let mut objective = Penalised::new(problem, layout);
        let (value, status) = newton.maximise(&mut objective, &mut values)?;
        Ok(Fit { mixture: objective.layout.unpack(&values), objective: value, status })
    };

    if let Some(dispersed) =
        table.family.description.dispersion.filter(|_| table.family.estimates_dispersion())
    {
        // Far from the maximum, a free dispersion would absorb the misfit and slow the climb.
        mixture = climb(problem, &mixture, false)?.mixture;
        match_dispersion(table, observations, &mut mixture);
        reject_exact_fit(table, observations, &mixture)?;
        problem.dispersion_range = dispersed.range(mixture.groups[0].subgroup.log_dispersion);
        problem.yardstick = problem.yardstick_from(information(problem, &mixture));
    }
    if let Some(like) = like {
        let fitted = &like.one_group.mixture;
        mixture.groups[0].subgroup.coefficients.clone_from(&fitted.groups[0].subgroup.coefficients);
        mixture.shared.clone_from(&fitted.shared);
        mixture.random.clone_from(&fitted.random);
        mixture.baseline.clone_from(&fitted.baseline);
    }
    // Half a yardstick is a typical random effect, and 1 a large one on a logarithmic scale.
    let logarithmic = table.family.description.support.scale() != Scale::Mean;
    lift_diagonal(&mut mixture.random, 0.5 * if logarithmic { 1.0 } else { problem.yardstick });
    problem.one_group = climb(problem, &mixture, true)?;
    while let Some(finer) = finer_rule(problem, like.is_some())? {
        problem.rule = finer;
        lift_diagonal(&mut problem.one_group.mixture.random, 0.01 * problem.yardstick);
        problem.one_group = climb(problem, &problem.one_group.mixture, true)?;
    }
    problem.yardstick = problem.yardstick_from(information(problem, &problem.one_group.mixture));
    if problem.yardstick.is_normal() { Ok(()) } else { Err(Error::Numerical) }
}

/// The first quadrature rule that agrees with a finer one at the one-group fit, unless it is in
/// use. Subgroups mostly take variance from the random effect, which eases the integral.
fn finer_rule(problem: &Problem, is_replicate: bool) -> Result<Option<Rule>> {
    if !problem.data.needs_quadrature() {
        return Ok(None);
    }
    let layout = problem.layout(&problem.one_group.mixture);
    let values = layout.pack(&problem.one_group.mixture);
    let value = |rule: Rule| -> Result<f64> {
        Ok(Likelihood { rule, ..problem.likelihood() }.posteriors(&layout, &values)?.0)
    };
    // A replicate's statistic is only ranked, so two decimals are enough.
    let (standard, least) =
        if is_replicate { (problem.rule.finer(), 0.01) } else { (Rule::FINEST, 2e-4) };
    let exact = value(standard)?;
    // A search that is content with a rough maximum needs no finer integral.
    let tolerance =
        (1e-6 * problem.data.unit_total).max(least).max(50.0 * problem.settings.tolerance);
    for rule in Rule::all().skip_while(|&rule| rule != problem.rule) {
        if rule == standard || (value(rule)? - exact).abs() < tolerance {
            return Ok((rule != problem.rule).then_some(rule));
        }
    }
    Ok(None)
}
