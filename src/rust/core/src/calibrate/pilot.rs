//! A few replicates that put the sizes of a screened test on one scale.

use super::Sequence;
use super::bootstrap::replicate_problem;
use super::sampler::Sampler;
use crate::Result;
use crate::emtest::{Screening, Test};
use crate::fit::{Problem, Responses};

const REPLICATES: usize = 16;

/// How much better than one candidate a few must do, and all. A few mostly see what one sees, and
/// only all of them see a difference that is spread thin.
const HANDICAP_OF_FEW: f64 = 0.45;
const HANDICAP_OF_ALL: f64 = 0.12;

/// For each size, by how much the root of its statistic exceeds that of one candidate under the
/// null, with the handicap. Any values would give a valid test; these share out its power.
///
/// The statistic is to depend on the data alone. So the seed is fixed, and the rows are drawn in an
/// order that is theirs and not the caller's.
pub fn allowances(observed: &Problem, screening: &Screening, test: &Test) -> Result<Vec<f64>> {
    let (model, null) = (observed.model, &observed.one_group.mixture);
    let mut sampler = Sampler::new(observed, null)?;
    let seen = model.observations();
    let predictor = |row| model.table.predictor(row, null, &null.groups[0].subgroup);
    let keys: Vec<f64> = (0..seen.len()).map(predictor).collect();
    sampler
        .rows
        .sort_by(|&a, &b| keys[a].total_cmp(&keys[b]).then(seen[a].y.total_cmp(&seen[b].y)));

    let sequence = Sequence {
        indices: 0..REPLICATES,
        observed: f64::INFINITY,
        stop_after: usize::MAX,
        seed: 0,
    };
    let replicates = sequence.run(observed.monitor, |rng, workspace| {
        let responses = Responses::new(model, sampler.draw(rng, observed.monitor)?);
        let problem = replicate_problem(observed, &responses, workspace)?;
        Ok(screening.search(&problem, test)?.roots().collect())
    })?;
    let roots: Vec<Vec<f64>> = replicates.into_iter().flatten().collect();
    let allowance = |size: usize| match (size, roots.len()) {
        (0, _) => 0.0,
        // Nothing says what a larger size is worth, so it is left out.
        (_, 0) => f64::INFINITY,
        (_, count) => {
            let excess: f64 = roots.iter().map(|roots| roots[size] - roots[0]).sum();
            let is_all = screening.sizes[size] == screening.widths.len();
            let handicap = if is_all { HANDICAP_OF_ALL } else { HANDICAP_OF_FEW };
            (excess / count as f64).max(0.0) + handicap
        }
    };
    Ok((0..screening.sizes.len()).map(allowance).collect())
}
