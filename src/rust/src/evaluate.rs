//! A fitted mixture at given rows. Each function takes one list, with the laws and what else it needs.

use emtest_core::evaluate::{Conditional, Histories, posteriors};
use emtest_core::model::{Limits, Observation};
use emtest_core::{Error, Mat};
use extendr_api::prelude::*;

use crate::convert::{Fields, matrix_to_r, or_missing};
use crate::supervise::answer;
use crate::variates::with_r_variates;

fn matrix_answer(
    fields: List,
    compute: impl FnOnce(&Fields) -> emtest_core::Result<Mat<f64>>,
) -> List {
    answer(|| Ok(matrix_to_r(compute(&Fields::new(fields))?.as_ref())))
}

#[extendr]
fn core_means(fields: List) -> List {
    matrix_answer(fields, |fields| Ok(fields.laws()?.means()))
}

#[extendr]
fn core_variances(fields: List) -> List {
    matrix_answer(fields, |fields| Ok(fields.laws()?.variances()))
}

#[extendr]
fn core_mean_slopes(fields: List) -> List {
    answer(|| {
        let slopes = Fields::new(fields).laws()?.mean_slopes();
        Ok(List::from_values(slopes.iter().map(|slopes| matrix_to_r(slopes.as_ref()))).into())
    })
}

#[extendr]
fn core_log_probabilities(fields: List) -> List {
    matrix_answer(fields, |fields| Ok(fields.laws()?.log_probabilities(&fields.bounds("bounds")?)))
}

// The posteriors under a `prior`, and the log density of the mixture.
#[extendr]
fn core_posteriors(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let log_densities = fields.laws()?.log_densities(&fields.bounds("bounds")?);
        let clusters = fields.optional("clusters", Fields::indices)?;
        let weighted = clusters
            .as_deref()
            .map(|clusters| fields.reals("weights").map(|weights| (clusters, weights)));
        let (posterior, log_density) =
            posteriors(fields.matrix("prior")?, log_densities.as_ref(), weighted.transpose()?);
        let log_density: Vec<f64> = log_density.into_iter().map(or_missing).collect();
        Ok(list!(posterior = matrix_to_r(posterior.as_ref()), log_density = log_density).into())
    })
}

// For each subgroup, the distribution of the random effects of each of `count` clusters.
#[extendr]
fn core_effects(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (laws, mut members) = (fields.laws()?, vec![Vec::new(); fields.count("count")?]);
        for (row, cluster) in fields.indices("clusters")?.into_iter().enumerate() {
            members[cluster].push(row);
        }
        let histories = Histories {
            bounds: &fields.bounds("bounds")?,
            weights: fields.reals("weights")?,
            members,
            loadings: fields.matrix("loadings")?,
            exact: fields.flag("exact")?,
        };
        let groups = 0..laws.predictor.ncols();
        Ok(List::from_values(groups.map(|group| effects_to_r(&laws.condition(&histories, group))))
            .into())
    })
}

// The number of points of a grid for one random effect with these `loadings`.
#[extendr]
fn core_grid_size(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let loadings = fields.matrix("loadings")?.col(0);
        Ok((fields.laws()?.grid_size(loadings, fields.flag("fine")?) as f64).into())
    })
}

fn effects_to_r(clusters: &[Conditional]) -> List {
    let matrix = |field: fn(&Conditional) -> &[f64]| {
        let width = clusters.iter().map(|cluster| field(cluster).len()).max().unwrap_or(0);
        let entry = |i: usize, j: usize| field(&clusters[i]).get(j).copied().unwrap_or(f64::NAN);
        matrix_to_r(Mat::from_fn(clusters.len(), width, entry).as_ref())
    };
    list!(
        log_density = matrix(|cluster| std::slice::from_ref(&cluster.log_density)),
        mean = matrix(|cluster| &cluster.mean),
        covariance = matrix(|cluster| &cluster.covariance),
        nodes = matrix(|cluster| &cluster.nodes),
        chances = matrix(|cluster| &cluster.chances)
    )
}

// Each row's quantile at one `probability`, with its laws mixed by `chances`.
#[extendr]
fn core_quantiles(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let found =
            fields.laws()?.quantiles(fields.matrix("chances")?, fields.real("probability")?);
        Ok(found.into_iter().map(or_missing).collect::<Vec<_>>().into())
    })
}

// Each row's mean time up to one `horizon`, with its laws mixed by `chances`.
#[extendr]
fn core_restricted_means(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (chances, horizon) = (fields.matrix("chances")?, fields.real("horizon")?);
        let found = fields.laws()?.restricted_means(chances, horizon);
        Ok(found.into_iter().map(or_missing).collect::<Vec<_>>().into())
    })
}

// A response for each row from its subgroup in `drawn`, by R's generator.
#[extendr]
fn core_draw(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (laws, groups) = (fields.laws()?, fields.indices("drawn")?);
        Ok(with_r_variates(|variates| laws.draw(&groups, variates)).ok_or(Error::Numerical)?.into())
    })
}

// A floor and a ceiling for each of the `rows` of a censored response, by R's generator.
#[extendr]
fn core_limits(fields: List) -> List {
    matrix_answer(fields, |fields| {
        let responses = fields.bounds("bounds")?.into_iter().zip(fields.reals("weights")?);
        let observe = |(row, (bounds, &weight))| Observation::within(row, bounds, weight);
        let observed: Vec<_> = responses.enumerate().map(observe).collect();
        let limits = Limits::new(&observed, fields.matrix("columns")?, fields.entries()?);
        let rows = fields.indices("rows")?;
        let drawn: Vec<_> = with_r_variates(|variates| {
            rows.iter().map(|&row| limits.draw(&observed[row], variates)).collect()
        });
        Ok(Mat::from_fn(drawn.len(), 2, |row, side| drawn[row][side]))
    })
}

extendr_module! {
    mod evaluate;
    fn core_means;
    fn core_variances;
    fn core_mean_slopes;
    fn core_log_probabilities;
    fn core_posteriors;
    fn core_effects;
    fn core_grid_size;
    fn core_quantiles;
    fn core_restricted_means;
    fn core_draw;
    fn core_limits;
}
