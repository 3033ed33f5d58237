//! Score tests for random effects that a fit lacks. Each score is about standard normal without one.

use faer::{ColRef, Mat, MatRef};
use itertools::iproduct;

use super::Laws;

/// Rows in clusters, with each row's posterior probabilities.
pub struct Clustered<'a> {
    pub bounds: &'a [[f64; 2]],
    pub weights: &'a [f64],
    pub clusters: &'a [usize],
    pub posterior: MatRef<'a, f64>,
}

impl Clustered<'_> {
    /// Clusters by subgroups: the weighted sums of a function of the row and the subgroup.
    fn totals(&self, value: impl Fn(usize, usize) -> f64) -> Mat<f64> {
        let count = self.clusters.iter().max().map_or(0, |last| last + 1);
        let mut totals = Mat::zeros(count, self.posterior.ncols());
        for (group, row) in iproduct!(0..totals.ncols(), 0..self.clusters.len()) {
            totals[(self.clusters[row], group)] += self.weights[row] * value(row, group);
        }
        totals
    }

    /// The sum of the products over each cluster's ordered pairs of different rows, weighted by its
    /// posteriors.
    fn pair_sum(&self, value: impl Fn(usize, usize) -> f64) -> f64 {
        let weighted =
            |row: usize, group: usize| self.posterior[(row, group)].sqrt() * value(row, group);
        self.totals(weighted).squared_norm_l2()
            - self.totals(|row, group| weighted(row, group).powi(2)).sum()
    }
}

impl Laws<'_> {
    /// For a fit without random effects, the score of one along each column of `directions`.
    pub fn pair_scores(&self, rows: &Clustered, directions: MatRef<f64>) -> Vec<f64> {
        let below = |side: usize, step: f64| {
            let bounds = rows.bounds.iter().map(|own| [f64::NEG_INFINITY, own[side] - step]);
            self.log_probabilities(&bounds.collect::<Vec<_>>())
        };
        let (lower, upper) = (below(0, f64::from(self.family.is_discrete())), below(1, 0.0));
        // A row's place in its distribution has mean 1/2 in every family, censored or not.
        let places = Mat::from_fn(lower.nrows(), lower.ncols(), |i, j| {
            lower[(i, j)].exp() + upper[(i, j)].exp() - 1.0
        });
        let score = |direction: ColRef<f64>| {
            let value = |row: usize, group: usize| direction[row] * places[(row, group)];
            rows.pair_sum(value)
                / (2.0 * rows.pair_sum(|row, group| value(row, group).powi(2)).max(0.0)).sqrt()
        };
        directions.col_iter().map(score).collect()
    }

    /// For a linear model with a random intercept, the score of a random slope in each of the
    /// `columns`. Each cluster's own slope of the residuals, over its standard error, is normal.
    pub fn slope_scores(&self, rows: &Clustered, columns: MatRef<f64>) -> Vec<f64> {
        let total = |value: &dyn Fn(usize, usize) -> f64| {
            rows.totals(|row, group| {
                (-2.0 * self.log_dispersion[(row, group)]).exp() * value(row, group)
            })
        };
        let (precisions, sizes) = (total(&|_, _| 1.0), rows.totals(|_, _| 1.0));
        let chances = rows.totals(|row, group| rows.posterior[(row, group)]);
        let score = |column: ColRef<f64>| {
            let sums = total(&|row, _| column[row]);
            let centred = |row: usize, group: usize| {
                let at = (rows.clusters[row], group);
                column[row] - sums[at] / precisions[at]
            };
            let products = total(&|row, group| {
                centred(row, group) * (rows.bounds[row][0] - self.predictor[(row, group)])
            });
            let squares = total(&|row, group| centred(row, group).powi(2));
            let (mut excess, mut variance) = (0.0, 0.0);
            for at in iproduct!(0..sums.nrows(), 0..sums.ncols()) {
                excess += chances[at] / sizes[at] * (products[at].powi(2) - squares[at]);
                variance += chances[at] / sizes[at] * 2.0 * squares[at].powi(2);
            }
            excess / variance.sqrt()
        };
        columns.col_iter().map(score).collect()
    }
}
