//! Maximum penalised likelihood: whitening, penalties, starts, damped Newton, standard errors.

mod alternatives;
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

pub use alternatives::alternatives;
pub use climber::Climber;
pub use covariance::{Covariance, pseudo_inverse};
pub use grow::{from_labels, grow, refine, shrink};
pub use model::{Input, Model, Report};
pub use newton::{Newton, Objective, Status};
pub use nonnegative::nonnegative_minimum;
pub use penalised::Penalised;
pub use problem::{Fit, Partition, Problem, Settings};
pub use starts::{Splitter, spread_direction};
pub use step::Constraint;
pub use whitening::triangular_factor;
