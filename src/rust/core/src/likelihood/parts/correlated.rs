//! Continuous outcomes with a normal copula, for patients who have the same ones among them.
//!
//! Each residual r has a *normal score* w: r itself, or `σ sinh(δ asinh(r / σδ) - ε)` for a
//! sinh-arcsinh margin. The scores have the covariance `Σ = C C'`, whose diagonal holds σ². Below, P
//! is the inverse of its observed part, and `a = P w`.
//!
//! A parameter of C changes Σ by `E = s (u v' + v u')`, where v is a column of C, and u is that
//! column again for a `ln σ`, or an axis for an entry of L. Its score is `s (a'u a'v - u'P v)`.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use itertools::izip;

use super::covariance::Covariance;
use super::{Derivatives, Lanes, Piece, Room, add_multiple};
use crate::likelihood::prior::ONES;
use crate::model::Observation;
use crate::model::parts::Parts;
use crate::simd::{
    Arch, BLOCK, Buffer, Math, STRIDE, at_least, at_most, dot, multiply, vectorised,
};

pub(super) struct Correlated {
    /// The positions of the observed outcomes among the correlated ones.
    observed: Vec<usize>,
    lanes: Lanes,
    /// For each of them, `y - offset`; and then the columns of them all.
    values: Buffer,
    /// Which of those columns each has, and the natural place of each column.
    spans: Vec<Range<usize>>,
    places: Vec<usize>,
    is_skewed: bool,
}

/// A parameter of C. `u` and `v` are columns of the basis `[I, C]`.
struct Change {
    place: usize,
    scale: f64,
    u: usize,
    v: usize,
}

/// The columns of the work, each once for every observed outcome. The last three are for skewed
/// margins: the slopes of the log density in the mean, in ε and in `ln δ`.
const RESIDUAL: usize = 0;
const SCORE: usize = 1;
const PULL: usize = 2;
const SLOPES: usize = 3;
const KINDS: usize = 7;

impl Correlated {
    pub fn new(
        parts: &Parts,
        observed: Vec<usize>,
        lanes: Vec<usize>,
        patients: &[&[Observation]],
    ) -> Self {
        let (mut values, mut spans, mut places) = (Buffer::default(), Vec::new(), Vec::new());
        for (at, outcome) in observed.iter().map(|&at| parts.correlated[at]).enumerate() {
            let table = &parts.outcomes[outcome].model.table;
            let span = places.len()..places.len() + table.covariates.ncols();
            values.reserve(observed.len() + span.end);
            for (lane, &patient) in lanes.iter().enumerate() {
                let seen = parts.patients.of_outcome(patients[patient], outcome)[0];
                let row = parts.patients.unlisted(outcome, seen).row;
                values.column_mut(at, BLOCK)[lane] = seen.y - table.offset[row];
                for (column, &value) in span.clone().zip(table.covariates.row(row).iter()) {
                    values.column_mut(observed.len() + column, BLOCK)[lane] = value;
                }
            }
            places.extend(&parts.places[outcome][..span.len()]);
            spans.push(span);
        }
        let is_skewed = observed.iter().any(|&at| Self::shapes(parts, at, &parts.start).is_some());
        Self { observed, lanes: Lanes::new(lanes), values, spans, places, is_skewed }
    }

    /// ε and `ln δ`, unless the margin is normal.
    fn shapes(parts: &Parts, at: usize, natural: &[f64]) -> Option<[f64; 2]> {
        let outcome = parts.correlated[at];
        let family = &parts.outcomes[outcome].model.table.family;
        let free = &parts.places[outcome][parts.layouts[outcome].shapes.clone()];
        (!family.description.shapes.is_empty())
            .then(|| family.shapes(&free.iter().map(|&at| natural[at]).collect::<Vec<_>>()))
    }

    fn column(&self, kind: usize, at: usize) -> usize {
        kind * self.observed.len() + at
    }

    /// Fills the residuals, the normal scores and a, and adds the log densities to `out`.
    fn condition(
        &self,
        room: &mut Room,
        natural: &[f64],
        out: &mut [f64],
    ) -> Option<Arc<Covariance>> {
        let (arch, len, count) = (room.arch, self.lanes.padded(), self.observed.len());
        let size = room.parts.correlated.len();
        let law = room.covariances.get(room.parts, &self.observed, natural)?;
        add_multiple(arch, out, -law.normaliser, &ONES);

        let (work, own) = (&mut *room.work, &mut [0.0; BLOCK][..len]);
        work.reserve(KINDS * count + size + 1);
        for (at, span) in self.spans.iter().enumerate() {
            own.copy_from_slice(self.values.column(at, len));
            for column in span.clone() {
                let coefficient = natural[self.places[column]];
                add_multiple(arch, own, -coefficient, self.values.column(count + column, len));
            }
            work.column_mut(self.column(RESIDUAL, at), len).copy_from_slice(own);
            if let Some(shapes) = Self::shapes(room.parts, self.observed[at], natural) {
                to_normal_scores(arch, own, law.sigmas[at], shapes, out);
            }
            work.column_mut(self.column(SCORE, at), len).copy_from_slice(own);
        }
        for at in 0..count {
            let scores = work.strided(self.column(SCORE, 0), count);
            combine(arch, scores, |other| law.precision[(at, other)], own);
            let rows = izip!(&mut *out, &*own, work.column(self.column(SCORE, at), len));
            vectorised!(arch, |_| {
                for (out, pull, score) in rows {
                    *out -= 0.5 * pull * score;
                }
            });
            work.column_mut(self.column(PULL, at), len).copy_from_slice(own);
        }
        Some(law)
    }

    /// The parameters of C that the observed outcomes depend on, column after column.
    fn changes(&self, parts: &Parts, natural: &[f64]) -> Vec<Change> {
        let (size, mut changes) = (parts.correlated.len(), Vec::new());
        for column in 0..=self.observed[self.observed.len() - 1] {
            let (place, v) = (parts.factor_place(column, column), size + column);
            changes.push(Change { place, scale: 1.0, u: v, v });
            let scale = natural[place].exp();
            for &u in self.observed.iter().filter(|&&row| row > column) {
                changes.push(Change { place: parts.factor_place(u, column), scale, u, v });
            }
        }
        changes
    }

    /// Adds the negative Hessian for normal margins. With `W = Σ w`, `A = Σ w a a'` and `G = A - W P`:
    /// between coefficients it is `P Σ w x x'`; between one and a change, `Σ w x (P E a)`; and between
    /// changes, `tr(A E P F) - W tr(P E P F) / 2 - tr(G ∂²Σ) / 2`.
    fn add_curvature(
        &self,
        room: &mut Room,
        (law, changes): (&Covariance, &[Change]),
        weight: &[f64],
        out: &mut Derivatives,
    ) {
        let (arch, count, width) = (room.arch, self.observed.len(), self.places.len());
        let counting: Vec<usize> = (0..width + count).collect();
        let columns = self.values.view(count, &counting[..width]);
        let pulls = room.work.view(self.column(PULL, 0), &counting[width..]);
        room.sums.reset(width + count);
        room.sums.add_square(arch, weight, columns);
        room.sums.add_square(arch, weight, pulls);
        room.sums.add_cross(arch, weight, columns, pulls);

        let with_pulls = Mat::from_fn(width + count, count, |i, j| room.sums.get(i, width + j));
        let with_basis = with_pulls * &law.basis;
        let a = law.basis.transpose() * with_basis.get(width.., ..);
        let (pulled, p, total) =
            (&law.pulled, &law.metric, dot(arch, weight, &ONES[..weight.len()]));
        let g = |i: usize, j: usize| a[(i, j)] - total * p[(i, j)];

        let owners: Vec<usize> = self
            .spans
            .iter()
            .enumerate()
            .flat_map(|(at, span)| span.clone().map(move |_| at))
            .collect();
        for (i, (&place, &at)) in self.places.iter().zip(&owners).enumerate() {
            for (j, &owner) in owners[..=i].iter().enumerate() {
                let entry = law.precision[(at, owner)] * room.sums.get(i, j);
                out.sums.add(place, self.places[j], entry);
            }
            for &Change { place: other, scale, u, v } in changes {
                let entry =
                    pulled[(at, u)] * with_basis[(i, v)] + pulled[(at, v)] * with_basis[(i, u)];
                out.sums.add(place, other, scale * entry);
            }
        }
        for (i, &Change { place, scale, u, v }) in changes.iter().enumerate() {
            for &Change { place: other, scale: size, u: x, v: y } in &changes[..=i] {
                let mut entry = g(u, x) * p[(v, y)]
                    + g(u, y) * p[(v, x)]
                    + a[(v, x)] * p[(u, y)]
                    + a[(v, y)] * p[(u, x)];
                if v == y {
                    // A column's `ln σ` comes first, and scales all that column's changes.
                    entry -= g(u, x) + if x == y { g(u, v) } else { 0.0 };
                }
                out.sums.add(place, other, scale * size * entry);
            }
        }
    }
}

/// The sum of some columns of a buffer, with these factors.
fn combine(arch: Arch, columns: &[f64], factor: impl Fn(usize) -> f64, out: &mut [f64]) {
    vectorised!(arch, |math| {
        for (at, column) in columns.chunks_exact(STRIDE).enumerate() {
            let (factor, rows) = (factor(at), out.iter_mut().zip(column));
            if at == 0 {
                rows.for_each(|(out, value)| *out = factor * value);
            } else if factor != 0.0 {
                for (out, &value) in rows {
                    *out = math.mul_add(factor, value, *out);
                }
            }
        }
    });
}

/// Turns residuals into normal scores, and adds the logarithms of the slopes of that to `out`.
fn to_normal_scores(arch: Arch, values: &mut [f64], sigma: f64, shapes: [f64; 2], out: &mut [f64]) {
    let bend = Bend::new(sigma, shapes);
    vectorised!(arch, |math| {
        for (value, out) in values.iter_mut().zip(out) {
            let Bent { sinh, cosh, r, .. } = bend.at(math, *value);
            (*value, *out) = (sigma * sinh, *out + math.ln(cosh * r));
        }
    });
}

/// A sinh-arcsinh margin, in the terms of [`SinhArcsinh`](crate::family).
#[derive(Clone, Copy)]
struct Bend {
    sigma: f64,
    skew: f64,
    tail: f64,
}

struct Bent {
    sinh: f64,
    cosh: f64,
    asinh: f64,
    x: f64,
    r: f64,
}

impl Bend {
    fn new(sigma: f64, [skew, log_tail]: [f64; 2]) -> Self {
        Self { sigma, skew, tail: log_tail.exp() }
    }

    #[inline(always)]
    fn at(self, math: impl Math, residual: f64) -> Bent {
        let x = residual / (self.sigma * self.tail);
        let root = (1.0 + x * x).sqrt();
        let asinh = math.ln(x.abs() + root).copysign(x);
        let growth = math.exp(at_most(at_least(self.tail * asinh - self.skew, -100.0), 100.0));
        let decay = 1.0 / growth;
        Bent { sinh: 0.5 * (growth - decay), cosh: 0.5 * (growth + decay), asinh, x, r: 1.0 / root }
    }

    /// The slopes of the log density in the mean, ε, `ln δ`, and the `ln σ` of this margin alone.
    #[inline(always)]
    fn slopes(self, math: impl Math, residual: f64, pull: f64) -> [f64; 4] {
        let Bent { sinh, cosh, asinh, x, r } = self.at(math, residual);
        let (in_v, xr) = (sinh / cosh - pull * self.sigma * cosh, x * r);
        let in_mean = -r * (in_v - xr / self.tail) / self.sigma;
        let in_tail = in_v * self.tail * (asinh - xr) + xr * xr;
        [in_mean, -in_v, in_tail, in_mean * residual - pull * self.sigma * sinh]
    }
}

impl Piece for Correlated {
    fn add_densities(&self, room: &mut Room, natural: &[f64], out: &mut [f64]) -> bool {
        let own = &mut [0.0; BLOCK][..self.lanes.padded()];
        let is_valid = self.condition(room, natural, own).is_some();
        self.lanes.add_to(room.arch, out, own);
        is_valid
    }

    /// With a skewed margin, the products of the scores stand in for the negative Hessian.
    fn differentiate(
        &self,
        room: &mut Room,
        natural: &[f64],
        weight: &[f64],
        mut out: Derivatives,
    ) {
        let (arch, parts, len) = (room.arch, room.parts, self.lanes.padded());
        let (count, size) = (self.observed.len(), parts.correlated.len());
        let (own, weight) = (&mut [0.0; BLOCK][..len], &self.lanes.gather(weight)[..len]);
        let Some(law) = self.condition(room, natural, own) else { return };
        let changes = self.changes(parts, natural);
        let (mut written, first) = (Vec::new(), KINDS * count + size);
        room.work.reserve(first + self.places.len() + changes.len() + 2 * count);
        let mut write = |work: &mut Buffer, place: usize, scores: &[f64]| {
            self.lanes.add_to(arch, out.column(place, BLOCK), scores);
            if self.is_skewed {
                work.column_mut(first + written.len(), len).copy_from_slice(scores);
                written.push(place);
            }
        };

        let (work, mut bent) = (&mut *room.work, vec![false; count]);
        for (at, span) in self.spans.iter().enumerate() {
            let mut slope = self.column(PULL, at);
            if let Some(shapes) = Self::shapes(parts, self.observed[at], natural) {
                self.fill_slopes(arch, work, at, Bend::new(law.sigmas[at], shapes));
                (slope, bent[at]) = (self.column(SLOPES, at), true);
                let outcome = parts.correlated[self.observed[at]];
                let free = parts.outcomes[outcome].model.table.family.free_shapes();
                for (position, (shape, _)) in parts.layouts[outcome].shapes.clone().zip(free) {
                    own.copy_from_slice(work.column(self.column(SLOPES + 1 + shape, at), len));
                    write(work, parts.places[outcome][position], own);
                }
            }
            for column in span.clone() {
                multiply(
                    arch,
                    own,
                    work.column(slope, len),
                    self.values.column(count + column, len),
                );
                write(work, self.places[column], own);
            }
        }

        let along = &mut [0.0; BLOCK][..len];
        for &Change { place, scale, u, v } in &changes {
            if u == v {
                combine(
                    arch,
                    work.strided(self.column(PULL, 0), count),
                    |at| law.basis[(at, v)],
                    along,
                );
            }
            let side = self.observed.iter().position(|&row| row == u);
            let side = side.map_or(&*along, |at| work.column(self.column(PULL, at), len));
            let (mean, rows) = (law.metric[(u, v)], izip!(&mut *own, side, &*along));
            vectorised!(arch, |_| {
                for (own, side, along) in rows {
                    *own = scale * (side * along - mean);
                }
            });
            for at in (0..count).filter(|&at| bent[at]) {
                let rate = scale * law.basis[(at, u)] * law.basis[(at, v)] / law.sigmas[at].powi(2);
                add_multiple(arch, own, rate, work.column(self.column(SLOPES + 3, at), len));
            }
            write(work, place, own);
        }
        if self.is_skewed {
            out.sums.add_square(arch, weight, work.view(first, &written));
        } else {
            self.add_curvature(room, (&law, &changes), weight, &mut out);
        }
    }
}

impl Correlated {
    fn fill_slopes(&self, arch: Arch, work: &mut Buffer, at: usize, bend: Bend) {
        let len = self.lanes.padded();
        let mut slopes = [[0.0; BLOCK]; 4];
        let [a, b, c, d] = &mut slopes;
        let (residuals, pulls) =
            (work.column(self.column(RESIDUAL, at), len), work.column(self.column(PULL, at), len));
        vectorised!(arch, |math| {
            for (a, b, c, d, &residual, &pull) in izip!(a, b, c, d, residuals, pulls) {
                [*a, *b, *c, *d] = bend.slopes(math, residual, pull);
            }
        });
        for (kind, slope) in (SLOPES..).zip(&slopes) {
            work.column_mut(self.column(kind, at), len).copy_from_slice(&slope[..len]);
        }
    }
}
