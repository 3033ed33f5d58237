//! Prepares several outcomes for the search: where their parameters start, and their scales.
//!
//! Both come from the observed data, and serve the replicates too.

mod correlated;
mod items;
mod loadings;
mod ties;

use faer::MatRef;

use super::yardsticks::unit_deviations;
use super::{Context, Fit, Penalised, Problem, Responses};
use crate::likelihood::Rule;
use crate::model::parts::{Form, Parts};
use crate::model::{Mixture, Model, Purpose};
use crate::{Error, Result};

/// The model of these `parts`. `patients` has their membership columns and weights.
pub fn model_of_parts(
    mut parts: Parts,
    patients: (MatRef<f64>, &[f64]),
    context: Context,
) -> Result<Model> {
    // The score of each patient in the direction of each loading, with the outcomes independent.
    let mut scores = faer::Mat::zeros(patients.1.len(), parts.traits.loadings.len());
    for at in 0..parts.outcomes.len() {
        let own = match parts.outcomes[at].form {
            Form::Item { .. } => items::prepare(&mut parts, at, patients.1),
            _ => prepare_regression(&mut parts, at, patients.1, context)?,
        };
        loadings::add_scores(&parts, at, own.as_ref(), &mut scores);
    }
    correlated::prepare(&mut parts, patients.1)?;
    ties::bound_sigmas(&mut parts, patients.1);
    loadings::prepare(&mut parts, scores.as_ref(), patients.1)?;
    Model::of_parts(parts, patients, Purpose::Fitting, context.monitor)
}

/// Takes the start, scales and ranges from the outcome's own fit. Returns each patient's scores in
/// its parameters there.
fn prepare_regression(
    parts: &mut Parts,
    at: usize,
    frequencies: &[f64],
    context: Context,
) -> Result<faer::Mat<f64>> {
    let Parts { outcomes, layouts, places, entries, scales, start, rules, .. } = parts;
    let (outcome, layout, places) = (&outcomes[at], &layouts[at], &places[at]);
    let (table, observations) = (&outcome.model.table, outcome.model.observations());
    let responses = Responses::new(&outcome.model, observations);
    let problem = Problem::new(&outcome.model, &responses, context)?;
    let (mixture, family) = (&problem.one_group.mixture, &table.family);
    rules[at] = Rule::all().position(|rule| rule == problem.rule);

    let rows = problem.data.row_total / problem.data.unit_total;
    let yardstick = problem.marginal_yardstick(mixture)
        / if problem.has_random_effects() { 1.0 } else { rows.sqrt() };
    let mut yardsticks = problem.yardsticks(layout, &[yardstick]);
    // That is the standard deviation of one row's estimate.
    yardsticks[layout.dispersions.clone()].fill(2f64.sqrt() * family.dispersion_power().abs());
    let values = layout.pack(mixture);
    for (&place, &value, yardstick) in itertools::izip!(places, &values, yardsticks) {
        (start[place], scales[place]) = (value, vec![(place, yardstick)]);
    }
    for (position, range) in problem.ranges(layout) {
        entries[places[position]].range = Some(range);
    }
    for (position, (_, shape)) in layout.shapes.clone().zip(family.free_shapes()) {
        entries[places[position]].centre = shape.penalised.then_some(shape.centre);
    }
    let varying = &places[layout.varying.clone()];
    if outcome.penalised {
        varying.iter().for_each(|&place| entries[place].spread = 1.0);
    } else if let Some(deviations) = unit_deviations(&problem, mixture)?.first() {
        for (&place, row) in varying.iter().zip(deviations.row_iter()) {
            scales[place] = varying.iter().copied().zip(row.iter().copied()).collect();
        }
    }

    let by_cluster = problem.likelihood().unit_scores(layout, &values)?;
    let clusters = table.clusters.as_ref().ok_or(Error::Invalid("an outcome needs clusters"))?;
    let mut scores = faer::Mat::zeros(frequencies.len(), layout.size());
    for (&patient, &cluster) in outcome.patients.iter().zip(clusters) {
        scores.row_mut(patient).copy_from(by_cluster.row(cluster));
    }
    Ok(scores)
}

/// The fit of one subgroup to several outcomes.
pub(super) fn one_group(problem: &Problem, parts: &Parts) -> Result<Fit> {
    let layout = problem.layout(&Mixture::zero(&problem.data.dimensions, 1));
    let mut values = parts.start.clone();
    let mut newton = problem.newton(&layout, &[1.0], 0..layout.size());
    newton.radius = 2.0;
    let mut objective = Penalised::new(problem, layout);
    let (value, status) = newton.maximise(&mut objective, &mut values)?;
    Ok(Fit { mixture: objective.layout.unpack(&values), objective: value, status })
}

/// A climb from near a maximum, to within about 0.01 of it. The last digits would take many steps
/// where the products of the scores stand in for the Hessian.
pub fn climb_roughly(problem: &Problem, start: &Mixture) -> Result<Fit> {
    let mut objective = Penalised::new(problem, problem.layout(start));
    let mut values = objective.layout.pack(start);
    let mut newton =
        problem.newton(&objective.layout, &vec![1.0; start.groups.len()], 0..values.len());
    newton.tolerance = newton.tolerance.max(3e-3);
    let (value, status) = newton.maximise(&mut objective, &mut values)?;
    Ok(Fit { mixture: objective.layout.unpack(&values), objective: value, status })
}
