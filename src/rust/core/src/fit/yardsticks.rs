//! The scale of each subgroup's coefficients, from its complete-data information.

use faer::{Mat, Side};

use super::Problem;
use crate::model::{Layout, Mixture};
use crate::optimise::Evaluation;
use crate::{Error, Result};

/// The complete-data information, and the expected number of units in each group.
fn information(
    problem: &Problem,
    layout: &Layout,
    mixture: &Mixture,
) -> Result<(Evaluation, Vec<f64>)> {
    let values = layout.pack(mixture);
    let (_, posteriors) = problem.likelihood().posteriors(layout, &values)?;
    let mut at = Evaluation::default();
    problem.likelihood().evaluate(layout, &values, Some(&posteriors), &mut at)?;
    Ok((at, posteriors.totals))
}

/// Each group's yardstick of the linear predictor.
pub(super) fn group_yardsticks(problem: &Problem, mixture: &Mixture) -> Result<Vec<f64>> {
    if mixture.groups.len() == 1 || problem.has_random_effects() {
        return Ok(vec![problem.marginal_yardstick(mixture); mixture.groups.len()]);
    }
    let layout = problem.layout(mixture);
    let (at, totals) = information(problem, &layout, mixture)?;
    let rows_per_unit = problem.data.row_total / problem.data.unit_total;
    let yardsticks = layout.slots.iter().zip(&totals).map(|(slot, total)| {
        let trace: f64 = slot.coefficients.clone().map(|i| at.information_at(i, i)).sum();
        let yardstick = problem
            .yardstick_from(trace / (slot.coefficients.len() as f64 * total * rows_per_unit));
        if yardstick.is_normal() { yardstick } else { problem.yardstick }
    });
    Ok(yardsticks.collect())
}

/// With random effects, for each group the inverse root of one unit's information about θ: how far
/// its own estimate would scatter. One yardstick cannot say that, since a coefficient with a random
/// effect may scatter a hundred times more than one without.
pub(super) fn unit_deviations(problem: &Problem, mixture: &Mixture) -> Result<Vec<Mat<f64>>> {
    if !problem.has_random_effects() {
        return Ok(Vec::new());
    }
    let layout = problem.layout(mixture);
    let (at, totals) = information(problem, &layout, mixture)?;
    let least = (2.0 * problem.marginal_yardstick(mixture)).powi(-2);
    let deviations = layout.slots.iter().zip(totals).map(|(slot, total)| {
        let (first, size) = (slot.coefficients.start, slot.coefficients.len());
        let eigen = Mat::from_fn(size, size, |i, j| at.information_at(first + i, first + j))
            .self_adjoint_eigen(Side::Lower)
            .map_err(|_| Error::Numerical)?;
        let scaled = Mat::from_fn(size, size, |i, j| {
            eigen.U()[(i, j)] / (eigen.S()[j] / total.max(1e-100)).max(least).sqrt()
        });
        Ok(scaled * eigen.U().transpose())
    });
    deviations.collect()
}
