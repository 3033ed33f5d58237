//! The bootstrap of the rival test: does one more subgroup beat a more flexible model?

use super::bootstrap::{grow_to, replicate_problem};
use super::sampler::Sampler;
use super::{Replicate, Sequence};
use crate::Result;
use crate::error::unless_failed;
use crate::fit::{Problem, Responses, refine};
use crate::model::{Known, Mixture, Observation};

/// Two models of the same rows. Rows that the rival takes for equal are equal to the challenger.
pub struct Contest<'a> {
    pub rival: &'a Problem<'a>,
    /// The rival's fit, from which the responses are drawn.
    pub fit: &'a Mixture,
    pub challenger: &'a Problem<'a>,
    /// The challenger's subgroups, and the starts from which they are sought, as on the observed data.
    pub subgroups: usize,
    pub starts: usize,
    /// What AICc charges the challenger for its parameters, less what it charges the rival.
    pub handicap: f64,
    /// Whether the rival's response is the logarithm of the challenger's.
    pub logged: bool,
}

impl Contest<'_> {
    /// Each replicate's statistic: the rival's AICc less the challenger's, or 0 if that is negative.
    ///
    /// A rival with subgroups only climbs from the generating values. Missing a better maximum
    /// raises the replicate's statistic, and so the p-value.
    pub fn bootstrap(&self, sequence: &Sequence) -> Result<Vec<Replicate>> {
        let (sampler, monitor) = (Sampler::new(self.rival, self.fit)?, self.rival.monitor);
        let groups = self.fit.groups.len();
        sequence.run(monitor, |rng, workspace| {
            let drawn = sampler.draw(rng, monitor)?;
            let (original, jacobian) = self.unlogged(&drawn);
            let responses = Responses::new(self.rival.model, drawn);
            let problem = replicate_problem(self.rival, &responses, workspace)?;
            let refit = unless_failed(refine(&problem, self.fit))?;
            let rival = refit
                .as_ref()
                .filter(|fit| groups > 1 || fit.objective > problem.one_group.objective);
            let rival = problem.log_likelihood(&rival.unwrap_or(&problem.one_group).mixture)?;

            let responses = Responses::new(self.challenger.model, original);
            let problem = replicate_problem(self.challenger, &responses, workspace)?;
            let challenger = problem
                .log_likelihood(&grow_to(&problem, self.subgroups, self.starts, None)?.mixture)?;
            Ok(vec![(2.0 * (challenger - (rival - jacobian)) - self.handicap).max(0.0)])
        })
    }

    /// The responses as the challenger has them, and `Σ ln y` over the exact ones if that undid a
    /// logarithm: the density of y is that of `ln y` over y.
    fn unlogged(&self, drawn: &[Observation]) -> (Vec<Observation>, f64) {
        if !self.logged {
            return (drawn.to_vec(), 0.0);
        }
        let exact = drawn.iter().filter(|seen| seen.known == Known::Exactly);
        let original = drawn.iter().map(|&seen| Observation { y: seen.y.exp(), ..seen });
        (original.collect(), exact.map(|seen| seen.weight * seen.y).sum())
    }
}
