//! Fits in which some varying coefficients of the first subgroup are 0.

use itertools::chain;

use super::alternatives::ABOUT_AS_GOOD;
use super::{Fit, Problem, Splitter, refine};
use crate::error::unless_failed;
use crate::model::{Layout, Mixture};
use crate::optimise::{Basis, Subspace};
use crate::{Error, Result};

/// Where the parameters may lie; `None` if they are free.
pub(super) fn subspace(problem: &Problem, layout: &Layout) -> Option<Subspace> {
    (!problem.settings.no_effect.is_empty() && layout.groups > 1).then(|| {
        let map = problem.model.to_caller(layout);
        let rows =
            problem.settings.no_effect.iter().map(|&at| map.row(at).iter().copied().collect());
        Subspace {
            normals: Basis::new(rows, &Basis::default()),
            stiffness: problem.data.row_total / problem.yardstick.powi(2),
        }
    })
}

/// The best such maximum, and the others that are about as good. Each subgroup of the `free` fit
/// takes its turn as the first, and scattered starts follow.
pub fn without_effect(problem: &Problem, free: &Mixture, starts: usize) -> Result<(Fit, Vec<Fit>)> {
    let (layout, groups) = (problem.layout(free), free.groups.len());
    let is_valid =
        problem.settings.no_effect.iter().all(|&at| at < problem.data.dimensions.varying);
    let subspace = is_valid.then(|| subspace(problem, &layout)).flatten();
    let subspace = subspace.ok_or(Error::Invalid("no_effect"))?;
    let turned = (0..groups).map(|first| {
        let mut start = free.clone();
        start.groups.swap(0, first);
        start
    });
    let splitter = Splitter::new(problem, &problem.one_group.mixture)?;
    let scattered =
        (0..starts).map(|index| splitter.scatter(groups, index, problem.overdispersion()));

    let mut maxima = Vec::new();
    for start in chain(turned, scattered) {
        let nearest = |mixture: &Mixture| {
            let own = problem.layout(mixture);
            own.unpack(&subspace.nearest(&own.pack(mixture)))
        };
        let fit = unless_failed(refine(problem, &nearest(&start)))?;
        maxima.extend(fit.map(|fit| Fit { mixture: nearest(&fit.mixture), ..fit }));
    }
    maxima.sort_by(|a, b| b.objective.total_cmp(&a.objective));
    maxima.dedup_by(|later, earlier| earlier.objective - later.objective < 0.01);
    let mut maxima = maxima.into_iter();
    let best = maxima.next().ok_or(Error::NoValidStart)?;
    let least = best.objective - ABOUT_AS_GOOD;
    Ok((best, maxima.take_while(|fit| fit.objective > least).collect()))
}
