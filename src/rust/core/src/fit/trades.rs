//! With a varying factor, two subgroups can trade places at one level and stay as they are at the
//! others. Each such pairing is a local maximum.

use faer::{Col, Mat};
use itertools::{Itertools, iproduct};

use super::{Climber, Problem};
use crate::Result;
use crate::model::{Layout, Mixture, Role};

/// The mixture in which two components have traded places at one level.
pub(super) fn traded(mixture: &Mixture, (a, b): (usize, usize), projection: &Mat<f64>) -> Mixture {
    let mut traded = mixture.clone();
    let mut components: Vec<_> = traded.subgroups_mut().map(|one| &mut one.coefficients).collect();
    let gap =
        Col::from_fn(projection.ncols(), |column| components[b][column] - components[a][column]);
    for (column, amount) in (projection * gap).iter().enumerate() {
        components[a][column] += amount;
        components[b][column] -= amount;
    }
    traded
}

/// The components that may trade: the two children of each split, or without splits any two.
fn partners(layout: &Layout) -> Vec<(usize, usize)> {
    if !layout.is_split() {
        return (0..layout.groups).tuple_combinations().collect();
    }
    let split = layout.leaders().filter(|(_, slot)| slot.role == Role::First);
    split.map(|(first, _)| (first, first + 1)).collect()
}

/// Tries the trades of a search's best maximum until none gains.
pub fn exchange_levels(problem: &Problem, climber: &mut Climber) -> Result<()> {
    let projections = &problem.model.table.level_projections;
    // The limit matters only when runs to infinity gain a little in every round.
    for _ in 0..4 {
        let before = climber.best_value();
        for (pair, projection) in iproduct!(partners(climber.layout()), projections) {
            let Some(leader) = climber.leader() else { break };
            let start = traded(&leader.mixture, pair, projection);
            climber.climb(&start)?;
        }
        if climber.best_value() <= before + 1e-3 {
            break;
        }
    }
    Ok(())
}
