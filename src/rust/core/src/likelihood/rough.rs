//! The row pass in single precision, which takes twice the rows in an instruction. It serves the
//! early steps of a climb in the commonest models, and says how far off its value may be.

use itertools::izip;

use super::data::Block;
use super::density::Terms;
use super::sweep::Sweep;
use super::workspace::Scratch;
use super::{Likelihood, RoughRows};
use crate::Result;
use crate::family::{RoughLaw, term_count};
use crate::model::Layout;
use crate::optimise::Evaluation;
use crate::simd::single::{exp, ln, within};
use crate::simd::{Arch, Buffer, LINE, Real, Sums, dot, vectorised};

/// A value that may be further off than this could mislead the search.
const LARGEST_DOUBT: f64 = 5e-3;
const TERMS: usize = term_count(2);

#[derive(Default)]
pub(super) struct RoughScratch {
    terms: Buffer<f32>,
    posterior: Buffer<f32>,
    scores: Buffer<f32>,
    work: Buffer<f32>,
    /// Each component's θ and γ, less the origin.
    moves: Vec<f32>,
    components: Vec<Component>,
}

struct Component {
    precision: f32,
    /// Its prior over its σ, as a share of the largest of those.
    factor: f32,
    /// The share of itself that the factor lost by rounding, which would add up over the rows.
    rest: f64,
}

impl Likelihood<'_> {
    /// Like [`Likelihood::evaluate`]. Returns `false` at a point that needs double precision.
    pub fn evaluate_roughly(
        &self,
        rows: &RoughRows,
        layout: &Layout,
        values: &[f64],
        out: &mut Evaluation,
    ) -> Result<bool> {
        let doubt = rows.doubt(layout, values, self.data.row_total);
        if doubt > LARGEST_DOUBT {
            return Ok(false);
        }
        let floor = self.floor(out) - rows.constant;
        self.sum_blocks(layout, values, out, |scratch, run, sums| {
            let Some(scale) = self.prepare(rows, layout, values, scratch) else {
                return Ok(f64::NAN);
            };
            let mut total = 0.0;
            for block in run {
                self.monitor.check()?;
                total += scratch.rough.value(self.arch, rows, block) + scale * block.weight;
                if total < floor {
                    return Ok(f64::NEG_INFINITY);
                }
                scratch.rough.differentiate(self.arch, rows, layout, block, sums);
            }
            Ok(total)
        })?;
        if out.value < floor {
            return Ok(true);
        }
        // Rounded parameters are those of a point close by.
        let slope = |at: usize| out.gradient[at].abs();
        let moves = layout
            .slots
            .iter()
            .flat_map(|slot| izip!(layout.predictor_indices(slot), &rows.origin));
        let moved: f64 = moves.map(|(&at, origin)| slope(at) * (values[at] - origin).abs()).sum();
        out.doubt = doubt + 1.4e-7 * (moved + layout.dispersions.clone().map(slope).sum::<f64>());
        out.value += rows.constant;
        Ok(out.is_finite())
    }

    /// Returns the logarithm of the largest factor, unless a prior is too small.
    fn prepare(
        &self,
        rows: &RoughRows,
        layout: &Layout,
        values: &[f64],
        scratch: &mut Scratch,
    ) -> Option<f64> {
        let Scratch { prior, rough, .. } = scratch;
        let RoughScratch { terms, posterior, scores, work, moves, components } = rough;
        terms.reserve(TERMS * layout.slots.len());
        posterior.reserve(layout.slots.len());
        scores.reserve(layout.size() + 1);
        work.reserve(3);
        prior.fill_constant(self.arch, layout, values, LINE);
        moves.clear();
        components.clear();
        for (position, slot) in layout.slots.iter().enumerate() {
            let own = izip!(layout.predictor_indices(slot), &rows.origin);
            moves.extend(own.map(|(&at, origin)| (values[at] - origin) as f32));
            let precision = match rows.law {
                RoughLaw::Normal => (-2.0 * slot.log_dispersion(values)).exp() as f32,
                _ => 1.0,
            };
            let rest = prior.component.column(position, 1)[0] * f64::from(precision).sqrt();
            components.push(Component { precision, factor: 0.0, rest });
        }
        let largest = components.iter().map(|component| component.rest).fold(0.0, f64::max);
        components
            .iter_mut()
            .all(|Component { factor, rest, .. }| {
                *factor = (*rest / largest) as f32;
                *rest = *rest / largest / f64::from(*factor) - 1.0;
                *factor > 1e-10
            })
            .then(|| largest.ln())
    }
}

impl RoughScratch {
    /// Fills a block's terms and posteriors, and returns its log-likelihood or NaN.
    fn value(&mut self, arch: Arch, rows: &RoughRows, block: &Block) -> f64 {
        let (len, width) = (block.len(), rows.origin.len());
        let [weight, stored, gaps, covariates] = rows.columns(block);
        for (position, (component, moves)) in
            izip!(&self.components, self.moves.chunks(width)).enumerate()
        {
            combine(arch, self.terms.column_mut(TERMS * position, len), gaps, covariates, moves);
            rows.law.fill(arch, stored, component.precision, &mut self.terms, TERMS * position);
        }
        let mut value = self.mix(arch, rows.law != RoughLaw::Bernoulli, weight);
        for (position, component) in self.components.iter().enumerate() {
            value += component.rest * dot(arch, weight, self.posterior.column(position, len));
        }
        value
    }

    fn differentiate(
        &mut self,
        arch: Arch,
        rows: &RoughRows,
        layout: &Layout,
        block: &Block,
        sums: &mut Sums,
    ) {
        let (len, size, [weight, .., covariates]) =
            (block.len(), layout.size(), rows.columns(block));
        self.scores.clear(layout.varying.end..size, len);
        self.scores.column_mut(size, len).fill(1.0);
        for (position, slot) in layout.slots.iter().enumerate() {
            let posterior = self.posterior.column(position, len);
            let terms = Terms { columns: self.terms.strided(TERMS * position, TERMS), len };
            let scores = self.scores.strided_mut(0, size);
            let sweep = Sweep {
                layout,
                slot,
                covariates,
                weight,
                posterior,
                terms,
                observed: true,
                scores,
                sums,
            };
            f32::dispatch(arch, sweep);
        }
        sums.add_square(arch, weight, self.scores.view(0, layout.indices(&(0..size + 1))));
    }

    /// Fills the posteriors, and returns the log-likelihood or NaN.
    fn mix(&mut self, arch: Arch, logged: bool, weight: &[f32]) -> f64 {
        let Self { terms, posterior, work, components, .. } = self;
        let (len, terms, components) = (weight.len(), &*terms, &components[..]);
        let [logs, total] = work.columns_mut(0, len);
        let largest = &mut *logs;
        vectorised!(arch, |_| {
            let values = |position: usize| terms.column(TERMS * position, len);
            total.fill(0.0);
            if logged {
                largest.copy_from_slice(values(0));
                for position in 1..components.len() {
                    for (largest, &value) in izip!(&mut *largest, values(position)) {
                        *largest = if value < *largest { *largest } else { value };
                    }
                }
            } else {
                largest.fill(0.0);
            }
            for (position, &Component { factor, .. }) in components.iter().enumerate() {
                let rows =
                    izip!(posterior.column_mut(position, len), values(position), &mut *total);
                if logged {
                    for ((joint, value, total), largest) in rows.zip(&*largest) {
                        *joint = factor * exp(within(value - largest, -60.0, 0.0));
                        *total += *joint;
                    }
                } else {
                    for (joint, value, total) in rows {
                        *joint = factor * value;
                        *total += *joint;
                    }
                }
            }
            for (log, total) in izip!(largest, &mut *total) {
                *log += if *total > 1e-18 { ln(*total) } else { f32::NAN };
                *total = 1.0 / *total;
            }
            for position in 0..components.len() {
                for (joint, inverse) in izip!(posterior.column_mut(position, len), &*total) {
                    let share = *joint * inverse;
                    *joint = if share < 1e-9 { 0.0 } else { share };
                }
            }
        });
        precise_dot(arch, weight, logs)
    }
}

/// Sums in double precision, or the sum would have more error than its terms.
fn precise_dot(arch: Arch, left: &[f32], right: &[f32]) -> f64 {
    vectorised!(arch, |_| {
        let mut sums = [0.0; LINE];
        for (left, right) in izip!(left.chunks_exact(LINE), right.chunks_exact(LINE)) {
            for lane in 0..LINE {
                sums[lane] += f64::from(left[lane] * right[lane]);
            }
        }
        sums.iter().sum()
    })
}

/// `out = base + columns * coefficients`, for columns of `out`'s length laid end to end.
fn combine(arch: Arch, out: &mut [f32], base: &[f32], columns: &[f32], coefficients: &[f32]) {
    #[inline(always)]
    fn with_width<const WIDTH: usize>(out: &mut [f32], base: &[f32], columns: &[f32], by: &[f32]) {
        let len = out.len();
        let columns: [_; WIDTH] = std::array::from_fn(|at| (&columns[at * len..][..len], by[at]));
        for (row, (out, &base)) in izip!(out, &base[..len]).enumerate() {
            *out = columns.iter().fold(base, |sum, (column, by)| by.mul_add(column[row], sum));
        }
    }
    vectorised!(arch, |_| match coefficients.len() {
        1 => with_width::<1>(out, base, columns, coefficients),
        2 => with_width::<2>(out, base, columns, coefficients),
        3 => with_width::<3>(out, base, columns, coefficients),
        4 => with_width::<4>(out, base, columns, coefficients),
        5 => with_width::<5>(out, base, columns, coefficients),
        _ => with_width::<6>(out, base, columns, coefficients),
    });
}
