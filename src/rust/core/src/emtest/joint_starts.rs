//! Starting points in which every null subgroup is split.

use super::split::SplitSearch;
use crate::Result;
use crate::family::Dispersion;
use crate::fit::{Fit, Scout, Splitter};
use crate::model::Mixture;

/// For each null subgroup, the position of its share in the grid.
pub(super) type Choice = Vec<usize>;
pub(super) type Start = (Choice, Mixture);

/// An endless sequence of starts. No one kind finds most maxima, so four take turns.
pub(super) struct JointStarts<'a> {
    scout: Option<Scout<'a>>,
    /// How many starts there have been, and how many of those were made without the scout.
    count: usize,
    splits: usize,
}

impl<'a> JointStarts<'a> {
    pub fn new(alone: &SplitSearch<'a>) -> Self {
        Self { scout: Scout::new(alone.problem), count: 0, splits: 0 }
    }

    /// `known` has the best maximum at each choice of shares that has one, best first.
    pub fn next(&mut self, alone: &SplitSearch, known: &[(&Choice, &Mixture)]) -> Result<Start> {
        self.count += 1;
        let mut base = 0;
        if let Some(scout) = &mut self.scout {
            scout.begin(self.count);
            if scout.uniform() < 0.4 {
                base = scout.one_of(known.len()).min(scout.one_of(known.len()));
            }
            match self.count % 5 {
                2 | 0 => {
                    return relocated(alone, scout, (known[base].0.clone(), known[base].1.clone()));
                }
                4 => return scouted(alone, scout),
                _ => {}
            }
        }
        self.splits += 1;
        let (round, turn) = ((self.splits - 1) / 3, (self.splits - 1) % 3);
        Ok(match turn {
            0 => all_split(alone, round),
            _ => one_split(alone, known[base], 2 * round + turn - 1),
        })
    }
}

/// Splits every subgroup afresh.
fn all_split(alone: &SplitSearch, round: usize) -> Start {
    let grid = alone.grid;
    // The maxima of overlapping subgroups are mostly even, so every other round has the largest
    // shares. The rest count through all choices.
    let mut code = if round % 2 == 0 { 0 } else { round / 2 + 1 };
    let (mut start, number) = (alone.null().clone(), Splitter::FIRST_OFF_AXIS + round);
    let mut choice = vec![0; alone.singles.len()];
    for (group, at) in choice.iter_mut().enumerate() {
        (*at, code) = (grid.len() - 1 - code % grid.len(), code / grid.len());
        let own = number * (2 * group + 1) + number / (group + 2);
        start = alone.fresh_start(&start, group, grid[*at], own);
    }
    (choice, start)
}

/// Splits one subgroup afresh, beside the rest of a maximum.
fn one_split(alone: &SplitSearch, (choice, base): (&Choice, &Mixture), turn: usize) -> Start {
    let (group, turn) = (turn % choice.len(), turn / choice.len());
    let mut choice = choice.clone();
    choice[group] = turn % alone.grid.len();
    let number = 2 * Splitter::FIRST_OFF_AXIS + turn;
    let start = alone.fresh_start(base, group, alone.grid[choice[group]], number);
    (choice, start)
}

fn relocate(
    alone: &SplitSearch,
    scout: &mut Scout,
    start: &mut Mixture,
    group: usize,
    child: usize,
) -> Result<()> {
    let in_cell = |theta: &[f64]| alone.cells.contains(group, theta);
    scout.relocate(start, 2 * group + child, alone.splitter.yardsticks[group], in_cell)
}

/// Moves one or more children of a maximum, mostly with a new share.
fn relocated(
    alone: &SplitSearch,
    scout: &mut Scout,
    (mut choice, mut start): Start,
) -> Result<Start> {
    loop {
        let group = scout.one_of(choice.len());
        if scout.uniform() < 0.7 {
            choice[group] = scout.one_of(alone.grid.len());
            if scout.uniform() < 0.5 {
                start.groups[group].swap_children();
            }
            if let Some(split) = &mut start.groups[group].split {
                split.share = alone.grid[choice[group]];
            }
        }
        let child = usize::from(scout.uniform() < 0.3);
        relocate(alone, scout, &mut start, group, child)?;
        if scout.uniform() >= 0.35 {
            return Ok((choice, start));
        }
    }
}

/// Leaves one child of each subgroup at its parent, and has the scout place the other.
fn scouted(alone: &SplitSearch, scout: &mut Scout) -> Result<Start> {
    let (grid, groups) = (alone.grid, alone.singles.len());
    let mut draw_share =
        |_| if scout.uniform() < 0.3 { grid.len() - 1 } else { scout.one_of(grid.len()) };
    let choice: Choice = (0..groups).map(&mut draw_share).collect();
    let mut start = alone.divided(choice.iter().map(|&at| grid[at]).enumerate());
    scout
        .relocate_each(&mut start, |scout, start, group| relocate(alone, scout, start, group, 0))?;
    Ok((choice, start))
}

/// One start for the full model, from a maximum of each subgroup's own split.
pub(super) fn combined(alone: &SplitSearch, parts: &[&Fit]) -> Mixture {
    let null = alone.null();
    let mut start = null.clone();
    for (group, part) in parts.iter().enumerate() {
        start.groups[group] = part.mixture.groups[group].clone();
        start.groups[group].logit.clone_from(&null.groups[group].logit);
    }
    // What the groups have in common moves by the sum of the separate moves.
    let mut common_move = 0.0;
    for part in parts.iter().map(|part| &part.mixture) {
        add_move(&mut start.shared, &part.shared, &null.shared);
        add_move(&mut start.dispersion_slopes, &part.dispersion_slopes, &null.dispersion_slopes);
        add_move(&mut start.random, &part.random, &null.random);
        add_move(&mut start.baseline, &part.baseline, &null.baseline);
        add_move(&mut start.shapes, &part.shapes, &null.shapes);
        for (group, moved, from) in itertools::izip!(&mut start.groups, &part.groups, &null.groups)
        {
            add_move(&mut group.logit, &moved.logit, &from.logit);
        }
        common_move +=
            part.groups[0].subgroup.log_dispersion - null.groups[0].subgroup.log_dispersion;
    }
    for (value, (_, shape)) in start.shapes.iter_mut().zip(alone.problem.data.family.free_shapes())
    {
        *value = value.clamp(shape.range.0, shape.range.1);
    }
    for (value, from) in start.baseline.iter_mut().zip(&null.baseline) {
        *value = value.max(0.5 * from).max(alone.problem.data.family.baseline.least());
    }
    if alone.problem.data.family.dispersion == Dispersion::Shared {
        let (least, greatest) = alone.problem.dispersion_range;
        let moved = (null.groups[0].subgroup.log_dispersion + common_move).clamp(least, greatest);
        start.subgroups_mut().for_each(|subgroup| subgroup.log_dispersion = moved);
    }
    // Coinciding children are a stationary point, which no climb would leave.
    for (group, part) in
        parts.iter().enumerate().filter(|(_, part)| part.objective <= alone.null_value + 1e-6)
    {
        let share = part.mixture.groups[group].split.as_ref().map_or(0.5, |split| split.share);
        let nudge: Vec<f64> =
            alone.splitter.separation(group, 0, true).iter().map(|x| 0.3 * x).collect();
        alone.splitter.separate(&mut start, group, share, &nudge);
    }
    start
}

fn add_move(target: &mut [f64], moved: &[f64], from: &[f64]) {
    itertools::izip!(target, moved, from).for_each(|(target, moved, from)| *target += moved - from);
}
