//! What the layout of some data can determine, whatever their responses.

use std::collections::HashSet;

use faer::{Mat, MatRef, Side};
use itertools::{Itertools, iproduct, izip};

use crate::{Error, Result};

/// Whether the matrices `Z G Z' + s I` of all clusters determine G and s. The sum of their squares
/// is a quadratic form in those, built from each cluster's `Z'Z`.
pub fn determines_covariance(
    random: MatRef<f64>,
    weights: &[f64],
    clusters: &[usize],
) -> Result<bool> {
    let (columns, count) = (random.qr().compute_thin_Q(), random.ncols());
    let mut products =
        Mat::<f64>::zeros(clusters.iter().max().map_or(0, |last| last + 1), count * count);
    for (a, b, row) in iproduct!(0..count, 0..count, 0..clusters.len()) {
        products[(clusters[row], a * count + b)] +=
            weights[row] * columns[(row, a)] * columns[(row, b)];
    }
    let squares = products.transpose() * &products;
    let paired = |a: usize, b: usize, c: usize, d: usize| squares[(a * count + b, c * count + d)];
    let entries = iproduct!(0..count, 0..count).filter(|(a, b)| a <= b).collect_vec();
    let size = entries.len() + 1;
    let form = Mat::from_fn(size, size, |i, j| match (entries.get(i), entries.get(j)) {
        (Some(&(a, b)), Some(&(c, d))) => 2.0 * (paired(a, c, b, d) + paired(a, d, b, c)),
        (Some(&(a, b)), None) | (None, Some(&(a, b))) => 2.0 * products.col(a * count + b).sum(),
        (None, None) => weights.iter().sum(),
    });
    let largest = (0..size - 1).map(|i| form[(i, i)]).fold(0.0, f64::max);
    if (0..size).any(|i| form[(i, i)] <= 1e-14 * largest) {
        return Ok(false);
    }
    let correlations =
        Mat::from_fn(size, size, |i, j| form[(i, j)] / (form[(i, i)] * form[(j, j)]).sqrt());
    Ok(correlations.self_adjoint_eigenvalues(Side::Lower).map_err(|_| Error::Numerical)?[0] > 1e-10)
}

/// How many parameters binomial responses can determine, counted up to `enough`. Each row has a
/// pattern of covariates, a unit and its trials.
///
/// A unit with t trials at one pattern reveals the first t moments of its success probability, and
/// with several patterns their mixed moments. The bound is the number of distinct moments that some
/// unit reveals.
pub fn revealed_moments(
    patterns: &[usize],
    units: &[usize],
    trials: &[f64],
    enough: usize,
) -> usize {
    let rows =
        izip!(units, patterns, trials.iter().map(|&trials| trials as usize)).sorted_unstable();
    let totals = rows.coalesce(|a, b| {
        if (a.0, a.1) == (b.0, b.1) { Ok((a.0, a.1, a.2 + b.2)) } else { Err((a, b)) }
    });
    let by_unit = totals.chunk_by(|total| total.0);
    let layouts =
        by_unit.into_iter().map(|(_, own)| own.map(|total| (total.1, total.2)).collect_vec());
    let mut moments = HashSet::new();
    for unit in layouts.unique() {
        let powers =
            unit.iter().map(|&(pattern, most)| (0..=most).map(move |power| (pattern, power)));
        // The first has every power at 0.
        for mut moment in powers.multi_cartesian_product().skip(1) {
            moment.retain(|&(_, power)| power > 0);
            moments.insert(moment);
            if moments.len() >= enough {
                return enough;
            }
        }
    }
    moments.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moments_are_those_counted_by_hand() {
        // p and q; then also pq; then p, p², p³ beside q.
        assert_eq!(revealed_moments(&[0, 1], &[0, 1], &[1.0, 1.0], 9), 2);
        assert_eq!(revealed_moments(&[0, 1], &[0, 0], &[1.0, 1.0], 9), 3);
        assert_eq!(revealed_moments(&[0, 0, 1], &[0, 1, 2], &[2.0, 3.0, 1.0], 9), 4);
        assert_eq!(revealed_moments(&[0], &[0], &[1e12], 9), 9);
    }

    #[test]
    fn a_random_line_needs_three_visits() {
        for (visits, expected) in [(2, false), (3, true)] {
            let rows = 10 * visits;
            let line =
                Mat::from_fn(rows, 2, |row, column| ((row % visits) as f64).powi(column as i32));
            let clusters = (0..rows).map(|row| row / visits).collect_vec();
            assert_eq!(
                determines_covariance(line.as_ref(), &vec![1.0; rows], &clusters),
                Ok(expected)
            );
        }
    }
}
