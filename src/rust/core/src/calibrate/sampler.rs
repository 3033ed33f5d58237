use super::patients::PatientSampler;
use super::recorder::Recorder;
use crate::error::unless_failed;
use crate::family::{Law, Variates};
use crate::fit::{Problem, Responses, refine};
use crate::model::{Known, Mixture, Model, Observation, Rounding, Table, Tally};
use crate::rival::EffectLaw;
use crate::{Generator, Monitor, Result};

/// The source of a bootstrap's responses.
pub(super) enum Source<'a> {
    Rows(Box<Sampler<'a>>),
    Patients(PatientSampler<'a>),
}

impl<'a> Source<'a> {
    pub fn new(
        problem: &Problem<'a>,
        fit: &Mixture,
        effect_law: Option<EffectLaw>,
    ) -> Result<Self> {
        Ok(if problem.has_parts() {
            Self::Patients(PatientSampler::new(problem.model, fit, true)?)
        } else {
            Self::Rows(Box::new(Sampler { effect_law, ..Sampler::new(problem, fit)? }))
        })
    }

    pub fn draw(&self, rng: &mut Generator, monitor: &Monitor) -> Result<Vec<Observation>> {
        match self {
            Self::Rows(sampler) => sampler.draw(rng, monitor),
            Self::Patients(sampler) => sampler.draw(rng, monitor),
        }
    }
}

/// Draws responses from a fitted mixture at the observed covariates.
pub(super) struct Sampler<'a> {
    model: &'a Model,
    mixture: Mixture,
    groups: usize,
    /// Row after row, each subgroup's chance and law.
    laws: Vec<(f64, Law)>,
    /// That of the random effects, unless they are normal.
    effect_law: Option<EffectLaw>,
    /// The order in which the rows are drawn.
    pub rows: Vec<usize>,
    merge: bool,
    recorder: Recorder<'a>,
}

impl<'a> Sampler<'a> {
    pub fn new(problem: &Problem<'a>, fit: &Mixture) -> Result<Self> {
        let (model, &(ref mixture, rounding)) = (problem.model, &before_rounding(problem, fit)?);
        let table = &model.table;
        let laws = (0..table.rows()).flat_map(|row| laws_at_entry(table, row, mixture));
        let weighted = table.weights.iter().any(|&weight| weight > 1.0);
        let merge = model.has_patterns() || weighted && table.family.is_discrete();
        Ok(Self {
            model,
            mixture: mixture.clone(),
            groups: mixture.groups.len(),
            laws: laws.collect(),
            effect_law: None,
            rows: (0..table.rows()).collect(),
            merge,
            recorder: Recorder::new(model, rounding)?,
        })
    }

    fn draw_group(&self, row: usize, rng: &mut Generator) -> usize {
        if self.groups == 1 {
            return 0;
        }
        let mut left = rng.uniform();
        let passed =
            self.laws[row * self.groups..][..self.groups - 1].iter().take_while(|(prior, _)| {
                left -= prior;
                left >= 0.0
            });
        passed.count()
    }

    /// A unit's subgroup, and the standard values behind its random effects.
    fn draw_unit(&self, row: usize, rng: &mut Generator) -> (usize, Vec<f64>) {
        let group = self.draw_group(row, rng);
        let mut effects: Vec<f64> =
            (0..self.model.table.random.ncols()).map(|_| rng.normal()).collect();
        if let Some(law) = &self.effect_law {
            law.reshape(&mut effects, rng);
        }
        (group, effects)
    }

    fn law(&self, row: usize, (group, effects): &(usize, Vec<f64>)) -> Law {
        let (table, mut law) = (&self.model.table, self.laws[row * self.groups + group].1);
        if !effects.is_empty() {
            let predictor =
                table.predictor(row, &self.mixture, &self.mixture.groups[*group].subgroup)
                    + table.shift(row, &self.mixture.random, effects);
            law.natural = table.family.link.natural(predictor)[0];
        }
        law
    }

    /// A row of weight w is drawn as w rows. A cluster's rows share one subgroup and its effects.
    pub fn draw(&self, rng: &mut Generator, monitor: &Monitor) -> Result<Vec<Observation>> {
        let table = &self.model.table;
        let mut units = vec![None; table.clusters.as_ref().map_or(0, Vec::len)];
        let mut tally = Tally::new(self.merge);
        for &row in &self.rows {
            for _ in 0..table.weights[row] as u64 {
                monitor.check()?;
                let law = match &table.clusters {
                    Some(clusters) => self.law(
                        row,
                        units[clusters[row]].get_or_insert_with(|| self.draw_unit(row, rng)),
                    ),
                    None => self.law(row, &self.draw_unit(row, rng)),
                };
                tally.add(self.recorder.draw(row, law, &self.mixture.baseline, rng)?);
            }
        }
        Ok(tally.finish())
    }
}

/// Each subgroup's law for one row, after its chance given that the patient was alive at entry.
fn laws_at_entry(table: &Table, row: usize, mixture: &Mixture) -> Vec<(f64, Law)> {
    let laws = mixture.groups.iter().map(|group| table.law(row, mixture, &group.subgroup).0);
    let mut pairs: Vec<_> = table.priors(row, mixture).into_iter().zip(laws).collect();
    if table.entry(row) > 0.0 {
        let alive = [table.entry(row), f64::INFINITY];
        let joint = |&(prior, law): &(f64, Law)| {
            prior.ln() + table.family.log_probability(alive, law, &mixture.baseline)
        };
        let logs: Vec<f64> = pairs.iter().map(joint).collect();
        for (pair, own) in pairs.iter_mut().zip(&logs) {
            pair.0 = if own.is_finite() {
                logs.iter().map(|other| (other - own).exp()).sum::<f64>().recip()
            } else {
                0.0
            };
        }
    }
    pairs
}

/// A fit takes rounded times as they stand, and is a little biased by that. The times of a replicate
/// are rounded again, so they come from a fit in which each event lies somewhere in its cell. The
/// data do not say which way they were rounded, so it is upwards unless another way fits clearly
/// better. Rounding up gives the largest statistics, and without that preference the test rejects
/// twice as often as it should. Only a value that may stand for 0 speaks against it.
fn before_rounding(problem: &Problem, fit: &Mixture) -> Result<(Mixture, Rounding)> {
    let mut best = (f64::NEG_INFINITY, (fit.clone(), Rounding::Up));
    let Some(grid) = problem.model.grid() else { return Ok(best.1) };
    for rounding in [Rounding::Up, Rounding::Nearest, Rounding::Down] {
        let mut observations = problem.model.observations();
        for seen in observations.iter_mut().filter(|seen| seen.known == Known::Exactly) {
            seen.known = Known::Rounded(rounding);
        }
        let responses = Responses::new(problem.model, observations);
        let refit = unless_failed(refine(&problem.with_responses(&responses), fit))?;
        let handicap = if rounding == Rounding::Up || grid.may_hold_zeros { 0.0 } else { 3.0 };
        if let Some(refit) = refit.filter(|refit| refit.objective - handicap > best.0 + 1e-3) {
            best = (refit.objective - handicap, (refit.mixture, rounding));
        }
    }
    Ok(best.1)
}
