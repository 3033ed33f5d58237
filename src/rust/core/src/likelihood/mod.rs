//! The log-likelihood of a mixture, with its gradient and Hessian: one pass over the rows.

mod bayes;
mod binary;
mod block;
mod channels;
mod data;
mod density;
mod derivatives;
mod entry;
mod hermite;
mod linear_mixed;
mod parts;
mod pass;
mod prior;
mod quadrature;
mod reduction;
mod scores;
mod shares;
mod sweep;
mod vacancy;
mod workspace;

pub use data::Data;
pub use hermite::Rule;
pub use pass::{Likelihood, Posteriors};
pub use shares::ShareDerivatives;
pub use vacancy::Vacancy;
pub use workspace::Workspace;
