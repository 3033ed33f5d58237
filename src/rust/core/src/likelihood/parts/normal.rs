//! A plain normal outcome with one row for a patient, which is common enough for a pass of its own.
//!
//! With `z = (y - η) / σ`, the slopes in η and `ln σ` are `z / σ` and `z² - 1`. The negative second
//! derivatives are `1 / σ²`, `2 z / σ` and `2 z²`.

use aligned_vec::{AVec, CACHELINE_ALIGN};
use itertools::izip;
use statrs::consts::LN_SQRT_2PI;

use super::{Derivatives, Piece, Room};
use crate::model::Observation;
use crate::model::parts::Parts;
use crate::simd::{Columns, LINE, add_product, combine, dot, multiply, vectorised};

pub(super) struct Normal {
    outcome: usize,
    /// The padded number of patients.
    len: usize,
    /// Whether the patient has the outcome, `offset - y`, and the columns. All are 0 if not.
    values: AVec<f64>,
}

impl Normal {
    /// `None` unless the outcome is of this kind.
    pub fn new(parts: &Parts, outcome: usize, patients: &[&[Observation]]) -> Option<Self> {
        let table = &parts.outcomes[outcome].model.table;
        let (width, len) = (table.covariates.ncols(), patients.len().next_multiple_of(LINE));
        let is_plain = table.family.is_linear_normal()
            && table.family.estimates_dispersion()
            && parts.layouts[outcome].size() == width + 1
            && table.bounds.is_empty()
            && table.dispersion_offset.is_empty();
        if !is_plain {
            return None;
        }
        let mut values =
            AVec::from_iter(CACHELINE_ALIGN, std::iter::repeat_n(0.0, (2 + width) * len));
        for (lane, patient) in patients.iter().enumerate() {
            let seen = match parts.patients.of_outcome(patient, outcome) {
                [] => continue,
                &[seen] => parts.patients.unlisted(outcome, seen),
                _ => return None,
            };
            let row = table.covariates.row(seen.row);
            let own = [1.0, table.offset[seen.row] - seen.y].into_iter().chain(row.iter().copied());
            values[lane..].iter_mut().step_by(len).zip(own).for_each(|(slot, own)| *slot = own);
        }
        Some(Self { outcome, len, values })
    }

    /// Writes `η - y` to the first column of the work, and returns `ln σ`.
    fn fill_gaps(&self, room: &mut Room, natural: &[f64]) -> f64 {
        let (own, len) = (room.parts.own(self.outcome, natural), self.len);
        room.work.reserve(2);
        let gaps = room.work.column_mut(0, len);
        let (coefficients, log_sigma) = own.split_at(own.len() - 1);
        combine(room.arch, gaps, &self.values[len..], &self.values[2 * len..], coefficients);
        log_sigma[0]
    }
}

impl Piece for Normal {
    fn add_densities(&self, room: &mut Room, natural: &[f64], out: &mut [f64]) -> bool {
        let log_sigma = self.fill_gaps(room, natural);
        let (gaps, present) = (room.work.column(0, self.len), &self.values[..self.len]);
        let (half_precision, constant) = (0.5 * (-2.0 * log_sigma).exp(), log_sigma + LN_SQRT_2PI);
        vectorised!(room.arch, |_| {
            for (out, gap, present) in izip!(out, gaps, present) {
                *out -= half_precision * gap * gap + constant * present;
            }
        });
        true
    }

    fn differentiate(
        &self,
        room: &mut Room,
        natural: &[f64],
        weight: &[f64],
        mut out: Derivatives,
    ) {
        let (arch, len, parts) = (room.arch, self.len, room.parts);
        let precision = (-2.0 * self.fill_gaps(room, natural)).exp();
        let [slopes, bend] = room.work.columns_mut(0, len);
        let Some((&sigma, index)) = parts.places[self.outcome].split_last() else { return };
        let rows = izip!(out.column(sigma, len), &mut *slopes, &mut *bend, &self.values[..len]);
        vectorised!(arch, |_| {
            for (score, slope, square, present) in rows {
                *square = precision * *slope * *slope;
                (*score, *slope) = (*square - present, -precision * *slope);
            }
        });
        out.sums.add(sigma, sigma, 2.0 * dot(arch, weight, bend));

        let columns = Columns { values: &self.values[2 * len..], stride: len, index };
        multiply(arch, bend, weight, slopes);
        for (column, &place) in index.iter().enumerate() {
            add_product(arch, out.column(place, len), slopes, columns.column(column, len));
            out.sums.add(sigma, place, 2.0 * dot(arch, bend, columns.column(column, len)));
        }
        let rows = izip!(&mut *bend, weight);
        vectorised!(arch, |_| rows.for_each(|(bend, weight)| *bend = precision * weight));
        out.sums.add_square(arch, bend, columns);
    }
}
