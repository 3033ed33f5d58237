//! B̃22, the covariance of the second-order scores after the first-order ones are projected out.

use faer::{Col, Mat, Side};
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::stream;
use crate::family::{Distribution, Law, MOST_TERMS, PerRow, Rows, Support};
use crate::fit::{Problem, pseudo_inverse};
use crate::likelihood::{Data, Likelihood};
use crate::model::{Mixture, Observation};
use crate::simd::{Arch, Buffer, Sums};
use crate::{Error, Result};

/// Which scores a limit law is built from.
pub(super) struct Scores {
    /// Directions in whitened θ, as columns.
    pub directions: Mat<f64>,
    /// The pairs of directions along which each subgroup's density is differentiated.
    pub pairs: Vec<(usize, usize)>,
    /// Whether the scores of γ and of the dispersion are projected out too.
    pub with_nuisance: bool,
}

/// Rows per piece of parallel work. The pieces are summed in order.
const CHUNK: usize = 2048;

/// B̃22, and the variances before the projection. Expectations are over the response given the
/// covariates, which is far less noisy than a sample covariance.
pub(super) fn projected_covariance(
    problem: &Problem,
    null: &Mixture,
    scores: &Scores,
) -> Result<(Mat<f64>, Vec<f64>)> {
    if !problem.data.has_single_rows() || problem.data.dimensions.membership > 0 {
        return Err(Error::Invalid("the limit laws cover neither clusters nor membership"));
    }
    let layout = problem.layout(null);
    let values = layout.pack(null);
    let first_order = layout.size() + 1;
    let second_order = null.groups.len() * scores.pairs.len();
    let empty = || {
        let mut sums = Sums::default();
        sums.reset(first_order + second_order);
        sums
    };

    let shares = problem.model.table.priors(0, null);
    let sum_chunk = |first: &usize| {
        let mut quadrature = Quadrature::default();
        for row in *first..(first + CHUNK).min(problem.model.table.rows()) {
            for (group, share) in shares.iter().enumerate() {
                let weight = share * problem.model.table.weights[row] / problem.data.row_total;
                quadrature.add(
                    problem.model.table.family.distribution,
                    problem.model.table.law(row, null, &null.groups[group].subgroup).0,
                    row,
                    weight,
                    shares.len(),
                );
            }
        }
        let data = Data::new(&problem.model.table, &quadrature.nodes);
        let mut sums = empty();
        Likelihood { data: &data, ..problem.likelihood() }.add_second_order_products(
            &layout,
            &values,
            (&scores.directions, &scores.pairs),
            &mut sums,
        )?;
        Ok(sums)
    };
    let mut sums = empty();
    let firsts: Vec<usize> = (0..problem.model.table.rows()).step_by(CHUNK).collect();
    for wave in firsts.chunks(32) {
        wave.par_iter()
            .map(sum_chunk)
            .collect::<Result<Vec<_>>>()?
            .iter()
            .for_each(|chunk| sums.merge(chunk));
    }

    // The last first-order column is the constant, which centres the scores of the shares.
    let nuisance = layout.shared.start..layout.dispersions.end;
    let projected: Vec<usize> = (0..first_order)
        .filter(|at| (scores.with_nuisance || !nuisance.contains(at)) && sums.get(*at, *at) > 0.0)
        .collect();
    let scaled = |i: usize, other: usize| {
        sums.get(projected[i], other) / sums.get(projected[i], projected[i]).sqrt()
    };
    let correlation = Mat::from_fn(projected.len(), projected.len(), |i, j| {
        scaled(i, projected[j]) / scaled(j, projected[j])
    });
    let (root, _) = pseudo_inverse(correlation.as_ref(), 1e-11)?;
    let explained = root.transpose()
        * Mat::from_fn(projected.len(), second_order, |i, j| scaled(i, first_order + j));
    let whole =
        Mat::from_fn(second_order, second_order, |i, j| sums.get(first_order + i, first_order + j));
    let variances = whole.diagonal().column_vector().iter().copied().collect();
    let residual = whole - explained.transpose() * &explained;
    if residual.is_all_finite() { Ok((residual, variances)) } else { Err(Error::Numerical) }
}

/// Whether a projection has left only rounding error of a variance.
pub(super) fn vanishes(after: f64, before: f64) -> bool {
    after <= 1e-9 * before
}

/// Responses with weights, over which a sum is an expectation.
#[derive(Default)]
struct Quadrature {
    nodes: Vec<Observation>,
    room: Buffer,
    terms: Buffer,
}

impl Quadrature {
    /// The trapezoid rule, whose error falls exponentially for smooth densities. It is an exact
    /// sum for counts with a small variance.
    fn add(
        &mut self,
        distribution: &dyn Distribution,
        law: Law,
        row: usize,
        weight: f64,
        groups: usize,
    ) {
        let (mean, variance) = distribution.moments(law);
        let deviation = variance.sqrt();
        // The posteriors of a mixture change faster than one density does.
        let mut step = deviation * if groups == 1 { 0.9 } else { 0.4 };
        let (mut low, mut high) = (mean - 7.2 * deviation, mean + 7.2 * deviation);
        let support = distribution.description().support;
        if support.is_discrete() {
            let most = if support == Support::Successes { law.trials } else { f64::INFINITY };
            step = (0.4 * deviation).floor().max(1.0);
            (low, high) = ((low - 10.0).floor().max(0.0), (high + 10.0).min(most));
        }
        let count = (((high - low) / step) as usize).min(100) + 1;

        self.room.reserve(4);
        self.terms.reserve(MOST_TERMS);
        let [y, trials, auxiliary, natural] = self.room.columns_mut(0, count);
        for (node, (y, auxiliary)) in y.iter_mut().zip(&mut *auxiliary).enumerate() {
            *y = low + node as f64 * step;
            *auxiliary = distribution.auxiliary(*y, law.trials);
        }
        trials.fill(law.trials);
        natural.fill(law.natural);
        let log_dispersion = PerRow::Same(law.log_dispersion);
        let rows = Rows {
            y,
            trials,
            auxiliary,
            natural,
            log_dispersion,
            shapes: law.shapes,
            levels: [y, y],
        };
        distribution.fill(Arch::Scalar, rows, self.terms.strided_mut(0, MOST_TERMS));
        let nodes = y.iter().zip(self.terms.column(0, count));
        let nodes =
            nodes.map(|(&y, value)| Observation::exact(row, y, weight * step * value.exp()));
        self.nodes.extend(nodes);
    }
}

/// A centred normal law, whose covariance may be singular.
pub(super) struct Normal {
    root: Mat<f64>,
    /// The covariance, without the eigenvalues that are rounding error.
    pub covariance: Mat<f64>,
}

impl Normal {
    /// The covariance should have a diagonal near 1.
    pub fn new(covariance: &Mat<f64>) -> Result<Self> {
        let eigen = covariance.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical)?;
        let roots: Col<f64> = eigen
            .S()
            .column_vector()
            .iter()
            .map(|&value| if value > 1e-9 { value.sqrt() } else { 0.0 })
            .collect();
        // The symmetric root does not depend on the signs that the eigenvectors came with.
        let root = eigen.U() * roots.as_diagonal() * eigen.U().transpose();
        Ok(Self { covariance: &root * &root, root })
    }

    pub fn draw(&self, seed: u64, index: usize) -> Vec<f64> {
        let mut rng = stream(seed, index);
        let standard = Col::<f64>::from_fn(self.root.nrows(), |_| rng.sample(StandardNormal));
        (&self.root * standard).iter().copied().collect()
    }
}
