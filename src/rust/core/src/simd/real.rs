use pulp::{Arch, Simd, WithSimd};

/// A precision for the kernels that are written with explicit vectors.
pub trait Real: Copy + Default + 'static {
    type Vector<S: Simd>: Copy;

    fn vectors<S: Simd>(column: &[Self]) -> &[Self::Vector<S>];
    fn vectors_mut<S: Simd>(column: &mut [Self]) -> &mut [Self::Vector<S>];
    fn splat<S: Simd>(simd: S, value: f64) -> Self::Vector<S>;
    fn add<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn mul<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn sum<S: Simd>(simd: S, vector: Self::Vector<S>) -> f64;

    /// Runs a kernel with vectors of at most one [`LINE`](super::LINE).
    fn dispatch<Kernel: WithSimd>(arch: Arch, kernel: Kernel) -> Kernel::Output;
}

macro_rules! arithmetic {
    ($vector:ident, $as:ident, $as_mut:ident, $splat:ident, $add:ident, $mul:ident, $mul_add:ident,
     $sum:ident) => {
        type Vector<S: Simd> = S::$vector;

        #[inline(always)]
        fn vectors<S: Simd>(column: &[Self]) -> &[S::$vector] {
            S::$as(column).0
        }

        #[inline(always)]
        fn vectors_mut<S: Simd>(column: &mut [Self]) -> &mut [S::$vector] {
            S::$as_mut(column).0
        }

        #[inline(always)]
        fn splat<S: Simd>(simd: S, value: f64) -> S::$vector {
            simd.$splat(value as Self)
        }

        #[inline(always)]
        fn add<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
            simd.$add(a, b)
        }

        #[inline(always)]
        fn mul<S: Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
            simd.$mul(a, b)
        }

        #[inline(always)]
        fn mul_add<S: Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
            simd.$mul_add(a, b, c)
        }

        #[inline(always)]
        fn sum<S: Simd>(simd: S, vector: S::$vector) -> f64 {
            simd.$sum(vector).into()
        }
    };
}

impl Real for f64 {
    arithmetic!(
        f64s,
        as_simd_f64s,
        as_mut_simd_f64s,
        splat_f64s,
        add_f64s,
        mul_f64s,
        mul_add_e_f64s,
        reduce_sum_f64s
    );

    #[inline]
    fn dispatch<Kernel: WithSimd>(arch: Arch, kernel: Kernel) -> Kernel::Output {
        arch.dispatch(kernel)
    }
}

impl Real for f32 {
    arithmetic!(
        f32s,
        as_simd_f32s,
        as_mut_simd_f32s,
        splat_f32s,
        add_f32s,
        mul_f32s,
        mul_add_e_f32s,
        reduce_sum_f32s
    );

    /// AVX-512 lends only its registers. With the vectors of AVX2, the two round alike.
    #[inline]
    fn dispatch<Kernel: WithSimd>(arch: Arch, kernel: Kernel) -> Kernel::Output {
        match arch {
            #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                move || kernel.with_simd::<pulp::x86::V3>(*simd),
            ),
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            _ => kernel.with_simd(pulp::Scalar),
            #[cfg(not(target_arch = "x86_64"))]
            _ => arch.dispatch(kernel),
        }
    }
}
