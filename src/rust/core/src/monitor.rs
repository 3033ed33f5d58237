use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use crate::{Error, Result};

/// Lets another thread cancel a computation and read its progress.
#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    finished: AtomicUsize,
    reached: AtomicUsize,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// The replicates finished, and how many of them reached the observed statistic.
    pub fn progress(&self) -> (usize, usize) {
        (self.finished.load(Relaxed), self.reached.load(Relaxed))
    }

    pub(crate) fn record(&self, reached: bool) {
        self.finished.fetch_add(1, Relaxed);
        self.reached.fetch_add(usize::from(reached), Relaxed);
    }
}
