//! The constrained maxima with every null subgroup split.
//!
//! Most are combinations of the subgroups' own splits. Where subgroups overlap, or the data are far
//! from the null, there are others that no single split leads to. Those are sought from fresh starts
//! at any shares, and then followed from share to share.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::joint_starts::{Choice, JointStarts, combined};
use super::split::SplitSearch;
use crate::family::Dispersion;
use crate::fit::{Climber, Effort, Finding, Fit, exchange_levels};
use crate::model::Mixture;
use crate::{Error, Result};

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

    /// The best maximum at each choice so far, with its value after the handicap.
    fn leaders(&self) -> impl Iterator<Item = (&Choice, &Mixture, f64)> {
        self.climbers.iter().filter_map(|(choice, climber)| {
            let fit = climber.leader()?;
            Some((choice, &fit.mixture, fit.objective - self.handicap(choice)))
        })
    }

    /// The search at these shares. It begins with the combinations of the subgroups' own splits.
    fn climber(&mut self, choice: &Choice) -> Result<&mut Climber<'a>> {
        if !self.climbers.contains_key(choice) {
            let shares = choice.iter().map(|&at| self.alone.grid[at]).enumerate();
            let mut climber = self.alone.climber(&self.alone.divided(shares));
            let maxima = self.alone.singles.iter().zip(choice).map(|(singles, &at)| &singles[at]);
            let best: Vec<&Fit> = maxima.clone().map(|maxima| &maxima[0]).collect();
            climber.climb(&combined(&self.alone, &best))?;
            // What the lesser maxima lead to at the first shares is followed to the others.
            for (group, maxima) in maxima.enumerate().filter(|_| self.climbers.is_empty()) {
                for runner_up in maxima.iter().skip(1).take(2) {
                    let mut parts = best.clone();
                    parts[group] = runner_up;
                    climber.climb(&combined(&self.alone, &parts))?;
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

    /// What the best of them gains over the null, after its handicap.
    fn lead(&self) -> f64 {
        self.leaders()
            .map(|(.., value)| value - self.alone.null_value)
            .reduce(f64::max)
            .unwrap_or(0.0)
    }

    fn explore(&mut self) -> Result<()> {
        let SplitSearch { problem, splitter, grid, singles, .. } = &self.alone;
        let directions = (singles.len() * splitter.dimension()) as f64;
        let usual = problem.settings.starts * (singles.len() - 1);
        // The limit keeps replicates quick. It is low where even a long search would miss many maxima.
        let most = match (singles.len(), problem.data.family.dispersion) {
            (4.., _) => 2.0,
            (_, Dispersion::Unequal) => 3.0,
            (3, _) => 20.0,
            _ => 40.0,
        };
        let least = (0.7 + (38.0 * splitter.ruggedness()).powi(3)).min(most);
        let mut effort = Effort::new(problem, usual, least);

        let forecast = |choice: &Choice| self.separate_gains(choice) - self.handicap(choice);
        let choices = singles.iter().map(|_| 0..grid.len()).multi_cartesian_product();
        let likeliest =
            choices.max_by(|a, b| forecast(a).total_cmp(&forecast(b))).unwrap_or_default();
        let combined = self.maximum(&likeliest)?.mixture.clone();
        if self.interplay() > INTERACTION {
            self.follow(&likeliest, &combined, LONGEST_CHAIN)?;
            effort.note(Finding::Better, self.lead() / directions);
        }
        let mut starts = JointStarts::new(&self.alone);
        while effort.next_start().is_some() {
            // Where subgroups stay whole, choices tie, and rounding must not rank them.
            let rank = |value: f64| (1e3 * (self.alone.null_value - value)).round() as i64;
            let ranked = self.leaders().sorted_by_key(|&(.., value)| rank(value));
            let known = ranked.map(|(choice, mixture, _)| (choice, mixture)).collect_vec();
            let (choice, start) = starts.next(&self.alone, &known)?;
            let finding = self.climb_and_follow(&choice, &start, LONGEST_CHAIN)?;
            effort.note(finding, self.lead() / directions);
        }
        Ok(())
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
        let near = 2.0 + (0.15 * lead).min(3.0);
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
}
