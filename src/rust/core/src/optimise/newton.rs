use std::ops::Range;

use super::Evaluation;
use super::step::{Constraint, Stepper};
use crate::simd::Arch;
use crate::{Error, Monitor, Result};

/// A smooth function to maximise.
pub trait Objective {
    fn evaluate(&mut self, values: &[f64], out: &mut Evaluation) -> Result<()>;

    /// Edges of the domain that this point lies beyond. They are too many to list beforehand.
    fn crossed_edges(&self, _values: &[f64]) -> Vec<Constraint> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Converged,
    /// No step that the model trusts raises the objective, although it has a slope.
    Stalled,
    IterationLimit,
    /// The caller lost interest.
    Abandoned,
}

/// Where a run stands before its next step.
pub struct Progress<'a> {
    pub values: &'a [f64],
    pub value: f64,
    pub steps: usize,
    /// Where the next step leads, and what it is expected to add.
    pub proposed: &'a [f64],
    pub gain: f64,
    /// Whether the quadratic model has a maximum within reach.
    pub undamped: bool,
}

/// Damped Newton ascent under linear constraints. It keeps its memory from run to run.
pub struct Newton<'a> {
    stepper: Stepper,
    current: Evaluation,
    trial: Evaluation,
    proposed: Vec<f64>,
    monitor: &'a Monitor,
    /// The length of the first step, in the parameters' yardsticks.
    pub radius: f64,
    /// A run ends when a step promises less than this.
    pub tolerance: f64,
    pub max_iterations: usize,
}

impl<'a> Newton<'a> {
    /// `yardsticks` holds, per parameter, a change of about equal consequence. Only `free` ones move.
    pub fn new(arch: Arch, yardsticks: &[f64], free: Range<usize>, monitor: &'a Monitor) -> Self {
        Self {
            stepper: Stepper::new(arch, yardsticks, free),
            current: Evaluation::default(),
            trial: Evaluation::default(),
            proposed: vec![0.0; yardsticks.len()],
            monitor,
            radius: 1.0,
            tolerance: 1e-7,
            max_iterations: 200,
        }
    }

    pub fn constrain(&mut self, constraints: impl IntoIterator<Item = Constraint>) {
        constraints.into_iter().for_each(|constraint| self.stepper.constrain(constraint));
    }

    /// Climbs from a feasible point, in place, and returns the value reached.
    pub fn maximise(
        &mut self,
        objective: &mut impl Objective,
        values: &mut [f64],
    ) -> Result<(f64, Status)> {
        self.maximise_while(objective, values, |_| true)
    }

    /// The same for one of many starts, which is abandoned once it is not `worthwhile`.
    pub fn maximise_while(
        &mut self,
        objective: &mut impl Objective,
        values: &mut [f64],
        mut worthwhile: impl FnMut(Progress) -> bool,
    ) -> Result<(f64, Status)> {
        objective.evaluate(values, &mut self.current)?;
        if !self.current.is_finite() {
            return Err(Error::NoValidStart);
        }
        self.stepper.restart();
        let mut radius = self.radius;
        // The most that any step from the current point has promised.
        let mut promised: f64 = 0.0;

        for steps in 0..self.max_iterations {
            self.stepper.centre(values, &self.current);
            let step = self.stepper.propose(radius, self.monitor)?;
            let value = self.current.value;
            let Some(step) = step else {
                return Ok((value, Status::Stalled));
            };
            self.proposed.copy_from_slice(values);
            self.stepper.advance(&mut self.proposed);
            promised = promised.max(step.gain);

            if step.gain < self.tolerance + 1e-14 * value.abs() {
                // So short a Newton step is exact to third order, and needs no pass to confirm it.
                if step.undamped
                    && step.length < 1e-2
                    && objective.crossed_edges(&self.proposed).is_empty()
                {
                    values.copy_from_slice(&self.proposed);
                    return Ok((value + step.gain, Status::Converged));
                }
                let stalled = radius < 1e-6 && promised > 1e-3;
                return Ok((value, if stalled { Status::Stalled } else { Status::Converged }));
            }
            if !worthwhile(Progress {
                values,
                value,
                steps,
                proposed: &self.proposed,
                gain: step.gain,
                undamped: step.undamped,
            }) {
                return Ok((value, Status::Abandoned));
            }

            self.trial.floor = Some(value);
            objective.evaluate(&self.proposed, &mut self.trial)?;
            self.trial.floor = None;
            let ratio = if self.trial.is_finite() {
                (self.trial.value - value) / step.gain
            } else {
                self.constrain(objective.crossed_edges(&self.proposed));
                0.0
            };
            if ratio > 0.0 {
                values.copy_from_slice(&self.proposed);
                std::mem::swap(&mut self.current, &mut self.trial);
                promised = 0.0;
            }
            if ratio < 0.25 {
                radius = step.length * if ratio > 0.0 { 0.5 } else { 0.35 };
            } else if ratio > 0.7 {
                radius = radius.max(2.0 * step.length);
            }
        }
        Ok((self.current.value, Status::IterationLimit))
    }
}
