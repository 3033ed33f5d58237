//! Maximum penalised likelihood: whitening, penalties, starts, damped Newton, standard errors.

mod climber;
mod covariance;
mod grow;
mod model;
mod newton;
mod nonnegative;
mod one_group;
mod penalised;
mod problem;
mod starts;
mod step;
mod whitening;

pub use climber::Climber;
pub use covariance::{Covariance, pseudo_inverse};
pub use grow::{from_labels, grow, refine};
pub use model::{Input, Model, Report};
pub use newton::{Newton, Objective, Status};
pub use nonnegative::nonnegative_minimum;
pub use penalised::Penalised;
pub use problem::{Fit, Partition, Problem, Settings};
pub use starts::{Splitter, spread_direction};
pub use step::Constraint;
pub use whitening::triangular_factor;

/// Temporary tuning knob.
pub fn knob(index: usize, default: f64) -> f64 {
    static KNOBS: std::sync::OnceLock<Vec<Option<f64>>> = std::sync::OnceLock::new();
    KNOBS.get_or_init(|| (0..40).map(|i| std::env::var(format!("K{i}")).ok().and_then(|v| v.parse().ok())).collect())[index].unwrap_or(default)
}
