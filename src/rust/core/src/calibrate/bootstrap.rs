use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::sampler::Sampler;
use super::stream;
use crate::emtest::{RESOLUTION, Test, statistics};
use crate::error::unless_failed;
use crate::fit::{Context, Problem, Responses, grow};
use crate::likelihood::Workspace;
use crate::model::{Known, Mixture};
use crate::{Error, Result};

/// A replicate's statistics: for each strength, EM(1), …, EM(K). `None` if they could not be
/// computed, which counts as reaching the observed statistic.
pub type Replicate = Option<Vec<f64>>;

/// A parametric bootstrap with the stopping rule of Besag and Clifford (1991).
pub struct Bootstrap<'a> {
    pub problem: &'a Problem<'a>,
    pub null: &'a Mixture,
    pub test: &'a Test,
    /// The observed value of a replicate's last statistic.
    pub observed: f64,
    pub stop_after: usize,
    pub seed: u64,
}

impl Bootstrap<'_> {
    /// Runs these replicates on the current rayon pool. Returns them in order, up to and including
    /// the one at which `stop_after` have reached the observed statistic.
    pub fn run(&self, indices: Range<usize>) -> Result<Vec<Replicate>> {
        let sampler = Sampler::new(self.problem.model, self.null)?;
        let (next, reached) = (AtomicUsize::new(indices.start), AtomicUsize::new(0));
        // Indices are handed out in order and every one taken is finished. So the results have no
        // gap, and include the stopping point whichever thread was quicker.
        let by_thread = rayon::broadcast(|_| {
            let (mut finished, workspace) = (Vec::new(), Workspace::default());
            while reached.load(Relaxed) < self.stop_after {
                let index = next.fetch_add(1, Relaxed);
                if index >= indices.end {
                    break;
                }
                let replicate = unless_failed(self.replicate(&sampler, index, &workspace))?;
                reached.fetch_add(usize::from(self.reaches(&replicate)), Relaxed);
                self.problem.monitor.record(self.reaches(&replicate));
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

    /// The split search is the same as on the observed data. The null fit gets fewer starts, and
    /// the generating values besides; missing its maximum can only raise a p-value.
    fn replicate(
        &self,
        sampler: &Sampler,
        index: usize,
        workspace: &Workspace,
    ) -> Result<Vec<f64>> {
        let Problem { model, settings, monitor, .. } = *self.problem;
        let observations = sampler.draw(&mut stream(self.seed, index), monitor)?;
        if observations.iter().all(|seen| seen.known != Known::Exactly) {
            return Err(Error::NoValidStart);
        }
        let responses = Responses::new(model, observations);
        let problem = Problem::new(
            model,
            &responses,
            Context { settings, monitor, workspace, parallel: false },
        )?;
        // Completely separated or constant responses have no finite fit, and would be refused as
        // data. Scoring them 0 would make the test reject too often.
        if model.table.family.is_discrete() && problem.one_group.objective > -1e-4 {
            return Err(Error::ExactFit);
        }
        let mut null = problem.one_group.clone();
        for groups in 2..=self.null.groups.len() {
            null = grow(
                &problem,
                &null.mixture,
                settings.starts,
                Some(self.null).filter(|null| null.groups.len() == groups),
            )?
            .0;
        }
        let statistics = statistics(&problem, &null.mixture, self.test)?;
        Ok(statistics.into_iter().flat_map(|statistic| statistic.by_iteration).collect())
    }
}
