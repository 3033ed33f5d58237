//! The log-likelihood of a mixture, with its gradient and Hessian: one pass over the rows.

mod bayes;
mod block;
mod channels;
mod data;
mod density;
mod derivatives;
mod pass;
mod prior;
mod scores;
mod shares;
mod workspace;

pub use data::Data;
pub use pass::{Likelihood, Posteriors};
pub use shares::ShareDerivatives;
pub use workspace::Workspace;
