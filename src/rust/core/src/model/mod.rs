//! The data of a model on whitened columns, and the places of its parameters.
//!
//! A *unit* is what belongs to one subgroup: a row, or all rows of one cluster. A *group* is a
//! subgroup of the null model, which a split turns into two *components*.

mod censoring;
mod effects;
mod heaping;
mod identifiability;
mod input;
mod layout;
mod mixture;
pub mod parts;
mod response;
mod rounding;
mod table;
mod whitening;
mod whole;

pub use censoring::Limits;
pub use effects::{factor_column, factor_columns, lift_diagonal};
pub use identifiability::{determines_covariance, revealed_moments};
pub use input::{Input, Model, Partition};
pub use layout::{Block, Dimensions, Layout, Parameter, Role, Slot};
pub use mixture::{Group, Mixture, Split, Subgroup};
pub use response::{Known, Observation, Tally};
pub use rounding::{Grid, Rounding};
pub use table::Table;
pub use whitening::triangular_factor;
pub use whole::Purpose;
