use aligned_vec::{AVec, CACHELINE_ALIGN};

use super::{Columns, Real};

/// Rows handled at once: few enough that the working columns stay in the cache.
pub const BLOCK: usize = 256;
/// Every block is padded to a multiple of this many rows, one cache line.
pub const LINE: usize = 8;
/// Columns a power of two apart would compete for the same places in the cache.
pub const STRIDE: usize = BLOCK + 2 * LINE;

/// Aligned working columns, each with room for one block.
pub struct Buffer<T = f64>(AVec<T>);

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self(AVec::new(CACHELINE_ALIGN))
    }
}

impl<T: Real> Buffer<T> {
    /// Makes room for this many columns. It allocates only when the buffer grows.
    pub fn reserve(&mut self, columns: usize) {
        if self.0.len() < columns * STRIDE {
            self.0.resize(columns * STRIDE, T::default());
        }
    }

    #[inline]
    pub fn column(&self, column: usize, len: usize) -> &[T] {
        &self.0[column * STRIDE..][..len]
    }

    #[inline]
    pub fn column_mut(&mut self, column: usize, len: usize) -> &mut [T] {
        &mut self.0[column * STRIDE..][..len]
    }

    pub fn clear(&mut self, columns: std::ops::Range<usize>, len: usize) {
        columns.for_each(|column| self.column_mut(column, len).fill(T::default()));
    }

    /// `N` neighbouring columns, from `first` on.
    #[inline]
    pub fn columns_mut<const N: usize>(&mut self, first: usize, len: usize) -> [&mut [T]; N] {
        let mut columns = self.0[first * STRIDE..].chunks_exact_mut(STRIDE);
        std::array::from_fn(|_| &mut columns.next().expect("the columns were reserved")[..len])
    }

    /// `count` columns from `first` on, [`STRIDE`] apart.
    #[inline]
    pub fn strided(&self, first: usize, count: usize) -> &[T] {
        &self.0[first * STRIDE..][..count * STRIDE]
    }

    #[inline]
    pub fn strided_mut(&mut self, first: usize, count: usize) -> &mut [T] {
        &mut self.0[first * STRIDE..][..count * STRIDE]
    }

    /// The columns from `first` on, standing for the parameters in `index`.
    #[inline]
    pub fn view<'a>(&'a self, first: usize, index: &'a [usize]) -> Columns<'a, T> {
        Columns { values: &self.0[first * STRIDE..], stride: STRIDE, index }
    }
}
