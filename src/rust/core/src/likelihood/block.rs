//! The value of one block: densities, posteriors and log-likelihood.

use itertools::izip;

use super::Data;
use super::bayes::Bayes;
use super::channels::Channels;
use super::data::{Block, Layer, Units};
use super::density::{Component, Form};
use super::workspace::Scratch;
use crate::family::MOST_SHAPES;
use crate::model::Layout;
use crate::simd::{Arch, Math, add_product, dot, multiply, vectorised};

/// A mixture at one point, ready to visit blocks.
pub(super) struct Visitor<'a> {
    pub arch: Arch,
    pub data: &'a Data,
    pub layout: &'a Layout,
    pub values: &'a [f64],
    shapes: [f64; MOST_SHAPES],
    /// The most parameters that one component has.
    widest: usize,
    pub scratch: &'a mut Scratch,
}

impl<'a> Visitor<'a> {
    pub fn new(
        arch: Arch,
        data: &'a Data,
        layout: &'a Layout,
        values: &'a [f64],
        scratch: &'a mut Scratch,
    ) -> Self {
        let components = layout.slots.len();
        scratch.densities.reserve(&data.family, components);
        scratch.posterior.reserve(components);
        scratch.scores.reserve(layout.size() + 1);
        scratch.work.reserve(6);
        scratch.coefficients.clear();
        for slot in &layout.slots {
            scratch
                .coefficients
                .extend(layout.predictor_indices(slot).iter().map(|&at| values[at]));
        }
        if data.dimensions.membership == 0 {
            scratch.prior.fill_constant(arch, layout, values);
        }
        let shapes = data.family.shapes(&values[layout.shapes.clone()]);
        let widest = layout.slots.iter().map(|slot| slot.index.len()).max().unwrap_or(0);
        let visitor = Self { arch, data, layout, values, shapes, widest, scratch };
        if data.clustered {
            visitor.scratch.cluster_sums.reserve(visitor.cluster_column(components));
        }
        visitor
    }

    /// Where a component's columns start in `cluster_sums`: its log density, then its scores.
    pub fn cluster_column(&self, component: usize) -> usize {
        component * (1 + self.widest)
    }

    /// Fills the posteriors and returns the log-likelihood, or `None` if a mean is out of range.
    pub fn observed(&mut self, block: &Block) -> Option<f64> {
        self.fill_prior(block);
        let data = self.data;
        if data.single_trials && !data.clustered && self.fill_densities(block, Form::Unlogged) {
            let value = self.mix(block, Form::Unlogged);
            if value.is_some() {
                return value;
            }
        }
        self.fill_densities(block, Form::Logged).then(|| self.mix(block, Form::Logged))?
    }

    /// The expected complete-data log-likelihood under the given posteriors, column after column.
    pub fn expected(&mut self, block: &Block, posteriors: &[f64]) -> Option<f64> {
        let units = self.fill_prior(block);
        if !self.fill_densities(block, Form::Logged) {
            return None;
        }
        let (arch, len) = (self.arch, block.len());
        let constant_prior = self.data.dimensions.membership == 0;
        let Scratch { prior, densities, posterior, work, .. } = self.scratch;
        work.column_mut(0, len).fill(0.0);
        for (component, given) in posteriors.chunks_exact(len).enumerate() {
            posterior.column_mut(component, len).copy_from_slice(given);
            let (total, prior) = (work.column_mut(0, len), prior.component.column(component, len));
            let density = densities.value(component, len);
            vectorised!(arch, |math| {
                let first = math.ln(prior[0]);
                if constant_prior {
                    for (total, given, density) in izip!(total, given, density) {
                        *total = math.mul_add(*given, density + first, *total);
                    }
                } else {
                    for (total, given, density, &prior) in izip!(total, given, density, prior) {
                        *total = math.mul_add(*given, density + math.ln(prior), *total);
                    }
                }
            });
        }
        Some(dot(arch, units.weight, work.column(0, len)))
    }

    fn fill_prior(&mut self, block: &Block) -> Units<'a> {
        let units = self.data.units(block);
        if self.data.dimensions.membership > 0 {
            self.scratch.prior.fill(self.arch, self.layout, self.values, units.membership);
        }
        units
    }

    pub fn fill_layer(&mut self, layer: &Layer, position: usize, form: Form) -> bool {
        let width = self.data.dimensions.varying + self.data.dimensions.shared;
        let component = Component {
            position,
            coefficients: &self.scratch.coefficients[position * width..][..width],
            log_dispersion: self.layout.slots[position].log_dispersion(self.values),
            dispersion_slopes: &self.values[self.layout.dispersion_slopes.clone()],
            shapes: self.shapes,
        };
        self.scratch.densities.fill(self.arch, &self.data.family, layer, &component, form)
    }

    /// Leaves each unit's density in the `value` term of every component.
    fn fill_densities(&mut self, block: &Block, form: Form) -> bool {
        let data = self.data;
        (0..self.layout.slots.len()).all(|component| {
            if data.clustered {
                self.sum_clusters(block, component)
            } else {
                data.layers(block).all(|layer| self.fill_layer(&layer, component, form))
            }
        })
    }

    fn sum_clusters(&mut self, block: &Block, component: usize) -> bool {
        let (arch, data, first) = (self.arch, self.data, self.cluster_column(component));
        let (layout, slot) = (self.layout, &self.layout.slots[component]);
        for column in first..=first + slot.index.len() - slot.logit.len() - slot.tilt.len() {
            self.scratch.cluster_sums.column_mut(column, block.len()).fill(0.0);
        }
        for layer in data.layers(block) {
            if !self.fill_layer(&layer, component, Form::Logged) {
                return false;
            }
            let len = layer.repeats.len();
            let Scratch { densities, cluster_sums: sums, work, .. } = self.scratch;
            let terms = densities.terms(component, len);
            add_product(arch, sums.column_mut(first, len), layer.repeats, terms.column(0));
            let (mut channels, mut next) = (Channels::default(), first + 1);
            channels.add_density(&data.family, layout, slot, &layer, terms);
            for channel in &channels.0 {
                let slope = work.column_mut(0, len);
                multiply(arch, slope, layer.repeats, channel.slope);
                for column in 0..channel.columns.index.len() {
                    add_product(
                        arch,
                        sums.column_mut(next, len),
                        slope,
                        channel.columns.column(column, len),
                    );
                    next += 1;
                }
            }
        }
        let summed = self.scratch.cluster_sums.column(first, block.len());
        self.scratch.densities.value_mut(component, block.len()).copy_from_slice(summed);
        true
    }

    fn mix(&mut self, block: &Block, form: Form) -> Option<f64> {
        let Scratch { prior, densities, posterior, work, .. } = self.scratch;
        let bayes = Bayes {
            arch: self.arch,
            components: self.layout.slots.len(),
            units: self.data.units(block),
            prior,
            densities,
        };
        bayes.apply(form, posterior, work)
    }
}
