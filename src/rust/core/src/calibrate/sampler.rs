use crate::Generator;
use rand::RngExt;

use crate::family::Law;
use crate::fit::Model;
use crate::likelihood::{Mixture, Observation, Tally};
use crate::{Error, Result};

/// The law of a row's response in one subgroup.
pub(super) fn row_law(model: &Model, mixture: &Mixture, row: usize, group: usize) -> Law {
    let (table, subgroup) = (&model.table, &mixture.groups[group].subgroup);
    Law {
        natural: table.family.link.natural(table.predictor(row, mixture, subgroup))[0],
        log_dispersion: subgroup.log_dispersion,
        trials: table.trials[row],
    }
}

/// Draws responses from a fitted mixture at the observed covariates.
pub(super) struct Sampler<'a> {
    model: &'a Model<'a>,
    groups: usize,
    /// Row after row, each subgroup's prior and law.
    laws: Vec<(f64, Law)>,
    merge: bool,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Model<'a>, mixture: &Mixture) -> Result<Self> {
        let table = &model.table;
        if table.weights.iter().any(|weight| weight.fract() != 0.0) {
            return Err(Error::Invalid("the bootstrap needs whole weights"));
        }
        let laws = (0..table.rows()).flat_map(|row| {
            let priors = table.priors(row, mixture);
            priors
                .into_iter()
                .enumerate()
                .map(move |(group, prior)| (prior, row_law(model, mixture, row, group)))
        });
        let weighted = table.weights.iter().any(|&weight| weight > 1.0);
        let merge = model.has_patterns() || weighted && table.family.distribution.is_discrete();
        Ok(Self { model, groups: mixture.groups.len(), laws: laws.collect(), merge })
    }

    fn draw_group(&self, row: usize, rng: &mut Generator) -> usize {
        if self.groups == 1 {
            return 0;
        }
        let mut left: f64 = rng.random();
        let passed =
            self.laws[row * self.groups..][..self.groups - 1].iter().take_while(|(prior, _)| {
                left -= prior;
                left >= 0.0
            });
        passed.count()
    }

    /// A row of weight w is drawn as w rows. A cluster's rows share one subgroup.
    pub fn draw(&self, rng: &mut Generator) -> Result<Vec<Observation>> {
        let table = &self.model.table;
        let mut cluster_groups = vec![None; table.clusters.as_ref().map_or(0, Vec::len)];
        let mut tally = Tally::new(self.merge);
        for (row, &weight) in table.weights.iter().enumerate() {
            for _ in 0..weight as u64 {
                self.model.monitor.check()?;
                let group = match &table.clusters {
                    Some(clusters) => *cluster_groups[clusters[row]]
                        .get_or_insert_with(|| self.draw_group(row, rng)),
                    None => self.draw_group(row, rng),
                };
                let y = table.family.distribution.draw(self.laws[row * self.groups + group].1, rng);
                if !y.is_finite() {
                    return Err(Error::Numerical);
                }
                tally.add(Observation { row: self.model.pattern(row), y, weight: 1.0 });
            }
        }
        Ok(tally.finish())
    }
}
