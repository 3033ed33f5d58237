//! Quantiles of each row's mixture of laws.

use faer::MatRef;

use super::Laws;
use crate::family::Law;

/// Beyond this no response lies, and below it a distribution function does not overflow.
pub(super) const FAR: f64 = 1e100;

/// One of a row's laws, after its chance and before the row's entry.
pub(super) type Weighted = (f64, Law, f64);

impl Laws<'_> {
    /// For each row, the least response at which its laws, mixed by `chances`, reach `probability`.
    pub fn quantiles(&self, chances: MatRef<f64>, probability: f64) -> Vec<f64> {
        let of_row = |row: usize| {
            self.mixed(chances, row).map_or(f64::NAN, |laws| self.quantile(&laws, probability))
        };
        (0..chances.nrows()).map(of_row).collect()
    }

    /// A row's laws that have any chance. `None` if a value is missing.
    pub(super) fn mixed(&self, chances: MatRef<f64>, row: usize) -> Option<Vec<Weighted>> {
        let columns = (0..chances.ncols()).filter(|&column| chances[(row, column)].abs() > 1e-14);
        let laws: Vec<_> = columns
            .map(|column| Some((chances[(row, column)], self.law(row, column)?.0, self.entry(row))))
            .collect::<Option<_>>()?;
        (!laws.is_empty() && !self.chance(&laws, [f64::NEG_INFINITY, FAR]).is_nan()).then_some(laws)
    }

    /// `P(lower < Y <= upper)` in a mixture of laws.
    pub(super) fn chance(&self, laws: &[Weighted], bounds: [f64; 2]) -> f64 {
        laws.iter()
            .map(|&(chance, law, entry)| chance * self.log_probability(bounds, law, entry).exp())
            .sum()
    }

    pub(super) fn quantile(&self, laws: &[Weighted], probability: f64) -> f64 {
        let seen = |y: f64| if self.family.is_discrete() { y.floor() } else { y };
        least_where(|y| self.chance(laws, [f64::NEG_INFINITY, seen(y)]) >= probability) + 0.0
    }
}

/// Bisects the doubles in their order, which takes 64 steps whatever the scale.
fn least_where(holds: impl Fn(f64) -> bool) -> f64 {
    let number = |rank: i128| f64::from_bits(rank.unsigned_abs() as u64).copysign(rank as f64);
    let (mut low, mut high) = (-i128::from(FAR.to_bits()), i128::from(FAR.to_bits()));
    while high - low > 1 {
        let middle = (low + high) / 2;
        if holds(number(middle)) { high = middle } else { low = middle }
    }
    number(high)
}
