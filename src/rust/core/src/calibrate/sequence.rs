//! Runs replicates in order, with the stopping rule of Besag and Clifford (1991).

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::stream;
use crate::emtest::RESOLUTION;
use crate::error::unless_failed;
use crate::likelihood::Workspace;
use crate::{Generator, Monitor, Result};

/// A replicate's statistics, of which the last decides the stop. `None` if they could not be
/// computed, which counts as reaching the observed statistic.
pub type Replicate = Option<Vec<f64>>;

pub struct Sequence {
    pub indices: Range<usize>,
    /// The observed value of a replicate's last statistic.
    pub observed: f64,
    pub stop_after: usize,
    pub seed: u64,
}

impl Sequence {
    /// Runs the replicates on the current rayon pool. Returns them in order, up to and including
    /// the one at which `stop_after` have reached the observed statistic.
    pub(super) fn run(
        &self,
        monitor: &Monitor,
        compute: impl Fn(&mut Generator, &Workspace) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<Replicate>> {
        let (next, reached) = (AtomicUsize::new(self.indices.start), AtomicUsize::new(0));
        // Indices are handed out in order and every one taken is finished. So the results have no
        // gap, and include the stopping point whichever thread was quicker.
        let by_thread = rayon::broadcast(|_| {
            let (mut finished, workspace) = (Vec::new(), Workspace::default());
            while reached.load(Relaxed) < self.stop_after {
                let index = next.fetch_add(1, Relaxed);
                if index >= self.indices.end {
                    break;
                }
                let replicate = unless_failed(compute(&mut stream(self.seed, index), &workspace))?;
                reached.fetch_add(usize::from(self.reaches(&replicate)), Relaxed);
                monitor.record(self.reaches(&replicate));
                finished.push((index, replicate));
            }
            Ok(finished)
        });
        let mut finished = by_thread.into_iter().collect::<Result<Vec<_>>>()?.concat();
        finished.sort_by_key(|(index, _)| *index);

        let mut count = 0;
        let wanted = finished.into_iter().map(|(_, replicate)| replicate).take_while(|replicate| {
            let before = count;
            count += usize::from(self.reaches(replicate));
            before < self.stop_after
        });
        Ok(wanted.collect())
    }

    fn reaches(&self, replicate: &Replicate) -> bool {
        replicate
            .as_ref()
            .and_then(|values| values.last())
            .is_none_or(|&last| last >= self.observed - RESOLUTION)
    }
}
