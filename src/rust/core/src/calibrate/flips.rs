//! Tests of many markers' scores, calibrated by flipping the signs of the units' contributions
//! (Hemerik, Goeman and Finos, 2020). That holds its level when the model's variance is wrong.

use std::iter::successors;

use faer::{Mat, MatRef};
use itertools::{Itertools, chain, izip};

use super::stream;
use crate::family::Variates;
use crate::rival::FurtherScores;
use crate::{Error, Monitor, Result};

/// Each vector has an entry for each marker.
pub struct FlipTest {
    /// That of all markers together.
    pub p_value: f64,
    /// The robust score statistic, and its degrees of freedom.
    pub statistics: Vec<f64>,
    pub degrees: Vec<usize>,
    pub p_values: Vec<f64>,
    pub adjusted: Vec<f64>,
}

/// The columns belong to the markers in turn, and each marker has one of the `widths`.
pub fn flip_test(
    further: &FurtherScores,
    widths: &[usize],
    (draws, seed): (usize, u64),
    monitor: &Monitor,
) -> Result<FlipTest> {
    let FurtherScores { scores, weights, fitted, .. } = further;
    let units: f64 = weights.iter().sum();
    if widths.iter().sum::<usize>() != scores.ncols() || units <= *fitted as f64 {
        return Err(Error::Invalid("the markers do not match their scores"));
    }
    let roots = weights.iter().map(|weight| weight.sqrt()).collect_vec();
    let mut end = 0;
    let own = widths.iter().map(|&width| {
        end += width;
        further.standardised(end - width..end)
    });
    let own: Vec<Mat<f64>> = own.try_collect()?;
    let degrees = own.iter().map(Mat::ncols).collect_vec();
    // With few units for each column, their correlations are too rough to undo.
    let joint = (4.0 * end as f64 <= units).then(|| further.standardised(0..end)).transpose()?;
    let columns = chain(&own, &joint).flat_map(Mat::col_iter).collect_vec();
    let columns = Mat::from_fn(roots.len(), columns.len(), |i, j| columns[j][i]);

    // The fit has taken up some of the residuals' variance, and the flips would lack that.
    let shrinkage = (1.0 - *fitted as f64 / units).sqrt();
    let observed = MatRef::from_column_major_slice(&roots, roots.len(), 1).transpose();
    let observed = shrinkage * (observed * &columns);
    let mut found = Draws::new(&degrees);
    found.add(observed.row(0).iter());
    for indices in &(0..draws).chunks(64) {
        monitor.check()?;
        let signs = indices.flat_map(|index| {
            let mut rng = stream(seed, index);
            izip!(weights, &roots)
                .map(move |(&weight, root)| (2.0 * rng.binomial(weight, 0.5) - weight) / root)
        });
        let signs = signs.collect_vec();
        let signs = MatRef::from_column_major_slice(&signs, roots.len(), signs.len() / roots.len());
        (columns.transpose() * signs).col_iter().for_each(|sums| found.add(sums.iter()));
    }

    let mut sums = observed.row(0).iter().copied();
    let statistic = |&count: &usize| sums.by_ref().take(count).map(|sum| sum * sum).sum();
    let (p_values, adjusted) = found.by_marker();
    Ok(FlipTest {
        p_value: found.overall(),
        statistics: degrees.iter().map(statistic).collect(),
        degrees,
        p_values,
        adjusted,
    })
}

/// The statistics of the observed scores, and then of each flip.
struct Draws<'a> {
    degrees: &'a [usize],
    markers: Vec<Vec<f64>>,
    /// The sums of the 1, 2, 4, … and all largest of those, and the quadratic form of all columns.
    overall: Vec<Vec<f64>>,
}

/// Flips that change nothing must count as reaching the observed value.
const ROUNDING: f64 = 1.0 - 1e-10;

impl<'a> Draws<'a> {
    fn new(degrees: &'a [usize]) -> Self {
        Self { degrees, markers: Vec::new(), overall: Vec::new() }
    }

    fn add<'s>(&mut self, sums: impl Iterator<Item = &'s f64>) {
        let mut squares = sums.map(|sum| sum * sum);
        let own = |&count: &usize| on_one_degree(squares.by_ref().take(count).sum(), count);
        let markers = self.degrees.iter().map(own).collect_vec();
        let sorted = markers.iter().copied().sorted_by(|a, b| b.total_cmp(a)).collect_vec();
        let sizes = successors(Some(1), |&size| (size < sorted.len()).then_some(2 * size));
        let tops = sizes.map(|size| sorted.iter().take(size).sum());
        self.overall.push(tops.chain(squares.sum1()).collect());
        self.markers.push(markers);
    }

    /// The p-value of the smallest p-value among the overall statistics. Their sum breaks ties.
    fn overall(&self) -> f64 {
        let mut ranks = vec![(usize::MAX, 0); self.overall.len()];
        for at in 0..self.overall[0].len() {
            let values = || self.overall.iter().map(|draw| draw[at]);
            let sorted = values().sorted_by(|a, b| b.total_cmp(a)).collect_vec();
            for ((least, total), value) in izip!(&mut ranks, values()) {
                let rank = sorted.partition_point(|&other| other >= ROUNDING * value);
                (*least, *total) = (rank.min(*least), *total + rank);
            }
        }
        ranks.iter().filter(|&rank| *rank <= ranks[0]).count() as f64 / ranks.len() as f64
    }

    /// Each marker's own p-value, and that adjusted by the step-down of Westfall and Young (1993).
    fn by_marker(&self) -> (Vec<f64>, Vec<f64>) {
        let observed = &self.markers[0];
        let weakest_first = (0..observed.len())
            .sorted_by(|&a, &b| observed[a].total_cmp(&observed[b]))
            .collect_vec();
        let (mut own, mut adjusted) = (vec![0.0; observed.len()], vec![0.0; observed.len()]);
        for draw in &self.markers {
            let mut largest = 0f64;
            for &marker in &weakest_first {
                largest = largest.max(draw[marker]);
                own[marker] += f64::from(draw[marker] >= ROUNDING * observed[marker]);
                adjusted[marker] += f64::from(largest >= ROUNDING * observed[marker]);
            }
        }
        for (&stronger, &weaker) in weakest_first.iter().rev().tuple_windows() {
            adjusted[weaker] = adjusted[weaker].max(adjusted[stronger]);
        }
        chain(&mut own, &mut adjusted).for_each(|count| *count /= self.markers.len() as f64);
        (own, adjusted)
    }
}

/// The chi-square on one degree of freedom that is about as rare, by Wilson and Hilferty's cube root.
fn on_one_degree(statistic: f64, degrees: usize) -> f64 {
    if degrees <= 1 {
        return statistic;
    }
    let (variance, single) = (2.0 / (9.0 * degrees as f64), 2.0 / 9.0);
    let z = ((statistic / degrees as f64).cbrt() - 1.0 + variance) / variance.sqrt();
    (1.0 - single + z * f64::sqrt(single)).max(0.0).powi(3)
}
