//! EM steps on a split mixture, with the shares β free and no cells.

use std::ops::Range;

use crate::Result;
use crate::fit::{Penalised, Problem};
use crate::model::{Layout, Mixture, Role};
use crate::optimise::{Evaluation, Objective};

/// `C ln(1 - |1 - 2β|)`, summed over the splits.
pub(super) fn share_penalty(layout: &Layout, strength: f64) -> f64 {
    let shares = layout.slots.iter().filter(|slot| slot.role == Role::First).map(|slot| slot.share);
    strength * shares.map(|share| (2.0 * share.min(1.0 - share)).ln()).sum::<f64>()
}

#[derive(Clone, Copy)]
pub struct Steps {
    /// C, the strength of the penalty on uneven splits.
    pub strength: f64,
    pub count: usize,
    /// A pl below this is of no interest.
    pub bar: f64,
    /// Whether the start is a maximum that no cell holds back. The first step then moves only the β.
    pub is_stationary: bool,
}

/// Returns pl after each step. The steps end early at a fixed point, or once they gain too little to
/// reach the bar, and the last value is then repeated.
pub fn em_steps(
    problem: &Problem,
    start: &Mixture,
    group_yardsticks: &[f64],
    Steps { strength, count, bar, is_stationary }: Steps,
) -> Result<Vec<f64>> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let objective = Penalised::new(problem, problem.layout(start));
    let values = objective.layout.pack(start);
    let mut state =
        State { problem, objective, values, group_yardsticks, strength, totals: Vec::new() };
    let (mut value, mut path) = (state.expect()?, Vec::with_capacity(count));
    while path.len() < count {
        if is_stationary && path.is_empty() {
            state.update_split_shares()?;
        } else {
            state.maximise()?;
        }
        let before = std::mem::replace(&mut value, state.expect()?);
        path.push(value);
        // A step seldom gains twice as much as the one before.
        let hope = (value - before) * (2f64.powi((count - path.len()).min(50) as i32 + 1) - 2.0);
        if hope < 1e-9 || value + hope < bar {
            path.resize(count, value);
        }
    }
    Ok(path)
}

struct State<'a> {
    problem: &'a Problem<'a>,
    objective: Penalised<'a>,
    values: Vec<f64>,
    group_yardsticks: &'a [f64],
    strength: f64,
    /// The summed posteriors of each component.
    totals: Vec<f64>,
}

/// After this many halvings a proposal is too small to matter, and is dropped.
const HALVINGS: i32 = 12;

impl State<'_> {
    /// The E-step. Returns pl at the current point.
    fn expect(&mut self) -> Result<f64> {
        let (value, posteriors) =
            self.problem.likelihood().posteriors(&self.objective.layout, &self.values)?;
        self.totals = posteriors.totals.iter().map(|total| total.max(1e-40)).collect();
        self.objective.given = Some(posteriors);
        Ok(value - self.objective.penalty(&self.values)
            + share_penalty(&self.objective.layout, self.strength))
    }

    /// The M-step: α, θ, β, γ, and all other parameters together, in that order.
    fn maximise(&mut self) -> Result<()> {
        let Layout { varying, shared, logits, tilts, .. } = &self.objective.layout;
        let [varying, shared, logits, tilts] = [varying, shared, logits, tilts].map(Range::clone);
        if self.has_plain_shares() {
            self.update_group_shares()?;
        } else {
            self.maximise_over(logits)?;
        }
        self.maximise_over(varying)?;
        self.maximise_over(tilts)?;
        self.update_split_shares()?;
        self.maximise_over(shared)?;
        self.maximise_over(self.objective.layout.nuisance())
    }

    fn maximise_over(&mut self, free: Range<usize>) -> Result<()> {
        if !free.is_empty() {
            let mut newton =
                self.problem.newton(&self.objective.layout, self.group_yardsticks, free);
            newton.radius = 3.0;
            newton.maximise(&mut self.objective, &mut self.values)?;
        }
        Ok(())
    }

    /// Whether every unit has the same chances of the components, which the shares alone decide.
    fn has_plain_shares(&self) -> bool {
        self.problem.data.dimensions.membership == 0 && !self.problem.data.has_delayed_entry()
    }

    fn shares(&self) -> Vec<f64> {
        self.problem.likelihood().seen_shares(&self.objective.layout, &self.values)
    }

    /// The expected complete-data pl, up to terms that no share enters.
    fn expected_in_shares(&mut self) -> Result<f64> {
        let value = if self.has_plain_shares() {
            let priors: f64 = self
                .shares()
                .iter()
                .zip(&self.totals)
                .map(|(share, total)| total * share.ln())
                .sum();
            priors - self.objective.penalty(&self.values)
        } else {
            let mut at = Evaluation::default();
            self.objective.evaluate(&self.values, &mut at)?;
            at.value
        };
        Ok(value + share_penalty(&self.objective.layout, self.strength))
    }

    /// Moves shares from `old` towards `new`, halving the step until the expected pl does not
    /// fall. Without a spread penalty or tilts the full step is the exact maximum.
    fn approach(
        &mut self,
        old: &[f64],
        new: &[f64],
        set: impl Fn(&mut Self, &[f64]),
    ) -> Result<()> {
        if old.iter().zip(new).all(|(old, new)| (old - new).abs() < 1e-12) {
            return Ok(());
        }
        let before = self.expected_in_shares()?;
        for halvings in 0..HALVINGS {
            let between: Vec<f64> = old
                .iter()
                .zip(new)
                .map(|(old, new)| old + (new - old) * 0.5f64.powi(halvings))
                .collect();
            set(self, &between);
            if self.expected_in_shares()? >= before - 1e-13 * before.abs() {
                return Ok(());
            }
        }
        set(self, old);
        Ok(())
    }

    /// Proposes `α = W / n`, with W the summed posteriors of a group.
    fn update_group_shares(&mut self) -> Result<()> {
        let layout = &self.objective.layout;
        let (mut old, mut new) = (vec![0.0; layout.groups], vec![0.0; layout.groups]);
        for (slot, share, total) in itertools::izip!(&layout.slots, self.shares(), &self.totals) {
            old[slot.group] += share;
            new[slot.group] += total / self.problem.data.unit_total;
        }
        self.approach(&old, &new, |state, shares| {
            for (at, share) in state.objective.layout.logits.clone().zip(&shares[1..]) {
                state.values[at] = (share / shares[0]).ln();
            }
        })
    }

    /// Proposes `β = min((W₁ + C) / (W₁ + W₂ + C), max(½, W₁ / (W₁ + W₂ + C)))`.
    fn update_split_shares(&mut self) -> Result<()> {
        let (shares, strength) = (self.shares(), self.strength);
        let (mut groups, mut old, mut new) = (Vec::new(), Vec::new(), Vec::new());
        for (at, slot) in
            self.objective.layout.leaders().filter(|(_, slot)| slot.role == Role::First)
        {
            // A tilt or delayed entry moves the mean share away from β. The closed form is corrected
            // by that odds ratio, which is 1 otherwise.
            let correction = slot.share / (1.0 - slot.share) * shares[at + 1] / shares[at];
            let share =
                |first: f64, second: f64| correction * first / (correction * first + second);
            let (first, second) = (self.totals[at], self.totals[at + 1]);
            groups.push(slot.group);
            old.push(slot.share);
            new.push(share(first, second + strength).max(0.5).min(share(first + strength, second)));
        }
        self.approach(&old, &new, |state, shares| {
            groups
                .iter()
                .zip(shares)
                .for_each(|(&group, &share)| state.objective.layout.set_share(group, share));
        })
    }
}
