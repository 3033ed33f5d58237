use super::{Context, Fit, Problem, Responses};
use crate::Result;
use crate::likelihood::Rule;
use crate::model::Model;

/// A model with its observed responses and their one-group fit, which later calls build on.
pub struct Prepared {
    pub model: Model,
    responses: Responses,
    one_group: Fit,
    yardstick: f64,
    dispersion_range: (f64, f64),
    rule: Rule,
}

impl Prepared {
    pub fn new(model: Model, context: Context) -> Result<Self> {
        let responses = Responses::new(&model, model.merged_observations());
        let Problem { one_group, yardstick, dispersion_range, rule, .. } =
            Problem::new(&model, &responses, context)?;
        Ok(Self { model, responses, one_group, yardstick, dispersion_range, rule })
    }

    pub fn problem<'a>(&'a self, context: Context<'a>) -> Problem<'a> {
        self.resume(&self.responses, context)
    }

    /// Runs `work` on the problem with every row kept apart, for input or output by unit.
    pub fn by_row<T>(&self, context: Context, work: impl FnOnce(&Problem) -> T) -> T {
        let apart = self
            .model
            .has_patterns()
            .then(|| Responses::new(&self.model, self.model.observations()));
        work(&self.resume(apart.as_ref().unwrap_or(&self.responses), context))
    }

    fn resume<'a>(&'a self, responses: &'a Responses, context: Context<'a>) -> Problem<'a> {
        let mut problem =
            Problem::at(&self.model, responses, context, self.one_group.clone(), self.yardstick);
        (problem.dispersion_range, problem.rule) = (self.dispersion_range, self.rule);
        problem
    }
}
