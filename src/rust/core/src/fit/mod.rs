//! Maximum penalised likelihood: starts, the search, and standard errors.

mod alternatives;
mod climber;
mod covariance;
mod effort;
mod grow;
mod no_effect;
mod one_group;
mod parts;
mod penalised;
mod prepared;
mod problem;
mod report;
mod scout;
mod starts;
mod trades;
mod trail;
mod yardsticks;

pub use alternatives::alternatives;
pub use climber::Climber;
pub use covariance::{Covariance, pseudo_inverse};
pub use effort::{Effort, Finding};
pub use grow::{Starts, from_labels, grow, refine, shrink};
pub use no_effect::without_effect;
pub use parts::{climb_roughly, model_of_parts};
pub use penalised::Penalised;
pub use prepared::Prepared;
pub use problem::{Context, Fit, Problem, Responses, Settings};
pub use report::Report;
pub use scout::Scout;
pub use starts::{Splitter, even_direction};
pub use trades::exchange_levels;
