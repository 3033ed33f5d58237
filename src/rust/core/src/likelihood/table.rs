use std::collections::{BTreeMap, HashMap};

use faer::Mat;

use super::{Group, Mixture, Subgroup};
use crate::family::Family;

/// Everything about the rows but their responses, which is what replicates share.
pub struct Table {
    pub family: Family,
    /// The varying columns, then the shared ones.
    pub covariates: Mat<f64>,
    pub varying: usize,
    /// The centred membership columns, without an intercept.
    pub membership: Mat<f64>,
    pub offset: Vec<f64>,
    pub trials: Vec<f64>,
    /// Frequencies.
    pub weights: Vec<f64>,
    /// The cluster of each row, numbered from 0 without gaps.
    pub clusters: Option<Vec<usize>>,
    /// For each level of a varying factor, `X'WX / Σw` over its rows. It takes a θ to the one
    /// with the same linear predictor at that level, and 0 elsewhere.
    pub level_projections: Vec<Mat<f64>>,
}

/// A response seen `weight` times at one row of a [`Table`].
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub row: usize,
    pub y: f64,
    pub weight: f64,
}

impl Table {
    pub fn rows(&self) -> usize {
        self.covariates.nrows()
    }

    pub fn shared(&self) -> usize {
        self.covariates.ncols() - self.varying
    }

    pub fn predictor(&self, row: usize, mixture: &Mixture, subgroup: &Subgroup) -> f64 {
        let coefficients = subgroup.coefficients.iter().chain(&mixture.shared);
        let products = coefficients.zip(self.covariates.row(row).iter()).map(|(b, x)| b * x);
        self.offset[row] + products.sum::<f64>()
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

    /// One observation per row.
    pub fn observations(&self, y: &[f64]) -> Vec<Observation> {
        let rows = y.iter().zip(&self.weights).enumerate();
        rows.map(|(row, (&y, &weight))| Observation { row, y, weight }).collect()
    }

    /// For each row, the first row with the same covariates. `None` unless they repeat often
    /// enough that merging equal observations saves work.
    pub fn patterns(&self) -> Option<Vec<usize>> {
        if !self.family.distribution.is_discrete() || self.clusters.is_some() {
            return None;
        }
        // The cap makes continuous covariates give up early.
        let most = (self.rows() / 4).min(20_000);
        let mut first_rows = HashMap::new();
        let mut patterns = Vec::new();
        let mut key = Vec::new();
        for row in 0..self.rows() {
            let columns = self.covariates.row(row).iter().chain(self.membership.row(row).iter());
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

/// Collects observations, and can merge those that are equal.
pub enum Tally {
    Listed(Vec<Observation>),
    Merged(BTreeMap<(usize, u64), f64>),
}

impl Tally {
    pub fn new(merge: bool) -> Self {
        if merge { Self::Merged(BTreeMap::new()) } else { Self::Listed(Vec::new()) }
    }

    pub fn add(&mut self, observation: Observation) {
        match self {
            Self::Listed(list) => list.push(observation),
            Self::Merged(weights) => {
                let key = (observation.row, observation.y.to_bits());
                *weights.entry(key).or_default() += observation.weight;
            }
        }
    }

    pub fn finish(self) -> Vec<Observation> {
        match self {
            Self::Listed(list) => list,
            Self::Merged(weights) => weights
                .into_iter()
                .map(|((row, y), weight)| Observation { row, y: f64::from_bits(y), weight })
                .collect(),
        }
    }
}
