//! The quadrature of a logistic model with a random intercept, which is the commonest.
//!
//! At a node, a row's odds are `e^η e^a` with `a = U z u`. So one exponential for each row and one
//! for each node take the place of one for each pair, and single trials share a logarithm.

use std::ops::Range;

use itertools::izip;

use super::data::{Block, Data};
use crate::family::Link;
use crate::model::Table;
use crate::simd::{Arch, BLOCK, Buffer, LINE, Lanes, Math, Sums, at_least, at_most, vectorised};

/// Beyond this logit, the general quadrature takes over.
const LARGEST_LOGIT: f64 = 25.0;
/// A shift of this size makes every row certain, so a larger one changes nothing that counts.
const LARGEST_SHIFT: f64 = 60.0;
/// So many factors `1 + e^η e^a` cannot overflow.
const FACTORS: usize = 8;
/// A node with less of the posterior adds nothing to the derivatives.
const LEAST_SHARE: f64 = 1e-14;

/// One component's view of a block, a line of units at a time.
#[derive(Default)]
pub(super) struct Logits {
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
    /// What the log-likelihood has besides `a Σ y - Σ n ln(1 + e^η e^a)`.
    constant: Lanes,
}

struct Row {
    odds: Lanes,
    trials: Lanes,
    successes: Lanes,
    /// Whether no unit has more than one trial here.
    is_single: bool,
}

/// The nodes of one component's units.
#[derive(Clone, Copy)]
pub(super) struct Nodes<'a> {
    pub rule: &'a [(f64, f64)],
    /// From column `first` on: the modes, the scales, and each node's share of the posterior.
    pub columns: &'a Buffer,
    pub first: usize,
}

/// The one value of the random effect's column, if the model is of this kind.
pub(super) fn logistic_intercept(table: &Table) -> Option<f64> {
    let column = table.random.col_iter().next()?;
    let is_intercept = column.iter().all(|z| (z - column[0]).abs() <= 1e-12 * column[0].abs());
    let is_logistic =
        table.family.description.name == "binomial" && table.family.link == Link::Natural;
    (is_logistic && is_intercept).then(|| column[0])
}

impl Logits {
    /// Returns `false` if the model or the point needs the general quadrature.
    pub fn read(
        &mut self,
        arch: Arch,
        (data, block): (&Data, &Block),
        coefficients: &[f64],
        factor: f64,
    ) -> bool {
        let Some(z) = data.logistic_intercept else { return false };
        (self.width, self.factor, self.z) = (coefficients.len(), factor, z);
        let Self { lines, rows, covariates, .. } = self;
        lines.clear();
        rows.clear();
        covariates.clear();
        let layers: Vec<_> = data.layers(block).collect();
        vectorised!(arch, |math| {
            let mut is_moderate = true;
            for at in (0..block.len()).step_by(LINE) {
                let (first, mut total, mut constant) = (rows.len(), Lanes::ZERO, Lanes::ZERO);
                for layer in layers.iter().take_while(|layer| at < layer.y.len()) {
                    let mut logit = Lanes::load(layer.offset, at);
                    for (column, &by) in layer.covariates.chunks(layer.y.len()).zip(coefficients) {
                        covariates.push(Lanes::load(column, at));
                        logit += Lanes::load(column, at) * by;
                    }
                    is_moderate &= logit.all(|logit| logit.abs() <= LARGEST_LOGIT);
                    let repeats = Lanes::load(layer.repeats, at);
                    let successes = repeats * Lanes::load(layer.y, at);
                    let trials = repeats * Lanes::load(layer.trials, at);
                    total += successes;
                    constant += successes * logit + repeats * Lanes::load(layer.auxiliary, at);
                    let is_single = trials.all(|trials| (trials == 0.0) | (trials == 1.0));
                    rows.push(Row {
                        odds: exp(math, bounded(logit)),
                        trials,
                        successes,
                        is_single,
                    });
                }
                lines.push(Line { rows: first..rows.len(), successes: total, constant });
            }
            is_moderate
        })
    }

    /// Adds each unit's log-likelihood at its `u`, its slope there, `U z Σ (y - n p)`, and its
    /// negative curvature, `(U z)² Σ n p (1 - p)`.
    pub fn add_at(&self, arch: Arch, u: &[f64], [values, slopes, bends]: &mut [[f64; BLOCK]; 3]) {
        let loading = self.factor * self.z;
        vectorised!(arch, |math| {
            for (line, at) in self.lines.iter().zip((0..).step_by(LINE)) {
                let rows = &self.rows[line.rows.clone()];
                let [value, raised, product] = &mut [[Lanes::load(u, at) * loading]; 3];
                line.fill_values(math, rows, value, raised, product);
                let (mut residual, mut variance) = (line.successes, Lanes::ZERO);
                for row in rows {
                    let moments = row.moments(raised[0]);
                    residual -= moments.0;
                    variance += moments.1;
                }
                (Lanes::load(values, at) + value[0]).store(values, at);
                (Lanes::load(slopes, at) + residual * loading).store(slopes, at);
                (Lanes::load(bends, at) + variance * (loading * loading)).store(bends, at);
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
        let Self { lines, rows, work, factor, z, .. } = self;
        let (loading, len) = (*factor * *z, mode.len());
        work.resize(3 * rule.len(), Lanes::ZERO);
        let (values, rest) = work.split_at_mut(rule.len());
        let (raised, products) = rest.split_at_mut(rule.len());
        vectorised!(arch, |math| {
            for (line, at) in lines.iter().zip((0..).step_by(LINE)) {
                let (mode, scale) = (Lanes::load(mode, at), Lanes::load(scale, at));
                for (shift, &(x, _)) in values.iter_mut().zip(rule) {
                    *shift = (mode + scale * x) * loading;
                }
                line.fill_values(math, &rows[line.rows.clone()], values, raised, products);
                for (column, &value, &(x, log_weight)) in izip!(first.., &*values, rule) {
                    let u = mode + scale * x;
                    (value + log_weight - u * u * 0.5).store(columns.column_mut(column, len), at);
                }
            }
        });
    }

    /// Writes each unit's scores `g = E s` from column `first` on, and adds `g g' - E (H + s s')`
    /// with this weight. Given u, `s = Σ (y - n p) x` and `H = -Σ n p (1 - p) x x'`, where the last
    /// entry of x is `z u`. `index` has the parameters.
    pub fn differentiate(
        &mut self,
        arch: Arch,
        nodes: Nodes,
        weight: &[f64],
        (scores, first): (&mut Buffer, usize),
        (sums, index): (&mut Sums, &[usize]),
    ) {
        let Self { lines, rows, covariates, work, width, factor, z, .. } = self;
        let (width, size, factor, z, len) = (*width, *width + 1, *factor, *z, weight.len());
        let longest = lines.first().map_or(0, |line| line.rows.len());
        work.clear();
        work.resize(size * (size + 2) + 3 * longest, Lanes::ZERO);
        let (information, rest) = work.split_at_mut(size * size);
        let (score, rest) = rest.split_at_mut(size);
        let (mean_score, rest) = rest.split_at_mut(size);
        let (residuals, rest) = rest.split_at_mut(longest);
        // Each row's variance in the mean over the nodes, alone and times `z u`.
        let (variances, products) = rest.split_at_mut(longest);
        let lanes = &mut *information;
        vectorised!(arch, |math| {
            for (line, at) in lines.iter().zip((0..).step_by(LINE)) {
                let rows = &rows[line.rows.clone()];
                let covariates = &covariates[line.rows.start * width..line.rows.end * width];
                let node = |column: usize| nodes.columns.column(nodes.first + column, len);
                let (mode, scale) = (Lanes::load(node(0), at), Lanes::load(node(1), at));
                let weight = Lanes::load(weight, at);
                mean_score.fill(Lanes::ZERO);
                variances[..rows.len()].fill(Lanes::ZERO);
                products[..rows.len()].fill(Lanes::ZERO);
                for (column, &(x, _)) in (2..).zip(nodes.rule) {
                    let share = Lanes::load(node(column), at);
                    if share.all(|share| share < LEAST_SHARE) {
                        continue;
                    }
                    let (effect, weighted) = ((mode + scale * x) * z, weight * share);
                    let raised = exp(math, bounded(effect * factor));
                    let (mut total, mut spread) = (Lanes::ZERO, Lanes::ZERO);
                    let means = izip!(&mut *variances, &mut *products);
                    for (row, residual, means) in izip!(rows, &mut *residuals, means) {
                        let (mean, variance) = row.moments(raised);
                        *residual = row.successes - mean;
                        total += *residual;
                        spread += variance;
                        *means.0 += variance * weighted;
                        *means.1 += variance * weighted * effect;
                    }
                    for (column, score) in score[..width].iter_mut().enumerate() {
                        let mut sum = Lanes::ZERO;
                        for (row, &residual) in residuals[..rows.len()].iter().enumerate() {
                            sum += residual * covariates[row * width + column];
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
                for (row, &variance, &product) in izip!(0..rows.len(), &*variances, &*products) {
                    for (i, &left) in covariates[row * width..][..width].iter().enumerate() {
                        lanes[width * size + i] += product * left;
                        for j in 0..=i {
                            lanes[i * size + j] += variance * left * covariates[row * width + j];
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

impl Line {
    /// Turns shifts of the logits into the log-likelihoods there, and leaves their exponentials in
    /// `raised`. The shifts are the inner loop, since their work is independent.
    #[inline(always)]
    fn fill_values(
        &self,
        math: impl Math,
        rows: &[Row],
        values: &mut [Lanes],
        raised: &mut [Lanes],
        products: &mut [Lanes],
    ) {
        for (value, raised) in izip!(&mut *values, &mut *raised) {
            let shift = bounded(*value);
            (*value, *raised) = (self.constant + self.successes * shift, exp(math, shift));
        }
        for rows in rows.chunks(FACTORS) {
            products.fill(Lanes::ONE);
            for row in rows {
                if row.is_single {
                    let odds = row.trials * row.odds;
                    for (product, &raised) in izip!(&mut *products, &*raised) {
                        *product = *product * (odds * raised + 1.0);
                    }
                } else {
                    for (value, &raised) in izip!(&mut *values, &*raised) {
                        *value -= row.trials * ln(math, row.odds * raised + 1.0);
                    }
                }
            }
            for (value, &product) in izip!(&mut *values, &*products) {
                *value -= ln(math, product);
            }
        }
    }
}

impl Row {
    /// The mean and variance of its successes when its odds are `raised` by this factor.
    #[inline(always)]
    fn moments(&self, raised: Lanes) -> (Lanes, Lanes) {
        let odds = self.odds * raised;
        let failure = odds.map(
            #[inline(always)]
            |odds| 1.0 / (1.0 + odds),
        );
        let mean = self.trials * odds * failure;
        (mean, mean * failure)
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

#[inline(always)]
fn bounded(shift: Lanes) -> Lanes {
    shift.map(
        #[inline(always)]
        |shift| at_most(at_least(shift, -LARGEST_SHIFT), LARGEST_SHIFT),
    )
}

#[inline(always)]
fn exp(math: impl Math, mut lanes: Lanes) -> Lanes {
    math.exp_all(&mut lanes.0);
    lanes
}

#[inline(always)]
fn ln(math: impl Math, lanes: Lanes) -> Lanes {
    lanes.map(
        #[inline(always)]
        |value| math.ln(value),
    )
}
