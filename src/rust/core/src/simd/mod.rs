//! Vector building blocks. The instruction set is an [`Arch`], chosen at run time.
//!
//! Row-wise formulas are plain branch-free loops, which the compiler vectorises inside
//! `vectorised!`. It may not reorder sums, so those are written with explicit vectors.

mod buffer;
mod lanes;
mod math;
mod products;

pub use buffer::{BLOCK, Buffer, LINE, STRIDE};
pub use lanes::Lanes;
pub use math::{Fused, Math, Plain, at_least, at_most};
pub use products::{Columns, Sums, dot};
pub use pulp::Arch;

/// Compiles `$body` for each instruction set, with `$math` bound to that set's [`Math`].
///
/// The closure takes its captures by value so that they stay in registers.
macro_rules! vectorised {
    ($arch:expr, |$math:pat_param| $body:expr) => {
        match $arch {
            $crate::simd::Arch::Scalar => {
                let $math = $crate::simd::Plain;
                $body
            }
            arch => arch.dispatch(
                #[inline(always)]
                move || {
                    let $math = $crate::simd::Fused;
                    $body
                },
            ),
        }
    };
}
pub(crate) use vectorised;

/// The name of the instruction set that this processor gets.
pub fn instruction_set() -> &'static str {
    match Arch::new() {
        Arch::Scalar => "scalar",
        _ if cfg!(target_arch = "aarch64") => "NEON",
        _ => "AVX2",
    }
}

/// The inner product of two short vectors. [`dot`] is for padded columns.
#[inline]
pub fn inner(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// `out = left * right`, row by row.
pub fn multiply(arch: Arch, out: &mut [f64], left: &[f64], right: &[f64]) {
    vectorised!(arch, |_| {
        for (out, left, right) in itertools::izip!(out, left, right) {
            *out = left * right;
        }
    });
}

/// `out += left * right`, row by row.
pub fn add_product(arch: Arch, out: &mut [f64], left: &[f64], right: &[f64]) {
    vectorised!(arch, |math| {
        for (out, left, right) in itertools::izip!(out, left, right) {
            *out = math.mul_add(*left, *right, *out);
        }
    });
}

/// `out = base + columns * coefficients`, for columns of `out`'s length laid end to end.
pub fn combine(arch: Arch, out: &mut [f64], base: &[f64], columns: &[f64], coefficients: &[f64]) {
    let len = out.len();
    vectorised!(arch, |math| {
        // Two lines at a time stay in registers while the columns stream past.
        let wide = len - len % (2 * LINE);
        for row in (0..wide).step_by(2 * LINE) {
            combine_rows::<{ 2 * LINE }>(math, out, base, columns, coefficients, row);
        }
        if wide < len {
            combine_rows::<LINE>(math, out, base, columns, coefficients, wide);
        }
    });
}

#[inline(always)]
fn combine_rows<const ROWS: usize>(
    math: impl Math,
    out: &mut [f64],
    base: &[f64],
    columns: &[f64],
    coefficients: &[f64],
    row: usize,
) {
    let mut sums = [0.0; ROWS];
    sums.copy_from_slice(&base[row..row + ROWS]);
    let mut at = row;
    for &coefficient in coefficients {
        for (sum, &value) in sums.iter_mut().zip(&columns[at..at + ROWS]) {
            *sum = math.mul_add(coefficient, value, *sum);
        }
        at += out.len();
    }
    out[row..row + ROWS].copy_from_slice(&sums);
}
