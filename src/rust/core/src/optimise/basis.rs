//! Least squares on columns that may depend on each other.

use faer::{ColRef, MatRef};
use itertools::izip;

use crate::simd::inner;

/// Orthonormal columns. A library's QR would keep one of rounding error for each dependent column.
#[derive(Default)]
pub struct Basis(pub Vec<Vec<f64>>);

impl Basis {
    /// The columns' span beyond that of `earlier`.
    pub fn new(columns: impl Iterator<Item = Vec<f64>>, earlier: &Self) -> Self {
        let mut basis = Self::default();
        for mut column in columns {
            let size = inner(&column, &column);
            // A second pass removes what rounding left of the first.
            for _ in 0..2 {
                earlier.remove_from(&mut column);
                basis.remove_from(&mut column);
            }
            let rest = inner(&column, &column);
            if rest > 1e-12 * size {
                basis.0.push(column.iter().map(|value| value / rest.sqrt()).collect());
            }
        }
        basis
    }

    /// That of the columns with each row times its factor.
    pub fn scaled(columns: MatRef<f64>, factors: &[f64]) -> Self {
        let scale =
            |column: ColRef<f64>| izip!(column.iter(), factors).map(|(x, f)| x * f).collect();
        Self::new(columns.col_iter().map(scale), &Self::default())
    }

    /// Leaves the residuals of a column.
    pub fn remove_from(&self, column: &mut [f64]) {
        for own in &self.0 {
            let along = inner(own, column);
            izip!(&mut *column, own).for_each(|(value, own)| *value -= along * own);
        }
    }
}
