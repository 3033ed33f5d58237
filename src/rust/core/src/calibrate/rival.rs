//! The bootstrap of the rival test: does one more subgroup beat a more flexible model?

use super::bootstrap::{grow_to, replicate_problem};
use super::sampler::Source;
use super::{Replicate, Sequence};
use crate::Result;
use crate::emtest::RESOLUTION;
use crate::error::unless_failed;
use crate::fit::{Fit, Problem, Responses, climb_roughly, refine};
use crate::likelihood::Workspace;
use crate::model::{Known, Mixture, Observation};
use crate::rival::{EffectLaw, LawRules};

/// A refit raises the penalised likelihood, and can lower the plain one by a little.
const SURE: f64 = 2.0;

/// Two models of the same rows. Rows that the rival takes for equal are equal to the challenger.
pub struct Contest<'a> {
    pub rival: &'a Problem<'a>,
    /// The rival's fit, from which the responses are drawn.
    pub fit: &'a Mixture,
    pub challenger: &'a Problem<'a>,
    /// The challenger's fit, and the starts from which one like it is sought, as on the observed data.
    pub challenger_fit: &'a Mixture,
    pub starts: usize,
    /// What AICc charges the challenger for its parameters, less what it charges the rival.
    pub handicap: f64,
    /// For each outcome, whether the rival's response is the logarithm of the challenger's.
    pub logged: &'a [bool],
    /// Given if the rival may change the law of its random effects.
    pub laws: Option<LawRules>,
}

impl Contest<'_> {
    /// The statistic of the observed data, and any law of the random effects that enters it.
    pub fn observed(&self) -> Result<(f64, Option<EffectLaw>)> {
        self.statistic((self.rival, self.fit), (self.challenger, self.challenger_fit), 0.0)
    }

    /// The rival's AICc less the challenger's. A law can only lower it, so none is sought for a
    /// statistic that is below the `bar` already.
    fn statistic(
        &self,
        rival: (&Problem, &Mixture),
        challenger: (&Problem, &Mixture),
        bar: f64,
    ) -> Result<(f64, Option<EffectLaw>)> {
        let lead = self.lead(rival, challenger)?;
        let law = match self.laws {
            Some(rules) if lead > bar => EffectLaw::best(rival, challenger, lead, rules)?,
            _ => None,
        };
        Ok((lead - law.as_ref().map_or(0.0, |law| law.gain), law))
    }

    /// The same with normal random effects.
    fn lead(&self, rival: (&Problem, &Mixture), challenger: (&Problem, &Mixture)) -> Result<f64> {
        // The density of y is that of `ln y` over y.
        let observations = rival.0.observations;
        let exact = self.logarithms(observations).zip(observations);
        let exact = exact.filter(|(_, seen)| seen.known == Known::Exactly);
        let jacobian: f64 = exact.filter_map(|(count, seen)| Some(count? * seen.y)).sum();
        let gap = challenger.0.log_likelihood(challenger.1)?
            - (rival.0.log_likelihood(rival.1)? - jacobian);
        Ok(2.0 * gap - self.handicap)
    }

    /// Each replicate's statistic, or 0 if that is negative. One that is below the observed value
    /// may be given too high, but stays below it.
    ///
    /// A rival with subgroups only climbs from the generating values. Missing a better maximum
    /// raises the replicate's statistic, and so the p-value.
    pub fn bootstrap(&self, sequence: &Sequence) -> Result<Vec<Replicate>> {
        let sampler = Source::new(self.rival, self.fit, self.observed()?.1)?;
        let monitor = self.rival.monitor;
        let subgroups = self.challenger_fit.groups.len();
        sequence.run(monitor, |rng, workspace| {
            let drawn = sampler.draw(rng, monitor)?;
            let original = Responses::new(self.challenger.model, self.unlogged(&drawn));
            let responses = Responses::new(self.rival.model, drawn);
            let challenger = replicate_problem(self.challenger, &original, workspace)?;
            let grown = grow_to(&challenger, subgroups, self.starts, None)?;
            let (grown, bar) =
                ((&challenger, &grown.mixture), sequence.observed - 2.0 * RESOLUTION);
            // The rival is often the dearer of the two, and its refit only lowers the statistic.
            let unfitted = self.rival.with_replicate(&responses, workspace);
            let ceiling = unless_failed(self.lead((&unfitted, self.fit), grown))?;
            if let Some(ceiling) = ceiling.filter(|&ceiling| ceiling < bar - SURE) {
                return Ok(vec![ceiling.max(0.0)]);
            }
            let (rival, fit) = self.refit(&responses, workspace)?;
            let (statistic, _) = self.statistic((&rival, &fit.mixture), grown, bar)?;
            Ok(vec![statistic.max(0.0)])
        })
    }

    /// The rival's problem and fit in a replicate.
    fn refit<'r>(
        &'r self,
        responses: &'r Responses,
        workspace: &'r Workspace,
    ) -> Result<(Problem<'r>, Fit)> {
        if self.rival.has_parts() {
            // A fit of one subgroup with traits is as dear as the refit, and no better a start.
            let rival = self.rival.with_replicate(responses, workspace);
            let fit = climb_roughly(&rival, self.fit)?;
            return Ok((rival, fit));
        }
        let rival = replicate_problem(self.rival, responses, workspace)?;
        let fit = unless_failed(refine(&rival, self.fit))?
            .filter(|fit| self.fit.groups.len() > 1 || fit.objective > rival.one_group.objective)
            .unwrap_or_else(|| rival.one_group.clone());
        Ok((rival, fit))
    }

    /// For each of the rival's observations, how often it counts if it is a logarithm.
    fn logarithms(&self, list: &[Observation]) -> impl Iterator<Item = Option<f64>> {
        let outcomes = self.rival.model.outcomes_of(list).into_iter();
        outcomes.map(|own| own.filter(|(outcome, _)| self.logged[*outcome]).map(|(_, count)| count))
    }

    /// The responses as the challenger has them.
    fn unlogged(&self, drawn: &[Observation]) -> Vec<Observation> {
        let original = |(count, &seen): (Option<f64>, &Observation)| Observation {
            y: if count.is_some() { seen.y.exp() } else { seen.y },
            ..seen
        };
        self.logarithms(drawn).zip(drawn).map(original).collect()
    }
}
