//! The caller's data and coefficients, and the way to whitened ones and back.

use faer::{ColRef, Mat, MatRef};

use super::starts::group_units;
use super::whitening::Whitening;
use super::{
    Covariance, Fit, Objective, Partition, Penalised, Problem, Settings, Status, alternatives,
    triangular_factor,
};
use crate::error::unless_failed;
use crate::family::Family;
use crate::likelihood::{Evaluation, Layout, Mixture, Observation, Table, Tally};
use crate::{Error, Monitor, Result};

/// The data as the caller has them. Every value is finite and every weight positive, the columns
/// are linearly independent, and the responses lie in the family's support.
pub struct Input<'a> {
    pub family: Family,
    /// The varying columns, then the shared ones.
    pub covariates: MatRef<'a, f64>,
    pub varying: usize,
    /// A column of ones, then the membership columns; constant within a cluster.
    pub membership: MatRef<'a, f64>,
    pub y: &'a [f64],
    pub trials: &'a [f64],
    pub offset: &'a [f64],
    pub weights: &'a [f64],
    /// Numbered from 0 without gaps.
    pub clusters: Option<Vec<usize>>,
    /// For each categorical covariate in a varying term, every row's level, numbered from 0.
    pub levels: Vec<Vec<usize>>,
}

/// Whitened data with the settings of their fits.
pub struct Model<'a> {
    pub table: Table,
    pub settings: Settings,
    pub monitor: &'a Monitor,
    y: &'a [f64],
    /// See [`Table::patterns`].
    patterns: Option<Vec<usize>>,
    covariates: Whitening,
    membership: Whitening,
}

/// A fit on the caller's columns, with its subgroups from largest to smallest.
pub struct Report {
    /// In the order of [`Layout`].
    pub parameters: Vec<f64>,
    pub shares: Vec<f64>,
    pub log_likelihood: f64,
    pub objective: f64,
    pub status: Status,
    pub covariance: Covariance,
    /// Whether a dispersion has reached the end of its range.
    pub dispersion_at_limit: bool,
    /// Whether a linear predictor has reached the end of its link's range.
    pub mean_at_limit: bool,
    /// Other maxima that fit about as well, best first.
    pub alternatives: Vec<Report>,
}

impl<'a> Model<'a> {
    pub fn new(input: Input<'a>, settings: Settings, monitor: &'a Monitor) -> Result<Self> {
        let rows = input.y.len();
        let lengths = [
            input.covariates.nrows(),
            input.membership.nrows(),
            input.trials.len(),
            input.offset.len(),
            input.weights.len(),
        ];
        if rows == 0
            || input.clusters.iter().chain(&input.levels).any(|labels| labels.len() != rows)
            || lengths != [rows; 5]
            || !(1..=input.covariates.ncols()).contains(&input.varying)
        {
            return Err(Error::Invalid("the columns do not match"));
        }
        let factor = triangular_factor(input.covariates, input.weights, monitor)?;
        let covariates = match settings.partition {
            // Making the shared columns orthogonal to the varying ones keeps the cells and the EM
            // steps the same wherever a shared covariate has its origin.
            Partition::Nearest => Whitening::new(factor)?,
            Partition::Sum => Whitening::in_two_parts(factor, input.varying, monitor)?,
        };
        let membership =
            Whitening::new(triangular_factor(input.membership, &unit_weights(&input), monitor)?)?;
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
            trials: input.trials.to_vec(),
            weights: input.weights.to_vec(),
            clusters: input.clusters,
        };
        Ok(Self {
            patterns: table.patterns(),
            table,
            settings,
            monitor,
            y: input.y,
            covariates,
            membership,
        })
    }

    /// The row that stands for this one, and for all with the same covariates.
    pub fn pattern(&self, row: usize) -> usize {
        self.patterns.as_ref().map_or(row, |patterns| patterns[row])
    }

    pub fn has_patterns(&self) -> bool {
        self.patterns.is_some()
    }

    /// The observed data, with equal rows merged where that pays.
    pub fn problem(&self) -> Result<Problem<'_>> {
        let mut tally = Tally::new(self.has_patterns());
        for (row, (&y, &weight)) in self.y.iter().zip(&self.table.weights).enumerate() {
            tally.add(Observation { row: self.pattern(row), y, weight });
        }
        Problem::new(&self.table, tally.finish(), &self.settings, self.monitor, true)
    }

    /// The observed data with every row kept apart, for input or output by unit.
    pub fn problem_by_row(&self) -> Result<Problem<'_>> {
        Problem::new(
            &self.table,
            self.table.observations(self.y),
            &self.settings,
            self.monitor,
            true,
        )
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
        block_map(layout, self.covariates.backward.as_ref(), self.membership.backward.as_ref())
    }

    pub fn to_whitened(&self, layout: &Layout) -> Mat<f64> {
        block_map(layout, self.covariates.forward.as_ref(), self.membership.forward.as_ref())
    }

    /// The mixture with these parameters on the caller's columns.
    pub fn mixture(&self, problem: &Problem, groups: usize, parameters: &[f64]) -> Result<Mixture> {
        let mut shape = problem.one_group.mixture.clone();
        shape.groups = vec![shape.groups[0].clone(); groups.max(1)];
        let layout = problem.layout(&shape);
        if parameters.len() != layout.size() {
            return Err(Error::Invalid("the parameters do not match the model"));
        }
        let values = self.to_whitened(&layout) * ColRef::from_slice(parameters);
        let mut mixture = layout.unpack(&values.iter().copied().collect::<Vec<_>>());
        problem.anchor_within(&mut mixture);
        Ok(mixture)
    }

    pub fn parameters(&self, layout: &Layout, mixture: &Mixture) -> Vec<f64> {
        (self.to_caller(layout) * ColRef::from_slice(&layout.pack(mixture)))
            .iter()
            .copied()
            .collect()
    }

    /// The report of `fit` with its alternatives. `met` holds the other points that its search met.
    pub fn report(&self, problem: &Problem, fit: &Fit, met: &[Mixture]) -> Result<Report> {
        let mut report = self.report_alone(problem, fit)?;
        for other in alternatives(problem, fit, met)? {
            report.alternatives.extend(unless_failed(self.report_alone(problem, &other))?);
        }
        Ok(report)
    }

    fn report_alone(&self, problem: &Problem, fit: &Fit) -> Result<Report> {
        let (mixture, shares) = largest_first(problem, &fit.mixture);
        let layout = problem.layout(&mixture);
        let (size, values) = (layout.size(), layout.pack(&mixture));
        let mut objective = Penalised::new(problem, layout.clone());
        let mut at = Evaluation::default();
        objective.evaluate(&values, &mut at)?;
        if !at.is_finite() {
            return Err(Error::Numerical);
        }

        let units = problem.units(&layout, &group_units(problem, &mixture)?);
        let information =
            Mat::from_fn(size, size, |i, j| at.information_at(i, j) * units[i] * units[j]);
        let map = self.to_caller(&layout) * ColRef::from_slice(&units).as_diagonal();
        let (least, greatest) = problem.dispersion_range;
        let lowest_predictor = |slot| {
            let coefficients: Vec<f64> =
                layout.predictor_indices(slot).iter().map(|&at| values[at]).collect();
            problem.data.lowest_row(&coefficients).0
        };
        Ok(Report {
            parameters: self.parameters(&layout, &mixture),
            shares,
            log_likelihood: at.value + objective.penalty(&values),
            objective: at.value,
            status: fit.status,
            covariance: Covariance::new(information.as_ref(), map.as_ref())?,
            dispersion_at_limit: values[layout.dispersions.clone()]
                .iter()
                .any(|&value| value < least + 0.5 || value > greatest - 0.5),
            mean_at_limit: self.table.family.link.needs_positive()
                && layout
                    .slots
                    .iter()
                    .any(|slot| lowest_predictor(slot) < 1e3 * problem.least_predictor()),
            alternatives: Vec::new(),
        })
    }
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

/// Applies one matrix to every component's θ and γ, and another to every logit and tilt.
fn block_map(layout: &Layout, predictor: MatRef<f64>, logit: MatRef<f64>) -> Mat<f64> {
    let mut map = Mat::identity(layout.size(), layout.size());
    for slot in &layout.slots {
        let blocks = [
            (layout.predictor_indices(slot), predictor),
            (layout.indices(&slot.logit), logit),
            (layout.indices(&slot.tilt), logit.get(1.., 1..)),
        ];
        for (index, block) in blocks {
            for ((i, &row), (j, &column)) in
                itertools::iproduct!(index.iter().enumerate(), index.iter().enumerate())
            {
                map[(row, column)] = block[(i, j)];
            }
        }
    }
    map
}

/// Sorts the subgroups by share. Shares equal but for rounding go by their coefficients.
fn largest_first(problem: &Problem, mixture: &Mixture) -> (Mixture, Vec<f64>) {
    let shares = problem.shares(mixture);
    let mut groups: Vec<_> = mixture.groups.iter().cloned().zip(shares).collect();
    groups.sort_by(|(a, a_share), (b, b_share)| {
        let by_share = (b_share * 1e6).round().total_cmp(&(a_share * 1e6).round());
        by_share.then(a.subgroup.coefficients[0].total_cmp(&b.subgroup.coefficients[0]))
    });
    let (groups, shares) = groups.into_iter().unzip();
    (Mixture { groups, shared: mixture.shared.clone() }, shares)
}
