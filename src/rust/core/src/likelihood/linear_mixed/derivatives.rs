//! The scores and information of one line of units after another.
//!
//! The parameters are the coefficients β of x, those δ of w in `ln σ`, and the entries `U_ik`. For
//! the columns c = (x, z) let `Y = Σ v c l'`, `G = Σ v c c' - Y Y'` and `N = Y K'`, and let
//! `W = K K'`. None of these depends on β. Beside them, `b = Σ v e z`.

use std::ops::Range;

use itertools::izip;

use super::line::{Line, add_multiple, add_square, dot, filled, times_root};
use crate::model::factor_column;
use crate::simd::Lanes;

pub(super) struct Derivatives {
    /// The columns of w that have a parameter.
    scales: Range<usize>,
    /// Y and N, row after row, and the triangles of G and W.
    projections: Vec<Lanes>,
    crossed: Vec<Lanes>,
    gram: Vec<Lanes>,
    inverse: Vec<Lanes>,
    /// What the scores of δ and U have from the part of the density that β does not enter.
    common_score: Vec<Lanes>,
    /// Sums over the rows, for one column of w after another, and for each pair of them.
    moments: Vec<Lanes>,
    squares: Vec<Lanes>,
    work: Vec<Lanes>,
    pub score: Vec<Lanes>,
}

/// The place of an entry in a symmetric matrix's triangle.
#[inline(always)]
fn place(i: usize, j: usize) -> usize {
    factor_column(i.max(j)).start + i.min(j)
}

/// The i and k of each entry of U.
#[inline(always)]
fn entries(effects: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..factor_column(effects).start).scan(
        (0, 0),
        #[inline(always)]
        |next, _| {
            let (i, k) = *next;
            *next = if i == k { (0, k + 1) } else { (i + 1, k) };
            Some((i, k))
        },
    )
}

impl Derivatives {
    /// A component has `size` parameters.
    #[inline(always)]
    pub fn new(line: &Line, size: usize) -> Self {
        let (q, columns) = (line.effects, line.fixed + line.effects);
        let estimated = size - line.fixed - line.root.len();
        Self {
            scales: line.scales - estimated..line.scales,
            projections: filled(Lanes::ZERO, columns * q),
            crossed: filled(Lanes::ZERO, columns * q),
            gram: filled(Lanes::ZERO, factor_column(columns).start),
            inverse: filled(Lanes::ZERO, line.root.len()),
            common_score: filled(Lanes::ZERO, size - line.fixed),
            moments: filled(Lanes::ZERO, line.scales * (columns + q).max(line.root.len())),
            squares: filled(Lanes::ZERO, factor_column(line.scales).start),
            work: filled(Lanes::ZERO, 2 * q),
            score: filled(Lanes::ZERO, size),
        }
    }

    /// Finds Y, G, N and W.
    #[inline(always)]
    pub fn prepare(&mut self, line: &Line) {
        let (q, columns) = (line.effects, line.fixed + line.effects);
        self.projections.fill(Lanes::ZERO);
        self.gram.fill(Lanes::ZERO);
        for (row, own) in izip!(&line.rows, line.columns.chunks_exact(line.width())) {
            add_square(&mut self.gram, &own[..columns], row.precision);
            for (projection, &column) in izip!(self.projections.chunks_exact_mut(q), own) {
                add_multiple(projection, &own[columns..], column * row.precision);
            }
        }
        for (i, left) in self.projections.chunks_exact(q).enumerate() {
            let rows = self.projections.chunks_exact(q);
            for (entry, right) in izip!(&mut self.gram[factor_column(i)], rows) {
                *entry -= dot(left, right);
            }
        }
        self.crossed.copy_from_slice(&self.projections);
        for row in self.crossed.chunks_exact_mut(q) {
            times_root(&line.root, row);
        }
        self.inverse.fill(Lanes::ZERO);
        for k in 0..q {
            add_square(&mut self.inverse, &line.root[factor_column(k)], Lanes::ONE);
        }
    }

    /// Adds the weighted information of `ln |K| - Σ ln σ` to a triangle, and finds its scores.
    ///
    /// With `E_a = Σ w_a v l l'`, the scores are `tr E_a - Σ w_a` and `-N_ik`. The information is
    /// `2 Σ w_a w_b v l'l - 2 tr E_a E_b` for δ, `W_kl G_ij - N_jk N_il` for U, and between them
    /// `-2 Σ w_a v (K l)_k (z_i - Y_i l)`.
    #[inline(always)]
    pub fn add_common(&mut self, line: &Line, weight: Lanes, information: &mut [Lanes]) {
        let (p, q, pairs) = (line.fixed, line.effects, line.root.len());
        let first_entry = p + self.scales.len();
        self.moments.fill(Lanes::ZERO);
        self.common_score.fill(Lanes::ZERO);
        for (row, own) in izip!(&line.rows, line.columns.chunks_exact(line.width())) {
            let (l, w) = own[p + q..].split_at(q);
            let (w, leverage) = (&w[self.scales.clone()], row.precision * dot(l, l));
            let (along, rest) = self.work.split_at_mut(q);
            along.copy_from_slice(l);
            times_root(&line.root, along);
            for (i, rest) in rest.iter_mut().enumerate() {
                *rest = own[p + i] - dot(l, &self.projections[(p + i) * q..]);
            }
            add_multiple(&mut self.common_score, w, leverage - row.count);
            for (a, &column) in w.iter().enumerate() {
                add_square(&mut self.moments[a * pairs..], l, column * row.precision);
                let twice = weight * column * 2.0;
                add_multiple(&mut information[factor_column(p + a)][p..], w, twice * leverage);
                for (at, (i, k)) in (first_entry..).zip(entries(q)) {
                    information[place(at, p + a)] -= twice * row.precision * along[k] * rest[i];
                }
            }
        }
        for a in 0..self.scales.len() {
            for b in 0..=a {
                let (left, right) = (&self.moments[a * pairs..], &self.moments[b * pairs..]);
                let mut trace = Lanes::ZERO;
                for ((i, k), &left, &right) in izip!(entries(q), left, right) {
                    trace += left * right * if i == k { 2.0 } else { 4.0 };
                }
                information[place(p + a, p + b)] -= weight * trace;
            }
        }
        let crossed = &self.crossed[p * q..];
        for (at, (i, k)) in (first_entry..).zip(entries(q)) {
            self.common_score[at - p] -= crossed[i * q + k];
            let out = &mut information[factor_column(at)][first_entry..];
            for (out, (j, l)) in izip!(out, entries(q)) {
                let direct = self.inverse[place(k, l)] * self.gram[place(p + i, p + j)];
                *out += weight * (direct - crossed[j * q + k] * crossed[i * q + l]);
            }
        }
    }

    /// Finds the scores of the component that the line is conditioned on, and adds the weighted
    /// information of `-(m'm + Σ v e²) / 2`. Its scores are `Σ v e x`, `Σ w v e²` and `b_i m_k`.
    #[inline(always)]
    pub fn add_own(&mut self, line: &Line, weight: Lanes, information: &mut [Lanes]) {
        let (p, q, width) = (line.fixed, line.effects, line.fixed + 2 * line.effects);
        self.moments.fill(Lanes::ZERO);
        self.squares.fill(Lanes::ZERO);
        for (row, own) in izip!(&line.rows, line.columns.chunks_exact(line.width())) {
            let (pull, w) = (row.precision * row.residual, &own[width..]);
            for (moments, &column) in izip!(self.moments.chunks_exact_mut(width), w) {
                add_multiple(moments, own, pull * column);
            }
            add_square(&mut self.squares, w, pull * row.residual);
        }
        let b = &mut self.work[..line.effects];
        b.copy_from_slice(&self.moments[p..p + line.effects]);
        self.score[..p].copy_from_slice(&self.moments[..p]);
        let (of_scales, of_entries) = self.score[p..].split_at_mut(self.scales.len());
        for (score, a, &common) in izip!(of_scales, self.scales.clone(), &self.common_score) {
            *score = self.squares[place(a, 0)] + common;
        }
        let common = &self.common_score[self.scales.len()..];
        for (score, (i, k), &common) in izip!(of_entries, entries(q), common) {
            *score = b[i] * line.mean[k] + common;
        }
        self.add_for_entries(line, weight, information);
        self.add_for_scales(line, weight, information);
    }

    /// The information is G for β, `m_k G_ix + b_i N_xk` between `U_ik` and β, and
    /// `m_k m_l G_ij + m_k b_j N_il + b_i m_l N_jk - b_i b_j W_kl` between `U_ik` and `U_jl`.
    #[inline(always)]
    fn add_for_entries(&self, line: &Line, weight: Lanes, information: &mut [Lanes]) {
        let (p, q, m, b) = (line.fixed, line.effects, &line.mean, &self.work);
        let (first_entry, crossed) = (p + self.scales.len(), &self.crossed);
        add_multiple(&mut information[..factor_column(p).start], &self.gram, weight);
        for (at, (i, k)) in (first_entry..).zip(entries(q)) {
            let (mean, pull) = (weight * m[k], weight * b[i]);
            let (out, gram) =
                (&mut information[factor_column(at)], &self.gram[factor_column(p + i)]);
            for (out, &gram, crossed) in izip!(&mut out[..p], gram, crossed.chunks_exact(q)) {
                *out += mean * gram + pull * crossed[k];
            }
            for (out, (j, l)) in izip!(&mut out[first_entry..], entries(q)) {
                let (gram, inverse) = (self.gram[place(p + i, p + j)], self.inverse[place(k, l)]);
                *out += mean * (m[l] * gram + b[j] * crossed[(p + i) * q + l])
                    + pull * (m[l] * crossed[(p + j) * q + k] - b[j] * inverse);
            }
        }
    }

    /// With `J_a = Σ w_a v e l` and `H_a = Σ w_a v e c - Y J_a`, the information between `δ_a` and
    /// the others is `2 H_ax`, `2 Σ w_a w_b v e² - 4 J_a'J_b` and `2 m_k H_ai + 2 b_i (K J_a)_k`.
    #[inline(always)]
    fn add_for_scales(&mut self, line: &Line, weight: Lanes, information: &mut [Lanes]) {
        let (p, q, twice) = (line.fixed, line.effects, weight * 2.0);
        let (width, first_entry) = (p + 2 * q, p + self.scales.len());
        let (b, along) = self.work.split_at_mut(q);
        for (at, a) in (p..).zip(self.scales.clone()) {
            let (h, j) = self.moments[a * width..][..width].split_at_mut(p + q);
            for (h, projection) in izip!(&mut *h, self.projections.chunks_exact(q)) {
                *h -= dot(projection, j);
            }
            along.copy_from_slice(j);
            add_multiple(&mut information[factor_column(at)], &h[..p], twice);
            for (other, c) in (p..=at).zip(self.scales.clone()) {
                let shared = dot(along, &self.moments[c * width + p + q..]) * 2.0;
                information[place(at, other)] += twice * (self.squares[place(a, c)] - shared);
            }
            times_root(&line.root, along);
            let h = &self.moments[a * width + p..];
            for (other, (i, k)) in (first_entry..).zip(entries(q)) {
                information[place(other, at)] += twice * (line.mean[k] * h[i] + b[i] * along[k]);
            }
        }
    }
}
