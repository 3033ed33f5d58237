//! The units' scores of columns that a fit of one subgroup lacks.

use std::ops::Range;

use faer::{Col, Mat, MatRef};

use crate::fit::{Problem, pseudo_inverse};
use crate::likelihood::{Data, Likelihood};
use crate::model::{Layout, Table};
use crate::optimise::Evaluation;
use crate::{Error, Result};

pub struct FurtherScores {
    /// Units by columns, with the scores of the fit's coefficients and baseline projected out.
    pub scores: Mat<f64>,
    /// The columns' weighted sums of products.
    products: Mat<f64>,
    /// How often each unit occurs.
    pub weights: Vec<f64>,
    /// The number of coefficients that were fitted.
    pub fitted: usize,
}

impl FurtherScores {
    /// The problem must have an observation for each row.
    pub fn new(problem: &Problem, columns: MatRef<f64>) -> Result<Self> {
        let own = &problem.model.table;
        if columns.nrows() != own.rows() {
            return Err(Error::Invalid("the columns do not match"));
        }
        let (fitted, added) = (own.covariates.ncols(), columns.ncols());
        let table = Table { covariates: faer::concat![[own.covariates, columns]], ..own.clone() };
        let data = &Data::new(&table, problem.observations);
        let mut fit = problem.one_group.mixture.clone();
        fit.shared.resize(data.dimensions.shared, 0.0);
        let layout = Layout::new(&data.dimensions, &fit);
        let (likelihood, values) = (Likelihood { data, ..problem.likelihood() }, layout.pack(&fit));
        let mut at = Evaluation::default();
        likelihood.evaluate(&layout, &values, None, &mut at)?;
        if !at.is_finite() {
            return Err(Error::Numerical);
        }
        let scores = likelihood.unit_scores(&layout, &values)?;

        // A dispersion's information with a column is about that column's own score. Projecting it
        // out would shrink the variance just where the score is large, and leaving it in is safe.
        let old: Vec<usize> = (0..fitted).chain(layout.baseline.clone()).collect();
        let scales = Col::from_fn(old.len(), |i| {
            at.information_at(old[i], old[i]).abs().max(1e-300).sqrt().recip()
        });
        let information = Mat::from_fn(old.len(), old.len(), |i, j| {
            at.information_at(old[i], old[j]) * scales[i] * scales[j]
        });
        let (root, _) = pseudo_inverse(information.as_ref(), 1e-8)?;
        let cross = Mat::from_fn(old.len(), added, |i, j| {
            at.information_at(old[i], fitted + j) * scales[i]
        });
        let nuisance =
            Mat::from_fn(scores.nrows(), old.len(), |i, j| scores[(i, old[j])] * scales[j]);
        let weighted = Mat::from_fn(own.rows(), added, |i, j| own.weights[i] * columns[(i, j)]);
        Ok(Self {
            products: columns.transpose() * weighted,
            scores: scores.subcols(fitted, added) - nuisance * (&root * (root.transpose() * cross)),
            weights: problem.unit_weights(),
            fitted,
        })
    }

    /// The scores of orthonormal combinations of these columns, times the roots of the weights, with
    /// a mean variance of 1. The scores' own covariance would be too small in the direction of their
    /// sum, by as much as there are columns for each unit.
    pub fn standardised(&self, columns: Range<usize>) -> Result<Mat<f64>> {
        let (first, width) = (columns.start, columns.len());
        let products = self.products.submatrix(first, first, width, width);
        let scales = Col::from_fn(width, |i| products[(i, i)].max(1e-300).sqrt().recip());
        let correlations = scales.as_diagonal() * products * scales.as_diagonal();
        let (root, _) = pseudo_inverse(correlations.as_ref(), 1e-8)?;
        let roots = Col::from_fn(self.weights.len(), |i| self.weights[i].sqrt());
        let scores =
            roots.as_diagonal() * self.scores.subcols(first, width) * (scales.as_diagonal() * root);
        let scale = (scores.ncols() as f64).sqrt() / scores.norm_l2().max(1e-150);
        Ok(scores * scale)
    }
}
