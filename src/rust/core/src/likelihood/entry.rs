//! Delayed entry. A patient is in the data only because they were alive at entry, so their
//! likelihood is divided by the mixture's survival to then. That is the likelihood of the same
//! patient censored at entry, and the one row pass gives both.

use super::{Data, Likelihood};
use crate::Result;
use crate::model::{Known, Layout, Observation, Table};
use crate::optimise::Evaluation;

/// Where the mean cumulative hazard at entry is beyond this, rounding would decide the difference
/// of the two log-likelihoods.
const MOST_HAZARD: f64 = 1e4;

/// The observations that entered after time 0, censored at their entry.
pub(super) struct Entered {
    pub data: Data,
    /// Their positions among all observations.
    pub positions: Vec<usize>,
}

impl Entered {
    pub fn new(table: &Table, observations: &[Observation]) -> Option<Box<Self>> {
        let late = observations.iter().enumerate().filter(|(_, seen)| table.entry(seen.row) > 0.0);
        let (positions, censored): (Vec<_>, Vec<_>) = late
            .map(|(at, &seen)| {
                (at, Observation { y: table.entry(seen.row), known: Known::AtLeast, ..seen })
            })
            .unzip();
        let total = censored.iter().map(|seen| seen.weight).sum();
        (!positions.is_empty())
            .then(|| Box::new(Self { data: Data::of_rows(table, &censored, total), positions }))
    }
}

impl Likelihood<'_> {
    /// That of being alive at entry, if any patient entered late.
    pub(super) fn at_entry(&self) -> Option<Self> {
        self.data.entered.as_ref().map(|entered| Self { data: &entered.data, ..*self })
    }

    /// Takes this likelihood, which is that at entry, from an evaluation.
    pub(super) fn divide(
        &self,
        layout: &Layout,
        values: &[f64],
        out: &mut Evaluation,
    ) -> Result<()> {
        let mut alive = Evaluation::default();
        self.evaluate(layout, values, None, &mut alive)?;
        let is_sound = alive.value > -MOST_HAZARD * self.data.unit_total;
        out.value = if is_sound { out.value - alive.value } else { f64::NAN };
        for (own, other) in
            [(&mut out.gradient, alive.gradient), (&mut out.information, alive.information)]
        {
            own.iter_mut().zip(other).for_each(|(own, other)| *own -= other);
        }
        Ok(())
    }

    /// Each component's share of the units in the data. With delayed entry that is not its mean
    /// prior, since those who die early are less often seen.
    pub fn seen_shares(&self, layout: &Layout, values: &[f64]) -> Vec<f64> {
        let (mut shares, mut before) = (Vec::new(), Vec::new());
        self.mean_shares(layout, values, &mut shares);
        // Only an interrupt fails this, and the next pass reports it.
        if let Some((alive, Ok((_, after)))) =
            self.at_entry().map(|alive| (alive, alive.posteriors(layout, values)))
        {
            alive.mean_shares(layout, values, &mut before);
            for (share, before, after) in itertools::izip!(&mut shares, before, after.totals) {
                let change = (after - before * alive.data.unit_total) / self.data.unit_total;
                *share = (*share + change).max(1e-30);
            }
        }
        shares
    }
}
