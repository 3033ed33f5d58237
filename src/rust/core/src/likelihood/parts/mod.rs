//! The density of a patient's several outcomes in one component.
//!
//! It is the product of its *pieces*, summed over the nodes of any traits. A piece is one outcome,
//! or the correlated ones of the patients who miss the same among them.

mod correlated;
mod covariance;
mod item;
mod normal;
mod regression;

use itertools::{Itertools, izip};

use self::correlated::Correlated;
use self::covariance::Covariances;
use self::item::Item;
use self::normal::Normal;
use self::regression::Regression;
use super::block::Visitor;
use super::data::Block;
use super::prior::ONES;
use super::quadrature::sum_nodes;
use super::workspace::Scratch;
use crate::model::Observation;
use crate::model::parts::{Form, Node, Parts, Terms};
use crate::simd::{Arch, BLOCK, Buffer, LINE, Math, Sums, multiply, vectorised};

/// A node with less posterior weight than this in every patient adds nothing to the derivatives.
const NEGLIGIBLE: f64 = 1e-12;

/// One piece of one block of patients.
pub(super) trait Piece: Send + Sync {
    /// Adds each patient's log density at these natural parameters. False if one has none.
    fn add_densities(&self, room: &mut Room, natural: &[f64], out: &mut [f64]) -> bool;

    /// Adds each patient's scores to the columns of the natural parameters, and the weighted sum of
    /// the negative Hessians to `sums`.
    fn differentiate(&self, room: &mut Room, natural: &[f64], weight: &[f64], out: Derivatives);
}

/// What a piece works with.
pub(super) struct Room<'a> {
    arch: Arch,
    parts: &'a Parts,
    work: &'a mut Buffer,
    sums: &'a mut Sums,
    inner: &'a mut Scratch,
    covariances: &'a mut Covariances,
}

pub(super) struct Derivatives<'a> {
    scores: &'a mut Buffer,
    /// The column of the first parameter's scores.
    first: usize,
    sums: &'a mut Sums,
}

impl Derivatives<'_> {
    fn column(&mut self, place: usize, len: usize) -> &mut [f64] {
        self.scores.column_mut(self.first + place, len)
    }
}

#[derive(Default)]
pub(super) struct PartsScratch {
    work: Buffer,
    sums: Sums,
    inner: Option<Box<Scratch>>,
    covariances: Covariances,
    /// The scores and curvature at one node.
    scores: Buffer,
    curvature: Sums,
}

impl PartsScratch {
    fn lend<'a>(&'a mut self, arch: Arch, parts: &'a Parts) -> (Room<'a>, Derivatives<'a>) {
        let Self { work, sums, inner, covariances, scores, curvature } = self;
        let inner = inner.get_or_insert_default();
        (
            Room { arch, parts, work, sums, inner, covariances },
            Derivatives { scores, first: 0, sums: curvature },
        )
    }
}

/// The positions in a block of the patients that a piece has, in the piece's own order.
struct Lanes {
    positions: Vec<usize>,
    are_in_order: bool,
}

impl Lanes {
    fn new(positions: Vec<usize>) -> Self {
        Self { are_in_order: positions.iter().copied().eq(0..positions.len()), positions }
    }

    fn padded(&self) -> usize {
        self.positions.len().next_multiple_of(LINE)
    }

    /// The piece's part of a column of the block, padded with 0.
    fn gather(&self, column: &[f64]) -> [f64; BLOCK] {
        let mut own = [0.0; BLOCK];
        if self.are_in_order {
            own[..self.positions.len()].copy_from_slice(&column[..self.positions.len()]);
        } else {
            own.iter_mut().zip(&self.positions).for_each(|(own, &at)| *own = column[at]);
        }
        own
    }

    fn add_to(&self, arch: Arch, column: &mut [f64], own: &[f64]) {
        if self.are_in_order {
            add_multiple(arch, column, 1.0, &own[..self.positions.len()]);
        } else {
            izip!(&self.positions, own).for_each(|(&at, own)| column[at] += own);
        }
    }
}

/// The pieces of a block with these patients.
pub(super) fn pieces(parts: &Parts, patients: &[&[Observation]]) -> Vec<Box<dyn Piece>> {
    let mut pieces: Vec<Box<dyn Piece>> = Vec::new();
    for (at, outcome) in parts.outcomes.iter().enumerate() {
        match outcome.form {
            Form::Regression => match Normal::new(parts, at, patients) {
                Some(normal) => pieces.push(Box::new(normal)),
                None => pieces
                    .extend(Regression::new(parts, at, patients).map(|one| Box::new(one) as _)),
            },
            Form::Item { .. } => pieces.push(Box::new(Item::new(parts, at, patients))),
            Form::Correlated => {}
        }
    }
    let observed = |lane: &usize| -> Vec<usize> {
        let has = |&at: &usize| {
            !parts.patients.of_outcome(patients[*lane], parts.correlated[at]).is_empty()
        };
        (0..parts.correlated.len()).filter(has).collect()
    };
    if !parts.correlated.is_empty() {
        let groups = (0..patients.len()).into_group_map_by(observed).into_iter().sorted();
        for (observed, lanes) in groups.filter(|(observed, _)| !observed.is_empty()) {
            pieces.push(Box::new(Correlated::new(parts, observed, lanes, patients)));
        }
    }
    pieces
}

/// `out += factor * column`.
#[inline]
fn add_multiple(arch: Arch, out: &mut [f64], factor: f64, column: &[f64]) {
    vectorised!(arch, |math| {
        for (out, &value) in out.iter_mut().zip(column) {
            *out = math.mul_add(factor, value, *out);
        }
    });
}

/// The derivatives of the natural parameters at a node in the scaled ones.
fn jacobian(parts: &Parts, natural: &[f64], node: &Node) -> Vec<Terms> {
    let (mut rows, traits) = (parts.scales.clone(), &parts.traits);
    for (loading, &place) in traits.loadings.iter().zip(&traits.places) {
        for &(at, amount) in &loading.direction {
            rows[at].push((place, parts.scale(place) * node.values[loading.of] * amount));
            if let Some(skew) = traits.skew_place().filter(|_| loading.of == 0) {
                rows[at].push((skew, parts.scale(skew) * natural[place] * node.slope * amount));
            }
        }
    }
    rows
}

/// Adds `J' S J` to the sums of the parameters at `index`. S has these `places`.
fn add_chained(sums: &mut Sums, index: &[usize], own: &Sums, places: usize, jacobian: &[Terms]) {
    for (i, left) in jacobian[..places].iter().enumerate() {
        for (j, right) in jacobian[..=i].iter().enumerate() {
            let entry = own.get(i, j) * if i == j { 0.5 } else { 1.0 };
            if entry == 0.0 {
                continue;
            }
            for &(a, x) in left {
                for &(b, y) in right {
                    sums.add(index[a], index[b], entry * x * y * if a == b { 2.0 } else { 1.0 });
                }
            }
        }
    }
}

/// Turns the scores of the natural parameters, from column `first` on, into those of the scaled ones.
fn scale_scores(
    arch: Arch,
    scales: &[Terms],
    (scores, first, len): (&mut Buffer, usize, usize),
    room: &mut Buffer,
) {
    room.reserve(scales.len());
    for (place, terms) in scales.iter().enumerate() {
        let column = scores.column_mut(first + place, len);
        if terms.len() > 1 {
            room.column_mut(place, len).copy_from_slice(column);
        }
        let factor = terms.iter().find(|(at, _)| *at == place).map_or(0.0, |own| own.1);
        vectorised!(arch, |_| column.iter_mut().for_each(|score| *score *= factor));
    }
    for (place, terms) in scales.iter().enumerate() {
        for &(at, factor) in terms.iter().filter(|(at, _)| *at != place) {
            add_multiple(arch, scores.column_mut(first + at, len), factor, room.column(place, len));
        }
    }
}

impl Visitor<'_> {
    fn natural(&self, parts: &Parts, component: usize) -> Vec<f64> {
        parts.natural(self.point.component(component, &self.scratch.coefficients).coefficients)
    }

    /// Leaves each patient's log density in the component's first column of `cluster_sums`, and the
    /// posterior weights of any nodes in `nodes`. False if a patient has none.
    pub fn join_parts(&mut self, block: &Block, component: usize) -> bool {
        let Some(parts) = self.data.parts.as_deref() else { return false };
        let (natural, len) = (self.natural(parts, component), block.len());
        let (nodes, own) = (parts.traits.nodes(&natural), self.cluster_column(component));
        let columns = component * nodes.len()..(component + 1) * nodes.len();
        let Scratch { nodes: weights, cluster_sums, parts: scratch, .. } = self.scratch;
        weights.reserve(self.layout.slots.len() * nodes.len());
        let (room, _) = &mut scratch.lend(self.arch, parts);
        for (column, node) in columns.clone().zip(&nodes) {
            let (shifted, out) =
                (parts.traits.shifted(&natural, node), weights.column_mut(column, len));
            out.fill(node.log_weight);
            if !block.pieces.iter().all(|piece| piece.add_densities(room, &shifted, out)) {
                return false;
            }
        }
        let total = cluster_sums.column_mut(own, len);
        if nodes.len() == 1 {
            total.copy_from_slice(weights.column(columns.start, len));
        } else {
            sum_nodes(self.arch, weights, columns, &ONES, total);
        }
        total.iter().fold(true, |is_finite, value| is_finite & value.is_finite())
    }

    /// Leaves each patient's scores `g = E s` in the next columns, and adds `g g' - E (H + s s')` with
    /// this weight. The means are over the nodes. The second derivatives of a skewed trait's values
    /// are left out, since their expectation is 0.
    pub fn differentiate_parts(
        &mut self,
        block: &Block,
        component: usize,
        weight: &[f64],
        sums: &mut Sums,
    ) {
        let Some(parts) = self.data.parts.as_deref() else { return };
        let (arch, natural, len) = (self.arch, self.natural(parts, component), block.len());
        let (nodes, first) = (parts.traits.nodes(&natural), self.cluster_column(component) + 1);
        let index = self.layout.slots[component].density_indices();
        // The parameters of the traits come last.
        let places = self.layout.indices(&(0..index.len() - parts.traits.places.len()));
        let Scratch { nodes: weights, cluster_sums, parts: scratch, .. } = self.scratch;
        cluster_sums.clear(first..first + index.len(), len);
        if nodes.len() == 1 {
            scratch.curvature.reset(places.len());
            for piece in &block.pieces {
                let (mut room, out) = scratch.lend(arch, parts);
                let out = Derivatives { scores: cluster_sums, first, ..out };
                piece.differentiate(&mut room, &natural, weight, out);
            }
            add_chained(sums, index, &scratch.curvature, places.len(), &parts.scales);
            return scale_scores(
                arch,
                &parts.scales,
                (cluster_sums, first, len),
                &mut scratch.scores,
            );
        }

        scratch.scores.reserve(places.len());
        let node_weight = &mut [0.0; BLOCK][..len];
        for (column, node) in (component * nodes.len()..).zip(&nodes) {
            let share = weights.column(column, len);
            if share.iter().all(|&share| share < NEGLIGIBLE) {
                continue;
            }
            multiply(arch, node_weight, weight, share);
            scratch.scores.clear(0..places.len(), len);
            scratch.curvature.reset(places.len());
            let shifted = parts.traits.shifted(&natural, node);
            for piece in &block.pieces {
                let (mut room, out) = scratch.lend(arch, parts);
                piece.differentiate(&mut room, &shifted, node_weight, out);
            }
            node_weight.iter_mut().for_each(|weight| *weight = -*weight);
            scratch.curvature.add_square(arch, node_weight, scratch.scores.view(0, places));
            let rows = jacobian(parts, &natural, node);
            add_chained(sums, index, &scratch.curvature, places.len(), &rows);
            for (&place, terms) in places.iter().zip(&rows) {
                multiply(arch, node_weight, share, scratch.scores.column(place, len));
                for &(at, factor) in terms {
                    add_multiple(
                        arch,
                        cluster_sums.column_mut(first + at, len),
                        factor,
                        node_weight,
                    );
                }
            }
        }
        sums.add_square(arch, weight, cluster_sums.view(first, index));
    }
}
