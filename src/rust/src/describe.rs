//! Other variables by subgroup. Each function takes one list.

use emtest_core::describe::{FollowUp, Means, Membership, Step};
use extendr_api::prelude::*;

use crate::convert::{Fields, matrix_to_r};
use crate::supervise::{answer, supervise};

fn membership(fields: &Fields) -> emtest_core::Result<Membership<'_>> {
    Ok(Membership {
        prior: fields.matrix("prior")?,
        posterior: fields.matrix("posterior")?,
        weights: fields.reals("weights")?,
    })
}

#[extendr]
fn core_subgroup_means(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let controls = fields.optional("controls", Fields::matrix)?;
        let Means { means, influence, weights, present } =
            membership(&fields)?.means(fields.matrix("values")?, controls);
        Ok(list!(
            means = matrix_to_r(means.as_ref()),
            influence = matrix_to_r(influence.as_ref()),
            weights = matrix_to_r(weights.as_ref()),
            present = present
        )
        .into())
    })
}

#[extendr]
fn core_shifts(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let membership = membership(&fields)?;
        let (shifts, information) = supervise(1, None, |monitor| membership.shifts(monitor))?;
        Ok(list!(shifts = shifts, information = matrix_to_r(information.as_ref())).into())
    })
}

// One subgroup's Kaplan-Meier curve, and the pseudo-values of its estimates `at` some times.
#[extendr]
fn core_kaplan_meier(fields: List) -> List {
    answer(|| {
        let fields = Fields::new(fields);
        let follow_up = FollowUp {
            times: fields.reals("times")?,
            events: fields.reals("events")?,
            frequencies: fields.reals("frequencies")?,
        };
        let curve = follow_up.curve(fields.reals("weights")?);
        let values = follow_up.pseudo_values(&curve, fields.reals("at")?);
        let each = |field: fn(&Step) -> f64| curve.iter().map(field).collect::<Vec<_>>();
        Ok(list!(
            time = each(|step| step.time),
            survival = each(|step| step.survival),
            worth = each(|step| step.worth),
            values = matrix_to_r(values.as_ref())
        )
        .into())
    })
}

extendr_module! {
    mod describe;
    fn core_subgroup_means;
    fn core_shifts;
    fn core_kaplan_meier;
}
