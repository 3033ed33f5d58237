//! The caller's data and coefficients, and the way to whitened ones and back.

use std::sync::OnceLock;

use faer::{ColRef, Mat, MatRef};

use super::parts::Roll;
use super::whitening::Whitening;
use super::{
    Grid, Known, Layout, Limits, Mixture, Observation, Table, Tally, factor_columns,
    triangular_factor,
};
use crate::family::{Baseline, Family, Support};
use crate::{Error, Monitor, Result};

/// The data as the caller has them. Every value is finite and every weight positive, the columns
/// are linearly independent, and the responses lie in the family's support.
pub struct Input<'a> {
    pub family: Family,
    /// The varying columns, then the shared ones.
    pub covariates: MatRef<'a, f64>,
    pub varying: usize,
    pub offset: &'a [f64],
    /// A column of ones and then the columns of the log dispersion, with its offset.
    pub dispersion: Option<(MatRef<'a, f64>, &'a [f64])>,
    /// A column of ones, then the membership columns; constant within a cluster.
    pub membership: MatRef<'a, f64>,
    /// The columns of the random effects. Only a linear normal model can have more than one.
    pub random: Option<MatRef<'a, f64>>,
    pub y: &'a [f64],
    /// Each response's lower and upper bound, if any is censored. They then take the place of `y`.
    pub bounds: Vec<[f64; 2]>,
    /// The time at which each row entered, if any did after 0. Each row is then a unit of its own,
    /// without random effects, and its time is exact or censored on the right.
    pub entries: &'a [f64],
    pub trials: &'a [f64],
    pub weights: &'a [f64],
    /// Numbered from 0 without gaps.
    pub clusters: Option<Vec<usize>>,
    /// For each categorical covariate in a varying term, every row's level, numbered from 0.
    pub levels: Vec<Vec<usize>>,
}

/// How the space of θ is divided among the null subgroups.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Partition {
    /// By the mean squared difference of the linear predictors, which is free of units.
    Nearest,
    /// By the sum of the coefficients on the caller's own columns.
    Sum,
}

/// The whitened data.
#[derive(Clone)]
pub struct Model {
    pub table: Table,
    pub partition: Partition,
    pub(super) y: Vec<f64>,
    /// See [`Table::patterns`].
    pub(super) patterns: Option<Vec<usize>>,
    pub(super) covariates: Whitening,
    pub(super) dispersion: Whitening,
    pub(super) membership: Whitening,
    pub(super) baseline: Whitening,
    pub(super) random: Whitening,
}

impl Input<'_> {
    pub(super) fn check(&self) -> Result<()> {
        let rows = self.y.len();
        let mut lengths = vec![
            self.covariates.nrows(),
            self.membership.nrows(),
            self.trials.len(),
            self.offset.len(),
            self.weights.len(),
        ];
        lengths.extend(self.clusters.iter().chain(&self.levels).map(Vec::len));
        lengths.extend(
            self.dispersion.iter().flat_map(|(columns, offset)| [columns.nrows(), offset.len()]),
        );
        lengths.extend(self.random.map(|columns| columns.nrows()));
        let censored = !self.bounds.is_empty();
        lengths.extend(censored.then_some(self.bounds.len()));
        let delayed = !self.entries.is_empty();
        lengths.extend(delayed.then_some(self.entries.len()));
        let can_be_delayed = self.family.description.support == Support::Time
            && self.random.is_none()
            && self.clusters.iter().all(|clusters| clusters.iter().copied().eq(0..rows));
        let integrable = self.random.is_none_or(|columns| match columns.ncols() {
            0 => false,
            1 => !self.family.link.needs_positive(),
            _ => self.family.is_linear_normal() && !censored,
        });
        let valid = integrable
            && (can_be_delayed || !delayed)
            && self.family.distribution.has_baseline()
                != matches!(self.family.baseline, Baseline::None)
            && lengths.iter().all(|&len| len == rows)
            && (1..=self.covariates.ncols()).contains(&self.varying)
            && !(censored && self.family.is_discrete())
            && (self.dispersion.is_none() || self.family.description.dispersion.is_some());
        if valid { Ok(()) } else { Err(Error::Invalid("the columns do not match")) }
    }
}

impl Model {
    pub fn new(input: Input, partition: Partition, monitor: &Monitor) -> Result<Self> {
        input.check()?;
        if input.y.is_empty() {
            return Err(Error::Invalid("there are no rows"));
        }
        let factor = triangular_factor(input.covariates, input.weights, monitor)?;
        let covariates = match partition {
            // Making the shared columns orthogonal to the varying ones keeps the cells and the EM
            // steps the same wherever a shared covariate has its origin.
            Partition::Nearest => Whitening::new(factor)?,
            Partition::Sum => Whitening::in_two_parts(factor, input.varying, monitor)?,
        };
        let membership =
            Whitening::new(triangular_factor(input.membership, &unit_weights(&input), monitor)?)?;
        let (dispersion, dispersion_covariates) = whiten_dispersion(&input, monitor)?;
        let (random, random_columns) = whiten(input.random, &input, monitor)?;
        let whitened = covariates.apply(input.covariates, monitor)?;
        let table = Table {
            family: input.family,
            level_projections: level_projections(
                whitened.get(.., ..input.varying),
                &input,
                monitor,
            )?,
            covariates: whitened,
            varying: input.varying,
            membership: membership.apply(input.membership, monitor)?.get(.., 1..).to_owned(),
            offset: input.offset.to_vec(),
            dispersion_covariates,
            random: random_columns,
            dispersion_offset: input.dispersion.map_or(Vec::new(), |(_, offset)| offset.to_vec()),
            grid: OnceLock::new(),
            bounds: input.bounds,
            trials: input.trials.to_vec(),
            weights: input.weights.to_vec(),
            entries: input.entries.to_vec(),
            clusters: input.clusters.filter(|_| input.entries.is_empty()),
            parts: None,
        };
        Ok(Self {
            patterns: table.patterns(),
            table,
            partition,
            y: input.y.to_vec(),
            covariates,
            dispersion,
            membership,
            baseline: Whitening::of_baseline(&input.family.baseline)?,
            random,
        })
    }

    /// The model with only these `covariates`, of which the first few are `varying`. They must be
    /// functions of its own.
    pub fn with_covariates(
        &self,
        covariates: MatRef<f64>,
        varying: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let whitening =
            Whitening::new(triangular_factor(covariates, &self.table.weights, monitor)?)?;
        let table = Table {
            covariates: whitening.apply(covariates, monitor)?,
            varying,
            level_projections: Vec::new(),
            ..self.table.clone()
        };
        Ok(Self { table, covariates: whitening, partition: Partition::Nearest, ..self.clone() })
    }

    /// The row that stands for this one, and for all with the same covariates.
    pub fn pattern(&self, row: usize) -> usize {
        self.patterns.as_ref().map_or(row, |patterns| patterns[row])
    }

    pub fn has_patterns(&self) -> bool {
        self.patterns.is_some()
    }

    /// The observed responses, one for each row.
    pub fn observations(&self) -> Vec<Observation> {
        if let Some(parts) = &self.table.parts {
            return parts.observations(&self.table.weights);
        }
        let observe = |(row, (&y, &weight)): (usize, (&f64, &f64))| match self.table.bounds.get(row)
        {
            Some(&bounds) => Observation::within(row, bounds, weight),
            None => Observation::exact(row, y, weight),
        };
        self.y.iter().zip(&self.table.weights).enumerate().map(observe).collect()
    }

    /// The same, with equal rows merged where that pays.
    pub fn merged_observations(&self) -> Vec<Observation> {
        if !self.has_patterns() {
            return self.observations();
        }
        if let Some(parts) = &self.table.parts {
            let mut roll = Roll::default();
            for patient in parts.patients.split(&self.observations()) {
                roll.add(patient, Some(self.pattern(patient[0].row)));
            }
            return roll.list;
        }
        let mut tally = Tally::new(true);
        for seen in self.observations() {
            tally.add(Observation { row: self.pattern(seen.row), ..seen });
        }
        tally.finish()
    }

    /// The values to which a positive response was rounded, if it was. A censored response that can
    /// be negative may be the logarithm of such a one.
    pub fn grid(&self) -> Option<&Grid> {
        let detect = || {
            let logged = match self.table.family.description.support {
                Support::Time | Support::Positive => false,
                Support::Real if !self.table.bounds.is_empty() => true,
                _ => return None,
            };
            let exact = self.observations().into_iter().filter(|seen| seen.known == Known::Exactly);
            if !self.table.entries.is_empty() {
                let events = exact.map(|seen| (seen.y, self.table.entry(seen.row), seen.weight));
                return Grid::detect_delayed(&events.collect::<Vec<_>>());
            }
            Grid::detect(exact.map(|seen| (seen.y, seen.weight)), logged)
        };
        self.table.grid.get_or_init(detect).as_ref()
    }

    /// The laws of the limits of these observations, given the caller's own columns.
    pub fn limits(&self, observations: &[Observation]) -> Limits {
        let restored = |whitened: &Mat<f64>, whitening: &Whitening| {
            // Any intercept was left out, which only shifts the columns.
            let first = whitening.forward.ncols() - whitened.ncols();
            whitened * whitening.forward.get(first.., first..)
        };
        let columns = faer::concat![[
            restored(&self.table.covariates, &self.covariates),
            restored(&self.table.membership, &self.membership),
            restored(&self.table.dispersion_covariates, &self.dispersion)
        ]];
        Limits::new(observations, columns.as_ref(), &self.table.entries)
    }

    /// The caller's varying columns in terms of the whitened ones.
    pub fn varying_columns(&self) -> MatRef<'_, f64> {
        self.covariates.forward.get(..self.table.varying, ..self.table.varying)
    }

    /// The caller's coefficients of the varying columns in terms of the whitened ones.
    pub fn varying_coefficients(&self) -> MatRef<'_, f64> {
        self.covariates.backward.get(..self.table.varying, ..self.table.varying)
    }

    /// The matrix that takes whitened parameters to the caller's.
    pub fn to_caller(&self, layout: &Layout) -> Mat<f64> {
        self.block_map(layout, |whitening| whitening.backward.as_ref())
    }

    pub fn to_whitened(&self, layout: &Layout) -> Mat<f64> {
        self.block_map(layout, |whitening| whitening.forward.as_ref())
    }

    /// A mixture's parameters on the caller's columns.
    pub fn parameters(&self, layout: &Layout, mixture: &Mixture) -> Vec<f64> {
        (self.to_caller(layout) * ColRef::from_slice(&layout.pack(mixture)))
            .iter()
            .copied()
            .collect()
    }

    /// The reverse, as a vector in this layout.
    pub fn whitened(&self, layout: &Layout, parameters: &[f64]) -> Vec<f64> {
        (self.to_whitened(layout) * ColRef::from_slice(parameters)).iter().copied().collect()
    }

    /// Applies one matrix of each whitening to the parameters of its predictor, in every component.
    fn block_map(&self, layout: &Layout, pick: impl Fn(&Whitening) -> MatRef<f64>) -> Mat<f64> {
        let mut map = Mat::identity(layout.size(), layout.size());
        for slot in &layout.slots {
            let blocks = [
                (layout.predictor_indices(slot), pick(&self.covariates)),
                (layout.dispersion_indices(slot), pick(&self.dispersion)),
                (layout.indices(&layout.baseline), pick(&self.baseline)),
                (layout.indices(&slot.logit), pick(&self.membership)),
                (layout.indices(&slot.tilt), pick(&self.membership).get(1.., 1..)),
            ];
            let factor = factor_columns(layout.random.len())
                .map(|column| (&layout.indices(&layout.random)[column], pick(&self.random)));
            for (index, block) in blocks.into_iter().chain(factor) {
                for ((i, &row), (j, &column)) in
                    itertools::iproduct!(index.iter().enumerate(), index.iter().enumerate())
                {
                    map[(row, column)] = block[(i, j)];
                }
            }
        }
        map
    }
}

/// The whitening of some columns, and the whitened columns. There may be none.
fn whiten(
    columns: Option<MatRef<f64>>,
    input: &Input,
    monitor: &Monitor,
) -> Result<(Whitening, Mat<f64>)> {
    let Some(columns) = columns else {
        return Ok((Whitening::none(1), Mat::zeros(input.y.len(), 0)));
    };
    let whitening = Whitening::new(triangular_factor(columns, input.weights, monitor)?)?;
    let whitened = whitening.apply(columns, monitor)?;
    Ok((whitening, whitened))
}

/// The whitening of the log dispersion's parameters, and its columns without the intercept.
fn whiten_dispersion(input: &Input, monitor: &Monitor) -> Result<(Whitening, Mat<f64>)> {
    let Some((columns, _)) = input.dispersion.filter(|(columns, _)| columns.ncols() > 1) else {
        return whiten(None, input, monitor);
    };
    // A known intercept cannot absorb the columns' means, so they are then not centred.
    let intercepts = usize::from(input.family.estimates_dispersion());
    let (whitening, whitened) = whiten(Some(columns.get(.., 1 - intercepts..)), input, monitor)?;
    Ok((whitening, whitened.get(.., intercepts..).to_owned()))
}

fn level_projections(
    varying: MatRef<f64>,
    input: &Input,
    monitor: &Monitor,
) -> Result<Vec<Mat<f64>>> {
    let total: f64 = input.weights.iter().sum();
    let mut projections = Vec::new();
    for levels in &input.levels {
        let count = levels.iter().max().map_or(0, |last| last + 1);
        for level in 0..count {
            monitor.check()?;
            let rows: Vec<usize> = (0..levels.len()).filter(|&row| levels[row] == level).collect();
            let weighted = Mat::from_fn(rows.len(), varying.ncols(), |i, j| {
                varying[(rows[i], j)] * (input.weights[rows[i]] / total).sqrt()
            });
            projections.push(weighted.transpose() * &weighted);
        }
    }
    Ok(projections)
}

/// Row weights under which every cluster counts once.
fn unit_weights(input: &Input) -> Vec<f64> {
    let Some(clusters) = &input.clusters else { return input.weights.to_vec() };
    let mut sizes = vec![0.0; clusters.len()];
    clusters.iter().for_each(|&cluster| sizes[cluster] += 1.0);
    clusters.iter().map(|&cluster| 1.0 / sizes[cluster]).collect()
}
