//! The start and scales of the traits' loadings.
//!
//! With all loadings at 0 the likelihood is flat in them. It curves up most along the leading
//! eigenvectors of the correlations of the patients' scores in the directions that they move.

use faer::{Mat, MatRef, Side};

use crate::model::parts::Parts;
use crate::{Error, Result};

/// Adds what one outcome gives to the patients' scores in each loading's direction. `own` has
/// their scores in its parameters.
pub(super) fn add_scores(parts: &Parts, at: usize, own: MatRef<f64>, scores: &mut Mat<f64>) {
    for (column, loading) in parts.traits.loadings.iter().enumerate() {
        for &(place, amount) in &loading.direction {
            let entry = &parts.entries[place];
            if entry.outcome == Some(at) {
                let pairs = scores.col_mut(column).iter_mut().zip(own.col(entry.position).iter());
                pairs.for_each(|(score, own)| *score += amount * own);
            }
        }
    }
}

pub(super) fn prepare(parts: &mut Parts, scores: MatRef<f64>, frequencies: &[f64]) -> Result<()> {
    let total: f64 = frequencies.iter().sum();
    for of in 0..parts.traits.count() {
        let loadings = &parts.traits.loadings;
        let own: Vec<usize> = (0..loadings.len()).filter(|&at| loadings[at].of == of).collect();
        let mut standard = Mat::from_fn(scores.nrows(), own.len(), |patient, at| {
            scores[(patient, own[at])] * (frequencies[patient] / total).sqrt()
        });
        let sizes: Vec<f64> = standard.col_iter().map(|column| column.norm_l2()).collect();
        if own.is_empty() || !sizes.iter().all(|size| size.is_normal()) {
            return Err(Error::NoValidStart);
        }
        for (column, size) in standard.col_iter_mut().zip(&sizes) {
            column.iter_mut().for_each(|score| *score /= size);
        }
        let correlation = standard.transpose() * &standard;
        let eigen = correlation.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical)?;
        let axis = own.len().saturating_sub(1 + of);
        let vector = eigen.U().col(axis);
        // An eigenvector's sign is arbitrary.
        let length = (eigen.S()[axis] - 1.0).max(0.1).sqrt().copysign(vector.sum());
        for ((&at, size), entry) in own.iter().zip(sizes).zip(vector.iter()) {
            let (place, loading) = (parts.traits.places[at], &parts.traits.loadings[at]);
            (parts.start[place], parts.scales[place]) =
                (length * entry / size, vec![(place, 1.0 / size)]);
            let is_penalised = |place: usize| {
                parts.entries[place].outcome.is_some_and(|at| parts.outcomes[at].penalised)
            };
            let penalised = loading.direction.iter().filter(|(place, _)| is_penalised(*place));
            parts.entries[place].spread = penalised.map(|(_, amount)| amount * amount).sum();
        }
    }
    Ok(())
}
