//! Other variables by subgroup, corrected for uncertain membership.

mod means;
mod shifts;
mod survival;

use faer::MatRef;

pub use means::Means;
pub use survival::{FollowUp, Step};

/// The probabilities of the subgroups, before and after the outcome is known: units by subgroups.
#[derive(Clone, Copy)]
pub struct Membership<'a> {
    pub prior: MatRef<'a, f64>,
    pub posterior: MatRef<'a, f64>,
    /// 0 for a unit that lacks the variable.
    pub weights: &'a [f64],
}
