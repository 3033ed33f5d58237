//! A log density and its derivatives for a block of rows.
//!
//! The *terms* are the value and then, predictor by predictor, its slope and its second
//! derivatives with each predictor up to itself: ℓ, ℓ₀, ℓ₀₀, ℓ₁, ℓ₁₀, ℓ₁₁, ℓ₂, ℓ₂₀, and so on.
//! Each has a column, and the columns lie [`STRIDE`] apart.

use super::{Law, MOST_SHAPES};
use crate::simd::{BLOCK, STRIDE};

pub const MOST_TERMS: usize = term_count(2 + MOST_SHAPES);

pub const fn term_count(predictors: usize) -> usize {
    1 + predictors * (predictors + 3) / 2
}

pub const fn slope_term(predictor: usize) -> usize {
    term_count(predictor)
}

/// `earlier` is at most `predictor`.
pub const fn curvature_term(predictor: usize, earlier: usize) -> usize {
    slope_term(predictor) + 1 + earlier
}

/// The responses and predictors of at most [`BLOCK`] rows.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub y: &'a [f64],
    /// For a time, 1 for an event and 0 if it is censored. For a category, the number of categories.
    pub trials: &'a [f64],
    /// [`Distribution::auxiliary`](super::Distribution::auxiliary) of each row.
    pub auxiliary: &'a [f64],
    pub natural: &'a [f64],
    pub log_dispersion: PerRow<'a>,
    pub shapes: [f64; MOST_SHAPES],
    /// The two [levels](super::Baseline::columns) of each row. Without a baseline, any columns.
    pub levels: [&'a [f64]; 2],
}

impl Rows<'_> {
    pub fn law(&self, row: usize) -> Law {
        let (natural, log_dispersion) = (self.natural[row], self.log_dispersion.at(row));
        Law { natural, log_dispersion, shapes: self.shapes, trials: self.trials[row] }
    }
}

#[derive(Clone, Copy)]
pub enum PerRow<'a> {
    Same(f64),
    Each(&'a [f64]),
}

impl PerRow<'_> {
    pub fn at(self, row: usize) -> f64 {
        match self {
            Self::Same(value) => value,
            Self::Each(values) => values[row],
        }
    }
}

/// One row, as the formulas of a distribution see it.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub y: f64,
    pub trials: f64,
    pub auxiliary: f64,
    pub natural: f64,
    pub levels: [f64; 2],
}

/// Writes `formula` of every row. `prepare` holds its work on the log dispersion alone, which is
/// done once unless that changes from row to row.
#[inline(always)]
pub(super) fn fill_dispersed<const TERMS: usize, Prepared: Copy>(
    rows: Rows,
    out: &mut [f64],
    prepare: impl Fn(f64) -> Prepared,
    formula: impl Fn(Row, Prepared) -> [f64; TERMS],
) {
    match rows.log_dispersion {
        PerRow::Same(log_dispersion) => {
            let prepared = prepare(log_dispersion);
            fill_rows(
                rows,
                out,
                #[inline(always)]
                |row| formula(row, prepared),
            );
        }
        PerRow::Each(column) => {
            write_rows(
                rows,
                column,
                out,
                #[inline(always)]
                |row, own| formula(row, prepare(own)),
            );
        }
    }
}

#[inline(always)]
pub(super) fn fill_rows<const TERMS: usize>(
    rows: Rows,
    out: &mut [f64],
    formula: impl Fn(Row) -> [f64; TERMS],
) {
    write_rows(
        rows,
        rows.y,
        out,
        #[inline(always)]
        |row, _| formula(row),
    );
}

/// The lengths are spelt out so that no bounds check is left to keep the loop from vectorising.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn write_rows<const TERMS: usize>(
    rows: Rows,
    extra: &[f64],
    out: &mut [f64],
    formula: impl Fn(Row, f64) -> [f64; TERMS],
) {
    let len = rows.y.len().min(BLOCK);
    let (y, trials, auxiliary) = (&rows.y[..len], &rows.trials[..len], &rows.auxiliary[..len]);
    let (natural, extra, out) = (&rows.natural[..len], &extra[..len], &mut out[..TERMS * STRIDE]);
    let (lower, upper) = (&rows.levels[0][..len], &rows.levels[1][..len]);
    for at in 0..len {
        let row = Row {
            y: y[at],
            trials: trials[at],
            auxiliary: auxiliary[at],
            natural: natural[at],
            levels: [lower[at], upper[at]],
        };
        let terms = formula(row, extra[at]);
        for term in 0..TERMS {
            out[term * STRIDE + at] = terms[term];
        }
    }
}
