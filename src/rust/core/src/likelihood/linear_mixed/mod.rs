//! Normal responses with normal random effects, in closed form.
//!
//! A row is `y = η + t'u + error`, with loadings `t = U'z` and u standard normal. With precisions v,
//! u given a unit's rows is normal with covariance `K K' = (I + Σ v t t')⁻¹`. With `l = K't` its mean
//! is `m = K Σ v l (y - η)`, and a row's residual is `e = y - η - t'm`.
//!
//! K does not depend on η, so the components with one σ share the work on it.

mod derivatives;
mod line;

use std::ops::Range;

use itertools::{Itertools, izip};

use self::derivatives::Derivatives;
use self::line::{Line, Sizes};
use super::block::Visitor;
use super::data::Block;
use super::workspace::Scratch;
use crate::model::factor_column;
use crate::simd::{LINE, Lanes, Sums, vectorised};

/// Like `vectorised!`, with a second copy of `$body` for the [`Sizes`] of a random line in time. Its
/// short loops are unrolled, which saves about a sixth.
macro_rules! unrolled {
    ($arch:expr, $sizes:ident, |$math:ident| $body:expr) => {{
        const TRAJECTORY: Sizes = Sizes { fixed: 2, effects: 2, scales: 1, parameters: 6 };
        match $sizes {
            TRAJECTORY => vectorised!($arch, |$math| {
                let $sizes = TRAJECTORY;
                $body
            }),
            _ => vectorised!($arch, |$math| $body),
        }
    }};
}

impl Visitor<'_> {
    /// The runs of components with one σ.
    fn teams(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let components = self.layout.slots.len();
        let size = if self.layout.dispersions.len() > 1 { 1 } else { components };
        (0..components).step_by(size).map(move |first| first..first + size)
    }

    /// Leaves each unit's log density in every component's first column of `cluster_sums`.
    pub fn integrate_exactly(&mut self, block: &Block) {
        let (layers, point, len) = (self.data.layers(block).collect_vec(), self.point, block.len());
        let (teams, stride) = (self.teams(), self.cluster_column(1));
        let size = self.layout.slots[0].density_indices().len();
        let Scratch { coefficients, cluster_sums, .. } = self.scratch;
        for team in teams {
            let (first, layers) = (point.component(team.start, coefficients), &layers);
            let sizes = Sizes::of(first, point.factor(), size);
            let (cluster_sums, coefficients) = (&mut *cluster_sums, &coefficients[..]);
            unrolled!(self.arch, sizes, |math| {
                let mut line = Line::new(layers, first, point.factor(), sizes);
                for at in (0..len).step_by(LINE) {
                    let common = line.move_to(math, at);
                    for position in team.clone() {
                        let own = point.component(position, coefficients).coefficients;
                        let value = common + line.condition(own);
                        value.store(cluster_sums.column_mut(position * stride, len), at);
                    }
                }
            });
        }
    }

    /// Leaves each unit's scores in the next columns, and adds its information in every component,
    /// weighted by the posteriors.
    pub fn differentiate_exactly(&mut self, block: &Block, sums: &mut Sums) {
        let (layers, point, len) = (self.data.layers(block).collect_vec(), self.point, block.len());
        let (teams, stride, slots) = (self.teams(), self.cluster_column(1), &self.layout.slots);
        let (size, weights) = (slots[0].density_indices().len(), self.data.units(block).weight);
        let cells = factor_column(size).start;
        let mut triangles = vec![Lanes::ZERO; slots.len() * cells];
        let Scratch { coefficients, cluster_sums, posterior, .. } = self.scratch;
        let posterior = &*posterior;
        for team in teams {
            let (first, layers) = (point.component(team.start, coefficients), &layers);
            let sizes = Sizes::of(first, point.factor(), size);
            let (cluster_sums, coefficients) = (&mut *cluster_sums, &coefficients[..]);
            let triangles = &mut triangles[team.start * cells..];
            unrolled!(self.arch, sizes, |math| {
                let mut line = Line::new(layers, first, point.factor(), sizes);
                let mut found = Derivatives::new(&line, sizes.parameters);
                for at in (0..len).step_by(LINE) {
                    let (weight, mut total) = (Lanes::load(weights, at), Lanes::ZERO);
                    for position in team.clone() {
                        total += Lanes::load(posterior.column(position, len), at);
                    }
                    line.move_to(math, at);
                    found.prepare(&line);
                    // Its parameters are the same in the whole team.
                    found.add_common(&line, weight * total, triangles);
                    for (position, triangle) in team.clone().zip(triangles.chunks_exact_mut(cells))
                    {
                        let share = Lanes::load(posterior.column(position, len), at);
                        line.condition(point.component(position, coefficients).coefficients);
                        found.add_own(&line, weight * share, triangle);
                        for (column, score) in (position * stride + 1..).zip(&found.score) {
                            score.store(cluster_sums.column_mut(column, len), at);
                        }
                    }
                }
            });
        }
        for (slot, triangle) in izip!(slots, triangles.chunks_exact(cells)) {
            let index = slot.density_indices();
            let pairs = (0..size).flat_map(|i| (0..=i).map(move |j| (index[i], index[j])));
            for ((i, j), entry) in pairs.zip(triangle) {
                sums.add(i, j, entry.0.iter().sum());
            }
        }
    }
}
