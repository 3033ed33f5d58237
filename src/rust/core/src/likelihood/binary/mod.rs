//! The quadrature of successes with a random intercept, for the links that have a [`Curve`]. It works
//! on a line of units at a time, and their single trials share a logarithm.

mod curve;

use std::ops::Range;

use itertools::izip;

pub(super) use self::curve::Curve;
use self::curve::Row;
use super::data::{Block, Data};
use crate::model::Table;
use crate::simd::{Arch, BLOCK, Buffer, LINE, Lanes, Sums, vectorised};

/// A node with less of the posterior adds nothing to the derivatives.
const LEAST_SHARE: f64 = 1e-14;

/// One component's view of a block, a line of units at a time.
#[derive(Default)]
pub(super) struct Trials {
    curve: Curve,
    lines: Vec<Line>,
    rows: Vec<Row>,
    /// The covariates of each row in turn, `width` of them.
    covariates: Vec<Lanes>,
    width: usize,
    /// U and z.
    factor: f64,
    z: f64,
    work: Vec<Lanes>,
}

struct Line {
    rows: Range<usize>,
    successes: Lanes,
    /// The part of the log-likelihood that is the same at every node.
    constant: Lanes,
}

/// The nodes of one component's units.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub rule: &'a [(f64, f64)],
    /// From column `first` on: the modes, the scales, and each node's share of the posterior.
    pub columns: &'a Buffer,
    pub first: usize,
}

/// The curve and the one value of the random effect's column, if the model is of this kind.
pub(super) fn binary_intercept(table: &Table) -> Option<(Curve, f64)> {
    let column = table.random.col_iter().next()?;
    let is_intercept = column.iter().all(|z| (z - column[0]).abs() <= 1e-12 * column[0].abs());
    let is_binomial = table.family.description.name == "binomial";
    let curve = Curve::of(table.family.link).filter(|_| is_binomial && is_intercept)?;
    Some((curve, column[0]))
}

impl Trials {
    /// Returns `false` if the model or the point needs the general quadrature.
    pub fn read(
        &mut self,
        arch: Arch,
        (data, block): (&Data, &Block),
        coefficients: &[f64],
        factor: f64,
    ) -> bool {
        let Some((curve, z)) = data.binary_intercept else { return false };
        (self.curve, self.width, self.factor, self.z) = (curve, coefficients.len(), factor, z);
        let Self { lines, rows, covariates, .. } = self;
        lines.clear();
        rows.clear();
        covariates.clear();
        let layers: Vec<_> = data.layers(block).collect();
        vectorised!(arch, |math| {
            let mut is_served = true;
            for at in (0..block.len()).step_by(LINE) {
                let (first, mut total, mut constant) = (rows.len(), Lanes::ZERO, Lanes::ZERO);
                for layer in layers.iter().take_while(|layer| at < layer.y.len()) {
                    let mut predictor = Lanes::load(layer.offset, at);
                    for (column, &by) in layer.covariates.chunks(layer.y.len()).zip(coefficients) {
                        covariates.push(Lanes::load(column, at));
                        predictor += Lanes::load(column, at) * by;
                    }
                    let repeats = Lanes::load(layer.repeats, at);
                    let successes = repeats * Lanes::load(layer.y, at);
                    let trials = repeats * Lanes::load(layer.trials, at);
                    total += successes;
                    let row = curve.row(math, predictor, trials, successes);
                    is_served &= curve.serves(&row, predictor);
                    constant += curve.constant(&row, predictor);
                    constant += repeats * Lanes::load(layer.auxiliary, at);
                    rows.push(row);
                }
                lines.push(Line { rows: first..rows.len(), successes: total, constant });
            }
            is_served
        })
    }

    /// Adds each unit's log-likelihood at its `u`, its slope there, and its negative curvature.
    pub fn add_at(&self, arch: Arch, u: &[f64], [values, slopes, bends]: &mut [[f64; BLOCK]; 3]) {
        let loading = self.factor * self.z;
        vectorised!(arch, |math| {
            for (line, at) in self.lines.iter().zip((0..).step_by(LINE)) {
                let rows = &self.rows[line.rows.clone()];
                let [value, shift, product] = &mut [[Lanes::load(u, at) * loading]; 3];
                self.curve.fill_values(math, (line, rows), value, shift, product);
                let (mut slope, mut bend) = (Lanes::ZERO, Lanes::ZERO);
                for row in rows {
                    let own = self.curve.slope_and_bend(math, row, shift[0]);
                    slope += own.0;
                    bend += own.1;
                }
                (Lanes::load(values, at) + value[0]).store(values, at);
                (Lanes::load(slopes, at) + slope * loading).store(slopes, at);
                (Lanes::load(bends, at) + bend * (loading * loading)).store(bends, at);
            }
        });
    }

    /// Writes the logarithm of each node's term in its column, from `first` on.
    pub fn weigh_nodes(
        &mut self,
        arch: Arch,
        rule: &[(f64, f64)],
        [mode, scale]: [&[f64]; 2],
        (columns, first): (&mut Buffer, usize),
    ) {
        let Self { curve, lines, rows, work, factor, z, .. } = self;
        let (loading, len) = (*factor * *z, mode.len());
        work.resize(3 * rule.len(), Lanes::ZERO);
        let (values, rest) = work.split_at_mut(rule.len());
        let (shifts, products) = rest.split_at_mut(rule.len());
        vectorised!(arch, |math| {
            for (line, at) in lines.iter().zip((0..).step_by(LINE)) {
                let (mode, scale) = (Lanes::load(mode, at), Lanes::load(scale, at));
                for (shift, &(x, _)) in values.iter_mut().zip(rule) {
                    *shift = (mode + scale * x) * loading;
                }
                curve.fill_values(math, (line, &rows[line.rows.clone()]), values, shifts, products);
                for (column, &value, &(x, log_weight)) in izip!(first.., &*values, rule) {
                    let u = mode + scale * x;
                    (value + log_weight - u * u * 0.5).store(columns.column_mut(column, len), at);
                }
            }
        });
    }

    /// Writes each unit's scores `g = E s` from column `first` on, and adds `g g' - E (H + s s')`
    /// with this weight. Given u, `s = Σ slope x` and `H = -Σ bend x x'`, where the last entry of x
    /// is `z u`. `index` has the parameters.
    pub fn differentiate(
        &mut self,
        arch: Arch,
        nodes: Nodes,
        weight: &[f64],
        (scores, first): (&mut Buffer, usize),
        (sums, index): (&mut Sums, &[usize]),
    ) {
        let Self { curve, lines, rows, covariates, work, width, factor, z, .. } = self;
        let (width, size, factor, z, len) = (*width, *width + 1, *factor, *z, weight.len());
        let longest = lines.first().map_or(0, |line| line.rows.len());
        work.clear();
        work.resize(size * (size + 2) + 3 * longest, Lanes::ZERO);
        let (information, rest) = work.split_at_mut(size * size);
        let (score, rest) = rest.split_at_mut(size);
        let (mean_score, rest) = rest.split_at_mut(size);
        let (slopes, rest) = rest.split_at_mut(longest);
        // Each row's bend in the mean over the nodes, alone and times `z u`.
        let (bends, products) = rest.split_at_mut(longest);
        let lanes = &mut *information;
        vectorised!(arch, |math| {
            for (line, at) in lines.iter().zip((0..).step_by(LINE)) {
                let rows = &rows[line.rows.clone()];
                let covariates = &covariates[line.rows.start * width..line.rows.end * width];
                let node = |column: usize| nodes.columns.column(nodes.first + column, len);
                let (mode, scale) = (Lanes::load(node(0), at), Lanes::load(node(1), at));
                let weight = Lanes::load(weight, at);
                mean_score.fill(Lanes::ZERO);
                bends[..rows.len()].fill(Lanes::ZERO);
                products[..rows.len()].fill(Lanes::ZERO);
                for (column, &(x, _)) in (2..).zip(nodes.rule) {
                    let share = Lanes::load(node(column), at);
                    if share.all(|share| share < LEAST_SHARE) {
                        continue;
                    }
                    let (effect, weighted) = ((mode + scale * x) * z, weight * share);
                    let shift = curve.shift(math, effect * factor);
                    let (mut total, mut spread) = (Lanes::ZERO, Lanes::ZERO);
                    let means = izip!(&mut *bends, &mut *products);
                    for (row, slope, means) in izip!(rows, &mut *slopes, means) {
                        let (own, bend) = curve.slope_and_bend(math, row, shift);
                        *slope = own;
                        total += *slope;
                        spread += bend;
                        *means.0 += bend * weighted;
                        *means.1 += bend * weighted * effect;
                    }
                    for (column, score) in score[..width].iter_mut().enumerate() {
                        let mut sum = Lanes::ZERO;
                        for (row, &slope) in slopes[..rows.len()].iter().enumerate() {
                            sum += slope * covariates[row * width + column];
                        }
                        *score = sum;
                    }
                    score[width] = total * effect;
                    lanes[size * size - 1] += spread * weighted * effect * effect;
                    add_square(lanes, weighted * -1.0, score);
                    for (mean, &score) in izip!(&mut *mean_score, &*score) {
                        *mean += share * score;
                    }
                }
                for (row, &bend, &product) in izip!(0..rows.len(), &*bends, &*products) {
                    for (i, &left) in covariates[row * width..][..width].iter().enumerate() {
                        lanes[width * size + i] += product * left;
                        for j in 0..=i {
                            lanes[i * size + j] += bend * left * covariates[row * width + j];
                        }
                    }
                }
                add_square(lanes, weight, mean_score);
                for (column, mean) in (first..).zip(&*mean_score) {
                    mean.store(scores.column_mut(column, len), at);
                }
            }
        });
        for i in 0..size {
            for j in 0..=i {
                sums.add(index[i], index[j], information[i * size + j].0.iter().sum());
            }
        }
    }
}

/// Adds `weight * v v'` to a lower triangle.
#[inline(always)]
fn add_square(matrix: &mut [Lanes], weight: Lanes, vector: &[Lanes]) {
    for (i, &left) in vector.iter().enumerate() {
        for (entry, &right) in izip!(&mut matrix[i * vector.len()..], &vector[..=i]) {
            *entry += weight * left * right;
        }
    }
}
