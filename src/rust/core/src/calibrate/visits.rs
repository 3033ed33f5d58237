//! The visits of a patient whose follow-up was drawn anew.
//!
//! Visits end with the event, so a patient who now lives longer needs more of them. That patient
//! takes the rows of a *donor*: one who was followed for about as long. Given the subgroup the
//! outcomes are independent, so responses drawn at a donor's rows follow the model. The rule needs
//! to know neither which covariate is the time nor its unit.

use rand::RngExt;

use crate::Generator;
use crate::family::Support;
use crate::model::parts::Parts;

/// The donors of a time are those with that follow-up, and this many on either side.
const NEIGHBOURS: usize = 3;

pub(super) struct Visits {
    /// The first outcome that is one time to an event.
    pub event: usize,
    /// For each outcome, whether some patient has several rows of it.
    pub are_repeated: Vec<bool>,
    /// The observed times in order, with their patients.
    follow_up: Vec<(f64, usize)>,
}

impl Visits {
    /// `None` unless there are both visits and an event.
    pub fn new(parts: &Parts) -> Option<Self> {
        let (outcomes, patients) = (&parts.outcomes, &parts.patients);
        let is_repeated = |at| (0..patients.count()).any(|one| patients.rows(one, at).len() > 1);
        let are_repeated: Vec<bool> = (0..outcomes.len()).map(is_repeated).collect();
        let is_time =
            |at: usize| outcomes[at].model.table.family.description.support == Support::Time;
        let event = (0..outcomes.len()).find(|&at| is_time(at) && !are_repeated[at])?;
        let times = outcomes[event].model.observations().into_iter().map(|seen| seen.y);
        let mut follow_up: Vec<_> = times.zip(outcomes[event].patients.iter().copied()).collect();
        follow_up.sort_by(|a, b| a.0.total_cmp(&b.0));
        are_repeated.contains(&true).then_some(Self { event, are_repeated, follow_up })
    }

    pub fn donor(&self, time: f64, rng: &mut Generator) -> usize {
        let first = self.follow_up.partition_point(|(other, _)| *other < time);
        let end = self.follow_up.partition_point(|(other, _)| *other <= time);
        let donors = first.saturating_sub(NEIGHBOURS)..(end + NEIGHBOURS).min(self.follow_up.len());
        self.follow_up[rng.random_range(donors)].1
    }
}
