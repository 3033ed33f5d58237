//! The value of one block: densities, posteriors and log-likelihood.

use itertools::izip;

use super::bayes::Bayes;
use super::data::{Block, Layer, Units};
use super::density::{Component, Densities, Form};
use super::prior::Prior;
use super::{Data, Layout};
use crate::family::Scale;
use crate::simd::{Arch, Buffer, Math, add_product, dot, multiply, vectorised};

/// Working memory of the row pass. It grows to fit and is then reused.
#[derive(Default)]
pub(super) struct Scratch {
    pub prior: Prior,
    pub densities: Densities,
    pub posterior: Buffer,
    /// Per parameter, each unit's score; then a column of ones.
    pub scores: Buffer,
    /// Per component, each cluster's summed log density and complete-data scores.
    pub cluster_sums: Buffer,
    pub work: Buffer,
    /// Each component's θ and γ side by side.
    pub coefficients: Vec<f64>,
}

/// A mixture at one point, ready to visit blocks.
pub(super) struct Visitor<'a> {
    pub arch: Arch,
    pub data: &'a Data,
    pub layout: &'a Layout,
    pub values: &'a [f64],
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
        scratch.densities.reserve(components);
        scratch.posterior.reserve(components);
        scratch.scores.reserve(layout.size() + 1);
        scratch.work.reserve(6);
        scratch.coefficients.clear();
        for slot in &layout.slots {
            scratch
                .coefficients
                .extend(layout.predictor_indices(slot).iter().map(|&at| values[at]));
        }
        if data.membership == 0 {
            scratch.prior.fill_constant(arch, layout, values);
        }
        let visitor = Self { arch, data, layout, values, scratch };
        if data.clustered {
            visitor.scratch.cluster_sums.reserve(visitor.cluster_column(components));
        }
        visitor
    }

    /// Where a component's columns start in `cluster_sums`: its log density, then its scores.
    pub fn cluster_column(&self, component: usize) -> usize {
        component * (3 + self.data.varying + self.data.shared + 2 * self.data.membership)
    }

    /// Fills the posteriors and returns the log-likelihood, or `None` if a mean is out of range.
    pub fn observed(&mut self, block: &Block) -> Option<f64> {
        self.fill_prior(block);
        let data = self.data;
        let bernoulli = data.family.distribution.scale() == Scale::Logit && data.single_trials;
        if bernoulli && !data.clustered && self.fill_densities(block, Form::Unlogged) {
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
        let constant_prior = self.data.membership == 0;
        let Scratch { prior, densities, posterior, work, .. } = self.scratch;
        work.column_mut(0, len).fill(0.0);
        for (component, given) in posteriors.chunks_exact(len).enumerate() {
            posterior.column_mut(component, len).copy_from_slice(given);
            let (total, prior) = (work.column_mut(0, len), prior.component.column(component, len));
            let density = densities.terms(component, len).value;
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
        if self.data.membership > 0 {
            self.scratch.prior.fill(self.arch, self.layout, self.values, units.membership);
        }
        units
    }

    pub fn fill_layer(&mut self, layer: Layer, position: usize, form: Form) -> bool {
        let width = self.data.varying + self.data.shared;
        let component = Component {
            position,
            coefficients: &self.scratch.coefficients[position * width..][..width],
            log_dispersion: self.layout.slots[position].log_dispersion(self.values),
        };
        self.scratch.densities.fill(self.arch, self.data.family, layer, component, form)
    }

    /// Leaves each unit's density in the `value` term of every component.
    fn fill_densities(&mut self, block: &Block, form: Form) -> bool {
        let data = self.data;
        (0..self.layout.slots.len()).all(|component| {
            if data.clustered {
                self.sum_clusters(block, component)
            } else {
                data.layers(block).all(|layer| self.fill_layer(layer, component, form))
            }
        })
    }

    fn sum_clusters(&mut self, block: &Block, component: usize) -> bool {
        let (arch, data, first) = (self.arch, self.data, self.cluster_column(component));
        let width = data.varying + data.shared;
        let dispersed = !self.layout.slots[component].dispersion.is_empty();
        for column in first..first + width + 2 {
            self.scratch.cluster_sums.column_mut(column, block.len()).fill(0.0);
        }
        for layer in data.layers(block) {
            if !self.fill_layer(layer, component, Form::Logged) {
                return false;
            }
            let len = layer.repeats.len();
            let Scratch { densities, cluster_sums: sums, work, .. } = self.scratch;
            let terms = densities.terms(component, len);
            add_product(arch, sums.column_mut(first, len), layer.repeats, terms.value);
            let slope = work.column_mut(0, len);
            multiply(arch, slope, layer.repeats, terms.slope);
            for (column, covariate) in (first + 1..).zip(layer.covariates.chunks_exact(len)) {
                add_product(arch, sums.column_mut(column, len), slope, covariate);
            }
            if dispersed {
                let sum = sums.column_mut(first + 1 + width, len);
                add_product(arch, sum, layer.repeats, terms.dispersion_slope);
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
