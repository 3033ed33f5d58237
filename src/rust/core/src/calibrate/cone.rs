//! The corrected limit: `sup 2 v'w - v'B̃22 v` with `w ~ N(0, B̃22)`, where each subgroup's part
//! of `v` is `vech(λλ')` with its off-diagonal terms doubled.

use faer::{Mat, Side};
use itertools::Itertools;
use rayon::prelude::*;

use super::moments::{Normal, Scores, projected_covariance, vanishes};
use crate::fit::{Problem, even_direction};
use crate::model::Mixture;
use crate::optimise::{Evaluation, Newton, Objective};
use crate::simd::inner;
use crate::{Error, Result};

/// Draws from the limit law.
pub fn cone_limit(problem: &Problem, null: &Mixture, draws: usize, seed: u64) -> Result<Vec<f64>> {
    let width = problem.model.table.varying;
    let pairs: Vec<_> = (0..width).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
    let scores = Scores { directions: Mat::identity(width, width), pairs, with_nuisance: true };
    let (covariance, before) = projected_covariance(problem, null, &scores)?;

    // The cone does not change when a subgroup's block is scaled.
    let mut deviations = Vec::new();
    for block in &(0..before.len()).chunks(scores.pairs.len()) {
        let (after, before) =
            block.fold((0.0, 0.0), |sums, i| (sums.0 + covariance[(i, i)], sums.1 + before[i]));
        if vanishes(after, before) {
            return Err(Error::DegenerateLimit);
        }
        deviations.extend(vec![(after / scores.pairs.len() as f64).sqrt(); scores.pairs.len()]);
    }
    let normal = Normal::new(&Mat::from_fn(before.len(), before.len(), |i, j| {
        covariance[(i, j)] / deviations[i] / deviations[j]
    }))?;

    let cone = Cone::new(&normal.covariance, &scores.pairs, width);
    let size = cone.groups * width;
    let optimiser =
        || Newton::new(problem.settings.arch, &vec![1.0; size], 0..size, problem.monitor);
    (0..draws)
        .into_par_iter()
        .map_init(optimiser, |newton, index| cone.supremum(normal.draw(seed, index), newton))
        .collect()
}

struct Cone<'a> {
    covariance: &'a Mat<f64>,
    pairs: &'a [(usize, usize)],
    width: usize,
    groups: usize,
    /// Per subgroup, fixed directions from which the best few become starts.
    rays: Vec<Vec<Ray>>,
}

/// A direction λ in one subgroup, with its `v` and `v'B̃22 v`.
#[derive(Clone)]
struct Ray {
    direction: Vec<f64>,
    image: Vec<f64>,
    variance: f64,
}

impl Ray {
    fn alignment(&self, score: &[f64]) -> f64 {
        inner(&self.image, score) / self.variance.sqrt()
    }
}

fn image(pairs: &[(usize, usize)], direction: &[f64]) -> impl Iterator<Item = f64> {
    pairs.iter().map(|&(a, b)| direction[a] * direction[b] * if a == b { 1.0 } else { 2.0 })
}

impl<'a> Cone<'a> {
    fn new(covariance: &'a Mat<f64>, pairs: &'a [(usize, usize)], width: usize) -> Self {
        let mut cone = Self {
            covariance,
            pairs,
            width,
            groups: covariance.nrows() / pairs.len(),
            rays: Vec::new(),
        };
        let count = (40 * (width - 1)).max(1);
        cone.rays = (0..cone.groups)
            .map(|group| {
                (0..count).map(|index| cone.ray(group, even_direction(index, width))).collect()
            })
            .collect();
        cone
    }

    fn ray(&self, group: usize, direction: Vec<f64>) -> Ray {
        let image: Vec<f64> = image(self.pairs, &direction).collect();
        let first = group * self.pairs.len();
        let products = image
            .iter()
            .enumerate()
            .map(|(j, v)| v * inner(&image, &self.covariance.col_as_slice(first + j)[first..]));
        Ray { variance: products.sum::<f64>().max(1e-9), direction, image }
    }

    /// A subgroup's starts: the leading eigenvector of its scores, which is positive if any
    /// direction is, and the best fixed rays that point different ways.
    fn starts(&self, group: usize, score: &[f64]) -> Result<Vec<Vec<f64>>> {
        let mut matrix = Mat::zeros(self.width, self.width);
        self.pairs.iter().zip(score).for_each(|(&pair, &entry)| matrix[pair] = entry);
        let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical)?;
        let leading = self.ray(group, eigen.U().col(self.width - 1).iter().copied().collect());

        let mut ranked: Vec<(f64, &Ray)> = self.rays[group]
            .iter()
            .map(|ray| (ray.alignment(score), ray))
            .filter(|entry| entry.0 > 0.0)
            .collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut chosen = vec![&leading];
        for (_, ray) in ranked {
            let cosine = |other: &Ray| inner(&other.direction, &ray.direction).abs();
            if chosen.len() < 3 && chosen[1..].iter().all(|other| cosine(other) < 0.8) {
                chosen.push(ray);
            }
        }
        let scaled = chosen.into_iter().map(|ray| {
            // The best length along the ray, but never the stationary point at 0.
            let length = (ray.alignment(score).max(0.05) / ray.variance.sqrt()).sqrt().min(10.0);
            ray.direction.iter().map(|entry| length * entry).collect()
        });
        Ok(scaled.collect())
    }

    fn supremum(&self, score: Vec<f64>, newton: &mut Newton) -> Result<f64> {
        let parts = score.chunks(self.pairs.len()).enumerate();
        let starts: Vec<_> =
            parts.map(|(group, score)| self.starts(group, score)).collect::<Result<_>>()?;
        let mut objective = Quartic {
            cone: self,
            score,
            image: Vec::new(),
            residual: Vec::new(),
            pushed: Vec::new(),
        };
        newton.tolerance = 1e-5;
        let mut best: f64 = 0.0;
        for rank in 0..starts.iter().map(Vec::len).max().unwrap_or(0) {
            let mut values: Vec<f64> = starts
                .iter()
                .flat_map(|starts| &starts[rank.min(starts.len() - 1)])
                .copied()
                .collect();
            best = best.max(newton.maximise(&mut objective, &mut values)?.0);
        }
        Ok(best)
    }
}

/// The function under the supremum, of every subgroup's λ.
struct Quartic<'a> {
    cone: &'a Cone<'a>,
    score: Vec<f64>,
    image: Vec<f64>,
    residual: Vec<f64>,
    /// B̃22 times the derivative of `v` in each entry of λ.
    pushed: Vec<f64>,
}

impl Objective for Quartic<'_> {
    fn evaluate(&mut self, values: &[f64], out: &mut Evaluation) -> Result<()> {
        let Cone { covariance, pairs, width, .. } = *self.cone;
        let add_column = |target: &mut [f64], column: usize, factor: f64| {
            target
                .iter_mut()
                .zip(covariance.col_as_slice(column))
                .for_each(|(target, entry)| *target += factor * entry);
        };
        // Where in `v` an entry of λ appears, with the entry that it multiplies there.
        let partners = |at: usize| {
            let (group, a) = (at / width, at % width);
            (0..width).map(move |b| {
                (group * pairs.len() + a.max(b) * (a.max(b) + 1) / 2 + a.min(b), group * width + b)
            })
        };

        out.reset(values.len());
        self.image.clear();
        self.image.extend(values.chunks(width).flat_map(|direction| image(pairs, direction)));
        self.residual.clone_from(&self.score);
        self.image
            .iter()
            .enumerate()
            .for_each(|(column, v)| add_column(&mut self.residual, column, -v));
        out.value = itertools::izip!(&self.image, &self.score, &self.residual)
            .map(|(v, w, rest)| v * (w + rest))
            .sum();

        for at in 0..values.len() {
            self.pushed.clear();
            self.pushed.resize(self.image.len(), 0.0);
            for (entry, partner) in partners(at) {
                out.gradient[at] += 4.0 * self.residual[entry] * values[partner];
                out.add_information(at, partner, -4.0 * self.residual[entry]);
                add_column(&mut self.pushed, entry, 2.0 * values[partner]);
            }
            for other in 0..values.len() {
                out.add_information(
                    at,
                    other,
                    partners(other)
                        .map(|(entry, partner)| 4.0 * self.pushed[entry] * values[partner])
                        .sum(),
                );
            }
        }
        Ok(())
    }
}
