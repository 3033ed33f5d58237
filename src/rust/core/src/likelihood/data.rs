use std::cmp::Reverse;
use std::sync::Arc;

use aligned_vec::{AVec, CACHELINE_ALIGN};

use super::binary::{Curve, binary_intercept};
use super::entry::Entered;
use super::parts::{Piece, pieces};
use super::reduction::reduced;
use crate::family::{Family, Support};
use crate::model::parts::Parts;
use crate::model::{Dimensions, Known, Observation, Table};
use crate::simd::{BLOCK, LINE};

/// Observations arranged for the row pass: blocks of units, each column contiguous.
///
/// A block's first layer holds the first row of each of its units, its second layer their second
/// rows, and so on. So clusters use the same vector code as single rows. Padding repeats a real
/// row with weight 0, which keeps every mean valid.
pub struct Data {
    pub family: Family,
    pub dimensions: Dimensions,
    pub(super) joining: Joining,
    /// The number of columns in [`Layer::dispersion`].
    dispersion_columns: usize,
    /// Whether every row is one trial that succeeds or fails.
    pub(super) single_trials: bool,
    /// For successes with a random intercept: their curve, and the value of that intercept's column.
    pub(super) binary_intercept: Option<(Curve, f64)>,
    /// The summed weights of the rows, and of the units.
    pub row_total: f64,
    pub unit_total: f64,
    pub(super) blocks: Vec<Block>,
    values: AVec<f64>,
    pub(super) entered: Option<Box<Entered>>,
    pub parts: Option<Arc<Parts>>,
}

/// How the rows of a unit make up its density.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Joining {
    SingleRow,
    Product,
    /// The product, integrated over normal random effects in closed form.
    LinearMixed,
    /// The product, integrated over one random effect by quadrature.
    Quadrature,
    /// The product of several outcomes, each with its own rows.
    Parts,
}

pub(super) struct Block {
    /// The number of padded units in earlier blocks.
    pub first_unit: usize,
    /// The real units: their clusters, or else their positions among the observations.
    pub units: Vec<usize>,
    unweighted: bool,
    head: Span,
    layers: Vec<(Span, Vec<Interval>)>,
    /// With several outcomes, these take the place of the layers.
    pub pieces: Vec<Box<dyn Piece>>,
}

impl Block {
    /// The padded number of units.
    pub fn len(&self) -> usize {
        self.head.len
    }
}

/// A censored row's place in its layer, and its bounds.
type Interval = (usize, [f64; 2]);

#[derive(Clone, Copy)]
struct Span {
    start: usize,
    len: usize,
}

/// The unit-level columns of a block.
#[derive(Clone, Copy)]
pub(super) struct Units<'a> {
    pub weight: &'a [f64],
    /// Whether every weight is 1, but for the padding.
    pub unweighted: bool,
    /// A column of ones, then the membership columns.
    pub membership: &'a [f64],
}

/// One row of each unit in a block.
#[derive(Clone, Copy)]
pub(super) struct Layer<'a> {
    pub y: &'a [f64],
    pub trials: &'a [f64],
    pub auxiliary: &'a [f64],
    pub intervals: &'a [Interval],
    pub offset: &'a [f64],
    /// How often the row occurs in its unit. Empty if units are single rows.
    pub repeats: &'a [f64],
    pub covariates: &'a [f64],
    pub random: &'a [f64],
    /// The columns of each of the baseline's two levels.
    pub levels: [&'a [f64]; 2],
    /// The log dispersion's offset, a column of ones, and its columns. Empty if it has none.
    pub dispersion: &'a [f64],
}

impl Data {
    pub fn new(table: &Table, observations: &[Observation]) -> Self {
        if let Some(parts) = &table.parts {
            return Self::of_parts(table, parts, observations);
        }
        let row_total = observations.iter().map(|seen| seen.weight).sum();
        match table.members(observations) {
            Some(members) => Self::of_clusters(table, &members, row_total),
            None => Self {
                entered: Entered::new(table, observations),
                ..Self::of_rows(table, observations, row_total)
            },
        }
    }

    fn of_parts(table: &Table, parts: &Arc<Parts>, observations: &[Observation]) -> Self {
        let patients = parts.patients.split(observations);
        let heads: Vec<Observation> = patients.iter().map(|patient| patient[0]).collect();
        let mut data = Self::of_rows(table, &heads, heads.iter().map(|head| head.weight).sum());
        for (block, patients) in data.blocks.iter_mut().zip(patients.chunks(BLOCK)) {
            block.pieces = pieces(parts, patients);
        }
        Self { joining: Joining::Parts, parts: Some(parts.clone()), ..data }
    }

    /// `members` has the observations of each cluster.
    pub(super) fn of_clusters(table: &Table, members: &[Vec<Observation>], row_total: f64) -> Self {
        let arrange = |table: &Table, members: &[Vec<Observation>]| {
            let mut data = Self::empty(table, members.iter().flatten(), row_total);
            // Largest first, so that each layer's rows belong to the first units of the block.
            let mut units: Vec<_> = members.iter().map(Vec::as_slice).enumerate().collect();
            units.sort_by_key(|(_, rows)| Reverse(rows.len()));
            units.chunks(BLOCK).for_each(|units| data.push_block(table, units));
            data
        };
        match reduced(table, members) {
            Some((table, rows)) => arrange(&table, &table.members(&rows).unwrap_or_default()),
            None => arrange(table, members),
        }
    }

    /// Each observation is a unit.
    pub(super) fn of_rows(table: &Table, observations: &[Observation], row_total: f64) -> Self {
        let mut data = Self::empty(table, observations.iter(), row_total);
        for (block, rows) in observations.chunks(BLOCK).enumerate() {
            let units: Vec<_> = (block * BLOCK..).zip(rows.chunks(1)).collect();
            data.push_block(table, &units);
        }
        data
    }

    pub fn has_single_rows(&self) -> bool {
        self.joining == Joining::SingleRow
    }

    pub fn has_delayed_entry(&self) -> bool {
        self.entered.is_some()
    }

    pub fn needs_quadrature(&self) -> bool {
        self.joining == Joining::Quadrature
    }

    /// With room for these observations.
    fn empty<'a>(
        table: &Table,
        observations: impl Iterator<Item = &'a Observation> + Clone,
        row_total: f64,
    ) -> Self {
        let mut data = Self {
            family: table.family,
            dimensions: table.dimensions(),
            dispersion_columns: if table.dispersion_offset.is_empty() {
                0
            } else {
                2 + table.dispersion_covariates.ncols()
            },
            joining: match (table.random.ncols(), &table.clusters) {
                (0, None) => Joining::SingleRow,
                (0, Some(_)) => Joining::Product,
                _ if table.is_linear_mixed() => Joining::LinearMixed,
                _ => Joining::Quadrature,
            },
            single_trials: table.family.description.support == Support::Successes
                && observations.clone().all(|seen| table.trials[seen.row] == 1.0),
            binary_intercept: binary_intercept(table),
            row_total,
            unit_total: 0.0,
            blocks: Vec::new(),
            values: AVec::new(CACHELINE_ALIGN),
            entered: None,
            parts: None,
        };
        let columns =
            table.covariates.ncols() + table.membership.ncols() + data.dispersion_columns + 6;
        data.values.reserve(observations.count().next_multiple_of(LINE) * columns);
        data
    }

    fn push_block(&mut self, table: &Table, units: &[(usize, &[Observation])]) {
        let clustered = table.clusters.is_some();
        let unit_weight = move |seen: &Observation| if clustered { 1.0 } else { seen.weight };
        let mut rows: Vec<_> = units.iter().map(|(_, rows)| rows[0]).collect();
        self.unit_total += rows.iter().map(unit_weight).sum::<f64>();

        let unweighted = rows.iter().all(|seen| unit_weight(seen) == 1.0);
        let head = self.next_span(&rows);
        self.push_column(&rows, Some(0.0), unit_weight);
        self.push_column(&rows, None, |_| 1.0);
        for column in table.membership.col_iter() {
            self.push_column(&rows, None, |seen| column[seen.row]);
        }

        let (family, distribution) = (&table.family, table.family.distribution);
        let is_filled =
            |seen: &Observation| seen.known == Known::AtLeast && family.fills_censored();
        let mut layers = Vec::new();
        while !rows.is_empty() {
            let intervals = (rows.iter().enumerate()).filter_map(|(at, seen)| {
                Some((at, table.interval(seen).filter(|_| !is_filled(seen))?))
            });
            layers.push((self.next_span(&rows), intervals.collect()));
            self.push_column(&rows, None, |seen| seen.y);
            self.push_column(&rows, None, |seen| {
                family.trials(table.trials[seen.row], is_filled(seen))
            });
            self.push_column(&rows, None, |seen| {
                distribution.auxiliary(seen.y, table.trials[seen.row])
            });
            self.push_column(&rows, None, |seen| table.offset[seen.row]);
            if !self.has_single_rows() {
                self.push_column(&rows, Some(0.0), |seen| seen.weight / unit_weight(seen));
            }
            for column in table.covariates.col_iter().chain(table.random.col_iter()) {
                self.push_column(&rows, None, |seen| column[seen.row]);
            }
            for (level, column) in itertools::iproduct!(0..2, 0..family.baseline.size()) {
                self.push_column(&rows, None, |seen| {
                    family.baseline.columns(column, table.interval(seen).unwrap_or([seen.y; 2]))
                        [level]
                });
            }
            if self.dispersion_columns > 0 {
                self.push_column(&rows, None, |seen| table.dispersion_offset[seen.row]);
                self.push_column(&rows, None, |_| 1.0);
                for column in table.dispersion_covariates.col_iter() {
                    self.push_column(&rows, None, |seen| column[seen.row]);
                }
            }
            rows.clear();
            rows.extend(units.iter().map_while(|(_, rows)| rows.get(layers.len())));
        }
        let first_unit = self.padded_units();
        let units = units.iter().map(|(unit, _)| *unit).collect();
        self.blocks.push(Block { first_unit, units, unweighted, head, layers, pieces: Vec::new() });
    }

    fn next_span(&self, rows: &[Observation]) -> Span {
        Span { start: self.values.len(), len: rows.len().next_multiple_of(LINE) }
    }

    fn push_column(
        &mut self,
        rows: &[Observation],
        padding: Option<f64>,
        value: impl Fn(&Observation) -> f64,
    ) {
        let Span { start, len } = self.next_span(rows);
        self.values.resize(start + len, padding.unwrap_or_else(|| value(&rows[0])));
        for (slot, seen) in self.values[start..].iter_mut().zip(rows) {
            *slot = value(seen);
        }
    }

    pub(super) fn padded_units(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.first_unit + block.len())
    }

    pub(super) fn units(&self, block: &Block) -> Units<'_> {
        let Span { start, len } = block.head;
        let (weight, rest) = self.values[start..].split_at(len);
        Units {
            weight,
            unweighted: block.unweighted,
            membership: &rest[..(1 + self.dimensions.membership) * len],
        }
    }

    pub(super) fn layers<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = Layer<'a>> {
        block.layers.iter().map(|(span, intervals)| {
            let Span { start, len } = *span;
            let column = |column: usize| &self.values[start + column * len..][..len];
            let repeated = !self.has_single_rows();
            let first_covariate = start + (4 + usize::from(repeated)) * len;
            let width = self.dimensions.varying + self.dimensions.shared;
            let (covariates, rest) = self.values[first_covariate..].split_at(width * len);
            let (random, rest) = rest.split_at(self.dimensions.random * len);
            let (lower, rest) = rest.split_at(self.dimensions.baseline * len);
            let (upper, rest) = rest.split_at(lower.len());
            Layer {
                y: column(0),
                trials: column(1),
                auxiliary: column(2),
                intervals,
                offset: column(3),
                repeats: if repeated { column(4) } else { &[] },
                covariates,
                random,
                levels: [lower, upper],
                dispersion: &rest[..self.dispersion_columns * len],
            }
        })
    }

    /// The smallest linear predictor under these coefficients, with that row's offset and
    /// covariates.
    pub fn lowest_row(&self, coefficients: &[f64]) -> (f64, f64, Vec<f64>) {
        let mut lowest = (f64::INFINITY, 0.0, Vec::new());
        for layer in self.blocks.iter().flat_map(|block| self.layers(block)) {
            let len = layer.offset.len();
            for (row, &offset) in layer.offset.iter().enumerate() {
                let covariates = || layer.covariates[row..].iter().step_by(len).copied();
                let predictor =
                    offset + covariates().zip(coefficients).map(|(x, b)| x * b).sum::<f64>();
                if predictor < lowest.0 {
                    lowest = (predictor, offset, covariates().collect());
                }
            }
        }
        lowest
    }
}
