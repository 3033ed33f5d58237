use faer::Mat;

use crate::Result;
use crate::evaluate::{Conditional, Histories, Laws};
use crate::fit::Problem;
use crate::model::{Mixture, factor_columns};

/// A fitted mixture at a problem's own observations. Matrices are observations by subgroups.
pub(super) struct RowLaws<'a> {
    problem: &'a Problem<'a>,
    mixture: &'a Mixture,
    pub predictor: Mat<f64>,
    pub log_dispersion: Mat<f64>,
    pub bounds: Vec<[f64; 2]>,
    /// Those of being alive at entry. Empty if all entered at 0.
    pub alive: Vec<[f64; 2]>,
    trials: Vec<f64>,
    /// The unit of each observation.
    pub units: Vec<usize>,
    /// What each standard normal effect adds to an observation's linear predictor.
    pub loadings: Mat<f64>,
}

impl<'a> RowLaws<'a> {
    pub fn new(problem: &'a Problem<'a>, mixture: &'a Mixture) -> Self {
        let (table, seen) = (&problem.model.table, problem.observations);
        let subgroup = |group: usize| &mixture.groups[group].subgroup;
        let (count, groups) = (seen.len(), mixture.groups.len());
        let factor: Vec<_> = factor_columns(mixture.random.len()).collect();
        let unit = |at: usize| table.clusters.as_ref().map_or(at, |all| all[seen[at].row]);
        Self {
            problem,
            mixture,
            predictor: Mat::from_fn(count, groups, |at, group| {
                table.predictor(seen[at].row, mixture, subgroup(group))
            }),
            log_dispersion: Mat::from_fn(count, groups, |at, group| {
                table.law(seen[at].row, mixture, subgroup(group)).0.log_dispersion
            }),
            bounds: seen.iter().map(|seen| table.interval(seen).unwrap_or([seen.y; 2])).collect(),
            alive: seen
                .iter()
                .filter_map(|seen| Some([*table.entries.get(seen.row)?, f64::INFINITY]))
                .collect(),
            trials: seen.iter().map(|seen| table.trials[seen.row]).collect(),
            units: (0..count).map(unit).collect(),
            loadings: Mat::from_fn(count, factor.len(), |at, effect| {
                table.loading(seen[at].row, &mixture.random[factor[effect].clone()])
            }),
        }
    }

    pub fn laws(&self) -> Laws<'_> {
        let family = self.problem.data.family;
        Laws {
            family,
            predictor: self.predictor.as_ref(),
            log_dispersion: self.log_dispersion.as_ref(),
            shapes: family.shapes(&self.mixture.shapes),
            baseline: &self.mixture.baseline,
            trials: &self.trials,
            entries: &[],
        }
    }

    pub fn unit_count(&self) -> usize {
        self.units.iter().max().map_or(0, |last| last + 1)
    }

    /// By subgroup and unit, the distribution of the random effects given the responses.
    pub fn effects(&self) -> Result<Vec<Vec<Conditional>>> {
        let table = &self.problem.model.table;
        let mut members = vec![Vec::new(); self.unit_count()];
        self.units.iter().enumerate().for_each(|(at, &unit)| members[unit].push(at));
        let repeats = self.problem.observations.iter().map(|seen| seen.weight);
        let histories = Histories {
            bounds: &self.bounds,
            weights: &repeats
                .map(|weight| if table.clusters.is_some() { weight } else { 1.0 })
                .collect::<Vec<_>>(),
            members,
            loadings: self.loadings.as_ref(),
            exact: table.is_linear_mixed(),
        };
        let of_group = |group: usize| {
            self.problem.monitor.check()?;
            Ok(self.laws().condition(&histories, group))
        };
        (0..self.mixture.groups.len()).map(of_group).collect()
    }
}
