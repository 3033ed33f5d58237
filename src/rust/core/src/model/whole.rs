//! The models behind several outcomes: one for them all, and each outcome's on new rows.

use std::sync::{Arc, OnceLock};

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

use super::parts::Parts;
use super::whitening::Whitening;
use super::{Input, Model, Observation, Partition, Table, triangular_factor};
use crate::family::{Dispersion, Family};
use crate::{Monitor, Result};

/// Whether columns are whitened. A fit needs that, and a few new rows may not allow it.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Fitting,
    Evaluating,
}

impl Model {
    /// The model of several outcomes. Its rows are the patients, with their `membership` columns
    /// and `weights`.
    pub fn of_parts(
        mut parts: Parts,
        (membership, weights): (MatRef<f64>, &[f64]),
        purpose: Purpose,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (rows, size) = (weights.len(), parts.entries.len());
        let mut scales = Mat::zeros(size, size);
        for (row, terms) in parts.scales.iter().enumerate() {
            terms.iter().for_each(|&(column, factor)| scales[(row, column)] = factor);
        }
        let unscale = scales.partial_piv_lu().inverse();
        let covariates = Whitening {
            backward: parts.caller_map(false) * scales,
            forward: &unscale * parts.caller_map(true),
        };
        let start = unscale * faer::ColRef::from_slice(&parts.start);
        parts.start = start.iter().copied().collect();
        let whitening = match purpose {
            Purpose::Fitting => Whitening::new(triangular_factor(membership, weights, monitor)?)?,
            Purpose::Evaluating => Whitening::none(membership.ncols()),
        };
        let parts = Arc::new(parts);
        let table = Table {
            family: Family::new("gaussian", "identity", Dispersion::Fixed(0.0))?,
            covariates: Mat::zeros(rows, 0),
            varying: parts.varying,
            membership: whitening.apply(membership, monitor)?.get(.., 1..).to_owned(),
            offset: vec![0.0; rows],
            dispersion_covariates: Mat::zeros(rows, 0),
            dispersion_offset: Vec::new(),
            random: Mat::zeros(rows, 0),
            bounds: Vec::new(),
            entries: Vec::new(),
            grid: OnceLock::new(),
            trials: vec![1.0; rows],
            weights: weights.to_vec(),
            clusters: None,
            level_projections: Vec::new(),
            parts: Some(parts.clone()),
        };
        Ok(Self {
            patterns: parts.patterns(&table),
            table,
            partition: Partition::Nearest,
            y: Vec::new(),
            covariates,
            membership: whitening,
            dispersion: Whitening::none(1),
            baseline: Whitening::none(1),
            random: Whitening::none(1),
        })
    }

    /// The model of one outcome among several.
    pub fn of_outcome(input: Input, purpose: Purpose, monitor: &Monitor) -> Result<Self> {
        if purpose == Purpose::Fitting {
            return Self::new(input, Partition::Nearest, monitor);
        }
        input.check()?;
        let none = Mat::zeros(input.y.len(), 0);
        let (slopes, dispersion_offset) = match input.dispersion {
            Some((columns, offset)) => (columns.get(.., 1..).to_owned(), offset.to_vec()),
            None => (none.clone(), Vec::new()),
        };
        let random = input.random.map_or(none.clone(), |columns| columns.to_owned());
        Ok(Self {
            partition: Partition::Nearest,
            y: input.y.to_vec(),
            patterns: None,
            covariates: Whitening::none(input.covariates.ncols()),
            dispersion: Whitening::none(1 + slopes.ncols()),
            membership: Whitening::none(1),
            baseline: Whitening::of_baseline(&input.family.baseline)?,
            random: Whitening::none(random.ncols()),
            table: Table {
                family: input.family,
                covariates: input.covariates.to_owned(),
                varying: input.varying,
                membership: none,
                offset: input.offset.to_vec(),
                dispersion_covariates: slopes,
                dispersion_offset,
                random,
                bounds: input.bounds,
                entries: Vec::new(),
                grid: None.into(),
                trials: input.trials.to_vec(),
                weights: input.weights.to_vec(),
                clusters: input.clusters,
                level_projections: Vec::new(),
                parts: None,
            },
        })
    }

    /// The outcome of each observation, and how often it counts. A patient's own row has none.
    pub fn outcomes_of(&self, list: &[Observation]) -> Vec<Option<(usize, f64)>> {
        let mut frequency = 1.0;
        let place = |seen: &Observation| {
            let parts = self.table.parts.as_ref();
            let outcome = parts.map_or(Some(0), |parts| parts.patients.outcome_of(seen));
            if outcome.is_none() {
                frequency = seen.weight;
            }
            outcome.map(|outcome| (outcome, frequency * seen.weight))
        };
        list.iter().map(place).collect()
    }
}
