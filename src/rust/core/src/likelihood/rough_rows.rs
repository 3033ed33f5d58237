//! The data in single precision, for the [rough pass](super::rough).

use aligned_vec::{AVec, CACHELINE_ALIGN};
use itertools::izip;

use super::data::{Block, Data};
use super::sweep::can_sweep;
use crate::family::{Link, RoughLaw};
use crate::model::Layout;
use crate::simd::{Arch, BLOCK, combine};

/// With fewer rows, the change to double precision costs more than is saved.
const FEWEST_ROWS: usize = 48;

/// A copy of the data.
pub struct RoughRows {
    pub(super) law: RoughLaw,
    /// The coefficients at which the gaps were taken.
    pub(super) origin: Vec<f64>,
    values: AVec<f32>,
    pub(super) constant: f64,
    /// The roots of the sums of squares of the weighted sizes, and of the weighted gaps.
    sizes: f64,
    gaps: f64,
}

impl RoughRows {
    /// `None` unless the model is one of those that are covered.
    pub fn new(arch: Arch, data: &Data, layout: &Layout, values: &[f64]) -> Option<Self> {
        let law = data.family.distribution.rough_law()?;
        let covered = !matches!(arch, Arch::Scalar)
            && data.family.link == Link::Natural
            && data.has_single_rows()
            && !data.has_delayed_entry()
            && data.padded_units() >= FEWEST_ROWS
            && (law != RoughLaw::Bernoulli || data.single_trials)
            && can_sweep(layout);
        if !covered {
            return None;
        }
        let index = layout.predictor_indices(&layout.slots[0]);
        let origin: Vec<f64> = index.iter().map(|&at| values[at]).collect();
        let room = data.padded_units() * (3 + origin.len());
        let values = AVec::with_capacity(CACHELINE_ALIGN, room);
        let mut rows = Self { law, origin, values, constant: 0.0, sizes: 0.0, gaps: 0.0 };
        data.blocks.iter().try_for_each(|block| rows.push(arch, data, block))?;
        (rows.sizes, rows.gaps) = (rows.sizes.sqrt(), rows.gaps.sqrt());
        Some(rows)
    }

    fn push(&mut self, arch: Arch, data: &Data, block: &Block) -> Option<()> {
        let (layer, weight) = (data.layers(block).next()?, data.units(block).weight);
        if !layer.intervals.is_empty() || !layer.dispersion.is_empty() {
            return None;
        }
        let [stored, gaps] = &mut [[0.0; BLOCK]; 2];
        let (stored, gaps) = (&mut stored[..block.len()], &mut gaps[..block.len()]);
        combine(arch, gaps, layer.offset, layer.covariates, &self.origin);
        for (stored, gap, weight, &y, &auxiliary) in
            izip!(&mut *stored, &mut *gaps, weight, layer.y, layer.auxiliary)
        {
            let response = self.law.response(y, auxiliary);
            (*stored, *gap) = (response.stored, *gap - response.centre);
            self.constant += weight * response.constant;
            self.sizes += (weight * response.size).powi(2);
            self.gaps += (weight * *gap).powi(2);
        }
        for column in [weight, stored, gaps, layer.covariates] {
            column.iter().for_each(|&value| self.values.push(value as f32));
        }
        Some(())
    }

    /// A block's weights, stored responses, gaps and covariates.
    pub(super) fn columns(&self, block: &Block) -> [&[f32]; 4] {
        let (len, width) = (block.len(), 3 + self.origin.len());
        let columns = &self.values[block.first_unit * width..][..width * len];
        [&columns[..len], &columns[len..2 * len], &columns[2 * len..3 * len], &columns[3 * len..]]
    }

    /// About the largest error of the log-likelihood.
    pub(super) fn doubt(&self, layout: &Layout, values: &[f64], rows: f64) -> f64 {
        let least =
            layout.slots.iter().map(|slot| slot.log_dispersion(values)).fold(f64::MAX, f64::min);
        match self.law {
            RoughLaw::Normal if least.abs() > 15.0 => f64::INFINITY,
            RoughLaw::Normal => 4e-7 * (self.sizes + self.gaps * (-least).exp()) + 2e-9 * rows,
            _ => 4e-7 * self.sizes + 2e-9 * rows,
        }
    }
}
