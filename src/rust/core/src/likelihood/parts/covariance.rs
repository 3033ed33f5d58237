//! The covariance of the correlated outcomes that some patients have, in the forms that a pass needs.

use std::collections::VecDeque;
use std::sync::Arc;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use statrs::consts::LN_SQRT_2PI;

use crate::model::parts::Parts;

/// Enough for the components of one pass.
const KEPT: usize = 12;

pub(super) struct Covariance {
    observed: Vec<usize>,
    parameters: Vec<f64>,
    /// B, the observed rows of `[I, C]`.
    pub basis: Mat<f64>,
    /// P, `P B` and `B'P B`.
    pub precision: Mat<f64>,
    pub pulled: Mat<f64>,
    pub metric: Mat<f64>,
    pub sigmas: Vec<f64>,
    /// `ln √|2π Σ|`.
    pub normaliser: f64,
}

/// The latest ones. A pass asks for each in every block, for the value and for the derivatives.
#[derive(Default)]
pub(super) struct Covariances(VecDeque<Arc<Covariance>>);

impl Covariances {
    /// `None` if it is singular.
    pub fn get(
        &mut self,
        parts: &Parts,
        observed: &[usize],
        natural: &[f64],
    ) -> Option<Arc<Covariance>> {
        let entries = (0..parts.correlated.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let parameters: Vec<f64> =
            entries.map(|(i, j)| natural[parts.factor_place(i, j)]).collect();
        let is_it =
            |known: &&Arc<Covariance>| known.parameters == parameters && known.observed == observed;
        if let Some(known) = self.0.iter().find(is_it) {
            return Some(Arc::clone(known));
        }
        let factor = parts.covariance_factor(natural);
        self.0.push_front(Arc::new(Covariance::new(&factor, observed, parameters)?));
        self.0.truncate(KEPT);
        self.0.front().cloned()
    }
}

impl Covariance {
    fn new(factor: &Mat<f64>, observed: &[usize], parameters: Vec<f64>) -> Option<Self> {
        let (count, size) = (observed.len(), factor.ncols());
        let basis = Mat::from_fn(count, 2 * size, |i, j| match j.checked_sub(size) {
            None => f64::from(observed[i] == j),
            Some(column) => factor[(observed[i], column)],
        });
        let rows = basis.get(.., size..);
        let covariance = rows * rows.transpose();
        let root = covariance.llt(Side::Lower).ok()?;
        let precision = root.inverse();
        let pulled = &precision * &basis;
        Some(Self {
            observed: observed.to_vec(),
            parameters,
            metric: basis.transpose() * &pulled,
            basis,
            precision,
            pulled,
            sigmas: (0..count).map(|at| covariance[(at, at)].sqrt()).collect(),
            normaliser: (0..count).map(|at| root.L()[(at, at)].ln() + LN_SQRT_2PI).sum(),
        })
    }
}
