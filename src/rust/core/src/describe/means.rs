//! With prior p and posterior t, let r = t - p. If subgroup k adds d[k] to a variable v at any
//! covariates, then d is the slope of v on r, and the mean of v in subgroup k is
//! `(Σ p[k] v + (A d)[k]) / Σ p[k]`, where A sums `diag(p) - p p'` over the units.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, ColRef, Mat, MatRef, Side};
use itertools::{Itertools, izip};

use super::Membership;
use crate::optimise::Basis;

pub struct Means {
    /// Subgroups by variables.
    pub means: Mat<f64>,
    /// Units by those means, column after column: what a unit adds to their error if the mixture is
    /// known.
    pub influence: Mat<f64>,
    /// Units by subgroups: what a unit's value counts for in each mean.
    pub weights: Mat<f64>,
    /// The subgroups in which somebody has the variable.
    pub present: Vec<bool>,
}

impl Membership<'_> {
    /// `controls` are the columns on which the prior depends. Where the posterior already depends on
    /// the variable, it is the right weight, and there are none.
    pub fn means(&self, values: MatRef<f64>, controls: Option<MatRef<f64>>) -> Means {
        let (units, groups) = self.prior.shape();
        let weights = ColRef::from_slice(self.weights);
        let least = (weights.sum() / 20.0).min(0.5);
        let present =
            (self.posterior.transpose() * weights).iter().map(|&size| size >= least).collect_vec();
        let share = if controls.is_some() { self.prior } else { self.posterior };
        let weighted = weights.as_diagonal() * share;
        let sizes = share.transpose() * weights;
        let mut spread = -(weighted.transpose() * share);
        (0..groups).for_each(|group| spread[(group, group)] += sizes[group]);

        // A unit's residual times its leverage is what it adds to the error of d.
        let (mut leverage, mut residuals) = (Mat::zeros(units, groups), values.to_owned());
        let mut shifts = Mat::zeros(groups, values.ncols());
        if let Some(controls) = controls {
            let roots = self.weights.iter().map(|weight| weight.sqrt()).collect_vec();
            let basis = Basis::scaled(controls, &roots);
            let news = without(&basis, &roots, (self.posterior - self.prior).as_ref());
            leverage = self.leverage(news.as_ref(), &present);
            residuals = without(&basis, &roots, values);
            shifts = (weights.as_diagonal() * &leverage).transpose() * &residuals;
            residuals -= news * &shifts;
        }
        let per_size = Col::from_iter(sizes.iter().map(|size| size.recip()));
        let means = per_size.as_diagonal() * (weighted.transpose() * values + &spread * &shifts);
        let (expected, correction) = (share * &shifts, leverage * spread);
        let scale = |unit: usize, group: usize| f64::from(weights[unit] > 0.0) * per_size[group];
        let influence = Mat::from_fn(units, groups * values.ncols(), |unit, at| {
            let (group, column) = (at % groups, at / groups);
            let gap = values[(unit, column)] - means[(group, column)] + shifts[(group, column)]
                - expected[(unit, column)];
            scale(unit, group)
                * (share[(unit, group)] * gap
                    + residuals[(unit, column)] * correction[(unit, group)])
        });
        let counts = Mat::from_fn(units, groups, |unit, group| {
            scale(unit, group) * (share[(unit, group)] + correction[(unit, group)])
        });
        Means { means, influence, weights: counts, present }
    }

    /// That of the regression on `news`, against the first subgroup that is present. It is NaN if the
    /// outcomes do not tell those subgroups apart.
    fn leverage(&self, news: MatRef<f64>, present: &[bool]) -> Mat<f64> {
        let compared = present.iter().positions(|&is_present| is_present).skip(1).collect_vec();
        let own = Mat::from_fn(news.nrows(), compared.len(), |unit, at| news[(unit, compared[at])]);
        let squares = own.transpose() * (ColRef::from_slice(self.weights).as_diagonal() * &own);
        let unknown = |_| Mat::full(compared.len(), compared.len(), f64::NAN);
        let solved = own * squares.llt(Side::Lower).map_or_else(unknown, |factor| factor.inverse());
        let mut leverage = Mat::zeros(news.nrows(), news.ncols());
        izip!(compared, solved.col_iter())
            .for_each(|(group, column)| leverage.col_mut(group).copy_from(column));
        leverage
    }
}

/// The residuals of weighted least squares, and 0 in a row without weight.
fn without(basis: &Basis, roots: &[f64], columns: MatRef<f64>) -> Mat<f64> {
    let mut residuals = ColRef::from_slice(roots).as_diagonal() * columns;
    for at in 0..residuals.ncols() {
        let column = residuals.col_as_slice_mut(at);
        basis.remove_from(column);
        izip!(column, roots)
            .filter(|(_, root)| **root > 0.0)
            .for_each(|(value, root)| *value /= root);
    }
    residuals
}
