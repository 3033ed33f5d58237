//! The Cholesky factor of a step's matrix. At the usual size of five to twenty, faer's set-up costs
//! more than the work, so that is written out.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};

use crate::simd::{Arch, LINE, Lanes, vectorised};

/// Above this size faer is the faster.
const LARGEST_SMALL: usize = 6 * LINE;

/// `A = L L'`, with L stored by columns that are padded to whole lines.
pub(super) struct Cholesky {
    arch: Arch,
    size: usize,
    stride: usize,
    /// Zero on and above the diagonal, so that whole lines can be subtracted.
    columns: Vec<f64>,
    /// One over the diagonal of L.
    inverses: Vec<f64>,
}

impl Cholesky {
    pub fn new(arch: Arch, size: usize) -> Self {
        let stride = size.next_multiple_of(LINE).max(LINE);
        let (columns, inverses) = (vec![0.0; size * stride], vec![0.0; size]);
        Self { arch, size, stride, columns, inverses }
    }

    /// The columns of A, padded with zeros, to be written before [`Cholesky::factorise`].
    pub fn matrix_mut(&mut self) -> &mut [f64] {
        &mut self.columns
    }

    /// Returns whether A is positive definite.
    pub fn factorise(&mut self) -> bool {
        let Self { arch, size, stride, .. } = *self;
        let (columns, inverses) = (&mut self.columns[..], &mut self.inverses[..]);
        if size > LARGEST_SMALL {
            let room = cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
            let matrix =
                MatMut::from_column_major_slice_mut(columns, stride, size).subrows_mut(0, size);
            let mut room = MemBuffer::new(room);
            let stack = MemStack::new(&mut room);
            let done =
                cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default());
            for (j, column) in columns.chunks_exact_mut(stride).enumerate() {
                inverses[j] = column[j].recip();
                column[..=j].fill(0.0);
            }
            return done.is_ok();
        }
        vectorised!(arch, |_| match stride / LINE {
            1 => eliminate::<1>(columns, inverses),
            2 => eliminate::<2>(columns, inverses),
            3 => eliminate::<3>(columns, inverses),
            4 => eliminate::<4>(columns, inverses),
            5 => eliminate::<5>(columns, inverses),
            _ => eliminate::<6>(columns, inverses),
        })
    }

    /// Replaces a vector by `L⁻¹` times it.
    pub fn solve_lower(&self, vector: &mut [f64]) {
        let columns = self.columns.chunks_exact(self.stride).zip(&self.inverses);
        for (j, (column, inverse)) in columns.enumerate() {
            let solved = vector[j] * inverse;
            vector[j] = solved;
            for (entry, below) in vector[j + 1..self.size].iter_mut().zip(&column[j + 1..]) {
                *entry -= solved * below;
            }
        }
    }

    /// Likewise for the transpose of L.
    pub fn solve_upper(&self, vector: &mut [f64]) {
        for j in (0..self.size).rev() {
            let solved = vector[j] * self.inverses[j];
            vector[j] = solved;
            for (entry, column) in
                vector[..j].iter_mut().zip(self.columns.chunks_exact(self.stride))
            {
                *entry -= solved * column[j];
            }
        }
    }
}

#[inline(always)]
fn eliminate<const LINES: usize>(columns: &mut [f64], inverses: &mut [f64]) -> bool {
    let stride = LINES * LINE;
    for j in 0..inverses.len() {
        let (column, later) = columns[j * stride..].split_at_mut(stride);
        let pivot = column[j];
        if pivot.is_nan() || pivot <= 0.0 {
            return false;
        }
        let mut lines = [Lanes::ZERO; LINES];
        for (line, lanes) in lines.iter_mut().enumerate() {
            *lanes = Lanes::load(column, line * LINE)
                * Lanes::load(&BELOW, LARGEST_SMALL - 1 - j + line * LINE);
        }
        // The square root is not needed for the next pivot, and so does not hold it up.
        let reciprocal = 1.0 / pivot;
        for (other, &entry) in later.chunks_exact_mut(stride).zip(&column[j + 1..]) {
            for (line, &lanes) in lines.iter().enumerate() {
                (Lanes::load(other, line * LINE) - lanes * (entry * reciprocal))
                    .store(other, line * LINE);
            }
        }
        inverses[j] = reciprocal.sqrt();
        for (line, &lanes) in lines.iter().enumerate() {
            (lanes * inverses[j]).store(column, line * LINE);
        }
    }
    true
}

/// Zeros and then ones. A window of it keeps what is below the diagonal of a column.
static BELOW: [f64; 2 * LARGEST_SMALL] = {
    let mut mask = [0.0; 2 * LARGEST_SMALL];
    let mut at = LARGEST_SMALL;
    while at < mask.len() {
        mask[at] = 1.0;
        at += 1;
    }
    mask
};

#[cfg(test)]
mod tests {
    use super::Cholesky;
    use crate::simd::{all_archs, inner};

    #[test]
    fn it_solves_what_is_positive_definite_and_refuses_the_rest() {
        for (arch, size) in
            itertools::iproduct!(all_archs(), [1usize, 2, 8, 9, 17, 31, 33, 48, 49, 70])
        {
            let entry =
                |i: usize, j: usize| 0.8f64.powi(i.abs_diff(j) as i32) * ((1 + i) * (1 + j)) as f64;
            let mut factor = Cholesky::new(arch, size);
            let fill = |factor: &mut Cholesky, last: f64| {
                factor.columns.fill(0.0);
                for (i, j) in itertools::iproduct!(0..size, 0..size) {
                    factor.columns[j * factor.stride + i] = entry(i, j);
                }
                factor.columns[(size - 1) * (factor.stride + 1)] *= last;
            };
            fill(&mut factor, 1.0);
            assert!(factor.factorise());
            let mut solution = vec![1.0; size];
            factor.solve_lower(&mut solution);
            factor.solve_upper(&mut solution);
            for i in 0..size {
                let row: Vec<f64> = (0..size).map(|j| entry(i, j)).collect();
                assert!((inner(&row, &solution) - 1.0).abs() < 1e-10, "{size}");
            }
            fill(&mut factor, -0.1);
            assert!(!factor.factorise());
        }
    }
}
