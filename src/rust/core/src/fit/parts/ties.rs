//! The least σ of a rounded outcome whose variance differs between subgroups.
//!
//! Many patients share one recorded value, and a subgroup of those alone would have a density
//! without bound. No subgroup is narrower than the error of the rounding itself.

use itertools::Itertools;

use crate::family::{Dispersion, Support};
use crate::model::parts::{Outcome, Parts};

/// The starts of all σ must be in place.
pub(super) fn bound_sigmas(parts: &mut Parts, frequencies: &[f64]) {
    for (at, outcome) in parts.outcomes.iter().enumerate() {
        let family = &outcome.model.table.family;
        if family.dispersion != Dispersion::Unequal || family.description.support != Support::Real {
            continue;
        }
        let place = parts.places[at][parts.layouts[at].dispersions.start];
        if let (Some(step), Some((least, _))) =
            (step(outcome, frequencies), &mut parts.entries[place].range)
        {
            // An outcome that others predict closely must leave its subgroups some room.
            *least = least.max((step / 12f64.sqrt()).ln().min(parts.start[place] - 1.0));
        }
    }
}

/// The median gap between the recorded values, if a fifth of them or more are repeats.
fn step(outcome: &Outcome, frequencies: &[f64]) -> Option<f64> {
    let values = outcome.model.observations().into_iter().map(|seen| seen.y);
    let distinct = values.sorted_by(f64::total_cmp).dedup();
    let gaps = distinct.tuple_windows().map(|(lower, upper)| upper - lower);
    let gaps = gaps.sorted_by(f64::total_cmp).collect_vec();
    let total: f64 = outcome.patients.iter().map(|&patient| frequencies[patient]).sum();
    gaps.get(gaps.len() / 2).copied().filter(|_| (gaps.len() as f64) < 0.8 * total)
}
