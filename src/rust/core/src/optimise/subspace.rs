//! Maximising where some linear combinations of the parameters are 0.

use itertools::izip;

use super::{Basis, Evaluation};
use crate::simd::inner;

/// The points that are orthogonal to some normals.
///
/// A function is evaluated at the nearest such point, and loses a parabola in the distance to it. So
/// its maxima lie in the subspace, and the optimiser needs to know nothing of that.
pub struct Subspace {
    pub normals: Basis,
    /// The parabola's curvature, which should be about that of the function.
    pub stiffness: f64,
}

impl Subspace {
    pub fn nearest(&self, values: &[f64]) -> Vec<f64> {
        let mut nearest = values.to_vec();
        self.normals.remove_from(&mut nearest);
        nearest
    }

    /// Turns the evaluation at the point nearest to `values` into that at `values`.
    pub fn restrict(&self, values: &[f64], at: &mut Evaluation) {
        let size = values.len();
        self.normals.remove_from(&mut at.gradient);
        // Both sides of a symmetric matrix: its rows, and then those of its transpose.
        for _ in 0..2 {
            at.information.chunks_mut(size).for_each(|row| self.normals.remove_from(row));
            at.information =
                (0..size * size).map(|k| at.information_at(k % size, k / size)).collect();
        }
        for normal in &self.normals.0 {
            let distance = inner(normal, values);
            at.value -= 0.5 * self.stiffness * distance * distance;
            for (slope, row, own) in
                izip!(&mut at.gradient, at.information.chunks_mut(size), normal)
            {
                *slope -= self.stiffness * distance * own;
                izip!(row, normal)
                    .for_each(|(entry, other)| *entry += self.stiffness * own * other);
            }
        }
    }
}
