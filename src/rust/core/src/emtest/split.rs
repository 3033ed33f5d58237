//! The constrained maxima with one null subgroup split, at each share β of the grid.

use super::cells::Cells;
use crate::Result;
use crate::fit::{Climber, Effort, Finding, Fit, Problem, Splitter, exchange_levels};
use crate::model::Mixture;
use crate::optimise::Status;

/// A lesser maximum of one subgroup's split, up to this far behind, may combine best with the others.
const RUNNER_UP_REACH: f64 = 1.0;

pub(super) struct SplitSearch<'a> {
    pub problem: &'a Problem<'a>,
    pub splitter: Splitter<'a>,
    pub cells: Cells,
    pub grid: &'a [f64],
    /// L0.
    pub null_value: f64,
    /// By subgroup and share, the maxima with only that subgroup split, best first.
    pub singles: Vec<Vec<Vec<Fit>>>,
}

impl<'a> SplitSearch<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        null: &'a Mixture,
        null_value: f64,
        grid: &'a [f64],
    ) -> Result<Self> {
        let splitter = Splitter::new(problem, null)?;
        let yardstick = splitter.yardsticks.iter().copied().fold(f64::INFINITY, f64::min);
        let cells = Cells::new(
            null,
            problem.model.partition,
            problem.model.varying_coefficients(),
            yardstick,
        );
        let mut search = Self { problem, splitter, cells, grid, null_value, singles: Vec::new() };
        search.singles =
            (0..null.groups.len()).map(|group| search.split_alone(group)).collect::<Result<_>>()?;
        Ok(search)
    }

    pub fn null(&self) -> &'a Mixture {
        self.splitter.parent
    }

    /// The null fit with these groups divided into coinciding children.
    pub fn divided(&self, shares: impl Iterator<Item = (usize, f64)>) -> Mixture {
        let mut mixture = self.null().clone();
        shares.for_each(|(group, share)| mixture.groups[group].divide(share));
        mixture
    }

    pub fn climber(&self, home: &Mixture) -> Climber<'a> {
        let mut climber = Climber::new(self.problem, home, &self.splitter.yardsticks);
        climber.constrain(self.cells.constraints(climber.layout()));
        climber.know_home(Fit {
            mixture: home.clone(),
            objective: self.null_value,
            status: Status::Converged,
        });
        climber
    }

    /// `base` with one group split by separation number `index`.
    pub fn fresh_start(&self, base: &Mixture, group: usize, share: f64, index: usize) -> Mixture {
        let mut separation = self.splitter.separation(group, index, share == 0.5);
        if index >= 2 * Splitter::FIRST_OFF_AXIS {
            // A small child can lie further out.
            let stretch = (4.0 * share * (1.0 - share)).powf(-0.3);
            separation.iter_mut().for_each(|entry| *entry *= stretch);
        }
        let mut start = base.clone();
        self.splitter.separate(&mut start, group, share, &separation);
        start
    }

    /// The shares, as positions in the grid, in the order in which they take turns at a start. An even
    /// split is symmetric, and a very uneven one seldom outweighs its penalty, so these get half as many.
    fn turns(&self) -> Vec<usize> {
        let all = (0..self.grid.len()).rev();
        let middling = all.clone().filter(|&at| self.grid[at] > 0.2 && self.grid[at] < 0.5);
        all.chain(middling).collect()
    }

    fn split_alone(&self, group: usize) -> Result<Vec<Vec<Fit>>> {
        let homes = self.grid.iter().map(|&share| self.divided([(group, share)].into_iter()));
        let mut climbers: Vec<Climber> = homes.map(|home| self.climber(&home)).collect();
        // Beside other subgroups, the joint search makes up for fewer starts.
        let is_only = self.null().groups.len() == 1;
        let (reach, least) = if is_only { (0.0, 0.85) } else { (RUNNER_UP_REACH, 0.45) };
        climbers.iter_mut().for_each(|climber| climber.reach = reach);

        let turns = self.turns();
        let usual = (self.problem.settings.starts * turns.len()).div_ceil(2);
        let mut effort = Effort::new(self.problem, usual, least);
        if !is_only {
            effort = effort.at_most(1.0);
        }
        let (mut counts, mut gain) = (vec![0; self.grid.len()], 0f64);
        while let Some(index) = effort.next_start() {
            let at = turns[index % turns.len()];
            let (climber, share) = (&mut climbers[at], self.grid[at]);
            // Beyond the axes, each share looks in directions of its own.
            let axes = Splitter::FIRST_OFF_AXIS * if share == 0.5 { 1 } else { 2 };
            let number = counts[at] + if counts[at] < axes { 0 } else { 1000 * at };
            counts[at] += 1;
            let is_first = !self.has_gained(climber);
            let finding = climber.climb(&self.fresh_start(self.null(), group, share, number))?;
            gain = gain.max(climber.best_value() - self.null_value);
            // The best of several shares gains more by chance than one does.
            let directions = 2 * self.splitter.dimension();
            effort
                .note(if is_first { Finding::Nothing } else { finding }, gain / directions as f64);
        }

        // A maximum at one share usually continues to its neighbours.
        let last = self.grid.len() - 1;
        let downwards = (0..last).rev().map(|at| (at + 1, at));
        for (from, to) in (0..last).map(|at| (at, at + 1)).chain(downwards) {
            let leader = climbers[from].leader().filter(|_| self.has_gained(&climbers[from]));
            let Some(mut start) = leader.map(|fit| fit.mixture.clone()) else { continue };
            climbers[to].climb(&start)?;
            if self.grid[from] == 0.5 {
                start.groups[group].swap_children();
                climbers[to].climb(&start)?;
            }
        }
        for climber in &mut climbers {
            exchange_levels(self.problem, climber)?;
        }
        climbers.into_iter().map(Climber::finish).collect()
    }

    fn has_gained(&self, climber: &Climber) -> bool {
        climber.best_value() > self.null_value + 1e-6
    }
}
