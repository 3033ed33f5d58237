//! Sufficient statistics of a linear mixed model.
//!
//! A cluster enters the likelihood only through its number of rows and the sums of products of its
//! columns and response. The R of their QR decomposition has the same sums, in no more rows than
//! their rank: three for a random line, however many visits there are.

use faer::Mat;

use crate::model::{Observation, Table};
use crate::simd::inner;

/// Rows that stand for the observed ones, if the model allows. The `trials` of each say how many
/// observations it counts for.
pub(super) fn reduced(
    table: &Table,
    members: &[Vec<Observation>],
) -> Option<(Table, Vec<Observation>)> {
    if !table.is_linear_mixed() || !table.dispersion_offset.is_empty() {
        return None;
    }
    let (fixed, random) = (table.covariates.ncols(), table.random.ncols());
    let width = fixed + random + 1;
    let (mut entries, mut columns) = (Vec::new(), Vec::new());
    let (mut sources, mut clusters, mut trials) = (Vec::new(), Vec::new(), Vec::new());
    for (cluster, rows) in members.iter().enumerate() {
        columns.clear();
        for column in table.covariates.col_iter().chain(table.random.col_iter()) {
            columns.extend(rows.iter().map(|seen| column[seen.row] * seen.weight.sqrt()));
        }
        columns
            .extend(rows.iter().map(|seen| (seen.y - table.offset[seen.row]) * seen.weight.sqrt()));
        push_triangle(&mut columns, width, &mut entries);
        trials.push(rows.iter().map(|seen| seen.weight).sum());
        trials.resize(entries.len() / width, 0.0);
        clusters.resize(trials.len(), cluster);
        sources.resize(trials.len(), rows[0].row);
    }

    let rows = trials.len();
    let part = |first: usize, count: usize| {
        Mat::from_fn(rows, count, |row, column| entries[row * width + first + column])
    };
    let reduced = Table {
        family: table.family,
        covariates: part(0, fixed),
        varying: table.varying,
        membership: Mat::from_fn(rows, table.membership.ncols(), |row, column| {
            table.membership[(sources[row], column)]
        }),
        offset: vec![0.0; rows],
        dispersion_covariates: part(0, 0),
        dispersion_offset: Vec::new(),
        random: part(fixed, random),
        bounds: Vec::new(),
        entries: Vec::new(),
        grid: None.into(),
        trials,
        weights: vec![1.0; rows],
        clusters: Some(clusters),
        level_projections: Vec::new(),
        parts: None,
    };
    let responses = entries.chunks(width).enumerate();
    Some((
        reduced,
        responses.map(|(at, row)| Observation::exact(at, row[width - 1], 1.0)).collect(),
    ))
}

/// Appends the rows of R that are not 0, or one that is, by modified Gram–Schmidt. A library's QR
/// would keep a row of rounding error for each dependent column, and a cluster has many of those.
fn push_triangle(columns: &mut [f64], width: usize, entries: &mut Vec<f64>) {
    let (len, before) = (columns.len() / width, entries.len());
    let sizes: Vec<f64> = columns.chunks(len).map(|column| inner(column, column)).collect();
    for (at, size) in sizes.iter().enumerate() {
        let (pivot, later) = columns[at * len..].split_at_mut(len);
        let square = inner(pivot, pivot);
        if square <= size * if later.is_empty() { 1e-30 } else { 1e-22 } {
            continue;
        }
        entries.resize(entries.len() + at, 0.0);
        entries.push(square.sqrt());
        for column in later.chunks_mut(len) {
            let along = inner(pivot, column) / square;
            column.iter_mut().zip(&*pivot).for_each(|(value, pivot)| *value -= along * pivot);
            entries.push(along * square.sqrt());
        }
    }
    entries.resize(entries.len().max(before + width), 0.0);
}
