//! What a design can determine, and what a fit has left out. Each function takes one list.

use emtest_core::evaluate::Clustered;
use emtest_core::model::{determines_covariance, revealed_moments};
use extendr_api::prelude::*;

use crate::convert::Fields;
use crate::supervise::answer;

#[extendr]
fn core_determines_covariance(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (random, weights) = (fields.matrix("random")?, fields.reals("weights")?);
        Ok(determines_covariance(random, weights, &fields.indices("clusters")?)?.into())
    })
}

#[extendr]
fn core_revealed_moments(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let (patterns, units) = (fields.indices("patterns")?, fields.indices("units")?);
        let count =
            revealed_moments(&patterns, &units, fields.reals("trials")?, fields.count("enough")?);
        Ok((count as f64).into())
    })
}

// The score of a further random effect along each of the `columns`. A fit that `has_intercept`
// has a random one.
#[extendr]
fn core_effect_scores(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let rows = &Clustered {
            bounds: &fields.bounds("bounds")?,
            weights: fields.reals("weights")?,
            clusters: &fields.indices("clusters")?,
            posterior: fields.matrix("posterior")?,
        };
        let (laws, columns) = (fields.laws()?, fields.matrix("columns")?);
        let has_intercept = fields.flag("has_intercept")?;
        Ok(if has_intercept {
            laws.slope_scores(rows, columns)
        } else {
            laws.pair_scores(rows, columns)
        }
        .into())
    })
}

extendr_module! {
    mod checks;
    fn core_determines_covariance;
    fn core_revealed_moments;
    fn core_effect_scores;
}
