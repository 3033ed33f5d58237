use super::{Problem, no_effect};
use crate::Result;
use crate::likelihood::Posteriors;
use crate::model::Layout;
use crate::optimise::{Constraint, Evaluation, Objective, Subspace};
use crate::penalty::{MembershipSlopes, PartPenalties, Shapes, Spread, UnequalDispersions};

/// The objective L: the log-likelihood less the penalties. With posteriors given, its
/// complete-data expectation.
pub struct Penalised<'a> {
    problem: &'a Problem<'a>,
    pub layout: Layout,
    pub given: Option<Posteriors>,
    spread: Spread,
    membership: MembershipSlopes,
    pub dispersions: UnequalDispersions,
    shapes: Shapes,
    of_parts: PartPenalties,
    pub(super) subspace: Option<Subspace>,
}

impl<'a> Penalised<'a> {
    pub fn new(problem: &'a Problem<'a>, layout: Layout) -> Self {
        let (settings, parts) = (problem.settings, problem.data.parts.as_deref());
        let of_parts = parts.map_or_else(PartPenalties::default, |parts| {
            let variance = settings.variance_penalty.unwrap_or(problem.data.unit_total.powf(-0.5));
            PartPenalties::new(parts, &layout, [settings.spread, settings.shape_penalty, variance])
        });
        Self {
            problem,
            given: None,
            of_parts,
            spread: Spread::new(problem.settings.spread, &layout, parts),
            membership: MembershipSlopes { weight: problem.settings.membership_penalty },
            dispersions: UnequalDispersions::new(
                problem.data,
                &layout,
                problem.settings.variance_penalty,
            ),
            shapes: Shapes { weight: problem.settings.shape_penalty },
            subspace: no_effect::subspace(problem, &layout),
            layout,
        }
    }

    /// All that L subtracts from the log-likelihood.
    pub fn penalty(&mut self, values: &[f64]) -> f64 {
        let (likelihood, layout) = (self.problem.likelihood(), &self.layout);
        self.spread.value(likelihood, layout, values)
            + self.membership.value(layout, values)
            + self.dispersions.value(layout, values)
            + self.shapes.value(&likelihood.data.family, layout, values)
            + self.of_parts.value(layout, values)
    }

    fn subtract_penalties(&mut self, values: &[f64], out: &mut Evaluation) {
        if !out.value.is_finite() {
            return;
        }
        let likelihood = self.problem.likelihood();
        out.value -= self.penalty(values);
        self.spread.subtract_derivatives(likelihood, &self.layout, values, out);
        self.membership.subtract_derivatives(&self.layout, values, out);
        self.dispersions.subtract_derivatives(&self.layout, values, out);
        self.shapes.subtract_derivatives(&likelihood.data.family, &self.layout, values, out);
        self.of_parts.subtract_derivatives(&self.layout, values, out);
    }
}

impl Objective for Penalised<'_> {
    fn evaluate(&mut self, values: &[f64], out: &mut Evaluation) -> Result<()> {
        let nearest = self.subspace.as_ref().map(|subspace| subspace.nearest(values));
        let point = nearest.as_deref().unwrap_or(values);
        self.problem.likelihood().evaluate(&self.layout, point, self.given.as_ref(), out)?;
        self.subtract_penalties(point, out);
        if let Some(subspace) = &self.subspace {
            subspace.restrict(values, out);
        }
        Ok(())
    }

    fn crossed_edges(&self, values: &[f64]) -> Vec<Constraint> {
        if !self.problem.data.family.link.needs_positive() {
            return Vec::new();
        }
        let edges = self.layout.slots.iter().filter_map(|slot| {
            let index = self.layout.predictor_indices(slot);
            let coefficients: Vec<f64> = index.iter().map(|&at| values[at]).collect();
            let (predictor, offset, covariates) = self.problem.data.lowest_row(&coefficients);
            (predictor <= 0.0).then(|| Constraint {
                terms: index.iter().zip(covariates).map(|(&at, x)| (at, -x)).collect(),
                bound: offset - self.problem.least_predictor(),
            })
        });
        edges.collect()
    }
}
