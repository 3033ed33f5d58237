use aligned_vec::{AVec, CACHELINE_ALIGN};

use super::Columns;

/// Rows handled at once: few enough that the working columns stay in the cache.
pub const BLOCK: usize = 256;
/// Every block is padded to a multiple of this many rows, one cache line.
pub const LINE: usize = 8;
/// Columns a power of two apart would compete for the same places in the cache.
pub const STRIDE: usize = BLOCK + 2 * LINE;

/// Aligned working columns, each with room for one block.
pub struct Buffer(AVec<f64>);

impl Default for Buffer {
    fn default() -> Self {
        Self(AVec::new(CACHELINE_ALIGN))
    }
}

impl Buffer {
    /// Makes room for this many columns. It allocates only when the buffer grows.
    pub fn reserve(&mut self, columns: usize) {
        if self.0.len() < columns * STRIDE {
            self.0.resize(columns * STRIDE, 0.0);
        }
    }

    #[inline]
    pub fn column(&self, column: usize, len: usize) -> &[f64] {
        &self.0[column * STRIDE..][..len]
    }

    #[inline]
    pub fn column_mut(&mut self, column: usize, len: usize) -> &mut [f64] {
        &mut self.0[column * STRIDE..][..len]
    }

    pub fn clear(&mut self, columns: std::ops::Range<usize>, len: usize) {
        columns.for_each(|column| self.column_mut(column, len).fill(0.0));
    }

    /// `N` neighbouring columns, from `first` on.
    #[inline]
    pub fn columns_mut<const N: usize>(&mut self, first: usize, len: usize) -> [&mut [f64]; N] {
        let mut columns = self.0[first * STRIDE..].chunks_exact_mut(STRIDE);
        std::array::from_fn(|_| &mut columns.next().expect("the columns were reserved")[..len])
    }

    /// `count` columns from `first` on, [`STRIDE`] apart.
    #[inline]
    pub fn strided(&self, first: usize, count: usize) -> &[f64] {
        &self.0[first * STRIDE..][..count * STRIDE]
    }

    #[inline]
    pub fn strided_mut(&mut self, first: usize, count: usize) -> &mut [f64] {
        &mut self.0[first * STRIDE..][..count * STRIDE]
    }

    /// The columns from `first` on, standing for the parameters in `index`.
    #[inline]
    pub fn view<'a>(&'a self, first: usize, index: &'a [usize]) -> Columns<'a> {
        Columns { values: &self.0[first * STRIDE..], stride: STRIDE, index }
    }
}
