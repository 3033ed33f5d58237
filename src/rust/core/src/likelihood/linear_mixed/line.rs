//! The density of one line of units after another.

use itertools::izip;
use statrs::consts::LN_SQRT_2PI;

use crate::likelihood::data::Layer;
use crate::likelihood::density::Component;
use crate::model::{factor_column, factor_columns};
use crate::simd::{Lanes, Math, at_least, at_most};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Sizes {
    /// The numbers of columns in x, in z and l, and in w.
    pub fixed: usize,
    pub effects: usize,
    pub scales: usize,
    /// The number of a component's parameters.
    pub parameters: usize,
}

impl Sizes {
    pub fn of(component: Component, factor: &[f64], parameters: usize) -> Self {
        Self {
            parameters,
            fixed: component.coefficients.len(),
            effects: factor_columns(factor.len()).count(),
            scales: 1 + component.dispersion_slopes.len(),
        }
    }
}

pub(super) struct Line<'a> {
    layers: &'a [Layer<'a>],
    factor: &'a [f64],
    log_dispersion: f64,
    dispersion_slopes: &'a [f64],
    /// The [`Sizes`].
    pub fixed: usize,
    pub effects: usize,
    pub scales: usize,
    /// One for each layer that reaches the line.
    pub rows: Vec<Row>,
    /// Each row's x, z, l and w. The first w is 1.
    pub columns: Vec<Lanes>,
    /// K, stored like the factor.
    pub root: Vec<Lanes>,
    /// m, for the component that was last conditioned on.
    pub mean: Vec<Lanes>,
}

pub(super) struct Row {
    pub precision: Lanes,
    /// How many observations it counts for.
    pub count: Lanes,
    /// y less the offset.
    response: Lanes,
    /// e, for the component that was last conditioned on.
    pub residual: Lanes,
}

impl<'a> Line<'a> {
    /// It serves all components with the σ of this one.
    #[inline(always)]
    pub fn new(
        layers: &'a [Layer<'a>],
        component: Component<'a>,
        factor: &'a [f64],
        Sizes { fixed, effects, scales, .. }: Sizes,
    ) -> Self {
        let Component { log_dispersion, dispersion_slopes, .. } = component;
        let factor = &factor[..factor_column(effects).start];
        let dispersion_slopes = &dispersion_slopes[..scales - 1];
        Self {
            layers,
            factor,
            log_dispersion,
            dispersion_slopes,
            fixed,
            effects,
            scales,
            rows: Vec::with_capacity(layers.len()),
            columns: filled(Lanes::ONE, layers.len() * (fixed + 2 * effects + scales)),
            root: filled(Lanes::ZERO, factor.len()),
            mean: filled(Lanes::ZERO, effects),
        }
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.fixed + 2 * self.effects + self.scales
    }

    /// Moves to the line at `at`. Returns the part of the log densities that no coefficient enters,
    /// `ln |K| - Σ (ln √(2π) + ln σ)`.
    #[inline(always)]
    pub fn move_to(&mut self, math: impl Math, at: usize) -> Lanes {
        let mut value = self.read_rows(math, at);
        let (q, first, width) = (self.effects, self.fixed + self.effects, self.width());
        self.root.fill(Lanes::ZERO);
        for (row, columns) in izip!(&self.rows, self.columns.chunks_exact(width)) {
            add_square(&mut self.root, &columns[first..first + q], row.precision);
        }
        invert_root(&mut self.root, q);
        for columns in self.columns.chunks_exact_mut(width).take(self.rows.len()) {
            for k in (0..q).rev() {
                columns[first + k] = dot(&self.root[factor_column(k)], &columns[first..]);
            }
        }
        for k in 0..q {
            value += self.root[factor_column(k).end - 1].map(
                #[inline(always)]
                |diagonal| math.ln(diagonal),
            );
        }
        value
    }

    /// Fills the rows, with t in the place of l. Returns the sum of their constants.
    #[inline(always)]
    fn read_rows(&mut self, math: impl Math, at: usize) -> Lanes {
        let (q, width, mut constants) = (self.effects, self.width(), Lanes::ZERO);
        let common = precision_of(math, self.log_dispersion);
        self.rows.clear();
        let layers = self.layers.iter().take_while(|layer| layer.y.len() > at);
        for (layer, columns) in layers.zip(self.columns.chunks_exact_mut(width)) {
            let len = layer.y.len();
            let (x, columns) = columns.split_at_mut(self.fixed);
            let (z, columns) = columns.split_at_mut(q);
            let (loadings, w) = columns.split_at_mut(q);
            read(x, layer.covariates, at, len);
            read(z, layer.random, at, len);
            for (k, loading) in loadings.iter_mut().enumerate() {
                *loading = combine(z, &self.factor[factor_column(k)]);
            }
            let (mut log_sigma, mut precision) =
                (Lanes::ZERO + self.log_dispersion, Lanes::ZERO + common);
            if !layer.dispersion.is_empty() {
                // The offset and a column of ones come first.
                read(&mut w[1..], &layer.dispersion[2 * len..], at, len);
                log_sigma +=
                    Lanes::load(layer.dispersion, at) + combine(&w[1..], self.dispersion_slopes);
                precision = log_sigma.map(
                    #[inline(always)]
                    |own| precision_of(math, own),
                );
            }
            let repeats = Lanes::load(layer.repeats, at);
            let count = repeats * Lanes::load(layer.trials, at);
            constants -= count * (log_sigma + LN_SQRT_2PI);
            let response = Lanes::load(layer.y, at) - Lanes::load(layer.offset, at);
            self.rows.push(Row {
                precision: precision * repeats,
                count,
                response,
                residual: response,
            });
        }
        constants
    }

    /// Finds m and e for a component. Returns the rest of its log densities, `-(m'm + Σ v e²) / 2`.
    #[inline(always)]
    pub fn condition(&mut self, coefficients: &[f64]) -> Lanes {
        let (first, width) = (self.fixed + self.effects, self.width());
        let coefficients = &coefficients[..self.fixed];
        self.mean.fill(Lanes::ZERO);
        for (row, columns) in izip!(&mut self.rows, self.columns.chunks_exact(width)) {
            row.residual = row.response - combine(columns, coefficients);
            add_multiple(&mut self.mean, &columns[first..], row.precision * row.residual);
        }
        let mut squares = Lanes::ZERO;
        for (row, columns) in izip!(&mut self.rows, self.columns.chunks_exact(width)) {
            row.residual -= dot(&self.mean, &columns[first..]);
            squares += row.precision * row.residual * row.residual;
        }
        times_root(&self.root, &mut self.mean);
        (squares + dot(&self.mean, &self.mean)) * -0.5
    }
}

/// The compiler sees its length, and that it overlaps no other vector. `vec!` hides both.
#[inline(always)]
pub(super) fn filled(value: Lanes, len: usize) -> Vec<Lanes> {
    let mut vector = Vec::with_capacity(len);
    vector.extend((0..len).map(|_| value));
    vector
}

/// From columns of this length, laid end to end.
#[inline(always)]
fn read(out: &mut [Lanes], columns: &[f64], at: usize, len: usize) {
    for (column, out) in out.iter_mut().enumerate() {
        *out = Lanes::load(columns, column * len + at);
    }
}

#[inline(always)]
fn combine(columns: &[Lanes], coefficients: &[f64]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (&column, &coefficient) in columns.iter().zip(coefficients) {
        sum += column * coefficient;
    }
    sum
}

/// `out += factor * vector`, over the length of the shorter.
#[inline(always)]
pub(super) fn add_multiple(out: &mut [Lanes], vector: &[Lanes], factor: Lanes) {
    for (out, &entry) in out.iter_mut().zip(vector) {
        *out += entry * factor;
    }
}

/// Adds `weight x x'` to a triangle.
#[inline(always)]
pub(super) fn add_square(triangle: &mut [Lanes], x: &[Lanes], weight: Lanes) {
    for (i, &entry) in x.iter().enumerate() {
        add_multiple(&mut triangle[factor_column(i)], x, entry * weight);
    }
}

/// Turns a vector into K times it.
#[inline(always)]
pub(super) fn times_root(root: &[Lanes], vector: &mut [Lanes]) {
    for k in 0..vector.len() {
        let along = std::mem::take(&mut vector[k]);
        add_multiple(vector, &root[factor_column(k)], along);
    }
}

#[inline(always)]
fn precision_of(math: impl Math, log_sigma: f64) -> f64 {
    math.exp(at_most(at_least(-2.0 * log_sigma, -700.0), 700.0))
}

/// Over the length of the shorter.
#[inline(always)]
pub(super) fn dot(left: &[Lanes], right: &[Lanes]) -> Lanes {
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
