//! One random effect in any family, by adaptive Gauss–Hermite quadrature (Liu and Pierce, 1994).
//!
//! A row's linear predictor is `η + U z u`, with u standard normal. Each unit's nodes are centred on
//! the mode of its u, and scaled by the curvature there.

use std::ops::Range;

use itertools::izip;

use super::binary::Nodes;
use super::block::Visitor;
use super::channels::Channels;
use super::data::{Block, Layer};
use super::density::Form;
use crate::simd::{
    Arch, BLOCK, Buffer, Math, Sums, add_product, at_least, at_most, multiply, vectorised,
};

type Column = [f64; BLOCK];

/// A node this far below the best, in log weight, gets none. Its derivatives may be huge.
const NEGLIGIBLE: f64 = -60.0;

/// Turns the logarithms of the nodes' terms, in these `columns`, into their shares. Writes the
/// logarithm of their sum times `scale`.
pub(super) fn sum_nodes(
    arch: Arch,
    nodes: &mut Buffer,
    columns: Range<usize>,
    scale: &[f64],
    total: &mut [f64],
) {
    let (len, largest) = (total.len(), &mut [f64::NEG_INFINITY; BLOCK]);
    vectorised!(arch, |math| {
        for column in columns.clone() {
            for (&weight, largest) in izip!(nodes.column(column, len), &mut *largest) {
                *largest = at_least(weight, *largest);
            }
        }
        total.fill(0.0);
        for column in columns.clone() {
            for (weight, largest, total) in
                izip!(nodes.column_mut(column, len), &*largest, &mut *total)
            {
                let gap = at_least(*weight - largest, NEGLIGIBLE);
                *weight = math.exp(gap) * if gap == NEGLIGIBLE { 0.0 } else { 1.0 };
                *total += *weight;
            }
        }
        for column in columns {
            for (weight, total) in nodes.column_mut(column, len).iter_mut().zip(&*total) {
                *weight /= total;
            }
        }
        for (total, largest, scale) in izip!(total, &*largest, scale) {
            // The vector logarithm would make a number of NaN.
            *total = *largest + math.ln(*total * scale) + 0.0 * *total;
        }
    });
}

impl Visitor<'_> {
    /// Where a component's columns start in `nodes`: the mode, the scale, and each node's weight.
    pub fn node_column(&self, component: usize) -> usize {
        component * (2 + self.rule.nodes().len())
    }

    /// Evaluates a layer at the units' `u`, and writes `z u` to `slope`: that of η in U.
    fn fill_shifted(&mut self, layer: &Layer, position: usize, u: &[f64], slope: &mut Column) {
        let (len, factor) = (layer.y.len(), self.point.factor()[0]);
        let offset = &mut [0.0; BLOCK][..len];
        let rows = izip!(&mut *offset, slope, layer.offset, layer.random, u);
        vectorised!(self.arch, |math| {
            for (shifted, slope, &offset, z, u) in rows {
                *slope = z * u;
                *shifted = math.mul_add(factor, *slope, offset);
            }
        });
        self.fill_layer(&Layer { offset, ..*layer }, position, Form::Logged);
    }

    /// Whether the component's trials could be read, for the quicker quadrature that they allow.
    fn read_trials(&mut self, block: &Block, position: usize) -> bool {
        let coefficients = self.point.component(position, &self.scratch.coefficients).coefficients;
        self.scratch.trials.read(
            self.arch,
            (self.data, block),
            coefficients,
            self.point.factor()[0],
        )
    }

    /// The log integrand `Σ ℓ - u² / 2`, with its slope and negative curvature in u.
    fn integrand(
        &mut self,
        block: &Block,
        position: usize,
        u: &[f64],
        has_trials: bool,
    ) -> [Column; 3] {
        let mut sums = [[0.0; BLOCK], [0.0; BLOCK], [1.0; BLOCK]];
        let ([value, slope, bend], factor) = (&mut sums, self.point.factor()[0]);
        for (value, slope, u) in izip!(&mut *value, &mut *slope, u) {
            (*value, *slope) = (-0.5 * u * u, -u);
        }
        if has_trials {
            self.scratch.trials.add_at(self.arch, u, &mut sums);
            return sums;
        }
        let (data, room) = (self.data, &mut [0.0; BLOCK]);
        for layer in data.layers(block) {
            self.fill_shifted(&layer, position, u, room);
            let terms = self.scratch.densities.terms(position, layer.y.len());
            let own = izip!(terms.column(0), terms.column(1), terms.column(2));
            let rows =
                izip!(&mut *value, &mut *slope, &mut *bend, layer.repeats, layer.random, own);
            vectorised!(self.arch, |_| {
                for (value, slope, bend, repeats, z, own) in rows {
                    let loading = factor * z;
                    *value += repeats * own.0;
                    *slope += repeats * loading * own.1;
                    *bend -= repeats * loading * loading * own.2;
                }
            });
        }
        sums
    }

    /// Each unit's mode and scale, by Newton's method with halved steps. A unit that has arrived
    /// stays, so that its result does not depend on the others in its block.
    fn find_modes(&mut self, block: &Block, position: usize, has_trials: bool) -> [Column; 2] {
        let len = block.len();
        let [mut mode, mut trial, mut step, mut scale] = [[0.0; BLOCK]; 4];
        let (mut best, mut arrived) = ([f64::NEG_INFINITY; BLOCK], [false; BLOCK]);
        for _ in 0..100 {
            let [value, slope, bend] = self.integrand(block, position, &trial[..len], has_trials);
            for unit in 0..len {
                if arrived[unit] {
                    continue;
                }
                if value[unit] >= best[unit] {
                    // Where the integrand is not concave, the prior's curvature sets the scale.
                    let bend = at_least(bend[unit], 0.5);
                    let reach = 2.0 + trial[unit].abs();
                    (mode[unit], best[unit]) = (trial[unit], value[unit]);
                    step[unit] = at_most(at_least(slope[unit] / bend, -reach), reach);
                    scale[unit] = bend.sqrt().recip();
                } else {
                    step[unit] *= 0.5;
                }
                trial[unit] = mode[unit] + step[unit];
                arrived[unit] = step[unit].abs() <= 0.01 * scale[unit];
            }
            if arrived[..len].iter().all(|&arrived| arrived) {
                break;
            }
        }
        [trial, scale]
    }

    fn node(&self, position: usize, x: f64, len: usize) -> Column {
        let (first, nodes, mut u) = (self.node_column(position), &self.scratch.nodes, [0.0; BLOCK]);
        for (u, mode, scale) in
            izip!(&mut u, nodes.column(first, len), nodes.column(first + 1, len))
        {
            *u = mode + scale * x;
        }
        u
    }

    /// Leaves each unit's log density in the component's first column of `cluster_sums`, and the
    /// posterior weights of its nodes in `nodes`.
    pub fn integrate_numerically(&mut self, block: &Block, position: usize) {
        let (len, first, rule) = (block.len(), self.node_column(position), self.rule.nodes());
        let has_trials = self.read_trials(block, position);
        let [mode, scale] = self.find_modes(block, position, has_trials);
        self.scratch.nodes.column_mut(first, len).copy_from_slice(&mode[..len]);
        self.scratch.nodes.column_mut(first + 1, len).copy_from_slice(&scale[..len]);
        if has_trials {
            let (centres, out) = ([&mode[..len], &scale[..len]], &mut self.scratch.nodes);
            self.scratch.trials.weigh_nodes(self.arch, rule, centres, (out, first + 2));
        } else {
            for (column, &(x, log_weight)) in (first + 2..).zip(rule) {
                let u = self.node(position, x, len);
                let [value, ..] = self.integrand(block, position, &u[..len], false);
                for (weight, value) in izip!(self.scratch.nodes.column_mut(column, len), &value) {
                    *weight = value + log_weight;
                }
            }
        }
        let (columns, own) = (first + 2..first + 2 + rule.len(), self.cluster_column(position));
        let total = self.scratch.cluster_sums.column_mut(own, len);
        sum_nodes(self.arch, &mut self.scratch.nodes, columns, &scale, total);
    }

    /// Leaves each unit's scores `g = E s` in the next columns, and adds `g g' - E (H + s s')` with
    /// this weight. The means are over the nodes, and s and H are the derivatives given u.
    pub fn differentiate_numerically(
        &mut self,
        block: &Block,
        position: usize,
        weight: &[f64],
        sums: &mut Sums,
    ) {
        let (arch, data, layout, len) = (self.arch, self.data, self.layout, block.len());
        let (slot, first) = (&layout.slots[position], self.cluster_column(position) + 1);
        let index = slot.density_indices();
        if self.read_trials(block, position) {
            let (rule, columns) = (self.rule.nodes(), &self.scratch.nodes);
            let nodes = Nodes { rule, columns, first: self.node_column(position) };
            let scores = (&mut self.scratch.cluster_sums, first);
            return self.scratch.trials.differentiate(arch, nodes, weight, scores, (sums, index));
        }
        self.scratch.cluster_sums.clear(first..first + index.len(), len);
        self.scratch.node_scores.reserve(index.len());
        let [node_weight, row_weight, slope, room] = &mut [[0.0; BLOCK]; 4];

        for (column, &(x, _)) in (self.node_column(position) + 2..).zip(self.rule.nodes()) {
            let u = self.node(position, x, len);
            multiply(arch, node_weight, weight, self.scratch.nodes.column(column, len));
            self.scratch.node_scores.clear(0..index.len(), len);
            for layer in data.layers(block) {
                self.fill_shifted(&layer, position, &u, slope);
                let rows = layer.y.len();
                let terms = self.scratch.densities.terms(position, rows);
                let mut channels = Channels::default();
                channels.add_density(&data.family, layout, slot, &layer, terms);
                channels.add_effect(layout, slot, slope, terms);
                multiply(arch, row_weight, node_weight, layer.repeats);
                channels.subtract_curvature(
                    arch,
                    sums,
                    &row_weight[..rows],
                    false,
                    &mut room[..rows],
                );
                channels.add_scores(arch, layer.repeats, &mut self.scratch.node_scores, 0, room);
            }
            node_weight.iter_mut().for_each(|weight| *weight = -*weight);
            sums.add_square(arch, &node_weight[..len], self.scratch.node_scores.view(0, index));
            for at in 0..index.len() {
                add_product(
                    arch,
                    self.scratch.cluster_sums.column_mut(first + at, len),
                    self.scratch.nodes.column(column, len),
                    self.scratch.node_scores.column(at, len),
                );
            }
        }
        sums.add_square(arch, weight, self.scratch.cluster_sums.view(first, index));
    }
}
