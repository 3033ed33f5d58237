//! The covariance of the random effects, as `U U'` with U upper triangular.
//!
//! Any U gives a valid covariance, and a variance of 0 is an ordinary point. Whitening multiplies U
//! by another upper triangle, so it is linear in these parameters as in all others.

use std::ops::Range;

/// Where column k of U, with its k + 1 entries, lies among the parameters.
pub fn factor_column(column: usize) -> Range<usize> {
    let start = column * (column + 1) / 2;
    start..start + column + 1
}

/// The columns of a factor with this many entries.
pub fn factor_columns(entries: usize) -> impl Iterator<Item = Range<usize>> {
    (0..).map(factor_column).take_while(move |column| column.end <= entries)
}

/// A column's sign does not change the covariance. This makes the diagonal non-negative.
pub(super) fn with_standard_signs(factor: &[f64]) -> Vec<f64> {
    let columns = factor_columns(factor.len()).map(|column| &factor[column]);
    columns
        .flat_map(|column| column.iter().map(|x| x * column[column.len() - 1].signum()))
        .collect()
}

/// Raises each diagonal entry to at least this. At 0 the gradient vanishes, so no climb would leave.
pub fn lift_diagonal(factor: &mut [f64], least: f64) {
    for column in factor_columns(factor.len()) {
        factor[column.end - 1] = factor[column.end - 1].max(least);
    }
}
