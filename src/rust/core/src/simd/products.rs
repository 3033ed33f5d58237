use pulp::{Arch, Simd, WithSimd};

/// Columns of one block, each standing for a parameter.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub values: &'a [f64],
    pub stride: usize,
    /// The parameter behind each column. Its length is the number of columns.
    pub index: &'a [usize],
}

impl<'a> Columns<'a> {
    #[inline(always)]
    pub fn column(&self, column: usize, len: usize) -> &'a [f64] {
        &self.values[column * self.stride..][..len]
    }
}

/// A symmetric matrix built up from weighted sums of products of columns.
#[derive(Clone, Debug, Default)]
pub struct Sums {
    size: usize,
    /// An off-diagonal sum may land on either side; [`Sums::get`] adds the two.
    cells: Vec<f64>,
}

impl Sums {
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.cells.clear();
        self.cells.resize(size * size, 0.0);
    }

    #[inline]
    pub fn get(&self, i: usize, j: usize) -> f64 {
        let cell = self.cells[i * self.size + j];
        if i == j { cell } else { cell + self.cells[j * self.size + i] }
    }

    /// Adds to one entry and its mirror image.
    #[inline]
    pub fn add(&mut self, i: usize, j: usize, amount: f64) {
        self.cells[i * self.size + j] += amount;
    }

    pub fn merge(&mut self, other: &Sums) {
        for (cell, addend) in self.cells.iter_mut().zip(&other.cells) {
            *cell += addend;
        }
    }

    /// Adds `C' diag(weight) C`.
    pub fn add_square(&mut self, arch: Arch, weight: &[f64], columns: Columns) {
        arch.dispatch(Products { sums: self, weight, left: columns, right: None });
    }

    /// Adds `L' diag(weight) R` and its mirror image.
    pub fn add_cross(&mut self, arch: Arch, weight: &[f64], left: Columns, right: Columns) {
        arch.dispatch(Products { sums: self, weight, left, right: Some(right) });
    }
}

struct Products<'a> {
    sums: &'a mut Sums,
    weight: &'a [f64],
    left: Columns<'a>,
    /// `None` for the lower triangle of `left` with itself.
    right: Option<Columns<'a>>,
}

/// Three by three sums and their operands just fill sixteen vector registers.
const TILE: usize = 3;

impl WithSimd for Products<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let rows = self.left.index.len();
        for i in (0..rows).step_by(TILE) {
            let height = (rows - i).min(TILE);
            let columns = self.right.map_or(i, |right| right.index.len());
            for j in (0..columns).step_by(TILE) {
                match (height, (columns - j).min(TILE)) {
                    (1, 1) => self.tile::<S, 1, 1, false>(simd, i, j),
                    (1, 2) => self.tile::<S, 1, 2, false>(simd, i, j),
                    (1, _) => self.tile::<S, 1, 3, false>(simd, i, j),
                    (2, 1) => self.tile::<S, 2, 1, false>(simd, i, j),
                    (2, 2) => self.tile::<S, 2, 2, false>(simd, i, j),
                    (2, _) => self.tile::<S, 2, 3, false>(simd, i, j),
                    (_, 1) => self.tile::<S, 3, 1, false>(simd, i, j),
                    (_, 2) => self.tile::<S, 3, 2, false>(simd, i, j),
                    _ => self.tile::<S, 3, 3, false>(simd, i, j),
                }
            }
            match (self.right, height) {
                (Some(_), _) => {}
                (None, 1) => self.tile::<S, 1, 1, true>(simd, i, i),
                (None, 2) => self.tile::<S, 2, 2, true>(simd, i, i),
                (None, _) => self.tile::<S, 3, 3, true>(simd, i, i),
            }
        }
    }
}

impl Products<'_> {
    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize, const TRIANGLE: bool>(
        &mut self,
        simd: S,
        top: usize,
        first: usize,
    ) {
        let (left, right) = (self.left, self.right.unwrap_or(self.left));
        let weight = vectors::<S>(self.weight);
        let len = self.weight.len();
        let mut tall = [weight; HEIGHT];
        let mut wide = [weight; WIDTH];
        for (i, column) in tall.iter_mut().enumerate() {
            *column = &vectors::<S>(left.column(top + i, len))[..weight.len()];
        }
        for (j, column) in wide.iter_mut().enumerate() {
            *column = &vectors::<S>(right.column(first + j, len))[..weight.len()];
        }

        let mut sums = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
        for (row, &weight) in weight.iter().enumerate() {
            for i in 0..HEIGHT {
                let weighted = simd.mul_f64s(weight, tall[i][row]);
                for j in 0..if TRIANGLE { i + 1 } else { WIDTH } {
                    let other = if TRIANGLE { tall[j][row] } else { wide[j][row] };
                    sums[i][j] = simd.mul_add_e_f64s(weighted, other, sums[i][j]);
                }
            }
        }

        for (i, sums) in sums.iter().enumerate() {
            let row = left.index[top + i];
            let cells = &mut self.sums.cells[row * self.sums.size..];
            for (j, &sum) in sums.iter().enumerate().take(if TRIANGLE { i + 1 } else { WIDTH }) {
                let (column, sum) = (right.index[first + j], simd.reduce_sum_f64s(sum));
                // On the diagonal, the mirror image is the same cell.
                cells[column] += if !TRIANGLE && column == row { 2.0 * sum } else { sum };
            }
        }
    }
}

/// A padded column as whole vectors.
#[inline(always)]
pub fn vectors<S: Simd>(column: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(column).0
}

/// The inner product of two padded columns.
pub fn dot(arch: Arch, left: &[f64], right: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);

    impl WithSimd for Dot<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            // Two sums take turns, so that neither waits for its last addition.
            let mut sums = [simd.splat_f64s(0.0); 2];
            for (&left, &right) in vectors::<S>(self.0).iter().zip(vectors::<S>(self.1)) {
                sums = [sums[1], simd.mul_add_e_f64s(left, right, sums[0])];
            }
            simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
        }
    }

    arch.dispatch(Dot(left, right))
}

#[cfg(test)]
mod tests {
    use super::dot;
    use crate::simd::{LINE, all_archs, inner};

    #[test]
    fn the_inner_product_takes_every_line_at_every_width() {
        for (arch, lines) in itertools::iproduct!(all_archs(), 1..6) {
            let column: Vec<f64> = (1..=lines * LINE).map(|row| row as f64).collect();
            assert_eq!(dot(arch, &column, &column), inner(&column, &column));
        }
    }
}
