//! The constrained maxima with every null subgroup split.
//!
//! Most are combinations of the subgroups' own splits. Where subgroups overlap, or the data are far
//! from the null, there are others that no single split leads to. Those are sought from fresh starts
//! at any shares, and then followed from share to share.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::split::SplitSearch;
use crate::family::Dispersion;
use crate::fit::{Climber, Effort, Finding, Fit, Splitter, exchange_levels};
use crate::model::Mixture;
use crate::{Error, Result};

/// For each null subgroup, the position of its share in the grid.
pub(super) type Choice = Vec<usize>;

/// Splits interact if their joint gain is this far from the sum of their own.
const INTERACTION: f64 = 0.15;
/// A maximum is followed through at most this many shares in a row. Only runs to infinity need more.
const LONGEST_CHAIN: usize = 12;

pub(super) struct JointSearch<'a> {
    pub alone: SplitSearch<'a>,
    climbers: BTreeMap<Choice, Climber<'a>>,
}

impl<'a> JointSearch<'a> {
    pub fn new(alone: SplitSearch<'a>) -> Result<Self> {
        let mut search = Self { alone, climbers: BTreeMap::new() };
        if search.alone.singles.len() > 1 {
            search.explore()?;
        }
        Ok(search)
    }

    /// The maximum at these shares.
    pub fn maximum(&mut self, choice: &Choice) -> Result<&Fit> {
        if let [share] = choice[..] {
            return Ok(&self.alone.singles[0][share][0]);
        }
        self.climber(choice)?.leader().ok_or(Error::NoValidStart)
    }

    /// What the maximum at these shares gains over the null, if it is known, and else a forecast.
    pub fn expected_gain(&self, choice: &Choice) -> f64 {
        let known =
            self.climbers.get(choice).map(|climber| climber.best_value() - self.alone.null_value);
        known.unwrap_or_else(|| self.separate_gains(choice))
    }

    /// The most by which a joint gain has differed from the sum of the splits' own.
    pub fn interplay(&self) -> f64 {
        let gap = |choice| (self.expected_gain(choice) - self.separate_gains(choice)).abs();
        self.climbers.keys().map(gap).fold(0.0, f64::max)
    }

    fn separate_gains(&self, choice: &Choice) -> f64 {
        let best = self.alone.singles.iter().zip(choice).map(|(singles, &at)| &singles[at][0]);
        best.map(|fit| fit.objective - self.alone.null_value).sum()
    }

    /// The penalty on uneven shares at a typical strength. One search serves every strength.
    fn handicap(&self, choice: &Choice) -> f64 {
        -choice.iter().map(|&at| (2.0 * self.alone.grid[at]).ln()).sum::<f64>()
    }

    /// The best maximum so far after its handicap, with that value.
    fn leader(&self) -> Option<(&Choice, &Mixture, f64)> {
        let leaders = self.climbers.iter().filter_map(|(choice, climber)| {
            climber
                .leader()
                .map(|fit| (choice, &fit.mixture, fit.objective - self.handicap(choice)))
        });
        leaders.max_by(|a, b| a.2.total_cmp(&b.2))
    }

    /// The search at these shares. It begins with the combinations of the subgroups' own splits.
    fn climber(&mut self, choice: &Choice) -> Result<&mut Climber<'a>> {
        if !self.climbers.contains_key(choice) {
            let shares = choice.iter().map(|&at| self.alone.grid[at]).enumerate();
            let mut climber = self.alone.climber(&self.alone.divided(shares));
            let maxima = self.alone.singles.iter().zip(choice).map(|(singles, &at)| &singles[at]);
            let best: Vec<&Fit> = maxima.clone().map(|maxima| &maxima[0]).collect();
            climber.climb(&self.combine(&best))?;
            for (group, maxima) in maxima.enumerate() {
                for runner_up in maxima.iter().skip(1).take(2) {
                    let mut parts = best.clone();
                    parts[group] = runner_up;
                    climber.climb(&self.combine(&parts))?;
                }
            }
            // Trades take many climbs, and seldom make up for a start that is far behind.
            let gain = climber.best_value() - self.alone.null_value - self.handicap(choice);
            if gain > self.lead() - 0.5 {
                exchange_levels(self.alone.problem, &mut climber)?;
            }
            self.climbers.insert(choice.clone(), climber);
        }
        self.climbers.get_mut(choice).ok_or(Error::NoValidStart)
    }

    /// What the leader gains over the null, after its handicap.
    fn lead(&self) -> f64 {
        self.leader().map_or(0.0, |(.., value)| value - self.alone.null_value)
    }

    fn explore(&mut self) -> Result<()> {
        let SplitSearch { problem, splitter, grid, singles, .. } = &self.alone;
        let directions = (singles.len() * splitter.dimension()) as f64;
        let usual = problem.settings.starts * (singles.len() - 1);
        let mut effort = Effort::new(problem, usual, (0.7 + 35.0 * splitter.ruggedness()).min(3.0));

        let forecast = |choice: &Choice| self.separate_gains(choice) - self.handicap(choice);
        let choices = singles.iter().map(|_| 0..grid.len()).multi_cartesian_product();
        let likeliest =
            choices.max_by(|a, b| forecast(a).total_cmp(&forecast(b))).unwrap_or_default();
        let combined = self.maximum(&likeliest)?.mixture.clone();
        if self.interplay() > INTERACTION {
            self.follow(&likeliest, &combined, LONGEST_CHAIN)?;
            effort.note(Finding::Better, self.lead() / directions);
        }
        while let Some((choice, start)) = effort.next_start().and_then(|index| self.start(index)) {
            let finding = self.climb_and_follow(&choice, &start, LONGEST_CHAIN)?;
            effort.note(finding, self.lead() / directions);
        }
        Ok(())
    }

    /// Start number `index`. One in three splits every subgroup afresh. The others split one, beside
    /// the rest of the leader.
    fn start(&self, index: usize) -> Option<(Choice, Mixture)> {
        let (grid, groups) = (self.alone.grid, self.alone.singles.len());
        let (choice, leader, _) = self.leader()?;
        let (mut choice, round) = (choice.clone(), index / 3);
        if index % 3 > 0 {
            let turn = index - round - 1;
            let (group, turn) = (turn % groups, turn / groups);
            choice[group] = turn % grid.len();
            let number = 2 * Splitter::FIRST_OFF_AXIS + turn;
            let start = self.alone.fresh_start(leader, group, grid[choice[group]], number);
            return Some((choice, start));
        }
        // The maxima of overlapping subgroups are mostly even, so every other round has the largest
        // shares. The rest count through all choices.
        let mut code = if round % 2 == 0 { 0 } else { round / 2 + 1 };
        let (mut start, number) = (self.alone.null().clone(), Splitter::FIRST_OFF_AXIS + round);
        for (group, at) in choice.iter_mut().enumerate() {
            (*at, code) = (grid.len() - 1 - code % grid.len(), code / grid.len());
            let own = number * (2 * group + 1) + number / (group + 2);
            start = self.alone.fresh_start(&start, group, grid[*at], own);
        }
        Some((choice, start))
    }

    /// Climbs at these shares, and follows a maximum that is the best there and near the best of all.
    fn climb_and_follow(
        &mut self,
        choice: &Choice,
        start: &Mixture,
        chain: usize,
    ) -> Result<Finding> {
        self.climber(choice)?;
        let (problem, lead) = (self.alone.problem, self.lead());
        let near = 1.0 + (0.15 * lead).min(3.0);
        let bar = self.alone.null_value + lead + self.handicap(choice) - near;
        let climber = self.climber(choice)?;
        climber.bar = bar;
        let finding = climber.climb(start)?;
        if finding != Finding::Better {
            return Ok(finding);
        }
        exchange_levels(problem, climber)?;
        let found = self.maximum(choice)?.mixture.clone();
        self.follow(choice, &found, chain)?;
        Ok(if self.lead() > lead + 0.01 { Finding::Better } else { Finding::Another })
    }

    /// Climbs from a maximum with each share in turn one step larger or smaller.
    fn follow(&mut self, choice: &Choice, found: &Mixture, chain: usize) -> Result<()> {
        let (grid, Some(chain)) = (self.alone.grid, chain.checked_sub(1)) else { return Ok(()) };
        for (group, &at) in choice.iter().enumerate() {
            for next in (0..grid.len()).filter(|next| next.abs_diff(at) == 1) {
                let (mut neighbour, mut start) = (choice.clone(), found.clone());
                neighbour[group] = next;
                self.climb_and_follow(&neighbour, &start, chain)?;
                if grid[at] == 0.5 {
                    start.groups[group].swap_children();
                    self.climb_and_follow(&neighbour, &start, chain)?;
                }
            }
        }
        Ok(())
    }

    /// One start for the full model, from a maximum of each subgroup's own split.
    fn combine(&self, parts: &[&Fit]) -> Mixture {
        let null = self.alone.null();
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
            start.shapes.iter_mut().zip(self.alone.problem.data.family.free_shapes())
        {
            *value = value.clamp(shape.range.0, shape.range.1);
        }
        for (value, from) in start.baseline.iter_mut().zip(&null.baseline) {
            *value = value.max(0.5 * from).max(self.alone.problem.data.family.baseline.least());
        }
        if self.alone.problem.data.family.dispersion == Dispersion::Shared {
            let (least, greatest) = self.alone.problem.dispersion_range;
            let moved =
                (null.groups[0].subgroup.log_dispersion + common_move).clamp(least, greatest);
            start.subgroups_mut().for_each(|subgroup| subgroup.log_dispersion = moved);
        }
        // Coinciding children are a stationary point, which no climb would leave.
        for (group, part) in parts
            .iter()
            .enumerate()
            .filter(|(_, part)| part.objective <= self.alone.null_value + 1e-6)
        {
            let share = part.mixture.groups[group].split.as_ref().map_or(0.5, |split| split.share);
            let nudge: Vec<f64> =
                self.alone.splitter.separation(group, 0, true).iter().map(|x| 0.3 * x).collect();
            self.alone.splitter.separate(&mut start, group, share, &nudge);
        }
        start
    }
}

fn add_move(target: &mut [f64], moved: &[f64], from: &[f64]) {
    itertools::izip!(target, moved, from).for_each(|(target, moved, from)| *target += moved - from);
}
