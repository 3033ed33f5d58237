//! The start and scales of the correlated outcomes, from the correlations of their residuals.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};

use crate::model::parts::Parts;
use crate::{Error, Result};

/// The outcomes' own fits must be in place.
pub(super) fn prepare(parts: &mut Parts, frequencies: &[f64]) -> Result<()> {
    let size = parts.correlated.len();
    if size == 0 {
        return Ok(());
    }
    let sigmas: Vec<f64> =
        (0..size).map(|at| parts.start[parts.factor_place(at, at)].exp()).collect();
    let correlation = correlation(parts, frequencies);
    let covariance = Mat::from_fn(size, size, |i, j| sigmas[i] * correlation[(i, j)] * sigmas[j]);
    let root = covariance.llt(Side::Lower).map_err(|_| Error::ExactFit)?;
    let (factor, precision) = (root.L(), root.inverse());

    for row in 0..size {
        let place = parts.factor_place(row, row);
        parts.start[place] = factor[(row, row)].ln();
        for column in 0..row {
            let (place, sigma) = (parts.factor_place(row, column), factor[(column, column)]);
            parts.start[place] = factor[(row, column)] / sigma;
            parts.scales[place] = vec![(place, 1.0 / (sigma * precision[(row, row)].sqrt()))];
        }
        // A step of one yardstick then has the same consequence in every direction.
        let varying = |at: usize| {
            let outcome = parts.correlated[at];
            &parts.places[outcome][parts.layouts[outcome].varying.clone()]
        };
        for (column, &place) in varying(row).iter().enumerate() {
            let term = |at: usize| Some((*varying(at).get(column)?, factor[(row, at)]));
            parts.scales[place] = (0..=row).filter_map(term).collect();
        }
    }
    Ok(())
}

/// A missing residual counts as 0, which keeps the matrix positive.
fn correlation(parts: &Parts, frequencies: &[f64]) -> Mat<f64> {
    let mut residuals = Mat::<f64>::zeros(frequencies.len(), parts.correlated.len());
    for (column, &at) in parts.correlated.iter().enumerate() {
        let (outcome, layout) = (&parts.outcomes[at], &parts.layouts[at]);
        let mixture = layout.unpack(&parts.own(at, &parts.start));
        let mean = |row| outcome.model.table.predictor(row, &mixture, &mixture.groups[0].subgroup);
        for (seen, &patient) in outcome.model.observations().iter().zip(&outcome.patients) {
            residuals[(patient, column)] = (seen.y - mean(seen.row)) * frequencies[patient].sqrt();
        }
        let length = residuals.col(column).norm_l2();
        residuals.col_mut(column).iter_mut().for_each(|residual| *residual /= length);
    }
    residuals.transpose() * &residuals
}
