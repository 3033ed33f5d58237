//! The EM-test statistic: split each null subgroup in two, maximise within cells, take EM steps.

mod candidates;
mod cells;
mod joint;
mod joint_starts;
mod screening;
mod split;
mod statistic;
mod steps;

pub use screening::{Screened, Screening};
pub use statistic::{RESOLUTION, Statistic, Test, guarded_statistics, statistics};
pub use steps::{Steps, em_steps};
