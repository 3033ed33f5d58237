//! The value of one block: densities, posteriors and log-likelihood.

use itertools::izip;

use super::bayes::Bayes;
use super::channels::Channels;
use super::data::{Block, Joining, Layer, Units};
use super::density::{Component, Form};
use super::workspace::Scratch;
use super::{Data, Likelihood, Rule};
use crate::family::MOST_SHAPES;
use crate::model::Layout;
use crate::simd::{Arch, Math, add_product, dot, vectorised};

/// The parameters of a mixture, as its components read them.
#[derive(Clone, Copy)]
pub(super) struct Point<'a> {
    layout: &'a Layout,
    values: &'a [f64],
    shapes: [f64; MOST_SHAPES],
}

impl<'a> Point<'a> {
    /// `coefficients` holds each component's θ and γ side by side.
    pub fn component(self, position: usize, coefficients: &'a [f64]) -> Component<'a> {
        let slot = &self.layout.slots[position];
        let width = slot.coefficients.len() + self.layout.shared.len();
        Component {
            position,
            coefficients: &coefficients[position * width..][..width],
            log_dispersion: slot.log_dispersion(self.values),
            dispersion_slopes: &self.values[self.layout.dispersion_slopes.clone()],
            shapes: self.shapes,
            baseline: &self.values[self.layout.baseline.clone()],
        }
    }

    pub fn factor(self) -> &'a [f64] {
        &self.values[self.layout.random.clone()]
    }
}

/// A mixture at one point, ready to visit blocks.
pub(super) struct Visitor<'a> {
    pub arch: Arch,
    pub data: &'a Data,
    pub rule: Rule,
    pub layout: &'a Layout,
    pub point: Point<'a>,
    /// The most parameters that one component has.
    widest: usize,
    pub scratch: &'a mut Scratch,
}

impl<'a> Visitor<'a> {
    pub fn new(
        likelihood: &Likelihood<'a>,
        layout: &'a Layout,
        values: &'a [f64],
        scratch: &'a mut Scratch,
    ) -> Self {
        Self::of(likelihood.arch, likelihood.data, likelihood.rule, layout, values, scratch)
    }

    pub fn of(
        arch: Arch,
        data: &'a Data,
        rule: Rule,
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
            scratch.prior.fill_constant(arch, layout, values, data.blocks[0].len());
        }
        let shapes = data.family.shapes(&values[layout.shapes.clone()]);
        let widest = layout.slots.iter().map(|slot| slot.index.len()).max().unwrap_or(0);
        let point = Point { layout, values, shapes };
        let visitor = Self { arch, data, rule, layout, point, widest, scratch };
        if !data.has_single_rows() {
            visitor.scratch.cluster_sums.reserve(visitor.cluster_column(components));
        }
        if data.needs_quadrature() {
            visitor.scratch.nodes.reserve(visitor.node_column(components));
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
        let plain = data.single_trials && data.has_single_rows();
        if plain && self.fill_densities(block, Form::Unlogged) {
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
            self.scratch.prior.fill(self.arch, self.layout, self.point.values, units.membership);
        }
        units
    }

    pub fn fill_layer(&mut self, layer: &Layer, position: usize, form: Form) -> bool {
        let component = self.point.component(position, &self.scratch.coefficients);
        self.scratch.densities.fill(self.arch, &self.data.family, layer, &component, form)
    }

    /// Leaves each unit's density in the `value` term of every component.
    pub fn fill_densities(&mut self, block: &Block, form: Form) -> bool {
        let (data, len) = (self.data, block.len());
        if data.joining == Joining::LinearMixed {
            self.integrate_exactly(block);
        }
        (0..self.layout.slots.len()).all(|component| {
            match data.joining {
                Joining::SingleRow => {
                    return data
                        .layers(block)
                        .all(|layer| self.fill_layer(&layer, component, form));
                }
                Joining::Product if !self.sum_clusters(block, component) => return false,
                Joining::Parts if !self.join_parts(block, component) => return false,
                Joining::Product | Joining::Parts | Joining::LinearMixed => {}
                Joining::Quadrature => self.integrate_numerically(block, component),
            }
            let summed = self.scratch.cluster_sums.column(self.cluster_column(component), len);
            self.scratch.densities.value_mut(component, len).copy_from_slice(summed);
            true
        })
    }

    /// Leaves each cluster's log density and scores in the component's columns of `cluster_sums`.
    fn sum_clusters(&mut self, block: &Block, component: usize) -> bool {
        let (arch, data, first) = (self.arch, self.data, self.cluster_column(component));
        let (layout, slot) = (self.layout, &self.layout.slots[component]);
        self.scratch
            .cluster_sums
            .clear(first..first + 1 + slot.density_indices().len(), block.len());
        for layer in data.layers(block) {
            if !self.fill_layer(&layer, component, Form::Logged) {
                return false;
            }
            let len = layer.repeats.len();
            let Scratch { densities, cluster_sums: sums, work, .. } = self.scratch;
            let terms = densities.terms(component, len);
            add_product(arch, sums.column_mut(first, len), layer.repeats, terms.column(0));
            let mut channels = Channels::default();
            channels.add_density(&data.family, layout, slot, &layer, terms);
            channels.add_scores(arch, layer.repeats, sums, first + 1, work.column_mut(0, len));
        }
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
