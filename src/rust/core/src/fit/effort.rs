//! How long a search goes on. It depends on the data alone, so the rule is the same on the observed
//! data and on a replicate. Its constants were tuned on the first list of `validation/regressions.R`
//! and on null replicates.

use super::Problem;

/// What one climb added to a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    Nothing,
    /// A maximum that was not known, and is not far below the best.
    Another,
    Better,
}

/// Chance seldom gains more than this in log-likelihood, for each direction that a search has.
const CHANCE_GAIN: f64 = 0.8;
/// No search has more than this many times the usual number of starts.
const MOST: f64 = 60.0;

/// Counts the starts of a search. While they agree it ends early, and each new maximum extends it.
pub struct Effort {
    tried: usize,
    /// The usual number of starts. `least`, `added` and `most` are multiples of it.
    usual: f64,
    least: f64,
    added: f64,
    most: f64,
    all_agree: bool,
    /// Where a search gains far more than chance would, its maxima differ by much too. The *stake*
    /// measures that. It is 0 on most null replicates, which therefore stay quick.
    stake: f64,
    highest_stake: f64,
}

impl Effort {
    /// `least` times the `usual` number of starts are tried even if all agree.
    pub fn new(problem: &Problem, usual: usize, least: f64) -> Self {
        // With many rows the basins are wide, and starts are dear.
        let highest_stake = 8.0 * (1000.0 / problem.data.row_total).sqrt().min(1.0);
        Self::with_limit(usual, least, highest_stake)
    }

    fn with_limit(usual: usize, least: f64, highest_stake: f64) -> Self {
        let usual = usual as f64;
        Self {
            tried: 0,
            usual,
            least,
            added: 0.0,
            most: MOST,
            all_agree: true,
            stake: 0.0,
            highest_stake,
        }
    }

    /// The same, but never with more than this multiple of the usual number of starts.
    pub fn at_most(self, most: f64) -> Self {
        Self { most, ..self }
    }

    /// The number of the next start, unless the search is over.
    pub fn next_start(&mut self) -> Option<usize> {
        let raise = (1.5 * self.stake).min(if self.all_agree { 1.0 } else { f64::INFINITY });
        let allowed = (self.least * (1.0 + raise) + self.added).min(self.most);
        let wanted = (self.tried as f64) < allowed * self.usual;
        self.tried += usize::from(wanted);
        wanted.then(|| self.tried - 1)
    }

    /// `gain` is what the best maximum so far adds to the model that the search started from, for
    /// each direction.
    pub fn note(&mut self, finding: Finding, gain: f64) {
        self.stake = (4.0 * (gain - CHANCE_GAIN).max(0.0).powi(2)).min(self.highest_stake);
        self.all_agree &= finding == Finding::Nothing;
        if finding == Finding::Another {
            self.added += 0.5 * self.stake;
        } else if finding == Finding::Better {
            // A maximum that took this long to find may have neighbours that are as hard to find.
            let as_long_again = 1.5 * self.tried as f64 / self.usual - self.least;
            self.added = as_long_again.max(self.added + self.stake);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Effort, Finding, MOST};

    fn starts(gain: f64, finding: impl Fn(usize) -> Finding) -> usize {
        let mut effort = Effort::with_limit(10, 0.5, 8.0);
        while let Some(index) = effort.next_start() {
            effort.note(finding(index), gain);
        }
        effort.tried
    }

    #[test]
    fn a_search_ends_early_if_all_agree_and_always_ends() {
        assert_eq!(starts(0.5, |_| Finding::Nothing), 5);
        assert_eq!(starts(1e9, |_| Finding::Nothing), 10);
        let once = |index| if index == 4 { Finding::Better } else { Finding::Nothing };
        assert!(5 < starts(0.5, once) && starts(0.5, once) < starts(2.0, once));
        assert_eq!(starts(0.5, |_| Finding::Better), 10 * MOST as usize);
    }
}
