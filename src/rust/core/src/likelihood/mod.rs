//! The log-likelihood of a mixture, with its gradient and Hessian: one pass over the rows.
//!
//! A *unit* is what belongs to one subgroup: a row, or all rows of one cluster. A *group* is a
//! subgroup of the null model, which a split turns into two *components*.

mod bayes;
mod block;
mod data;
mod density;
mod derivatives;
mod layout;
mod mixture;
mod pass;
mod prior;
mod scores;
mod shares;
mod table;

pub use data::Data;
pub use layout::{Layout, Role, Slot};
pub use mixture::{Group, Mixture, Split, Subgroup};
pub use pass::{Evaluation, Likelihood, Posteriors};
pub use shares::{ShareDerivatives, mean_shares};
pub use table::{Observation, Table, Tally};
