//! What the rows of a cluster say of its random effects, in each subgroup.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, ColRef, Mat, MatRef, Side};
use statrs::consts::LN_SQRT_2PI;

use super::Laws;
use crate::family::Support;

/// The responses of some clusters. A row with a missing value counts for nothing.
pub struct Histories<'a> {
    pub bounds: &'a [[f64; 2]],
    pub weights: &'a [f64],
    /// The rows of each cluster. There may be none.
    pub members: Vec<Vec<usize>>,
    /// What each standard normal effect adds to a row's linear predictor.
    pub loadings: MatRef<'a, f64>,
    /// Whether the model is linear and normal, with nothing censored. If not, it has one effect.
    pub exact: bool,
}

/// The distribution of one cluster's standard normal effects, given its rows and its subgroup.
#[derive(Default)]
pub struct Conditional {
    /// That of the rows. NaN if none counts.
    pub log_density: f64,
    pub mean: Vec<f64>,
    /// An exact result is normal, with this covariance.
    pub covariance: Vec<f64>,
    /// Any other is given by points and their probabilities.
    pub nodes: Vec<f64>,
    pub chances: Vec<f64>,
}

impl Laws<'_> {
    /// The number of points of an even grid for one effect, over eight standard deviations each way.
    /// Unlike the fit's Gauss–Hermite nodes, they lie close enough to stand for the distribution in a
    /// forecast, and if `fine` in its tails too. A probability falls from 1 to 0 as the effect moves
    /// by about the noise, so a step between two points must be smaller than that.
    pub fn grid_size(&self, loadings: ColRef<f64>, fine: bool) -> usize {
        let (rows, groups) = self.predictor.shape();
        let noise =
            match self.family.description.support {
                Support::Time | Support::Category => {
                    Mat::from_fn(rows, groups, |row, group| self.log_dispersion[(row, group)].exp())
                }
                Support::Successes => Mat::from_fn(rows, groups, |row, _| {
                    if fine { self.trials[row].sqrt().recip() } else { 1.0 }
                }),
                _ if fine => {
                    // Counts are most precise where their mean is high.
                    let high = Mat::from_fn(rows, groups, |row, group| {
                        self.predictor[(row, group)] + 2.0 * loadings[row].abs()
                    });
                    let laws = Laws { predictor: high.as_ref(), ..*self };
                    let (variances, slopes) = (laws.variances(), laws.mean_slopes().swap_remove(0));
                    Mat::from_fn(rows, groups, |row, group| {
                        variances[(row, group)].sqrt() / slopes[(row, group)].abs()
                    })
                }
                _ => Mat::full(rows, groups, f64::INFINITY),
            };
        let steps = itertools::iproduct!(0..rows, 0..groups)
            .map(|at| 8.0 * loadings[at.0].abs() / (0.6 * noise[at]))
            .fold(if fine { 100.0 } else { 24.0 }, f64::max);
        2 * steps.min(2000.0).ceil() as usize + 1
    }

    /// The result for each cluster in one subgroup.
    pub fn condition(&self, histories: &Histories, group: usize) -> Vec<Conditional> {
        let counts = |&&row: &&usize| {
            let [lower, upper] = histories.bounds[row];
            let rest =
                histories.loadings.row(row).sum() + histories.weights[row] + self.trials[row];
            let own = self.predictor[(row, group)] + self.log_dispersion[(row, group)];
            !(lower.is_nan() || upper.is_nan() || (own + rest).is_nan())
        };
        // Beside a censored measurement, the effect's distribution has a sharp edge.
        let fine = self.family.description.support != Support::Time
            && histories.bounds.iter().any(|[lower, upper]| lower < upper);
        let nodes = (!histories.exact).then(|| self.grid_size(histories.loadings.col(0), fine));
        let of_cluster = |rows: &Vec<usize>| {
            let rows: Vec<usize> = rows.iter().filter(counts).copied().collect();
            let mut result = match nodes {
                None => self.condition_exactly(histories, &rows, group),
                Some(nodes) => self.condition_on_grid(histories, &rows, group, nodes),
            };
            if rows.is_empty() {
                result.log_density = f64::NAN;
            }
            result
        };
        histories.members.iter().map(of_cluster).collect()
    }

    /// With loadings T and residuals r, both over σ, the covariance is `C = (I + T'T)⁻¹` and the
    /// mean `m = C T'r`.
    fn condition_exactly(
        &self,
        histories: &Histories,
        rows: &[usize],
        group: usize,
    ) -> Conditional {
        let effects = histories.loadings.ncols();
        let log_sigma = |row: usize| self.log_dispersion[(row, group)];
        let scale = |row: usize| histories.weights[row].sqrt() * (-log_sigma(row)).exp();
        let loadings = Mat::from_fn(rows.len(), effects, |i, k| {
            histories.loadings[(rows[i], k)] * scale(rows[i])
        });
        let residual =
            |&row: &usize| (histories.bounds[row][0] - self.predictor[(row, group)]) * scale(row);
        let residuals = Col::from_iter(rows.iter().map(residual));
        let precision = Mat::<f64>::identity(effects, effects) + loadings.transpose() * &loadings;
        let Ok(cholesky) = precision.llt(Side::Lower) else {
            return Conditional { log_density: f64::NAN, ..Conditional::default() };
        };
        let covariance = cholesky.inverse();
        let mean = &covariance * (loadings.transpose() * &residuals);
        let constants =
            rows.iter().map(|&row| histories.weights[row] * (LN_SQRT_2PI + log_sigma(row)));
        let squares = (residuals - loadings * &mean).squared_norm_l2() + mean.squared_norm_l2();
        let log_root: f64 = (0..effects).map(|k| cholesky.L()[(k, k)].ln()).sum();
        Conditional {
            log_density: -constants.sum::<f64>() - 0.5 * squares - log_root,
            mean: mean.iter().copied().collect(),
            covariance: covariance.col_iter().flat_map(|column| column.iter().copied()).collect(),
            ..Conditional::default()
        }
    }

    /// The trapezoid rule, on a grid that moves and narrows until it fits the distribution.
    fn condition_on_grid(
        &self,
        histories: &Histories,
        rows: &[usize],
        group: usize,
        count: usize,
    ) -> Conditional {
        let (mut centre, mut scale, mut result) = (0.0, 1.0, Conditional::default());
        let spacing = 16.0 / (count - 1) as f64;
        for _ in 0..60 {
            let place = |node: usize| centre + scale * spacing * (node as f64 - (count / 2) as f64);
            let nodes: Vec<f64> = (0..count).map(place).collect();
            let logs = self.log_integrands(histories, rows, group, &nodes);
            let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
            let chances: Vec<f64> = logs.iter().map(|log| (log - largest).exp() / total).collect();
            let expect = |of: &dyn Fn(f64) -> f64| -> f64 {
                nodes.iter().zip(&chances).map(|(&u, chance)| of(u) * chance).sum()
            };
            let mean = expect(&|u| u);
            let deviation = expect(&|u| (u - mean).powi(2)).sqrt() / scale;
            let moved = (mean - centre).abs() / scale;
            let log_density = largest + (total * scale * spacing).ln() - LN_SQRT_2PI;
            result = Conditional {
                log_density,
                mean: vec![mean],
                covariance: Vec::new(),
                nodes,
                chances,
            };
            if moved < 1.0 && (0.6..1.25).contains(&deviation) || mean.is_nan() {
                break;
            }
            // At the edge of the grid, the distribution may lie far beyond it.
            scale *= if moved > 7.0 { 2.0 } else { deviation.max(0.5 * spacing) };
            centre = mean;
        }
        result
    }

    /// `Σ ℓ - u² / 2` at each node u.
    fn log_integrands(
        &self,
        histories: &Histories,
        rows: &[usize],
        group: usize,
        nodes: &[f64],
    ) -> Vec<f64> {
        let pairs = || itertools::iproduct!(rows.iter().copied(), nodes);
        let predictor = Col::from_iter(
            pairs().map(|(row, u)| self.predictor[(row, group)] + histories.loadings[(row, 0)] * u),
        );
        let log_dispersion =
            Col::from_iter(pairs().map(|(row, _)| self.log_dispersion[(row, group)]));
        let laws = Laws {
            predictor: predictor.as_mat(),
            log_dispersion: log_dispersion.as_mat(),
            trials: &pairs().map(|(row, _)| self.trials[row]).collect::<Vec<_>>(),
            entries: &[],
            ..*self
        };
        let densities =
            laws.log_densities(&pairs().map(|(row, _)| histories.bounds[row]).collect::<Vec<_>>());
        let mut logs: Vec<f64> = nodes.iter().map(|u| -0.5 * u * u).collect();
        for (at, (row, _)) in pairs().enumerate() {
            logs[at % nodes.len()] +=
                histories.weights[row] * densities[(at, 0)].clamp(-1e290, f64::MAX);
        }
        logs
    }
}
