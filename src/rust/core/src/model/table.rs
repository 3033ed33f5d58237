use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use faer::Mat;

use super::parts::Parts;
use super::{Dimensions, Grid, Group, Known, Mixture, Observation, Subgroup, factor_columns};
use crate::family::{Family, Law};

/// Everything about the rows but their responses, which is what replicates share.
#[derive(Clone)]
pub struct Table {
    pub family: Family,
    /// The varying columns, then the shared ones.
    pub covariates: Mat<f64>,
    pub varying: usize,
    /// The centred membership columns, without an intercept.
    pub membership: Mat<f64>,
    pub offset: Vec<f64>,
    /// The columns of the log dispersion, without an intercept.
    pub dispersion_covariates: Mat<f64>,
    /// Empty if the log dispersion has neither columns nor an offset.
    pub dispersion_offset: Vec<f64>,
    /// The columns of the random effects, which belong to a cluster or else to one observation.
    pub random: Mat<f64>,
    /// The lower and upper bound of each observed response. Empty if none is censored.
    pub bounds: Vec<[f64; 2]>,
    /// The time at which each row entered. Empty if all did at 0.
    pub entries: Vec<f64>,
    /// See [`Model::grid`](super::Model::grid), which fills it. Only a bootstrap needs it.
    pub grid: OnceLock<Option<Grid>>,
    pub trials: Vec<f64>,
    /// Frequencies.
    pub weights: Vec<f64>,
    /// The cluster of each row, numbered from 0 without gaps.
    pub clusters: Option<Vec<usize>>,
    /// For each level of a varying factor, `X'WX / Σw` over its rows. It takes a θ to the one
    /// with the same linear predictor at that level, and 0 elsewhere.
    pub level_projections: Vec<Mat<f64>>,
    /// With several outcomes, the rows are the patients and have no covariates or response here.
    pub parts: Option<Arc<Parts>>,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.covariates.nrows()
    }

    pub fn entry(&self, row: usize) -> f64 {
        self.entries.get(row).copied().unwrap_or(0.0)
    }

    pub fn dimensions(&self) -> Dimensions {
        let width = self.parts.as_ref().map_or(self.covariates.ncols(), |all| all.entries.len());
        Dimensions {
            varying: self.varying,
            shared: width - self.varying,
            dispersion: self.family.dispersion,
            dispersion_slopes: self.dispersion_covariates.ncols(),
            shapes: self.family.free_shapes().count(),
            baseline: self.family.baseline.size(),
            random: self.random.ncols(),
            membership: self.membership.ncols(),
        }
    }

    /// Whether the random effects integrate out in closed form.
    pub fn is_linear_mixed(&self) -> bool {
        self.random.ncols() > 0 && self.family.is_linear_normal() && self.bounds.is_empty()
    }

    /// A row's linear predictor in one subgroup, where its random effects are 0.
    pub fn predictor(&self, row: usize, mixture: &Mixture, subgroup: &Subgroup) -> f64 {
        let coefficients = subgroup.coefficients.iter().chain(&mixture.shared);
        let products = coefficients.zip(self.covariates.row(row).iter()).map(|(b, x)| b * x);
        self.offset[row] + products.sum::<f64>()
    }

    /// What one standard normal effect adds to it, given that effect's column of the factor U.
    pub fn loading(&self, row: usize, column: &[f64]) -> f64 {
        column.iter().zip(self.random.row(row).iter()).map(|(u, z)| u * z).sum()
    }

    /// What the random effects `U u` add to it, given the standard u.
    pub fn shift(&self, row: usize, factor: &[f64], standard: &[f64]) -> f64 {
        let columns = factor_columns(factor.len()).zip(standard);
        columns.map(|(column, u)| self.loading(row, &factor[column]) * u).sum()
    }

    /// The law of the response at that predictor, and the slope of its link there.
    pub fn law(&self, row: usize, mixture: &Mixture, subgroup: &Subgroup) -> (Law, f64) {
        let [natural, slope, _] = self.family.link.natural(self.predictor(row, mixture, subgroup));
        let mut log_dispersion = subgroup.log_dispersion;
        if let Some(offset) = self.dispersion_offset.get(row) {
            let slopes =
                mixture.dispersion_slopes.iter().zip(self.dispersion_covariates.row(row).iter());
            log_dispersion += offset + slopes.map(|(b, w)| b * w).sum::<f64>();
        }
        let shapes = self.family.shapes(&mixture.shapes);
        (Law { natural, log_dispersion, shapes, trials: self.trials[row] }, slope)
    }

    /// The observations of each cluster, if there are clusters.
    pub fn members(&self, observations: &[Observation]) -> Option<Vec<Vec<Observation>>> {
        let clusters = self.clusters.as_ref()?;
        let mut members = vec![Vec::new(); clusters.iter().max().map_or(0, |last| last + 1)];
        for &seen in observations {
            members[clusters[seen.row]].push(seen);
        }
        Some(members)
    }

    /// The bounds of a censored observation.
    pub fn interval(&self, seen: &Observation) -> Option<[f64; 2]> {
        match seen.known {
            Known::Exactly => None,
            Known::AtMost => Some([f64::NEG_INFINITY, seen.y]),
            Known::AtLeast => Some([seen.y, f64::INFINITY]),
            Known::Between => Some(self.bounds[seen.row]),
            Known::Rounded(rounding) => {
                let (grid, entry) = (self.grid.get()?.as_ref()?, self.entry(seen.row));
                let origin = if grid.since_entry { entry } else { 0.0 };
                let [lower, upper] = grid.cell(seen.y - origin, rounding)?.map(|end| origin + end);
                Some([if entry > 0.0 { lower.max(entry) } else { lower }, upper])
            }
        }
    }

    /// The prior probability of each group at one row.
    pub fn priors(&self, row: usize, mixture: &Mixture) -> Vec<f64> {
        let logit = |group: &Group| {
            let slopes = self.membership.row(row).iter().zip(&group.logit[1..]);
            group.logit[0] + slopes.map(|(u, b)| u * b).sum::<f64>()
        };
        let logits: Vec<f64> = mixture.groups.iter().map(logit).collect();
        let prior = |own: &f64| logits.iter().map(|other| (other - own).exp()).sum::<f64>().recip();
        logits.iter().map(prior).collect()
    }

    /// Projects on the columns, given each observation's target times its share of the weight.
    ///
    /// The varying columns are orthonormal, and so are the shared ones. If the two sets are also
    /// orthogonal this is least squares; otherwise the shared columns only fit what is left.
    pub fn least_squares(&self, observations: &[Observation], targets: &[f64]) -> Vec<f64> {
        let total: f64 = observations.iter().map(|seen| seen.weight).sum();
        let mut residuals = targets.to_vec();
        let project = |column: faer::ColRef<f64>| {
            let coefficient: f64 = observations
                .iter()
                .zip(&residuals)
                .map(|(seen, rest)| column[seen.row] * rest)
                .sum();
            for (seen, rest) in observations.iter().zip(&mut residuals) {
                *rest -= coefficient * column[seen.row] * (seen.weight / total);
            }
            coefficient
        };
        self.covariates.col_iter().map(project).collect()
    }

    /// For each row, the first row with the same covariates. `None` unless they repeat often
    /// enough that merging equal observations saves work.
    pub fn patterns(&self) -> Option<Vec<usize>> {
        if !self.family.is_discrete() || self.clusters.is_some() {
            return None;
        }
        // The cap makes continuous covariates give up early.
        let most = (self.rows() / 4).min(20_000);
        let mut first_rows = HashMap::new();
        let mut patterns = Vec::new();
        let mut key = Vec::new();
        for row in 0..self.rows() {
            let columns = self.covariates.row(row).iter().chain(self.membership.row(row).iter());
            let columns = columns
                .chain(self.dispersion_covariates.row(row).iter())
                .chain(self.random.row(row).iter())
                .chain(self.dispersion_offset.get(row));
            key.clear();
            key.extend(columns.chain([&self.offset[row], &self.trials[row]]).map(|x| x.to_bits()));
            patterns.push(first_rows.get(&key).copied().unwrap_or_else(|| {
                first_rows.insert(key.clone(), row);
                row
            }));
            if first_rows.len() > most {
                return None;
            }
        }
        Some(patterns)
    }
}
