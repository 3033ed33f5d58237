//! Quantiles of each row's mixture of laws.

use faer::MatRef;

use super::Laws;

/// Beyond this no response lies, and below it a distribution function does not overflow.
const FAR: f64 = 1e100;

impl Laws<'_> {
    /// For each row, the least response at which its laws, mixed by `chances`, reach `probability`.
    pub fn quantiles(&self, chances: MatRef<f64>, probability: f64) -> Vec<f64> {
        let of_row = |row: usize| {
            let columns =
                (0..chances.ncols()).filter(|&column| chances[(row, column)].abs() > 1e-14);
            let laws: Option<Vec<_>> = columns
                .map(|column| Some((chances[(row, column)], self.law(row, column)?.0)))
                .collect();
            let Some(laws) = laws.filter(|laws| !laws.is_empty()) else { return f64::NAN };
            let below = |y: f64| -> f64 {
                let bounds =
                    [f64::NEG_INFINITY, if self.family.is_discrete() { y.floor() } else { y }];
                laws.iter()
                    .map(|&(chance, law)| chance * self.log_probability(bounds, law).exp())
                    .sum()
            };
            if below(FAR).is_nan() {
                f64::NAN
            } else {
                least_where(|y| below(y) >= probability) + 0.0
            }
        };
        (0..chances.nrows()).map(of_row).collect()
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
