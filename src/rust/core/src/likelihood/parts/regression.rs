//! An outcome with any model of its own. The pass of that model gives its terms.

use std::cmp::Reverse;

use super::{Derivatives, Lanes, Piece, Room};
use crate::likelihood::block::Visitor;
use crate::likelihood::data::Joining;
use crate::likelihood::density::Form;
use crate::likelihood::{Data, Rule};
use crate::model::Observation;
use crate::model::parts::Parts;

pub(super) struct Regression {
    outcome: usize,
    /// It has one block.
    data: Data,
    lanes: Lanes,
    rule: Rule,
}

impl Regression {
    /// `None` if none of these patients has the outcome.
    pub fn new(parts: &Parts, outcome: usize, patients: &[&[Observation]]) -> Option<Self> {
        let rows = |lane: usize| parts.patients.of_outcome(patients[lane], outcome);
        let mut lanes: Vec<usize> =
            (0..patients.len()).filter(|&lane| !rows(lane).is_empty()).collect();
        lanes.sort_by_key(|&lane| Reverse(rows(lane).len()));
        let unlisted = |&lane: &usize| {
            rows(lane).iter().map(|&seen| parts.patients.unlisted(outcome, seen)).collect()
        };
        let members: Vec<Vec<Observation>> = lanes.iter().map(unlisted).collect();
        let data = Data::of_clusters(&parts.outcomes[outcome].model.table, &members, 0.0);
        let positions = data.blocks.first()?.units.iter().map(|&unit| lanes[unit]).collect();
        let rule = parts.rules[outcome].and_then(|at| Rule::all().nth(at)).unwrap_or(Rule::FINEST);
        Some(Self { outcome, data, lanes: Lanes::new(positions), rule })
    }
}

impl Piece for Regression {
    fn add_densities(&self, room: &mut Room, natural: &[f64], out: &mut [f64]) -> bool {
        let (layout, values) =
            (&room.parts.layouts[self.outcome], room.parts.own(self.outcome, natural));
        let mut visitor =
            Visitor::of(room.arch, &self.data, self.rule, layout, &values, room.inner);
        let is_valid = visitor.fill_densities(&self.data.blocks[0], Form::Logged);
        self.lanes.add_to(
            visitor.arch,
            out,
            visitor.scratch.densities.value(0, self.lanes.padded()),
        );
        is_valid
    }

    fn differentiate(
        &self,
        room: &mut Room,
        natural: &[f64],
        weight: &[f64],
        mut out: Derivatives,
    ) {
        let (parts, block, len) = (room.parts, &self.data.blocks[0], self.lanes.padded());
        let (layout, values) = (&parts.layouts[self.outcome], parts.own(self.outcome, natural));
        let mut visitor =
            Visitor::of(room.arch, &self.data, self.rule, layout, &values, room.inner);
        if self.data.joining != Joining::LinearMixed {
            visitor.fill_densities(block, Form::Logged);
        }
        let weight = &self.lanes.gather(weight)[..len];
        visitor.scratch.posterior.column_mut(0, len).copy_from_slice(weight);
        room.sums.reset(values.len());
        visitor.differentiate_clusters(block, 0, weight, room.sums);

        let places = &parts.places[self.outcome];
        for (i, &place) in places.iter().enumerate() {
            let scores = visitor.scratch.cluster_sums.column(1 + i, len);
            self.lanes.add_to(visitor.arch, out.column(place, crate::simd::BLOCK), scores);
            for (j, &other) in places[..=i].iter().enumerate() {
                out.sums.add(place, other, room.sums.get(i, j));
            }
        }
    }
}
