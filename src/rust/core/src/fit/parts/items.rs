//! The start and scales of an item.

use faer::Mat;

use crate::model::Observation;
use crate::model::parts::Parts;

/// Logits have little information, and a quadratic model holds no further than this.
const LARGEST_YARDSTICK: f64 = 3.0;

/// What contrast c adds to the logit of category k. The contrasts are Helmert's, orthogonal and
/// of equal length, so neither a distance nor the spread depends on which category is the first.
/// With two categories, the contrast is the logit.
fn contrast(category: usize, contrast: usize) -> f64 {
    let count = (contrast + 1) as f64;
    let own = match category.cmp(&(contrast + 1)) {
        std::cmp::Ordering::Less => -1.0,
        std::cmp::Ordering::Equal => count,
        std::cmp::Ordering::Greater => 0.0,
    };
    (own + 1.0) / (2.0 * count * (count + 1.0)).sqrt()
}

/// Starts at the shares of the categories. Returns each patient's scores there.
pub(super) fn prepare(parts: &mut Parts, at: usize, frequencies: &[f64]) -> Mat<f64> {
    let Parts { outcomes, places, entries, scales, start, patients, .. } = parts;
    let (outcome, places) = (&outcomes[at], &places[at]);
    let (columns, observations) = (&outcome.model.table.covariates, outcome.model.observations());
    let weight = |seen: &Observation| seen.weight * frequencies[outcome.patients[seen.row]];
    let total: f64 = observations.iter().map(weight).sum();
    let mean = |value: &dyn Fn(&Observation) -> f64| {
        observations.iter().map(|seen| weight(seen) * value(seen)).sum::<f64>() / total
    };
    let (logits, width) = (outcome.predictors(), places.len() / outcome.predictors());
    let share = |category: usize| mean(&|seen| f64::from(seen.y == category as f64)) + 0.01 / total;
    let shares: Vec<f64> = (0..=logits).map(share).collect();
    let seen_patients = (0..frequencies.len()).filter(|&one| !patients.rows(one, at).is_empty());
    let rows = total / seen_patients.map(|one| frequencies[one]).sum::<f64>();
    let information = 0.5 * (1.0 - shares.iter().map(|p| p * p).sum::<f64>()) / logits as f64;
    let yardstick = (rows * information).max(0.0).sqrt().recip().min(LARGEST_YARDSTICK);

    for column in 0..width {
        // The mean of a whitened column is the coefficient that a constant has on it.
        let (constant, variance) = match column.checked_sub(columns.ncols()) {
            None => (mean(&|seen| columns[(seen.row, column)]), 1.0),
            Some(source) => {
                let source = &outcome.sources()[source];
                let rows = outcomes[source.outcome].model.observations();
                let squares = rows.chunks(1).map(|row| source.value(row).powi(2));
                (0.0, squares.sum::<f64>() / rows.len() as f64)
            }
        };
        let place = |logit: usize| places[logit * width + column];
        for logit in 0..logits {
            start[place(logit)] = constant * (shares[logit + 1] / shares[0]).ln();
            let term = |other| (place(other), contrast(logit + 1, other) * yardstick);
            let is_link = column >= columns.ncols();
            scales[place(logit)] = if is_link {
                vec![(place(logit), yardstick / variance.sqrt())]
            } else {
                (0..logits).map(term).filter(|(_, factor)| *factor != 0.0).collect()
            };
            let entry = &mut entries[place(logit)];
            if is_link {
                entry.spread = variance;
            } else if entry.varies {
                // The spread is that of the contrasts, and so needs the yardstick alone.
                entry.spread = contrast(logit + 1, logit).powi(-2);
            }
        }
    }

    let mut scores = Mat::zeros(frequencies.len(), places.len());
    for (seen, logit) in itertools::iproduct!(&observations, 0..logits) {
        let residual = seen.weight * (f64::from(seen.y == (logit + 1) as f64) - shares[logit + 1]);
        for (column, value) in columns.row(seen.row).iter().enumerate() {
            scores[(outcome.patients[seen.row], logit * width + column)] += residual * value;
        }
    }
    scores
}
