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
pub use products::{Columns, Sums, dot, vectors};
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
            arch => $crate::simd::dispatch(
                arch,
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

/// The bound makes `body` a closure that is called once. Any other kind is called through a shim,
/// which the compiler builds without the vector instructions.
#[inline(always)]
pub(crate) fn dispatch<T>(arch: Arch, body: impl FnOnce() -> T) -> T {
    arch.dispatch(body)
}

/// Every instruction set that this processor and this build have, from the narrowest to the widest.
pub fn all_archs() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar];
    #[cfg(target_arch = "x86_64")]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    if !all.iter().any(|&arch| instruction_set(arch) == instruction_set(Arch::new())) {
        all.push(Arch::new());
    }
    all
}

pub fn instruction_set(arch: Arch) -> &'static str {
    match arch {
        Arch::Scalar => "scalar",
        #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
        Arch::V4(_) => "AVX-512",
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
        // Four lines at a time stay in registers while the columns stream past.
        let wide = len - len % (4 * LINE);
        for row in (0..wide).step_by(4 * LINE) {
            combine_rows::<{ 4 * LINE }>(math, out, base, columns, coefficients, row);
        }
        for row in (wide..len).step_by(LINE) {
            combine_rows::<LINE>(math, out, base, columns, coefficients, row);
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

/// Writes `weight * slope * column` to the column of `out` that stands for the same parameter. From
/// parameter `first_shared` on, it adds to what is there.
pub fn write_scores(
    arch: Arch,
    out: &mut Buffer,
    [weight, slope]: [&[f64]; 2],
    columns: Columns,
    first_shared: usize,
) {
    let len = weight.len();
    vectorised!(arch, |math| {
        for (column, &parameter) in columns.index.iter().enumerate() {
            let (out, column) = (out.column_mut(parameter, len), columns.column(column, len));
            let rows = itertools::izip!(out, weight, slope, column);
            if parameter < first_shared {
                for (out, weight, slope, x) in rows {
                    *out = weight * slope * x;
                }
            } else {
                for (out, weight, slope, x) in rows {
                    *out = math.mul_add(weight * slope, *x, *out);
                }
            }
        }
    });
}
