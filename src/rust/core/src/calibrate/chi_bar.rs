//! The chi-bar-square law of Theorem 3 in Gao et al., doi:10.1111/biom.13514.

use faer::Mat;
use rayon::prelude::*;

use super::moments::{Normal, Scores, projected_covariance, vanishes};
use crate::fit::Problem;
use crate::model::Mixture;
use crate::optimise::nonnegative_minimum;
use crate::simd::inner;
use crate::{Error, Result};

pub struct ChiBar {
    /// The weight of each number of degrees of freedom, from 0 up.
    pub weights: Vec<f64>,
    /// The simulated values of the law.
    pub draws: Vec<f64>,
}

/// Simulates the weights: each draw counts the positive entries of a quadratic program.
pub fn chi_bar(problem: &Problem, null: &Mixture, draws: usize, seed: u64) -> Result<ChiBar> {
    let scores = Scores {
        directions: problem.model.varying_columns().to_owned(),
        pairs: (0..problem.model.table.varying).map(|column| (column, column)).collect(),
        with_nuisance: false,
    };
    let (covariance, before) = projected_covariance(problem, null, &scores)?;
    let kept: Vec<usize> =
        (0..before.len()).filter(|&i| !vanishes(covariance[(i, i)], before[i])).collect();
    if kept.is_empty() {
        return Err(Error::DegenerateLimit);
    }
    let deviation = |i: usize| covariance[(kept[i], kept[i])].sqrt();
    let normal = Normal::new(&Mat::from_fn(kept.len(), kept.len(), |i, j| {
        covariance[(kept[i], kept[j])] / deviation(i) / deviation(j)
    }))?;

    let solve = |index: usize| {
        problem.monitor.check()?;
        let score = normal.draw(seed, index);
        let solution = nonnegative_minimum(normal.covariance.as_ref(), &score);
        Ok((solution.iter().filter(|&&entry| entry > 0.0).count(), inner(&solution, &score)))
    };
    let solved = (0..draws).into_par_iter().map(solve).collect::<Result<Vec<_>>>()?;
    let share_with = |degrees: usize| {
        solved.iter().filter(|draw| draw.0 == degrees).count() as f64 / draws as f64
    };
    Ok(ChiBar {
        weights: (0..=before.len()).map(share_with).collect(),
        draws: solved.iter().map(|draw| draw.1).collect(),
    })
}
