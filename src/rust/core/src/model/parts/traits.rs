//! Continuous traits, by which the patients of one subgroup differ in several outcomes at once.
//!
//! A trait moves some parameters of the outcomes in proportion to its value. It takes values on an
//! even grid, with normal weights. Replicates are drawn from the same grid, so the bootstrap of a
//! model with traits is exact however coarse that is.

use super::{Entry, Kind, Terms};

#[derive(Clone, Debug, Default)]
pub struct Traits {
    pub loadings: Vec<Loading>,
    /// Whether the first trait is log-normal, with a skew that is estimated.
    pub skewed: bool,
    /// The natural places of the loadings, and then of any skew.
    pub places: Vec<usize>,
}

#[derive(Clone, Debug)]
pub struct Loading {
    /// Its trait: 0 or 1.
    pub of: usize,
    /// What a loading of 1 moves: an outcome, a position among the caller's own parameters of that
    /// outcome, and the amount.
    pub moves: Vec<(usize, usize, f64)>,
    /// The same among the natural parameters.
    pub direction: Terms,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub log_weight: f64,
    pub values: [f64; 2],
    /// The derivative of the first value in the skew.
    pub slope: f64,
}

/// A larger skew would put most patients at one value, which is a subgroup.
const MOST_SKEW: f64 = 1.0;

/// The grid of this many traits, of which the first has this skew.
pub fn nodes(count: usize, skew: f64) -> Vec<Node> {
    let (step, reach, second): (f64, i32, i32) = match count {
        0 => return vec![Node { log_weight: 0.0, values: [0.0; 2], slope: 0.0 }],
        1 => (0.3, 14, 0),
        _ => (0.7, 5, 5),
    };
    let inside = |&(a, b): &(i32, i32)| a * a + b * b <= reach * (reach + 1);
    let grid = itertools::iproduct!(-reach..=reach, -second..=second).filter(inside);
    let mut nodes: Vec<Node> = grid
        .map(|(a, b)| {
            let (first, second) = (step * f64::from(a), step * f64::from(b));
            Node {
                log_weight: -0.5 * (first * first + second * second),
                values: [skewed(first, skew), second],
                slope: (skewed(first, skew + 1e-4) - skewed(first, skew - 1e-4)) / 2e-4,
            }
        })
        .collect();
    let total = nodes.iter().map(|node| node.log_weight.exp()).sum::<f64>().ln();
    nodes.iter_mut().for_each(|node| node.log_weight -= total);
    nodes
}

/// `(exp(s u - s² / 2) - 1) / s`, which has a mean of 0 and tends to u with the skew s.
fn skewed(normal: f64, skew: f64) -> f64 {
    if skew == 0.0 { normal } else { (skew * (normal - 0.5 * skew)).exp_m1() / skew }
}

impl Traits {
    pub fn count(&self) -> usize {
        self.loadings.iter().map(|loading| loading.of + 1).max().unwrap_or(0)
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        let count = self.loadings.len();
        let mut entries: Vec<_> =
            (0..count).map(|at| Entry::new(None, at, Kind::Loading, false)).collect();
        entries.extend(self.skewed.then(|| Entry {
            range: Some((-MOST_SKEW, MOST_SKEW)),
            centre: Some(0.0),
            ..Entry::new(None, count, Kind::TraitSkew, false)
        }));
        entries
    }

    pub fn skew_place(&self) -> Option<usize> {
        self.places.get(self.loadings.len()).copied()
    }

    pub fn nodes(&self, natural: &[f64]) -> Vec<Node> {
        nodes(self.count(), self.skew_place().map_or(0.0, |place| natural[place]))
    }

    /// The natural parameters of the patients at one node.
    pub fn shifted(&self, natural: &[f64], node: &Node) -> Vec<f64> {
        let mut shifted = natural.to_vec();
        for (loading, &place) in self.loadings.iter().zip(&self.places) {
            for &(at, amount) in &loading.direction {
                shifted[at] += natural[place] * node.values[loading.of] * amount;
            }
        }
        shifted
    }
}
