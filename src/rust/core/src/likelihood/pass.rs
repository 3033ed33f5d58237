use faer::Mat;
use rayon::prelude::*;

use super::block::Visitor;
use super::data::Block;
use super::prior::ONES;
use super::workspace::Scratch;
use super::{Data, Rule, Workspace};
use crate::model::Layout;
use crate::optimise::Evaluation;
use crate::simd::{Arch, Sums, dot};
use crate::{Error, Monitor, Result};

/// Blocks are summed in runs of this many and the runs in order, so a result does not depend on
/// the number of threads.
const RUN: usize = 32;

/// Each unit's probability of belonging to each component.
pub struct Posteriors {
    /// Block after block, and within a block component after component.
    values: Vec<f64>,
    /// The weighted sum over the units, per component.
    pub totals: Vec<f64>,
}

impl Posteriors {
    /// Units by components, in the order of the clusters or else of the observations.
    pub fn by_unit(&self, data: &Data) -> Mat<f64> {
        let components = self.totals.len();
        let mut matrix =
            Mat::zeros(data.blocks.iter().map(|block| block.units.len()).sum(), components);
        for block in &data.blocks {
            let columns = self.values[block.first_unit * components..].chunks(block.len());
            for (component, column) in columns.take(components).enumerate() {
                block
                    .units
                    .iter()
                    .zip(column)
                    .for_each(|(&unit, &value)| matrix[(unit, component)] = value);
            }
        }
        matrix
    }
}

/// The log-likelihood of some data.
#[derive(Clone, Copy)]
pub struct Likelihood<'a> {
    pub data: &'a Data,
    pub arch: Arch,
    pub rule: Rule,
    /// Whether to divide many rows among the current rayon pool.
    pub parallel: bool,
    pub monitor: &'a Monitor,
    pub workspace: &'a Workspace,
}

impl Likelihood<'_> {
    /// Evaluates the log-likelihood or, given posteriors, its complete-data expectation.
    pub fn evaluate(
        &self,
        layout: &Layout,
        values: &[f64],
        given: Option<&Posteriors>,
        out: &mut Evaluation,
    ) -> Result<()> {
        let floor = self.floor(out);
        self.sum_blocks(layout, values, out, |scratch, run, sums| {
            self.sum_run(&mut Visitor::new(self, layout, values, scratch), given, run, floor, sums)
        })?;
        self.at_entry().map_or(Ok(()), |alive| alive.divide(layout, values, out))
    }

    /// The value at which a pass may end without its derivatives. Penalties only lower it further.
    pub(super) fn floor(&self, out: &Evaluation) -> f64 {
        let is_whole = self.data.blocks.len() == 1 && !self.data.has_delayed_entry();
        out.floor.filter(|_| is_whole).unwrap_or(f64::NEG_INFINITY)
    }

    /// `sum_run` adds the derivatives of a run of blocks to the sums, and returns its value.
    pub(super) fn sum_blocks(
        &self,
        layout: &Layout,
        values: &[f64],
        out: &mut Evaluation,
        sum_run: impl Fn(&mut Scratch, &[Block], &mut Sums) -> Result<f64> + Sync,
    ) -> Result<()> {
        let size = layout.size();
        out.reset(size);
        let blocks = &self.data.blocks;
        self.workspace.lend(|scratch| {
            let mut sums = std::mem::take(&mut scratch.sums);
            sums.reset(size + 1);
            if blocks.len() <= RUN {
                out.value = sum_run(scratch, blocks, &mut sums)?;
            } else {
                out.value = self.sum_runs(size + 1, &sum_run, &mut sums)?;
            }
            if out.value.is_finite() {
                self.add_normaliser(&mut scratch.prior, layout, values, &mut sums);
                for i in 0..size {
                    out.gradient[i] = sums.get(size, i);
                    for j in 0..=i {
                        let entry = sums.get(i, j);
                        (out.information[i * size + j], out.information[j * size + i]) =
                            (entry, entry);
                    }
                }
            }
            scratch.sums = sums;
            Ok(())
        })
    }

    fn sum_runs(
        &self,
        size: usize,
        sum_run: &(impl Fn(&mut Scratch, &[Block], &mut Sums) -> Result<f64> + Sync),
        total: &mut Sums,
    ) -> Result<f64> {
        let mut value = 0.0;
        // Few enough runs at once that their sums stay small beside the data.
        for wave in self.data.blocks.chunks(RUN * (4_000_000 / size.pow(2)).max(2)) {
            let runs = self.map_runs(wave.chunks(RUN).collect(), |run| {
                let mut sums = Sums::default();
                sums.reset(size);
                let value = self.workspace.lend(|scratch| sum_run(scratch, run, &mut sums))?;
                Ok((value, sums))
            })?;
            for (part, sums) in runs {
                value += part;
                total.merge(&sums);
            }
        }
        Ok(value)
    }

    fn map_runs<R: Send, T: Send>(
        &self,
        runs: Vec<R>,
        work: impl Fn(R) -> Result<T> + Sync + Send,
    ) -> Result<Vec<T>> {
        if self.parallel && runs.len() > 1 {
            runs.into_par_iter().map(work).collect()
        } else {
            runs.into_iter().map(work).collect()
        }
    }

    pub(super) fn visit<T>(
        &self,
        layout: &Layout,
        values: &[f64],
        work: impl FnOnce(&mut Visitor) -> T,
    ) -> T {
        self.workspace.lend(|scratch| work(&mut Visitor::new(self, layout, values, scratch)))
    }

    fn sum_run(
        &self,
        visitor: &mut Visitor,
        given: Option<&Posteriors>,
        run: &[Block],
        floor: f64,
        sums: &mut Sums,
    ) -> Result<f64> {
        let components = visitor.layout.slots.len();
        let mut total = 0.0;
        for block in run {
            self.monitor.check()?;
            let fixed = match given {
                Some(given) => {
                    Some(&given.values[block.first_unit * components..][..block.len() * components])
                }
                None => (components == 1).then(|| &ONES[..block.len()]),
            };
            let value = match fixed {
                Some(posteriors) => visitor.expected(block, posteriors),
                None => visitor.observed(block),
            };
            let Some(value) = value.filter(|value| !value.is_nan()) else { return Ok(f64::NAN) };
            if value <= floor {
                return Ok(f64::NEG_INFINITY);
            }
            total += value;
            visitor.differentiate(block, fixed.is_none(), sums);
        }
        Ok(total)
    }

    /// The log-likelihood and the posteriors, without derivatives.
    pub fn posteriors(&self, layout: &Layout, values: &[f64]) -> Result<(f64, Posteriors)> {
        let components = layout.slots.len();
        let mut all = vec![0.0; self.data.padded_units() * components];
        let storage = all.chunks_mut(RUN * crate::simd::BLOCK * components);
        let runs = self.map_runs(
            self.data.blocks.chunks(RUN).zip(storage).collect(),
            |(run, storage)| {
                self.visit(layout, values, |visitor| {
                    let (mut value, mut totals, mut at) = (0.0, vec![0.0; components], 0);
                    for block in run {
                        self.monitor.check()?;
                        value += visitor.observed(block).ok_or(Error::Numerical)?;
                        for (component, total) in totals.iter_mut().enumerate() {
                            let column = visitor.scratch.posterior.column(component, block.len());
                            *total += dot(self.arch, self.data.units(block).weight, column);
                            storage[at..at + block.len()].copy_from_slice(column);
                            at += block.len();
                        }
                    }
                    Ok((value, totals))
                })
            },
        )?;
        let totals = (0..components).map(|component| runs.iter().map(|run| run.1[component]).sum());
        let alive = self.at_entry().map(|alive| alive.posteriors(layout, values)).transpose()?;
        Ok((
            runs.iter().map(|run| run.0).sum::<f64>() - alive.map_or(0.0, |alive| alive.0),
            Posteriors { values: all, totals: totals.collect() },
        ))
    }

    /// Posteriors set by a rule of the unit and the component.
    pub fn assign(
        &self,
        components: usize,
        probability: impl Fn(usize, usize) -> f64,
    ) -> Posteriors {
        let mut values = Vec::with_capacity(self.data.padded_units() * components);
        let mut totals = vec![0.0; components];
        for block in &self.data.blocks {
            for (component, total) in totals.iter_mut().enumerate() {
                let start = values.len();
                values.extend(block.units.iter().map(|&unit| probability(unit, component)));
                values.resize(start + block.len(), 0.0);
                *total += dot(self.arch, self.data.units(block).weight, &values[start..]);
            }
        }
        Posteriors { values, totals }
    }
}
