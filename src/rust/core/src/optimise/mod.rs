//! Damped Newton ascent under linear constraints. It knows no statistics.
//!
//! A parameter's *yardstick* is a change in it of about the same consequence as one yardstick in
//! any other. Steps are measured in yardsticks, so that they do not depend on the data's units.

mod basis;
mod cholesky;
mod evaluation;
mod newton;
mod nonnegative;
mod step;
mod subspace;

pub use basis::Basis;
pub use evaluation::Evaluation;
pub use newton::{Newton, Objective, Progress, Status};
pub use nonnegative::nonnegative_minimum;
pub use step::Constraint;
pub use subspace::Subspace;
