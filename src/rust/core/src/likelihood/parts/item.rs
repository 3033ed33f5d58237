//! An outcome with unordered categories, as a multinomial logit against the first.
//!
//! With logits η, chances p and counts y of t trials, the log density is `y'η - t ln Σ exp η`. Its
//! slope in η is `y - t p`, and its curvature is `-t (diag p - p p')`.

use aligned_vec::{AVec, CACHELINE_ALIGN};
use itertools::izip;

use super::{Derivatives, Piece, Room, add_multiple};
use crate::likelihood::prior::ZEROS;
use crate::model::Observation;
use crate::model::parts::Parts;
use crate::simd::{
    BLOCK, Columns, LINE, Math, add_product, at_least, combine, dot, multiply, vectorised,
};

pub(super) struct Item {
    outcome: usize,
    logits: usize,
    /// The padded number of patients.
    len: usize,
    /// One row of each patient in each layer: t, y but for the first category, and the columns.
    layers: Vec<AVec<f64>>,
    /// The value of the only column, if all rows have the same. They are then in one layer, without
    /// that column.
    constant: Option<f64>,
}

impl Item {
    pub fn new(parts: &Parts, outcome: usize, patients: &[&[Observation]]) -> Self {
        let own = &parts.outcomes[outcome];
        let (logits, columns) = (own.predictors(), &own.model.table.covariates);
        let width = columns.ncols() + own.sources().len();
        let constant = parts.constants[outcome];
        let (len, mut layers) = (patients.len().next_multiple_of(LINE), Vec::new());
        let size = len * (1 + logits + if constant.is_some() { 0 } else { width });
        for (lane, patient) in patients.iter().enumerate() {
            for (number, &seen) in parts.patients.of_outcome(patient, outcome).iter().enumerate() {
                let number = if constant.is_some() { 0 } else { number };
                if number == layers.len() {
                    layers.push(AVec::from_iter(CACHELINE_ALIGN, std::iter::repeat_n(0.0, size)));
                }
                let layer: &mut AVec<f64> = &mut layers[number];
                layer[lane] += seen.weight;
                if seen.y > 0.0 {
                    layer[seen.y as usize * len + lane] += seen.weight;
                }
                if constant.is_none() {
                    let row = columns.row(parts.patients.unlisted(outcome, seen).row);
                    let sources = (own.sources().iter()).map(|source| {
                        source.value(parts.patients.of_outcome(patient, source.outcome))
                    });
                    for (column, value) in (1 + logits..).zip(row.iter().copied().chain(sources)) {
                        layer[column * len + lane] = value;
                    }
                }
            }
        }
        Self { outcome, logits, len, layers, constant }
    }

    fn column<'a>(&self, layer: &'a [f64], column: usize) -> &'a [f64] {
        &layer[column * self.len..][..self.len]
    }

    fn covariates<'a>(&self, layer: &'a [f64]) -> &'a [f64] {
        &layer[(1 + self.logits) * self.len..]
    }

    /// `ln Σ exp η`, where the column is `value` in all rows.
    fn constant_normaliser(places: &[usize], natural: &[f64], value: f64) -> f64 {
        let logits = places.iter().map(|&at| value * natural[at]);
        let largest = logits.clone().fold(0.0, f64::max);
        if largest < 500.0 {
            return logits.fold(1.0, |sum, logit| sum + logit.exp()).ln();
        }
        largest + logits.map(|logit| (logit - largest).exp()).sum::<f64>().ln()
    }

    /// Leaves the chances in the first columns of the work, and adds the log densities.
    fn fill(&self, room: &mut Room, natural: &[f64], layer: &[f64], out: &mut [f64]) {
        let (arch, len, logits) = (room.arch, self.len, self.logits);
        let values = room.parts.own(self.outcome, natural);
        let (largest, total) = (&mut [0.0; BLOCK][..len], &mut [0.0; BLOCK][..len]);
        room.work.reserve(logits);
        for (at, coefficients) in values.chunks(values.len() / logits).enumerate() {
            let logit = room.work.column_mut(at, len);
            combine(arch, logit, &ZEROS, self.covariates(layer), coefficients);
            add_product(arch, out, self.column(layer, 1 + at), logit);
        }
        let (work, trials) = (&mut *room.work, self.column(layer, 0));
        vectorised!(arch, |math| {
            for at in 0..logits {
                for (largest, &logit) in largest.iter_mut().zip(work.column(at, len)) {
                    *largest = at_least(logit, *largest);
                }
            }
            for (total, &largest) in total.iter_mut().zip(&*largest) {
                *total = math.exp(at_least(-largest, -700.0));
            }
            for at in 0..logits {
                for (odds, largest, total) in
                    izip!(work.column_mut(at, len), &*largest, &mut *total)
                {
                    *odds = math.exp(at_least(*odds - largest, -700.0));
                    *total += *odds;
                }
            }
            for at in 0..logits {
                izip!(work.column_mut(at, len), &*total).for_each(|(odds, total)| *odds /= total);
            }
            for (out, trials, largest, &total) in izip!(out, trials, &*largest, &*total) {
                *out -= trials * (largest + math.ln(total));
            }
        });
    }

    fn differentiate_constant(
        &self,
        room: &mut Room,
        (natural, value): (&[f64], f64),
        weight: &[f64],
        mut out: Derivatives,
    ) {
        let (arch, places) = (room.arch, &room.parts.places[self.outcome]);
        let Some(layer) = self.layers.first() else { return };
        let (trials, normaliser) =
            (self.column(layer, 0), Self::constant_normaliser(places, natural, value));
        let chance = |place: usize| (value * natural[place] - normaliser).exp();
        let total = dot(arch, weight, trials) * value * value;
        for (at, &place) in places.iter().enumerate() {
            let (own, scores) = (chance(place), out.column(place, self.len));
            let rows = izip!(scores, self.column(layer, 1 + at), trials);
            vectorised!(arch, |math| {
                for (score, &count, &trials) in rows {
                    *score = value * math.mul_add(-own, trials, count);
                }
            });
            out.sums.add(place, place, total * own * (1.0 - own));
            for &other in &places[..at] {
                out.sums.add(place, other, -total * own * chance(other));
            }
        }
    }
}

impl Piece for Item {
    fn add_densities(&self, room: &mut Room, natural: &[f64], out: &mut [f64]) -> bool {
        for layer in &self.layers {
            let Some(value) = self.constant else {
                self.fill(room, natural, layer, out);
                continue;
            };
            let places = &room.parts.places[self.outcome];
            let normaliser = Self::constant_normaliser(places, natural, value);
            add_multiple(room.arch, out, -normaliser, self.column(layer, 0));
            for (at, &place) in places.iter().enumerate() {
                add_multiple(room.arch, out, value * natural[place], self.column(layer, 1 + at));
            }
        }
        true
    }

    fn differentiate(
        &self,
        room: &mut Room,
        natural: &[f64],
        weight: &[f64],
        mut out: Derivatives,
    ) {
        if let Some(value) = self.constant {
            return self.differentiate_constant(room, (natural, value), weight, out);
        }
        let (arch, len, parts) = (room.arch, self.len, room.parts);
        let places = &parts.places[self.outcome];
        let by_logit = || places.chunks(places.len() / self.logits).enumerate();
        let [residual, expected, bend] = &mut [[0.0; BLOCK]; 3];
        for layer in &self.layers {
            self.fill(room, natural, layer, &mut residual[..len]);
            let columns = |index| Columns { values: self.covariates(layer), stride: len, index };
            for (at, index) in by_logit() {
                multiply(arch, expected, self.column(layer, 0), room.work.column(at, len));
                for (residual, count, expected) in
                    izip!(&mut *residual, self.column(layer, 1 + at), &*expected)
                {
                    *residual = count - expected;
                }
                for (column, &place) in index.iter().enumerate() {
                    let scores = out.column(place, len);
                    add_product(arch, scores, residual, columns(index).column(column, len));
                }
                for (other, other_index) in by_logit().take(at + 1) {
                    let (same, chances) = (f64::from(at == other), room.work.column(other, len));
                    for (bend, weight, expected, chance) in
                        izip!(&mut *bend, weight, &*expected, chances)
                    {
                        *bend = weight * expected * (same - chance);
                    }
                    if at == other {
                        out.sums.add_square(arch, &bend[..len], columns(index));
                    } else {
                        out.sums.add_cross(
                            arch,
                            &bend[..len],
                            columns(index),
                            columns(other_index),
                        );
                    }
                }
            }
        }
    }
}
