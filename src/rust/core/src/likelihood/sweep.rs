//! One component's scores and curvature in a single sweep, for the commonest models: a few columns,
//! at most a constant dispersion, and no membership columns. It gives what the sweeps of
//! [`Channels`](super::channels::Channels) give, but keeps its working values in registers.

use pulp::{Simd, WithSimd};

use super::density::Terms;
use crate::family::{curvature_term, slope_term};
use crate::model::{Layout, Slot};
use crate::simd::{STRIDE, Sums, vectors};

/// The sums for more columns than this would not fit in the registers.
const WIDEST: usize = 6;

pub(super) struct Sweep<'a> {
    pub layout: &'a Layout,
    pub slot: &'a Slot,
    pub covariates: &'a [f64],
    pub weight: &'a [f64],
    pub posterior: &'a [f64],
    pub terms: Terms<'a>,
    /// Whether the squares of the scores count, as they do in the observed information.
    pub observed: bool,
    /// A column for each parameter, [`STRIDE`] apart.
    pub scores: &'a mut [f64],
    pub sums: &'a mut Sums,
}

pub(super) fn can_sweep(layout: &Layout) -> bool {
    layout.membership == 0
        && layout.dispersions.end == layout.logits.start
        && layout.predictor_indices(&layout.slots[0]).len() <= WIDEST
}

impl Sweep<'_> {
    #[inline(always)]
    fn with_width<S: Simd, const DISPERSED: bool, const LOGIT: bool>(self, simd: S) {
        match self.layout.predictor_indices(self.slot).len() {
            1 => self.run::<S, 1, DISPERSED, LOGIT>(simd),
            2 => self.run::<S, 2, DISPERSED, LOGIT>(simd),
            3 => self.run::<S, 3, DISPERSED, LOGIT>(simd),
            4 => self.run::<S, 4, DISPERSED, LOGIT>(simd),
            5 => self.run::<S, 5, DISPERSED, LOGIT>(simd),
            _ => self.run::<S, WIDEST, DISPERSED, LOGIT>(simd),
        }
    }

    #[inline(always)]
    #[allow(
        clippy::needless_range_loop,
        reason = "the compiler unrolls these, to keep the sums in registers"
    )]
    fn run<S: Simd, const WIDTH: usize, const DISPERSED: bool, const LOGIT: bool>(self, simd: S) {
        let Self { slot, terms, sums, .. } = self;
        let (len, weight) = (self.weight.len(), vectors::<S>(self.weight));
        let count = weight.len();
        let lines = |column| &vectors::<S>(column)[..count];
        let term = |term: usize| lines(terms.column(if DISPERSED || term < 3 { term } else { 0 }));
        let (posterior, slope, curvature) =
            (lines(self.posterior), term(slope_term(0)), term(curvature_term(0, 0)));
        let (own_slope, mixed, own_curvature) =
            (term(slope_term(1)), term(curvature_term(1, 0)), term(curvature_term(1, 1)));
        let (mut columns, mut index) = ([weight; WIDTH], [0; WIDTH]);
        for j in 0..WIDTH {
            (columns[j], index[j]) = (lines(&self.covariates[j * len..]), slot.index[j]);
        }
        let (dispersion, logit, varying) =
            (slot.dispersion.start, slot.logit.start, slot.coefficients.len());
        let (scores, stride) = (S::as_mut_simd_f64s(self.scores).0, STRIDE * count / len);

        let (zero, squared) = (simd.splat_f64s(0.0), simd.splat_f64s(f64::from(self.observed)));
        let mut among = [[zero; WIDTH]; WIDTH];
        let (mut with_dispersion, mut with_logit) = ([zero; WIDTH], [zero; WIDTH]);
        let [mut dispersions, mut across, mut logits] = [zero; 3];
        for row in 0..count {
            let (share, factor) = (posterior[row], simd.mul_f64s(posterior[row], slope[row]));
            let weighted = simd.mul_f64s(weight[row], share);
            let counted = simd.mul_f64s(squared, slope[row]);
            let bend =
                simd.mul_f64s(weighted, simd.mul_add_e_f64s(counted, slope[row], curvature[row]));
            let cross =
                simd.mul_f64s(weighted, simd.mul_add_e_f64s(counted, own_slope[row], mixed[row]));
            let pull = simd.mul_f64s(weighted, counted);
            for i in 0..WIDTH {
                let (x, score) = (columns[i][row], &mut scores[index[i] * stride + row]);
                // Only this component has a score in its own θ.
                *score = simd.mul_add_e_f64s(factor, x, if i < varying { zero } else { *score });
                let bent = simd.mul_f64s(bend, x);
                for j in 0..=i {
                    among[i][j] = simd.mul_add_e_f64s(bent, columns[j][row], among[i][j]);
                }
                with_dispersion[i] = simd.mul_add_e_f64s(cross, x, with_dispersion[i]);
                with_logit[i] = simd.mul_add_e_f64s(pull, x, with_logit[i]);
            }
            if DISPERSED {
                let score = &mut scores[dispersion * stride + row];
                *score = simd.mul_add_e_f64s(share, own_slope[row], *score);
                let counted = simd.mul_f64s(squared, own_slope[row]);
                let bend = simd.mul_add_e_f64s(counted, own_slope[row], own_curvature[row]);
                dispersions = simd.mul_add_e_f64s(weighted, bend, dispersions);
                across = simd.mul_add_e_f64s(weighted, counted, across);
            }
            if LOGIT {
                let score = &mut scores[logit * stride + row];
                *score = simd.add_f64s(share, *score);
                logits = simd.mul_add_e_f64s(weighted, squared, logits);
            }
        }

        for i in 0..WIDTH {
            for j in 0..=i {
                sums.add(index[i], index[j], -simd.reduce_sum_f64s(among[i][j]));
            }
            if DISPERSED {
                sums.add(dispersion, index[i], -simd.reduce_sum_f64s(with_dispersion[i]));
            }
            if LOGIT {
                sums.add(logit, index[i], -simd.reduce_sum_f64s(with_logit[i]));
            }
        }
        if DISPERSED {
            sums.add(dispersion, dispersion, -simd.reduce_sum_f64s(dispersions));
        }
        if LOGIT {
            sums.add(logit, logit, -simd.reduce_sum_f64s(logits));
        }
        if DISPERSED && LOGIT {
            sums.add(logit, dispersion, -simd.reduce_sum_f64s(across));
        }
    }
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.slot.dispersion.is_empty(), self.slot.logit.is_empty()) {
            (true, true) => self.with_width::<S, false, false>(simd),
            (true, false) => self.with_width::<S, false, true>(simd),
            (false, true) => self.with_width::<S, true, false>(simd),
            (false, false) => self.with_width::<S, true, true>(simd),
        }
    }
}
