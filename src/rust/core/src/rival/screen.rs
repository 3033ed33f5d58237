//! Score tests, which pick the terms that are worth fitting in a rival.

use faer::{ColRef, Mat, MatRef};
use itertools::{Itertools, izip};

use super::row_laws::RowLaws;
use crate::Result;
use crate::evaluate::{Laws, posteriors};
use crate::family::{Link, Support};
use crate::fit::Problem;
use crate::model::Mixture;
use crate::optimise::Basis;
use crate::simd::inner;

/// The score test of further columns in one predictor of a fit, as a regression.
pub struct Screen {
    /// A column enters the regression as the sum, in each unit, of its values times these factors.
    factors: Vec<f64>,
    units: Vec<usize>,
    residuals: Vec<f64>,
    /// The columns that the predictor has already.
    basis: Basis,
}

impl Screen {
    /// The screens of the linear predictor and of the log dispersion. The problem must have an
    /// observation for each row. A predictor that the fit lacks, or that has no scores, gets none.
    pub fn both(problem: &Problem, mixture: &Mixture) -> Result<[Option<Self>; 2]> {
        let (table, mut rows) = (&problem.model.table, RowLaws::new(problem, mixture));
        let (count, groups) = rows.predictor.shape();
        let chances = if problem.has_random_effects() {
            for (group, effects) in rows.effects()?.iter().enumerate() {
                for (row, &unit) in rows.units.iter().enumerate() {
                    let mean = ColRef::from_slice(&effects[unit].mean);
                    rows.predictor[(row, group)] += rows.loadings.row(row) * mean;
                }
            }
            let posterior = problem.posteriors(mixture)?;
            Mat::from_fn(count, groups, |row, group| posterior[(rows.units[row], group)])
        } else {
            let priors = (0..count).map(|row| table.priors(row, mixture)).collect_vec();
            Mat::from_fn(count, groups, |row, group| priors[row][group])
        };

        let screen = |is_mean: bool, columns: MatRef<f64>| {
            let information =
                if is_mean { information(rows.laws(), chances.as_ref()) } else { vec![1.0; count] };
            let scores = scores(&rows, chances.as_ref(), &information, is_mean);
            let mut screen = if problem.has_random_effects() {
                Self::of_units(problem, &rows, scores, is_mean)
            } else {
                Self::of_rows(&table.weights, &scores, &information)?
            };
            screen.basis = screen.beyond(columns);
            Some(screen)
        };
        let scale = faer::concat![[Mat::<f64>::ones(count, 1), table.dispersion_covariates]];
        Ok([
            screen(true, table.covariates.as_ref()),
            table.family.description.dispersion.and_then(|_| screen(false, scale.as_ref())),
        ])
    }

    /// Weighted least squares of the rows' scores.
    fn of_rows(weights: &[f64], scores: &[f64], information: &[f64]) -> Option<Self> {
        let row = |(weight, score, information): (&f64, &f64, &f64)| {
            let root = (weight * information).sqrt();
            let is_usable = (score + root).is_finite() && root > 0.0;
            if is_usable {
                (root, weight * score / root, weight * score * score)
            } else {
                (0.0, 0.0, 0.0)
            }
        };
        let (factors, residuals, squares): (Vec<_>, Vec<_>, Vec<_>) =
            izip!(weights, scores, information).map(row).multiunzip();
        let scale = (squares.iter().sum::<f64>() / inner(&factors, &factors)).sqrt();
        scale.is_normal().then(|| Self {
            units: (0..factors.len()).collect(),
            factors,
            residuals: residuals.iter().map(|residual| residual / scale).collect(),
            basis: Basis::default(),
        })
    }

    /// With random effects the scores are those of whole units, taken at their expected effects,
    /// and give their own variance.
    fn of_units(problem: &Problem, rows: &RowLaws, mut scores: Vec<f64>, is_mean: bool) -> Self {
        let table = &problem.model.table;
        scores.iter_mut().filter(|score| !score.is_finite()).for_each(|score| *score = 0.0);
        // Expected effects leave too little noise, which is no sign of a changing dispersion.
        let centre =
            if is_mean { 0.0 } else { inner(&table.weights, &scores) / problem.data.row_total };
        let roots = match table.clusters {
            Some(_) => vec![1.0; rows.unit_count()],
            None => table.weights.iter().map(|weight| weight.sqrt()).collect(),
        };
        let factors = izip!(&table.weights, scores, &rows.units)
            .map(|(weight, score, &unit)| weight * (score - centre) / roots[unit]);
        Self {
            factors: factors.collect(),
            units: rows.units.clone(),
            residuals: roots,
            basis: Basis::default(),
        }
    }

    fn beyond(&self, columns: MatRef<f64>) -> Basis {
        let weigh = |column: ColRef<f64>| {
            let mut sums = vec![0.0; self.residuals.len()];
            izip!(column.iter(), &self.factors, &self.units)
                .for_each(|(value, factor, &unit)| sums[unit] += factor * value);
            sums
        };
        Basis::new(columns.col_iter().map(weigh), &self.basis)
    }

    /// How much these columns would lower AIC: their score statistic, less twice their number. It is
    /// minus infinity if none is new.
    pub fn gain(&self, columns: MatRef<f64>) -> f64 {
        let new = self.beyond(columns).0;
        let gains = new.iter().map(|column| inner(column, &self.residuals).powi(2) - 2.0);
        if new.is_empty() { f64::NEG_INFINITY } else { gains.sum() }
    }
}

/// Each row's information about its linear predictor, but for a constant factor.
fn information(laws: Laws, chances: MatRef<f64>) -> Vec<f64> {
    let description = laws.family.description;
    let is_latent = matches!(description.support, Support::Time | Support::Category);
    // Heavy tails may have no variance, and their scale serves as well.
    let moments = (!is_latent).then(|| {
        let is_plain = description.support == Support::Real && laws.family.link == Link::Natural;
        let variances = (description.support != Support::Real).then(|| laws.variances());
        (variances, (!is_plain).then(|| laws.mean_slopes().swap_remove(0)))
    });
    let (variances, slopes) = moments.unwrap_or_default();
    let own = |at: (usize, usize)| {
        let variance =
            variances.as_ref().map_or_else(|| (2.0 * laws.log_dispersion[at]).exp(), |all| all[at]);
        chances[at] * slopes.as_ref().map_or(1.0, |all| all[at].powi(2)) / variance
    };
    (0..chances.nrows())
        .map(|row| (0..chances.ncols()).map(|group| own((row, group))).sum())
        .collect()
}

/// The slope of each row's log density as one predictor moves in all subgroups, by central
/// differences. They serve every family and any censoring.
fn scores(rows: &RowLaws, chances: MatRef<f64>, information: &[f64], is_mean: bool) -> Vec<f64> {
    let usual = information.iter().copied().sorted_by(f64::total_cmp).nth(information.len() / 2);
    let steps =
        information.iter().map(|own| 1e-4 / own.max(usual.unwrap_or(0.0)).sqrt()).collect_vec();
    let [up, down] = [1.0, -1.0].map(|sign| {
        let from = if is_mean { &rows.predictor } else { &rows.log_dispersion };
        let moved = Mat::from_fn(from.nrows(), from.ncols(), |row, group| {
            from[(row, group)] + sign * steps[row]
        });
        let mut laws = rows.laws();
        *(if is_mean { &mut laws.predictor } else { &mut laws.log_dispersion }) = moved.as_ref();
        let mixed =
            |bounds: &[[f64; 2]]| posteriors(chances, laws.log_densities(bounds).as_ref(), None).1;
        let mut values = mixed(&rows.bounds);
        if !rows.alive.is_empty() {
            izip!(&mut values, mixed(&rows.alive)).for_each(|(value, alive)| *value -= alive);
        }
        values
    });
    izip!(up, down, steps).map(|(up, down, step)| (up - down) / (2.0 * step)).collect()
}
