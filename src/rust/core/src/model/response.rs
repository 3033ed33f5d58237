use std::collections::BTreeMap;

use super::Rounding;

/// A response seen `weight` times at one row of a [`Table`](super::Table).
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub row: usize,
    /// The value, the limit at which it was censored, or the middle of its interval.
    pub y: f64,
    pub known: Known,
    pub weight: f64,
}

/// What is known of a response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Known {
    Exactly,
    AtMost,
    AtLeast,
    /// It lies within the bounds that the table has for its row.
    Between,
    /// It was rounded to the table's grid.
    Rounded(Rounding),
}

impl Observation {
    pub fn exact(row: usize, y: f64, weight: f64) -> Self {
        Self { row, y, known: Known::Exactly, weight }
    }

    /// A response within these bounds, which are equal if it is known exactly.
    pub fn within(row: usize, [lower, upper]: [f64; 2], weight: f64) -> Self {
        let (y, known) = match (lower.is_finite(), upper.is_finite()) {
            (false, _) => (upper, Known::AtMost),
            (_, false) => (lower, Known::AtLeast),
            _ if lower == upper => (lower, Known::Exactly),
            _ => (0.5 * (lower + upper), Known::Between),
        };
        Self { row, y, known, weight }
    }

    /// What is seen of this value through a floor and a ceiling.
    pub fn censored(self, [floor, ceiling]: [f64; 2]) -> Self {
        match self.y {
            y if y < floor => Self { y: floor, known: Known::AtMost, ..self },
            y if y > ceiling => Self { y: ceiling, known: Known::AtLeast, ..self },
            _ => self,
        }
    }
}

/// Collects observations, and can merge exact ones that are equal.
pub enum Tally {
    Listed(Vec<Observation>),
    Merged(BTreeMap<(usize, u64), f64>),
}

impl Tally {
    pub fn new(merge: bool) -> Self {
        if merge { Self::Merged(BTreeMap::new()) } else { Self::Listed(Vec::new()) }
    }

    pub fn add(&mut self, observation: Observation) {
        match self {
            Self::Listed(list) => list.push(observation),
            Self::Merged(weights) => {
                let key = (observation.row, observation.y.to_bits());
                *weights.entry(key).or_default() += observation.weight;
            }
        }
    }

    pub fn finish(self) -> Vec<Observation> {
        match self {
            Self::Listed(list) => list,
            Self::Merged(weights) => weights
                .into_iter()
                .map(|((row, y), weight)| Observation::exact(row, f64::from_bits(y), weight))
                .collect(),
        }
    }
}
