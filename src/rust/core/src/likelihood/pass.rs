use std::cell::RefCell;

use rayon::prelude::*;

use super::block::{Scratch, Visitor};
use super::data::Block;
use super::prior::ONES;
use super::shares::add_normaliser;
use super::{Data, Layout};
use crate::simd::{Arch, Sums, dot};
use crate::{Error, Monitor, Result};

/// Blocks are summed in runs of this many and the runs in order, so a result does not depend on
/// the number of threads.
const RUN: usize = 32;

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// A function's value, gradient and information (its negative Hessian) at one point.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// NaN where the function is not defined.
    pub value: f64,
    pub gradient: Vec<f64>,
    /// The full symmetric matrix, row after row.
    pub information: Vec<f64>,
    sums: Sums,
}

impl Evaluation {
    pub fn reset(&mut self, size: usize) {
        self.value = 0.0;
        for (entries, len) in [(&mut self.gradient, size), (&mut self.information, size * size)] {
            entries.clear();
            entries.resize(len, 0.0);
        }
    }

    #[inline]
    pub fn information_at(&self, i: usize, j: usize) -> f64 {
        self.information[i * self.gradient.len() + j]
    }

    #[inline]
    pub fn add_information(&mut self, i: usize, j: usize, amount: f64) {
        self.information[i * self.gradient.len() + j] += amount;
    }

    pub fn is_finite(&self) -> bool {
        (self.value + self.gradient.iter().chain(&self.information).sum::<f64>()).is_finite()
    }
}

/// Each unit's probability of belonging to each component.
pub struct Posteriors {
    /// Block after block, and within a block component after component.
    values: Vec<f64>,
    /// The weighted sum over the units, per component.
    pub totals: Vec<f64>,
}

/// The log-likelihood of some data.
#[derive(Clone, Copy)]
pub struct Likelihood<'a> {
    pub data: &'a Data,
    pub arch: Arch,
    /// Whether to spread many rows over the current rayon pool.
    pub parallel: bool,
    pub monitor: &'a Monitor,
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
        let size = layout.size();
        out.reset(size);
        let blocks = &self.data.blocks;
        if blocks.len() <= RUN {
            out.value = self.sum_run(layout, values, given, blocks, &mut out.sums)?;
        } else {
            out.sums.reset(size + 1);
            // Few enough runs at once that their sums stay small beside the data.
            for wave in blocks.chunks(RUN * (4_000_000 / (size + 1).pow(2)).max(2)) {
                let runs = self.map_runs(wave.chunks(RUN).collect(), |run| {
                    let mut sums = Sums::default();
                    Ok((self.sum_run(layout, values, given, run, &mut sums)?, sums))
                })?;
                for (value, sums) in runs {
                    out.value += value;
                    out.sums.merge(&sums);
                }
            }
        }
        add_normaliser(self.arch, self.data, layout, values, &mut out.sums);
        for i in 0..size {
            out.gradient[i] = out.sums.get(size, i);
            for j in 0..size {
                out.information[i * size + j] = out.sums.get(i, j);
            }
        }
        Ok(())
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
        SCRATCH.with_borrow_mut(|scratch| {
            work(&mut Visitor::new(self.arch, self.data, layout, values, scratch))
        })
    }

    fn sum_run(
        &self,
        layout: &Layout,
        values: &[f64],
        given: Option<&Posteriors>,
        run: &[Block],
        sums: &mut Sums,
    ) -> Result<f64> {
        sums.reset(layout.size() + 1);
        let components = layout.slots.len();
        self.visit(layout, values, |visitor| {
            let mut total = 0.0;
            for block in run {
                self.monitor.check()?;
                let fixed = match given {
                    Some(given) => Some(
                        &given.values[block.first_unit * components..][..block.len() * components],
                    ),
                    None => (components == 1).then(|| &ONES[..block.len()]),
                };
                let value = match fixed {
                    Some(posteriors) => visitor.expected(block, posteriors),
                    None => visitor.observed(block),
                };
                let Some(value) = value else { return Ok(f64::NAN) };
                total += value;
                visitor.differentiate(block, fixed.is_none(), sums);
            }
            Ok(total)
        })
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
        Ok((
            runs.iter().map(|run| run.0).sum(),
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
