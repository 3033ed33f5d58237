//! What a fit subtracts from its log-likelihood, to keep the estimates finite.
//!
//! Each penalty has a `value`, and a `subtract_derivatives` that updates an evaluation of the
//! log-likelihood at the same point.

mod dispersion;
mod membership;
mod parts;
mod shape;
mod spread;

pub use dispersion::UnequalDispersions;
pub use membership::MembershipSlopes;
pub use parts::PartPenalties;
pub use shape::Shapes;
pub use spread::Spread;
