use faer::linalg::triangular_inverse::invert_upper_triangular;
use faer::{Mat, MatRef, Par};

use crate::family::Baseline;
use crate::{Error, Monitor, Result};

/// Rows per piece of work: the memory stays small, and an interrupt is seen soon.
const CHUNK: usize = 1024;

/// The upper triangular `R` with a non-negative diagonal and `R'R = X'WX / Σw`, found by QR.
pub fn triangular_factor(
    columns: MatRef<f64>,
    weights: &[f64],
    monitor: &Monitor,
) -> Result<Mat<f64>> {
    let width = columns.ncols();
    let total: f64 = weights.iter().sum();
    let mut factor = Mat::zeros(width, width);
    for (chunk, weights) in weights.chunks(CHUNK).enumerate() {
        monitor.check()?;
        let roots: Vec<f64> = weights.iter().map(|weight| (weight / total).sqrt()).collect();
        let stacked =
            Mat::from_fn(width + roots.len(), width, |row, column| match row.checked_sub(width) {
                None => factor[(row, column)],
                Some(row) => roots[row] * columns[(chunk * CHUNK + row, column)],
            });
        factor = stacked.qr().thin_R().to_owned();
    }
    Ok(Mat::from_fn(width, width, |row, column| {
        factor[(row, column)] * factor[(row, row)].signum()
    }))
}

/// A change of basis after which the columns are orthonormal under the weights.
#[derive(Clone)]
pub struct Whitening {
    /// Takes the caller's coefficients to whitened ones.
    pub forward: Mat<f64>,
    pub backward: Mat<f64>,
}

impl Whitening {
    pub fn new(factor: Mat<f64>) -> Result<Self> {
        let mut backward = Mat::zeros(factor.nrows(), factor.ncols());
        invert_upper_triangular(backward.as_mut(), factor.as_ref(), Par::Seq);
        if !backward.is_all_finite() {
            return Err(Error::Numerical);
        }
        Ok(Self { forward: factor, backward })
    }

    /// The one that changes nothing.
    pub fn none(size: usize) -> Self {
        Self { forward: Mat::identity(size, size), backward: Mat::identity(size, size) }
    }

    /// The caller has thresholds where the core has their gaps, each of which is bounded alone.
    pub fn of_baseline(baseline: &Baseline) -> Result<Self> {
        let size = baseline.size();
        if !matches!(baseline, Baseline::Thresholds(_)) {
            return Ok(Self::none(size.max(1)));
        }
        Ok(Self {
            forward: Mat::from_fn(size, size, |i, j| f64::from(i == j) - f64::from(i == j + 1)),
            backward: Mat::from_fn(size, size, |i, j| f64::from(i >= j)),
        })
    }

    /// Whitens the columns before `first_shared`, and those from it on, each among themselves.
    pub fn in_two_parts(
        mut factor: Mat<f64>,
        first_shared: usize,
        monitor: &Monitor,
    ) -> Result<Self> {
        let width = factor.ncols();
        if first_shared < width {
            let shared =
                triangular_factor(factor.get(.., first_shared..), &vec![1.0; width], monitor)?;
            factor.get_mut(..first_shared, first_shared..).fill(0.0);
            factor
                .get_mut(first_shared.., first_shared..)
                .copy_from(shared * (width as f64).sqrt());
        }
        Self::new(factor)
    }

    /// The whitened columns. Equal rows stay exactly equal, which a blocked product would not
    /// promise, so that they can still be merged.
    pub fn apply(&self, columns: MatRef<f64>, monitor: &Monitor) -> Result<Mat<f64>> {
        let mut whitened = Mat::zeros(columns.nrows(), columns.ncols());
        for first in (0..columns.nrows()).step_by(CHUNK) {
            let rows = first..(first + CHUNK).min(columns.nrows());
            for target in 0..columns.ncols() {
                monitor.check()?;
                let out = &mut whitened.col_as_slice_mut(target)[rows.clone()];
                for source in 0..=target {
                    let factor = self.backward[(source, target)];
                    for (out, value) in out.iter_mut().zip(columns.get(rows.clone(), source).iter())
                    {
                        *out += factor * value;
                    }
                }
            }
        }
        Ok(whitened)
    }
}
