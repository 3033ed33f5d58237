use std::sync::{Mutex, PoisonError};

use super::binary::Trials;
use super::density::Densities;
use super::parts::PartsScratch;
use super::prior::Prior;
use crate::simd::{Buffer, Sums};

/// Working memory of the row pass, which its caller keeps from one pass to the next. It holds one
/// [`Scratch`] for each thread that has used it at the same time.
#[derive(Default)]
#[allow(clippy::vec_box, reason = "a scratch is large, and is taken and returned on every pass")]
pub struct Workspace(Mutex<Vec<Box<Scratch>>>);

/// It grows to fit and is then reused.
#[derive(Default)]
pub(super) struct Scratch {
    pub prior: Prior,
    pub densities: Densities,
    pub posterior: Buffer,
    /// Per parameter, each unit's score; then a column of ones.
    pub scores: Buffer,
    /// Per component, each cluster's summed log density and complete-data scores.
    pub cluster_sums: Buffer,
    /// Per component, each unit's quadrature nodes; and the scores at one node.
    pub nodes: Buffer,
    pub node_scores: Buffer,
    pub trials: Trials,
    pub work: Buffer,
    /// Each component's θ and γ side by side.
    pub coefficients: Vec<f64>,
    pub sums: Sums,
    pub parts: PartsScratch,
}

impl Workspace {
    pub(super) fn lend<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = idle().pop().unwrap_or_default();
        let result = work(&mut scratch);
        idle().push(scratch);
        result
    }
}
