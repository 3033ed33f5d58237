use crate::family::Law;
use crate::model::{Known, Limits, Model, Observation, Rounding};
use crate::{Error, Generator, Result};

/// Draws one row's response as it would be recorded: after entry, censored, and rounded.
pub(super) struct Recorder<'a> {
    model: &'a Model,
    rounding: Rounding,
    /// The observed responses and the laws of their limits, if any is censored.
    censoring: Option<(Vec<Observation>, Limits)>,
}

impl<'a> Recorder<'a> {
    pub fn new(model: &'a Model, rounding: Rounding) -> Result<Self> {
        let table = &model.table;
        if table.weights.iter().any(|weight| weight.fract() != 0.0) {
            return Err(Error::Invalid("the bootstrap needs whole weights"));
        }
        let observed = (!table.bounds.is_empty()).then(|| model.observations());
        if observed.iter().flatten().any(|seen| seen.known == Known::Between) {
            return Err(Error::Invalid("the bootstrap has no rule for intervals"));
        }
        let censoring = observed.map(|observed| {
            let limits = model.limits(&observed);
            (observed, limits)
        });
        Ok(Self { model, rounding, censoring })
    }

    pub fn draw(
        &self,
        row: usize,
        law: Law,
        baseline: &[f64],
        rng: &mut Generator,
    ) -> Result<Observation> {
        let (family, entry) = (&self.model.table.family, self.model.table.entry(row));
        let y = family.draw(law, baseline, rng);
        let y = family.past_entry(y, entry, law, baseline, rng);
        if !y.is_finite() {
            return Err(Error::Numerical);
        }
        let drawn = Observation::exact(self.model.pattern(row), y, 1.0);
        let mut seen = match &self.censoring {
            Some((observed, limits)) => drawn.censored(limits.draw(&observed[row], rng)),
            None => drawn,
        };
        if let Some(grid) = self.model.grid().filter(|_| seen.known == Known::Exactly) {
            let origin = if grid.since_entry { entry } else { 0.0 };
            seen.y = origin + grid.record(y - origin, self.rounding, rng);
            if entry > 0.0 && seen.y <= entry {
                seen.y = origin + grid.record(y - origin, Rounding::Up, rng);
            }
        }
        Ok(seen)
    }
}
