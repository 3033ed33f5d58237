//! The constrained maximum of the split model at fixed shares β.
//!
//! Each null subgroup is first split alone, which is cheap and finds its own local maxima. The
//! maxima of the full model are then sought from combinations of those.

use std::collections::HashMap;

use super::cells::Cells;
use crate::Result;
use crate::family::Dispersion;
use crate::fit::{Climber, Fit, Problem, Splitter};
use crate::model::Mixture;
use crate::optimise::Status;

/// For each null subgroup, the position of its share in the grid.
pub(super) type Choice = Vec<usize>;

/// A lesser maximum of one subgroup's split, up to this far behind, may combine best with the others.
const RUNNER_UP_REACH: f64 = 1.0;

/// Splits interact if their joint gain is this far from the sum of their own.
const INTERACTION: f64 = 0.15;

pub(super) struct SplitSearch<'a> {
    problem: &'a Problem<'a>,
    pub splitter: Splitter<'a>,
    cells: Cells,
    grid: &'a [f64],
    /// L0.
    null_value: f64,
    /// By subgroup and share, the maxima with only that subgroup split, best first.
    pub singles: Vec<Vec<Vec<Fit>>>,
    joint: HashMap<Choice, Fit>,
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
        let mut search = Self {
            problem,
            splitter,
            cells,
            grid,
            null_value,
            singles: Vec::new(),
            joint: HashMap::new(),
        };
        search.singles =
            (0..null.groups.len()).map(|group| search.split_alone(group)).collect::<Result<_>>()?;
        Ok(search)
    }

    fn null(&self) -> &'a Mixture {
        self.splitter.parent
    }

    /// The null fit with these groups divided into coinciding children.
    fn divided(&self, shares: impl Iterator<Item = (usize, f64)>) -> Mixture {
        let mut mixture = self.null().clone();
        shares.for_each(|(group, share)| mixture.groups[group].divide(share));
        mixture
    }

    fn climber(&self, home: &Mixture) -> Climber<'a> {
        let mut climber = Climber::new(self.problem, home, &self.splitter.yardsticks);
        climber.constrain(self.cells.constraints(climber.layout()));
        climber.know(Fit {
            mixture: home.clone(),
            objective: self.null_value,
            status: Status::Converged,
        });
        climber
    }

    fn fresh_start(&self, base: &Mixture, group: usize, share: f64, index: usize) -> Mixture {
        let mut start = base.clone();
        self.splitter.separate(
            &mut start,
            group,
            share,
            &self.splitter.separation(group, index, share == 0.5),
        );
        start
    }

    fn split_alone(&self, group: usize) -> Result<Vec<Vec<Fit>>> {
        let homes = self.grid.iter().map(|&share| self.divided([(group, share)].into_iter()));
        let mut climbers: Vec<Climber> = homes.map(|home| self.climber(&home)).collect();
        for (climber, &share) in climbers.iter_mut().zip(self.grid) {
            climber.reach = if self.null().groups.len() > 1 { RUNNER_UP_REACH } else { 0.0 };
            // An even split is symmetric, so half the starts cover as much.
            let starts = self.problem.settings.starts.div_ceil(if share == 0.5 { 2 } else { 1 });
            for index in 0..starts {
                climber.climb(&self.fresh_start(self.null(), group, share, index))?;
            }
        }
        // A maximum at one share usually continues to its neighbours.
        let last = self.grid.len() - 1;
        for (from, to) in
            (0..last).map(|at| (at, at + 1)).chain((0..last).rev().map(|at| (at + 1, at)))
        {
            let Some(mut start) = climbers[from].leader().map(|fit| fit.mixture.clone()) else {
                continue;
            };
            if climbers[from].best_value() <= self.null_value + 1e-6 {
                continue;
            }
            climbers[to].climb(&start)?;
            if self.grid[from] == 0.5 {
                start.groups[group].swap_children();
                climbers[to].climb(&start)?;
            }
        }
        climbers.into_iter().map(Climber::finish).collect()
    }

    /// One start for the full model, from a maximum of each subgroup's own split.
    fn combine(&self, parts: &[&Fit]) -> Mixture {
        let null = self.null();
        let mut start = null.clone();
        for (group, part) in parts.iter().enumerate() {
            start.groups[group] = part.mixture.groups[group].clone();
            start.groups[group].logit.clone_from(&null.groups[group].logit);
        }
        // What the groups have in common moves by the sum of the separate moves.
        let mut common_move = 0.0;
        for part in parts.iter().map(|part| &part.mixture) {
            add_move(&mut start.shared, &part.shared, &null.shared);
            add_move(
                &mut start.dispersion_slopes,
                &part.dispersion_slopes,
                &null.dispersion_slopes,
            );
            add_move(&mut start.random, &part.random, &null.random);
            add_move(&mut start.baseline, &part.baseline, &null.baseline);
            add_move(&mut start.shapes, &part.shapes, &null.shapes);
            for (group, moved, from) in
                itertools::izip!(&mut start.groups, &part.groups, &null.groups)
            {
                add_move(&mut group.logit, &moved.logit, &from.logit);
            }
            common_move +=
                part.groups[0].subgroup.log_dispersion - null.groups[0].subgroup.log_dispersion;
        }
        for (value, (_, shape)) in
            start.shapes.iter_mut().zip(self.problem.data.family.free_shapes())
        {
            *value = value.clamp(shape.range.0, shape.range.1);
        }
        for (value, from) in start.baseline.iter_mut().zip(&null.baseline) {
            *value = value.max(0.5 * from).max(self.problem.data.family.baseline.least());
        }
        if self.problem.data.family.dispersion == Dispersion::Shared {
            let (least, greatest) = self.problem.dispersion_range;
            let moved =
                (null.groups[0].subgroup.log_dispersion + common_move).clamp(least, greatest);
            start.subgroups_mut().for_each(|subgroup| subgroup.log_dispersion = moved);
        }
        // Coinciding children are a stationary point, which no climb would leave.
        for (group, part) in
            parts.iter().enumerate().filter(|(_, part)| part.objective <= self.null_value + 1e-6)
        {
            let share = part.mixture.groups[group].split.as_ref().map_or(0.5, |split| split.share);
            let nudge: Vec<f64> =
                self.splitter.separation(group, 0, true).iter().map(|x| 0.3 * x).collect();
            self.splitter.separate(&mut start, group, share, &nudge);
        }
        start
    }

    /// The maximum with every subgroup split.
    pub fn joint(&mut self, choice: &Choice) -> Result<&Fit> {
        if let [share] = choice[..] {
            return Ok(&self.singles[0][share][0]);
        }
        if !self.joint.contains_key(choice) {
            let fit = self.search_jointly(choice)?;
            self.joint.insert(choice.clone(), fit);
        }
        Ok(&self.joint[choice])
    }

    fn search_jointly(&self, choice: &Choice) -> Result<Fit> {
        let settings = self.problem.settings;
        let shares = || choice.iter().map(|&at| self.grid[at]).enumerate();
        let home = self.divided(shares());
        let mut climber = self.climber(&home);
        let maxima: Vec<&[Fit]> =
            self.singles.iter().zip(choice).map(|(singles, &at)| &singles[at][..]).collect();
        let best: Vec<&Fit> = maxima.iter().map(|maxima| &maxima[0]).collect();
        climber.climb(&self.combine(&best))?;
        for (group, maxima) in maxima.iter().enumerate() {
            for runner_up in maxima.iter().skip(1).take(2) {
                let mut parts = best.clone();
                parts[group] = runner_up;
                climber.climb(&self.combine(&parts))?;
            }
        }

        // Overlapping subgroups have maxima that no single split leads to. They are mostly even.
        let even = shares().all(|(_, share)| share == 0.5);
        let first = if settings.prune { Splitter::FIRST_OFF_AXIS } else { 0 };
        for index in (first..first + settings.starts).filter(|_| even || !settings.prune) {
            let all_afresh = shares().fold(home.clone(), |start, (group, share)| {
                self.fresh_start(
                    &start,
                    group,
                    share,
                    index * (2 * group + 1) + index / (group + 2),
                )
            });
            climber.climb(&all_afresh)?;
        }
        // Where the gains do not add up, the splits interact. Each is then tried afresh beside the
        // others at their best.
        let separate_gains: f64 = best.iter().map(|fit| fit.objective - self.null_value).sum();
        let interacting =
            (climber.best_value() - self.null_value - separate_gains).abs() > INTERACTION;
        let retries = if interacting || !settings.prune { settings.starts / 2 } else { 0 };
        for (index, (group, share)) in itertools::iproduct!(0..retries, shares()) {
            let Some(leader) = climber.leader() else { break };
            climber.climb(&self.fresh_start(&leader.mixture.clone(), group, share, index))?;
        }
        climber.best()
    }
}

fn add_move(target: &mut [f64], moved: &[f64], from: &[f64]) {
    itertools::izip!(target, moved, from).for_each(|(target, moved, from)| *target += moved - from);
}
