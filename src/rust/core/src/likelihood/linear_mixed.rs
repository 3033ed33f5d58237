//! Normal responses with normal random effects, in closed form.
//!
//! A row is `y = η + t'u + error`, with loadings `t = U'z` and u standard normal. With precisions v,
//! u given a unit's rows is normal with covariance `K K' = (I + Σ v t t')⁻¹` and mean
//! `m = K K' Σ v t (y - η)`.

use statrs::consts::LN_SQRT_2PI;

use super::block::Visitor;
use super::data::{Block, Layer};
use super::density::Component;
use crate::model::{factor_column, factor_columns};
use crate::simd::{LINE, Lanes, Math, Sums, at_least, at_most, vectorised};

/// One component, at one line of units after another.
struct Line<'a> {
    layers: &'a [Layer<'a>],
    component: Component<'a>,
    factor: &'a [f64],
    effects: usize,
    /// The position of the line in its block.
    at: usize,
    /// For each layer that reaches the line: `y - η - t'm`, v, and the loadings.
    residuals: Vec<Lanes>,
    precisions: Vec<Lanes>,
    loadings: Vec<Lanes>,
    mean: Vec<Lanes>,
    /// K, stored like the factor.
    root: Vec<Lanes>,
}

impl<'a> Line<'a> {
    fn new(layers: &'a [Layer<'a>], component: Component<'a>, factor: &'a [f64]) -> Self {
        let effects = factor_columns(factor.len()).count();
        Self {
            layers,
            component,
            factor,
            effects,
            at: 0,
            residuals: Vec::new(),
            precisions: Vec::new(),
            loadings: Vec::new(),
            mean: vec![Lanes::ZERO; effects],
            root: vec![Lanes::ZERO; factor.len()],
        }
    }

    /// Column number `column` among a layer's `columns`.
    #[inline(always)]
    fn read(&self, layer: &Layer, columns: &[f64], column: usize) -> Lanes {
        Lanes::load(columns, column * layer.y.len() + self.at)
    }

    #[inline(always)]
    fn combine(&self, layer: &Layer, columns: &[f64], coefficients: &[f64]) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (column, &coefficient) in coefficients.iter().enumerate() {
            sum += self.read(layer, columns, column) * coefficient;
        }
        sum
    }

    /// How many observations a row counts for.
    #[inline(always)]
    fn count(&self, layer: &Layer) -> Lanes {
        Lanes::load(layer.repeats, self.at) * Lanes::load(layer.trials, self.at)
    }

    /// Moves to the line at `at`, and returns its log densities:
    /// `ln |K| - m'm / 2 - Σ (ln √(2π) + ln σ + v (y - η - t'm)² / 2)`.
    #[inline(always)]
    fn condition(&mut self, math: impl Math, at: usize) -> Lanes {
        self.at = at;
        let mut value = self.read_rows(math);
        let q = self.effects;
        self.mean.fill(Lanes::ZERO);
        self.root.fill(Lanes::ZERO);
        for row in 0..self.residuals.len() {
            for k in 0..q {
                let weighted = self.precisions[row] * self.loadings[row * q + k];
                self.mean[k] += weighted * self.residuals[row];
                for (i, entry) in self.root[factor_column(k)].iter_mut().enumerate() {
                    *entry += weighted * self.loadings[row * q + i];
                }
            }
        }
        invert_root(&mut self.root, q);
        for k in (0..q).rev() {
            self.mean[k] = dot(&self.root[factor_column(k)], &self.mean);
        }
        for k in 0..q {
            let column = &self.root[factor_column(k)];
            let along = std::mem::take(&mut self.mean[k]);
            for (mean, &entry) in self.mean.iter_mut().zip(column) {
                *mean += entry * along;
            }
            value += column[k].map(
                #[inline(always)]
                |diagonal| math.ln(diagonal),
            );
        }
        for (row, residual) in self.residuals.iter_mut().enumerate() {
            *residual -= dot(&self.mean, &self.loadings[row * q..]);
            value -= self.precisions[row] * *residual * *residual * 0.5;
        }
        value - dot(&self.mean, &self.mean) * 0.5
    }

    /// Fills the rows' `y - η`, precisions and loadings. Returns the sum of their constants.
    #[inline(always)]
    fn read_rows(&mut self, math: impl Math) -> Lanes {
        let Component { coefficients, log_dispersion, dispersion_slopes, .. } = self.component;
        let (at, mut constants) = (self.at, Lanes::ZERO);
        self.residuals.clear();
        self.precisions.clear();
        self.loadings.clear();
        let common = precision_of(math, log_dispersion);
        for layer in self.layers.iter().take_while(|layer| layer.y.len() > at) {
            let mut log_sigma = Lanes::ZERO + log_dispersion;
            let mut precision = Lanes::ZERO + common;
            if !layer.dispersion.is_empty() {
                let columns = &layer.dispersion[2 * layer.y.len()..];
                log_sigma += Lanes::load(layer.dispersion, at)
                    + self.combine(layer, columns, dispersion_slopes);
                precision = log_sigma.map(
                    #[inline(always)]
                    |own| precision_of(math, own),
                );
            }
            constants -= self.count(layer) * (log_sigma + LN_SQRT_2PI);
            let predictor =
                Lanes::load(layer.offset, at) + self.combine(layer, layer.covariates, coefficients);
            self.residuals.push(Lanes::load(layer.y, at) - predictor);
            self.precisions.push(precision * Lanes::load(layer.repeats, at));
            for k in 0..self.effects {
                let loading = self.combine(layer, layer.random, &self.factor[factor_column(k)]);
                self.loadings.push(loading);
            }
        }
        constants
    }
}

#[inline(always)]
fn precision_of(math: impl Math, log_sigma: f64) -> f64 {
    math.exp(at_most(at_least(-2.0 * log_sigma, -700.0), 700.0))
}

/// Over the length of the shorter.
#[inline(always)]
fn dot(left: &[Lanes], right: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (&left, &right) in left.iter().zip(right) {
        sum += left * right;
    }
    sum
}

/// Turns the upper triangle of A into the upper triangular K with `K K' = (I + A)⁻¹`. Each column of
/// K is a unit vector made orthonormal to those before it, in the metric `I + A`.
#[inline(always)]
fn invert_root(matrix: &mut [Lanes], size: usize) {
    for k in 0..size {
        let (earlier, column) = matrix[..factor_column(k).end].split_at_mut(factor_column(k).start);
        let mut square = column[k] + 1.0;
        for j in (0..k).rev() {
            column[j] = dot(&earlier[factor_column(j)], column);
            square -= column[j] * column[j];
        }
        // It is at least 1 but for rounding.
        let scale = square.map(
            #[inline(always)]
            |square| 1.0 / at_least(square, 1.0).sqrt(),
        );
        for j in 0..k {
            let along = std::mem::take(&mut column[j]) * scale;
            for (entry, &other) in column.iter_mut().zip(&earlier[factor_column(j)]) {
                *entry -= other * along;
            }
        }
        column[k] = scale;
    }
}

/// The score `E s` and the information `-E H - Var s`, where s and H are those given u (Louis, 1982).
///
/// With `u = m + K ε`, let ε₀ = 1. A row's residual is `Σ e_a ε_a`, and its score is
/// `v (Σ f_a ε_a)(Σ e_a ε_a)`, less its count in the log dispersion. Here f holds x for the
/// coefficients, w e for the log dispersion's columns w, and `z_i u_k` for `U_ik`. With
/// `T_ab = Σ v f_a e_b`, the mean of s is `Σ T_aa`, and its variance is the sum of the squares of
/// `T_ab + T_ba` for a < b and of `√2 T_aa` for a > 0. `-E H` is `Σ v f_a f_a'`, doubled in the rows
/// and columns of the log dispersion.
struct Derivatives {
    size: usize,
    /// Where the log dispersion's parameters lie among the component's.
    dispersion: std::ops::Range<usize>,
    e: Vec<Lanes>,
    f: Vec<Lanes>,
    /// `T_ab + T_ba` for a < b and `T_aa`, in the order of a factor's entries.
    moments: Vec<Lanes>,
    score: Vec<Lanes>,
    /// The lower triangles of the weighted sums of `v f_a f_a'`, and of `Var s`.
    curvature: Vec<Lanes>,
    variance: Vec<Lanes>,
}

impl Derivatives {
    fn new(size: usize, dispersion: std::ops::Range<usize>, effects: usize) -> Self {
        let zeros = |len: usize| vec![Lanes::ZERO; len];
        Self {
            size,
            dispersion,
            e: zeros(effects + 1),
            f: zeros(size),
            moments: zeros(factor_column(effects).end * size),
            score: zeros(size),
            curvature: zeros(factor_column(size).start),
            variance: zeros(factor_column(size).start),
        }
    }

    /// Finds the line's scores, and adds its information with these weights.
    #[inline(always)]
    fn add(&mut self, line: &Line, weight: Lanes) {
        let size = self.size;
        self.moments.fill(Lanes::ZERO);
        self.score.fill(Lanes::ZERO);
        for row in 0..line.residuals.len() {
            self.add_row(line, row, weight);
        }
        for b in 0..=line.effects {
            for (a, pair) in factor_column(b).enumerate() {
                let moment = &self.moments[pair * size..][..size];
                if a == b {
                    for (score, &moment) in self.score.iter_mut().zip(moment) {
                        *score += moment;
                    }
                }
                if b > 0 {
                    let first = if a == 0 { 0 } else { self.dispersion.start };
                    let weight = if a == b { weight * 2.0 } else { weight };
                    add_square(&mut self.variance, moment, first, weight);
                }
            }
        }
    }

    #[inline(always)]
    fn add_row(&mut self, line: &Line, row: usize, weight: Lanes) {
        let (layer, q, precision) = (&line.layers[row], line.effects, line.precisions[row]);
        self.e[0] = line.residuals[row];
        for k in 0..q {
            self.e[k + 1] = dot(&line.root[factor_column(k)], &line.loadings[row * q..]) * -1.0;
        }
        for column in 0..self.dispersion.start {
            self.f[column] = line.read(layer, layer.covariates, column);
        }
        for a in 0..=q {
            for at in self.dispersion.clone() {
                // The log dispersion's own columns come last, with or without its column of ones.
                let columns = layer.dispersion.len() / layer.y.len();
                let w = match columns {
                    0 => Lanes::ONE,
                    _ => line.read(layer, layer.dispersion, columns + at - self.dispersion.end),
                };
                self.f[at] = w * self.e[a];
                if a == 0 {
                    self.score[at] -= w * line.count(layer);
                }
            }
            for k in 0..q {
                let u = match a.checked_sub(1) {
                    None => line.mean[k],
                    Some(column) if k <= column => line.root[factor_column(column).start + k],
                    Some(_) => Lanes::ZERO,
                };
                for (i, at) in factor_column(k).enumerate() {
                    self.f[self.dispersion.end + at] = line.read(layer, layer.random, i) * u;
                }
            }
            let first = if a == 0 { 0 } else { self.dispersion.start };
            add_square(&mut self.curvature, &self.f, first, weight * precision);
            for b in 0..=q {
                let (pair, along) =
                    (factor_column(a.max(b)).start + a.min(b), precision * self.e[b]);
                let moment = &mut self.moments[pair * self.size + first..];
                for (moment, &f) in moment.iter_mut().zip(&self.f[first..]) {
                    *moment += f * along;
                }
            }
        }
    }

    fn add_to(&self, sums: &mut Sums, index: &[usize]) {
        for i in 0..self.size {
            for (j, at) in factor_column(i).enumerate() {
                let doubled = self.dispersion.contains(&i) || self.dispersion.contains(&j);
                let information =
                    self.curvature[at] * if doubled { 2.0 } else { 1.0 } - self.variance[at];
                sums.add(index[i], index[j], information.0.iter().sum());
            }
        }
    }
}

/// Adds `weight x x'` to a triangle, where x is 0 before `first`.
#[inline(always)]
fn add_square(triangle: &mut [Lanes], x: &[Lanes], first: usize, weight: Lanes) {
    for i in first..x.len() {
        let weighted = x[i] * weight;
        for (sum, &other) in triangle[factor_column(i)][first..].iter_mut().zip(&x[first..]) {
            *sum += weighted * other;
        }
    }
}

impl Visitor<'_> {
    /// Leaves each unit's log density in the component's first column of `cluster_sums`.
    pub fn integrate_exactly(&mut self, block: &Block, position: usize) {
        let (layers, first): (Vec<_>, _) =
            (self.data.layers(block).collect(), self.cluster_column(position));
        let component = self.point.component(position, &self.scratch.coefficients);
        let mut line = Line::new(&layers, component, self.point.factor());
        let values = self.scratch.cluster_sums.column_mut(first, block.len());
        vectorised!(self.arch, |math| {
            for at in (0..values.len()).step_by(LINE) {
                line.condition(math, at).store(values, at);
            }
        });
    }

    /// Leaves each unit's scores in the next columns, and adds its information with this weight.
    pub fn differentiate_exactly(
        &mut self,
        block: &Block,
        position: usize,
        weight: &[f64],
        sums: &mut Sums,
    ) {
        let (layers, first): (Vec<_>, _) =
            (self.data.layers(block).collect(), self.cluster_column(position) + 1);
        let component = self.point.component(position, &self.scratch.coefficients);
        let mut line = Line::new(&layers, component, self.point.factor());
        let index = self.layout.slots[position].density_indices();
        let dispersion = component.coefficients.len()..index.len() - line.factor.len();
        let mut found = Derivatives::new(index.len(), dispersion, line.effects);
        let (derivatives, scores) = (&mut found, &mut self.scratch.cluster_sums);
        vectorised!(self.arch, |math| {
            for at in (0..weight.len()).step_by(LINE) {
                line.condition(math, at);
                derivatives.add(&line, Lanes::load(weight, at));
                for (column, score) in (first..).zip(&derivatives.score) {
                    score.store(scores.column_mut(column, weight.len()), at);
                }
            }
        });
        found.add_to(sums, index);
    }
}
