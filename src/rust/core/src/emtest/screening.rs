//! The test of one subgroup that chooses its varying terms.

use itertools::{Itertools, izip};

use super::Test;
use super::candidates::Candidates;
use crate::fit::Problem;
use crate::{Error, Result};

/// So many candidates are tested singly, since the score ranks skewed and binary ones less well.
const SHORTLIST: usize = 3;

pub struct Screening {
    /// The number of columns of each candidate. They are the varying columns after the intercept.
    pub widths: Vec<usize>,
    /// How many candidates may vary together, from 1 upwards.
    pub sizes: Vec<usize>,
    /// For each size, what is taken from the root of its statistic to make it comparable.
    pub allowances: Vec<f64>,
}

pub struct Screened {
    /// The candidates, the most promising first.
    pub order: Vec<usize>,
    /// For each size, the statistics with so many of them, by strength and iteration.
    by_size: Vec<Vec<f64>>,
}

impl Screening {
    pub fn search(&self, problem: &Problem, test: &Test) -> Result<Screened> {
        let count = self.widths.len();
        if self.sizes.first() != Some(&1) || self.sizes.iter().any(|&size| size > count) {
            return Err(Error::Invalid("sizes"));
        }
        let candidates = Candidates::new(problem, &self.widths)?;
        let mut order = candidates.ranked()?;
        let singly = |&term: &usize| Ok((term, candidates.statistics(&[term], test)?));
        let mut singles: Vec<_> = order.iter().take(SHORTLIST).map(singly).try_collect()?;
        singles.sort_by(|a, b| last(&b.1).total_cmp(&last(&a.1)));
        izip!(&mut order, &singles).for_each(|(place, (term, _))| *place = *term);

        let mut by_size = vec![singles.swap_remove(0).1];
        for &size in &self.sizes[1..] {
            by_size.push(candidates.statistics(&order[..size], test)?);
        }
        Ok(Screened { order, by_size })
    }
}

impl Screened {
    /// The root of each size's last statistic. Its null variance hardly depends on the size.
    pub fn roots(&self) -> impl Iterator<Item = f64> {
        self.by_size.iter().map(|statistics| last(statistics).sqrt())
    }

    /// The largest over the sizes, after their allowances, by strength and iteration.
    pub fn statistics(&self, allowances: &[f64]) -> Vec<f64> {
        let largest = |at: usize| {
            let roots = izip!(&self.by_size, allowances)
                .map(|(statistics, allowance)| statistics[at].sqrt() - allowance);
            roots.fold(0.0, f64::max).powi(2)
        };
        (0..self.by_size[0].len()).map(largest).collect()
    }
}

fn last(statistics: &[f64]) -> f64 {
    statistics.last().copied().unwrap_or(0.0)
}
