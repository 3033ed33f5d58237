//! The varying terms as candidates: their order by a score, and the test of a few of them.

use std::ops::Range;

use faer::{Col, ColRef, Mat};
use itertools::{Itertools, izip};

use super::{Test, statistics};
use crate::fit::{Problem, Responses};
use crate::model::triangular_factor;
use crate::optimise::Evaluation;
use crate::{Error, Result};

/// The square of a column with two values is a linear function of it, and leaves no variance.
const LEAST_VARIANCE_OF_SQUARE: f64 = 0.1;

pub(super) struct Candidates<'a> {
    problem: &'a Problem<'a>,
    /// Each candidate's columns. They follow the intercept, which always varies.
    terms: Vec<Range<usize>>,
    /// The varying columns as the caller has them.
    columns: Mat<f64>,
}

impl<'a> Candidates<'a> {
    pub fn new(problem: &'a Problem<'a>, widths: &[usize]) -> Result<Self> {
        let table = &problem.model.table;
        if widths.contains(&0) || 1 + widths.iter().sum::<usize>() != table.varying {
            return Err(Error::Invalid("the candidates do not match the varying columns"));
        }
        let terms = widths.iter().scan(1, |end, width| {
            *end += width;
            Some(*end - width..*end)
        });
        let columns = table.covariates.subcols(0, table.varying) * problem.model.varying_columns();
        Ok(Self { problem, terms: terms.collect(), columns })
    }

    /// The candidates, by the largest score of their columns over what that is worth by chance.
    pub fn ranked(&self) -> Result<Vec<usize>> {
        let scores = self.scores()?;
        let best = |&at: &usize| {
            let own = &scores[self.terms[at].clone()];
            // The mean of the largest of so many exponential values.
            let expected: f64 = (1..=own.len()).map(|count| 1.0 / count as f64).sum();
            own.iter().copied().fold(0.0, f64::max) / expected
        };
        Ok((0..self.terms.len()).sorted_by(|a, b| best(b).total_cmp(&best(a))).collect())
    }

    /// For each column, the evidence that its coefficient and the intercept are random.
    ///
    /// The score for their covariance matrix is `Σ s s' − I`, from the units' scores and the
    /// information. One part is for their covariance, and one for the variance of the coefficient,
    /// which cannot be negative. With the column centred and scaled in the metric of `I`, both have
    /// about the same null variance for every column, whatever its origin, unit and shape.
    fn scores(&self) -> Result<Vec<f64>> {
        let Self { problem, columns, .. } = self;
        let (layout, width) = (problem.layout(&problem.one_group.mixture), columns.ncols());
        let values = layout.pack(&problem.one_group.mixture);
        let mut at = Evaluation::default();
        problem.likelihood().evaluate(&layout, &values, None, &mut at)?;
        if !at.is_finite() {
            return Err(Error::Numerical);
        }
        let information = Mat::from_fn(width, width, |i, j| at.information_at(i, j));
        let roots = Col::from_iter(problem.unit_weights().into_iter().map(f64::sqrt));
        let scores = problem.likelihood().unit_scores(&layout, &values)?;
        let scores = roots.as_diagonal() * scores.subcols(0, width);

        let product = |a: ColRef<f64>, b: ColRef<f64>| a.transpose() * (&information * b);
        let scaled = |a: Col<f64>| &a / product(a.as_ref(), a.as_ref()).abs().max(1e-300).sqrt();
        let directions = problem.model.varying_columns();
        let intercept = scaled(directions.col(0).to_owned());
        let of_intercept = &scores * &intercept;
        let score = |column: usize| {
            let direction = directions.col(column);
            let centred = direction - &intercept * product(direction, intercept.as_ref());
            let of_column = &scores * scaled(centred);
            let covariance = of_column.transpose() * &of_intercept;
            let [skewness, kurtosis] = shape(columns.col(column), &problem.model.table.weights);
            let excess = of_column.squared_norm_l2()
                - of_intercept.squared_norm_l2()
                - skewness * covariance;
            let variance = (kurtosis - 1.0 - skewness.powi(2)).max(LEAST_VARIANCE_OF_SQUARE);
            covariance.powi(2) + excess.max(0.0).powi(2) / variance
        };
        Ok((0..width).map(|column| if column == 0 { 0.0 } else { score(column) }).collect())
    }

    /// The statistics when only these candidates vary, by strength and iteration.
    ///
    /// The fitted linear predictor stands in for all other columns. That leaves the null fit as it
    /// is, and the cost of the search no longer grows with their number.
    ///
    /// A null statistic grows about as the number of varying columns. So it is scaled to one column
    /// for each candidate, or a factor with many levels would always come first.
    pub fn statistics(&self, chosen: &[usize], test: &Test) -> Result<Vec<f64>> {
        let of = |problem: &Problem, scale: f64| {
            let found = statistics(problem, &problem.one_group.mixture, test)?;
            let values = found.into_iter().flat_map(|statistic| statistic.by_iteration);
            Ok(values.map(|value| scale * value).collect())
        };
        if chosen.len() == self.terms.len() {
            return of(self.problem, 1.0);
        }
        let Self { problem, columns, terms } = self;
        let (table, null) = (&problem.model.table, &problem.one_group.mixture);
        let kept = chosen.iter().flat_map(|&term| terms[term].clone());
        let kept: Vec<usize> = std::iter::once(0).chain(kept).collect();
        let mut narrow = Mat::from_fn(table.rows(), kept.len() + 1, |row, at| match kept.get(at) {
            Some(&column) => columns[(row, column)],
            None => table.predictor(row, null, &null.groups[0].subgroup) - table.offset[row],
        });
        let factor = triangular_factor(narrow.as_ref(), &table.weights, problem.monitor)?;
        if factor[(kept.len(), kept.len())] <= 1e-8 * factor.col(kept.len()).norm_l2() {
            narrow.truncate(table.rows(), kept.len());
        }
        let model = problem.model.with_covariates(narrow.as_ref(), kept.len(), problem.monitor)?;
        let responses = Responses::new(&model, problem.observations.to_vec());
        let scale = (chosen.len() + 1) as f64 / kept.len() as f64;
        of(&Problem::new(&model, &responses, problem.context())?, scale)
    }
}

/// The skewness and kurtosis of a column.
fn shape(column: ColRef<f64>, weights: &[f64]) -> [f64; 2] {
    let total: f64 = weights.iter().sum();
    let moment = |centre: f64, scale: f64, power: i32| {
        let terms = izip!(column.iter(), weights);
        terms.map(|(x, weight)| weight * ((x - centre) / scale).powi(power)).sum::<f64>() / total
    };
    let mean = moment(0.0, 1.0, 1);
    let deviation = moment(mean, 1.0, 2).sqrt();
    [3, 4].map(|power| moment(mean, deviation, power))
}
