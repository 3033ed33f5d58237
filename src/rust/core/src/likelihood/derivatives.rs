//! The gradient and information of one block.
//!
//! With posteriors τ, and each component's complete-data score s and Hessian H, a unit's score
//! is `g = Σ τ s` and its observed information is `g g' - Σ τ (H + s s')` (Louis, 1982). The
//! groups' common normaliser is left out here: it does not depend on the response.

use super::block::Visitor;
use super::channels::Channels;
use super::data::{Block, Joining};
use super::density::Form;
use super::prior::ONES;
use super::sweep::{Sweep, can_sweep};
use super::workspace::Scratch;
use crate::simd::{BLOCK, Sums, add_product, multiply, write_scores};

impl Visitor<'_> {
    /// Adds the block's information to `sums`, and its gradient as their last row. Unless
    /// `observed`, the posteriors count as constants. Leaves the units' scores in the scratch.
    pub fn differentiate(&mut self, block: &Block, observed: bool, sums: &mut Sums) {
        let (arch, layout, len) = (self.arch, self.layout, block.len());
        let size = layout.size();
        for parameter in layout.varying.end..size {
            self.scratch.scores.column_mut(parameter, len).fill(0.0);
        }
        self.scratch.scores.column_mut(size, len).fill(1.0);

        for component in 0..layout.slots.len() {
            if self.data.has_single_rows() {
                self.add_single(block, component, observed, sums);
            } else {
                self.add_clustered(block, component, observed, sums);
            }
        }

        let (weight, scores) = (self.data.units(block).weight, &self.scratch.scores);
        if observed {
            sums.add_square(arch, weight, scores.view(0, layout.indices(&(0..size + 1))));
        } else {
            sums.add_cross(
                arch,
                weight,
                scores.view(size, &[size]),
                scores.view(0, layout.indices(&(0..size))),
            );
        }
    }

    fn add_single(&mut self, block: &Block, component: usize, observed: bool, sums: &mut Sums) {
        let (arch, layout, len) = (self.arch, self.layout, block.len());
        let (slot, units) = (&layout.slots[component], self.data.units(block));
        let Some(layer) = self.data.layers(block).next() else { return };
        let Scratch { prior, densities, posterior, scores, work, .. } = self.scratch;
        if can_sweep(layout) {
            return arch.dispatch(Sweep {
                layout,
                slot,
                covariates: layer.covariates,
                weight: units.weight,
                posterior: posterior.column(component, len),
                terms: densities.terms(component, len),
                observed,
                scores: scores.strided_mut(0, layout.size()),
                sums,
            });
        }
        let [weight, room, tilt_slope, tilt_curvature] = work.columns_mut(0, len);
        let mut channels = Channels::default();
        channels.add_density(
            &self.data.family,
            layout,
            slot,
            &layer,
            densities.terms(component, len),
        );
        let share = prior.share.column(slot.group, len);
        channels.add_prior(layout, slot, units, share, [tilt_slope, tilt_curvature]);

        let posterior = posterior.column(component, len);
        for channel in &channels.0 {
            // Only this component has a score in its own θ.
            let factors = [posterior, channel.slope];
            write_scores(arch, scores, factors, channel.columns, layout.varying.end);
        }
        multiply(arch, weight, posterior, units.weight);
        channels.subtract_curvature(arch, sums, weight, observed, room);
    }

    /// Subtracts the weighted Hessians of the clusters' rows. Only the sums of the first visit were
    /// kept, so the layers are evaluated again.
    fn subtract_row_curvatures(&mut self, block: &Block, component: usize, sums: &mut Sums) {
        let (arch, data, layout) = (self.arch, self.data, self.layout);
        let slot = &layout.slots[component];
        for layer in data.layers(block) {
            self.fill_layer(&layer, component, Form::Logged);
            let rows = layer.repeats.len();
            let [weight, room] = self.scratch.work.columns_mut(0, rows);
            multiply(arch, weight, self.scratch.posterior.column(component, rows), layer.repeats);
            let mut channels = Channels::default();
            channels.add_density(
                &data.family,
                layout,
                slot,
                &layer,
                self.scratch.densities.terms(component, rows),
            );
            channels.subtract_curvature(arch, sums, weight, false, room);
        }
    }

    /// Leaves the units' scores in `cluster_sums`, and subtracts their weighted Hessians.
    pub fn differentiate_clusters(
        &mut self,
        block: &Block,
        component: usize,
        weight: &[f64],
        sums: &mut Sums,
    ) {
        match self.data.joining {
            // These are done for all components at once.
            Joining::LinearMixed if component > 0 => {}
            Joining::LinearMixed => self.differentiate_exactly(block, sums),
            Joining::Quadrature => self.differentiate_numerically(block, component, weight, sums),
            Joining::Parts => self.differentiate_parts(block, component, weight, sums),
            _ => self.subtract_row_curvatures(block, component, sums),
        }
    }

    fn add_clustered(&mut self, block: &Block, component: usize, observed: bool, sums: &mut Sums) {
        let (arch, data, layout, len) = (self.arch, self.data, self.layout, block.len());
        let (slot, units) = (&layout.slots[component], data.units(block));
        let first = self.cluster_column(component) + 1;
        let weight = &mut [0.0; BLOCK][..len];
        multiply(arch, weight, self.scratch.posterior.column(component, len), units.weight);
        self.differentiate_clusters(block, component, weight, sums);

        let Scratch { prior, posterior, scores, cluster_sums, work, .. } = self.scratch;
        let [room, tilt_slope, tilt_curvature] = work.columns_mut(0, len);
        let posterior = posterior.column(component, len);
        let share = prior.share.column(slot.group, len);
        let mut channels = Channels::default();
        channels.add_prior(layout, slot, units, share, [tilt_slope, tilt_curvature]);
        channels.subtract_curvature(arch, sums, weight, false, room);

        cluster_sums.clear(first + slot.density_indices().len()..first + slot.index.len(), len);
        channels.add_scores(arch, &ONES[..len], cluster_sums, first, room);
        drop(channels);
        for (column, &parameter) in (first..).zip(&slot.index) {
            let write = if parameter < layout.varying.end { multiply } else { add_product };
            write(
                arch,
                scores.column_mut(parameter, len),
                posterior,
                cluster_sums.column(column, len),
            );
        }
        if observed {
            weight.iter_mut().for_each(|weight| *weight = -*weight);
            sums.add_square(arch, weight, cluster_sums.view(first, &slot.index));
        }
    }
}
