//! Gauss–Hermite rules for the standard normal distribution.

use std::sync::OnceLock;

use faer::{Mat, Side};

/// The numbers of nodes. A fit takes the first rule that is accurate enough for its data.
const SIZES: [usize; 8] = [7, 10, 15, 23, 35, 55, 90, 150];

/// One of a few rules, from coarse to fine.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rule(usize);

impl Rule {
    pub const FINEST: Self = Self(SIZES.len() - 1);
    pub const NEXT_FINEST: Self = Self(SIZES.len() - 2);

    /// The next rule, unless this is the finest.
    pub fn finer(self) -> Self {
        Self((self.0 + 1).min(Self::FINEST.0))
    }

    /// A rule that still tells maxima apart. It has under half the nodes, but no fewer than 15.
    pub fn for_ranking(self) -> Self {
        Self(self.0.saturating_sub(2).max(2).min(self.0))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..SIZES.len()).map(Self)
    }

    /// Each node x, with `ln w + x² / 2` for its weight w.
    pub(super) fn nodes(self) -> &'static [(f64, f64)] {
        static NODES: [OnceLock<Vec<(f64, f64)>>; SIZES.len()] =
            [const { OnceLock::new() }; SIZES.len()];
        NODES[self.0].get_or_init(|| find_nodes(SIZES[self.0]))
    }
}

/// The nodes are the eigenvalues of the recurrence of the orthonormal polynomials (Golub and Welsch,
/// 1969). A weight is one over the sum of their squares there, which stays exact when it is tiny.
fn find_nodes(size: usize) -> Vec<(f64, f64)> {
    let recurrence = Mat::from_fn(size, size, |i, j| f64::from(i == j + 1) * (i as f64).sqrt());
    let nodes = recurrence.self_adjoint_eigenvalues(Side::Lower).expect("the matrix is fixed");
    let with_weight = |x: f64| {
        let (mut before, mut value, mut squares) = (0.0, 1.0, 0.0);
        for degree in (0..size).map(|degree| degree as f64) {
            squares += value * value;
            (before, value) = (value, (x * value - degree.sqrt() * before) / (degree + 1.0).sqrt());
        }
        (x, 0.5 * x * x - f64::ln(squares))
    };
    nodes.into_iter().map(with_weight).collect()
}

#[cfg(test)]
mod tests {
    use super::Rule;

    #[test]
    fn every_rule_has_the_normal_moments() {
        for rule in Rule::all() {
            for (power, moment) in [(0, 1.0), (1, 0.0), (2, 1.0), (4, 3.0), (12, 10_395.0)] {
                let terms =
                    rule.nodes().iter().map(|(x, w)| x.powi(power) * (w - 0.5 * x * x).exp());
                assert!((terms.sum::<f64>() - moment).abs() < 1e-11 * (1.0 + moment), "{rule:?}");
            }
        }
    }
}
