//! What the rows of each unit say of its standard normal effect in one direction.
//!
//! Another law of that effect multiplies a unit's likelihood by the mean, given its rows, of the
//! new density over the normal one. So the fit with normal effects is enough to weigh any law.

use faer::{Col, Mat, MatRef, Side};
use itertools::{Itertools, iproduct, izip};

use crate::evaluate::Conditional;
use crate::fit::pseudo_inverse;
use crate::simd::inner;
use crate::{Error, Result};

const CELLS: usize = 200;

pub(super) struct Cells {
    /// Evenly spaced, with a cell between each two.
    pub edges: Vec<f64>,
    /// Units by cells: the chance of the cell given the unit's rows, over its normal chance.
    pub ratios: Mat<f64>,
}

/// A symmetric law's chance beyond a point, with the sign of the point.
pub(super) fn normal_tail(z: f64) -> f64 {
    (0.5 * libm::erfc(z.abs() * std::f64::consts::FRAC_1_SQRT_2)).copysign(z)
}

/// The chances between increasing points, from such signed tails. They are exact on both sides.
pub(super) fn between(tails: impl Iterator<Item = f64>) -> Vec<f64> {
    let chance = |(low, high): (f64, f64)| {
        low - high + f64::from(low.is_sign_negative() && high.is_sign_positive())
    };
    tails.tuple_windows().map(chance).collect()
}

impl Cells {
    /// `effects` go by subgroup and unit, and `own` has the units' posteriors.
    pub fn new(effects: &[Vec<Conditional>], own: MatRef<f64>, direction: &[f64]) -> Self {
        let pairs = || iproduct!(0..own.nrows(), 0..own.ncols());
        let (mut least, mut most) = (-6f64, 6f64);
        for (unit, group) in pairs().filter(|&at| own[at] > 1e-9) {
            let (mean, deviation) = moments(&effects[group][unit], direction);
            (least, most) = (least.min(mean - 6.0 * deviation), most.max(mean + 6.0 * deviation));
        }
        // Beyond 35, the normal chance of a cell would underflow.
        let (least, most) = (least.max(-35.0), most.min(35.0));
        let edges =
            (0..=CELLS).map(|at| least + (most - least) * at as f64 / CELLS as f64).collect_vec();
        let normal = between(edges.iter().map(|&edge| normal_tail(edge)));
        let mut ratios = Mat::zeros(own.nrows(), CELLS);
        for (unit, group) in pairs().filter(|&at| own[at] > 0.0) {
            let chances = cell_chances(&effects[group][unit], direction, &edges, &normal);
            for (ratio, chance, normal) in izip!(ratios.row_mut(unit).iter_mut(), chances, &normal)
            {
                *ratio += own[(unit, group)] * chance / normal;
            }
        }
        Self { edges, ratios }
    }
}

/// The mean and standard deviation along a direction.
fn moments(effect: &Conditional, direction: &[f64]) -> (f64, f64) {
    let variance: f64 = if effect.nodes.is_empty() {
        izip!(iproduct!(direction, direction), &effect.covariance)
            .map(|((a, b), c)| a * b * c)
            .sum()
    } else {
        izip!(&effect.nodes, &effect.chances)
            .map(|(u, chance)| chance * (u - effect.mean[0]).powi(2))
            .sum()
    };
    (inner(&effect.mean, direction), variance.max(1e-12).sqrt())
}

/// Where the rows say nothing of the effect, these must be the normal chances exactly: a law could
/// gain from any ripple. So on a grid it is the ratio to the normal density that is interpolated.
fn cell_chances(
    effect: &Conditional,
    direction: &[f64],
    edges: &[f64],
    normal: &[f64],
) -> Vec<f64> {
    let (mean, deviation) = moments(effect, direction);
    if effect.nodes.is_empty() || deviation <= edges[1] - edges[0] {
        let inside = edges[1..CELLS].iter().map(|edge| normal_tail((edge - mean) / deviation));
        return between(itertools::chain!([-0.0], inside, [0.0]));
    }
    let nodes = &effect.nodes;
    let ratios = izip!(nodes, &effect.chances)
        .map(|(u, chance)| chance.max(1e-300).ln() + u * u / 2.0)
        .collect_vec();
    let log_chance = |(pair, normal): (&[f64], &f64)| {
        let place = (0.5 * (pair[0] + pair[1]) - nodes[0]) / (nodes[1] - nodes[0]);
        let ratio = match ratios.get(place as usize..place as usize + 2) {
            Some(&[left, right]) if place >= 0.0 => left + place.fract() * (right - left),
            _ => -1e4,
        };
        ratio + normal.ln()
    };
    let logs = izip!(edges.windows(2), normal).map(log_chance).collect_vec();
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = logs.iter().map(|log| (log - largest).exp()).sum();
    logs.iter().map(|log| (log - largest).exp() / total).collect()
}

/// Fisher's discriminant of the `other` subgroups, among the units' expected effects. Its length is
/// 1, and its first entry is not negative.
pub(super) fn telling_direction(
    effects: &[Vec<Conditional>],
    own: MatRef<f64>,
    other: MatRef<f64>,
) -> Result<Vec<f64>> {
    let (units, size) = (own.nrows(), effects[0][0].mean.len());
    if effects
        .iter()
        .flatten()
        .any(|effect| effect.mean.len() != size || effect.log_density.is_nan())
    {
        return Err(Error::Numerical);
    }
    let means = Mat::from_fn(units, size, |unit, at| {
        izip!(own.row(unit).iter(), effects)
            .map(|(chance, of)| chance * of[unit].mean[at])
            .sum::<f64>()
    });
    // The ridge is for an effect that does not vary.
    let ridge = Mat::<f64>::identity(size, size) * (0.01 * units as f64);
    let (whiten, _) = pseudo_inverse((means.transpose() * &means + ridge).as_ref(), 0.0)?;
    let scales = Col::from_iter(other.col_iter().map(|own| own.sum().max(1e-8).sqrt().recip()));
    let centres = scales.as_diagonal() * other.transpose() * &means * &whiten;
    let eigen = (centres.transpose() * &centres).self_adjoint_eigen(Side::Lower);
    let direction = whiten * eigen.map_err(|_| Error::Numerical)?.U().col(size - 1);
    let length = direction.norm_l2().copysign(direction[0]);
    Ok(direction.iter().map(|entry| entry / length).collect())
}
