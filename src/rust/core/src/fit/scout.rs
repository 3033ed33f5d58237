//! Starts in which one component moves to a place that the data suggest.
//!
//! In a small study, many maxima have a component that passes close to a few rows. Those are too
//! narrow to be hit by a split in some direction. So a *scout* passes candidates through a few rows,
//! as robust regression does with its elemental subsets, and takes the best of a handful.

use std::f64::consts::PI;
use std::ops::Range;

use itertools::{Itertools, izip};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::Problem;
use crate::error::unless_failed;
use crate::family::{Dispersion, Support};
use crate::likelihood::Vacancy;
use crate::model::{Layout, Mixture, Observation, Subgroup};
use crate::simd::inner;
use crate::{Generator, Result};

/// With more units than this, a few of them make no maximum that matters.
const MOST_UNITS: f64 = 5000.0;
/// The variance of θ before any row is seen, over that of one row.
const VAGUENESS: f64 = 100.0;

pub struct Scout<'a> {
    problem: &'a Problem<'a>,
    /// Each unit's rows, after the weight of the units up to it. They are sorted by their values,
    /// so that neither the order of the data nor the merging of equal rows changes a draw.
    units: Vec<(f64, Range<usize>)>,
    rows: Vec<Observation>,
    one_group: Layout,
    generator: Generator,
}

impl<'a> Scout<'a> {
    /// `None` if the study is too large to need one, if a few rows lead only to infinity, or if
    /// there are several outcomes.
    pub fn new(problem: &'a Problem<'a>) -> Option<Self> {
        if problem.data.unit_total > MOST_UNITS || problem.has_ridges() || problem.has_parts() {
            return None;
        }
        let table = &problem.model.table;
        let responses = problem.observations.iter().map(|seen| seen.y);
        let (least, greatest) = responses.minmax().into_option()?;
        // The sine keeps apart clusters whose sums agree.
        let key = |seen: &Observation| {
            let others = [&table.offset[seen.row], &table.trials[seen.row]];
            let values = table.covariates.row(seen.row).iter().chain(others);
            let response = (seen.y - least) / (greatest - least).max(f64::MIN_POSITIVE);
            values.fold(response, |key, value| 0.9 * key + value / PI).sin()
        };
        let (mut rows, mut units) = (Vec::new(), Vec::new());
        let mut add_unit = |own: &[Observation], weight: f64| {
            let first = rows.len();
            rows.extend(
                own.iter().map(|&seen| Observation { weight: seen.weight / weight, ..seen }),
            );
            let key: f64 = rows[first..].iter().map(|seen| seen.weight * key(seen)).sum();
            units.push((key, weight, first..rows.len()));
        };
        match table.members(problem.observations) {
            Some(members) => members.iter().for_each(|own| add_unit(own, 1.0)),
            None => problem.observations.chunks(1).for_each(|own| add_unit(own, own[0].weight)),
        }
        units.sort_by(|a, b| a.0.total_cmp(&b.0));
        let cumulated = units.into_iter().scan(0.0, |sum, (_, weight, rows)| {
            *sum += weight;
            Some((*sum, rows))
        });
        Some(Self {
            problem,
            units: cumulated.collect(),
            rows,
            one_group: problem.layout(&problem.one_group.mixture),
            generator: Generator::seed_from_u64(0),
        })
    }

    /// Takes the draws that belong to this start in every search. So if rounding changes one start,
    /// it does not change all that follow.
    pub fn begin(&mut self, start: usize) {
        self.generator = Generator::seed_from_u64(start as u64);
    }

    pub fn uniform(&mut self) -> f64 {
        self.generator.random()
    }

    pub fn one_of(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// Moves a component of every group, one after another, by `relocate_in`.
    pub fn relocate_each(
        &mut self,
        mixture: &mut Mixture,
        mut relocate_in: impl FnMut(&mut Self, &mut Mixture, usize) -> Result<()>,
    ) -> Result<()> {
        // More components leave less noise.
        if self.problem.data.family.dispersion == Dispersion::Shared {
            self.problem.scale_variances(mixture.subgroups_mut(), -1.5 * self.uniform());
        }
        let (groups, first) = (mixture.groups.len(), self.one_of(mixture.groups.len()));
        (first..groups).chain(0..first).try_for_each(|group| relocate_in(self, mixture, group))
    }

    /// Moves component number `open` to the best of some `allowed` places, if it finds any.
    pub fn relocate(
        &mut self,
        mixture: &mut Mixture,
        open: usize,
        yardstick: f64,
        allowed: impl Fn(&[f64]) -> bool,
    ) -> Result<()> {
        let (problem, layout) = (self.problem, self.problem.layout(mixture));
        let vacancy = Vacancy::new(problem.likelihood(), &layout, &layout.pack(mixture), open);
        let (mut alone, family) = (mixture.clone(), problem.data.family);
        let (Some(vacancy), Some(moved)) =
            (unless_failed(vacancy)?, mixture.subgroups_mut().nth(open))
        else {
            return Ok(());
        };
        let mut from = moved.clone();
        let unequal = family.dispersion == Dispersion::Unequal;
        if unequal {
            let narrowing = family.dispersion_power() * (4.0 * self.uniform() - 1.0);
            let (least, greatest) = problem.dispersion_range;
            from.log_dispersion = (from.anchor - narrowing).clamp(least, greatest);
        }
        alone.groups.truncate(1);
        (alone.groups[0].subgroup, alone.groups[0].split) = (from.clone(), None);
        let mut values = self.one_group.pack(&alone);

        // The best of many candidates is nearly always the same one, so their number varies.
        let mut wanted = (3.0 * 6f64.powf(self.uniform())) as usize;
        let (by_rows, mut best) = (self.uniform() < self.trust_in_rows(), f64::NEG_INFINITY);
        for _ in 0..6 * wanted {
            let theta = &mut values[..from.coefficients.len()];
            theta.copy_from_slice(&from.coefficients);
            if by_rows {
                self.pass_through_rows(theta, &alone, &from);
            } else {
                self.displace(theta, yardstick);
            }
            let distance: f64 =
                izip!(&*theta, &from.coefficients).map(|(a, b)| (a - b).powi(2)).sum();
            if !allowed(theta) || !unequal && distance < yardstick * yardstick {
                continue;
            }
            // About what the penalty on the spread takes from a small subgroup.
            let gain =
                vacancy.gain(&self.one_group, &values)? - 0.2 * problem.settings.spread * distance;
            if gain > best {
                best = gain;
                moved.coefficients.copy_from_slice(&values[..from.coefficients.len()]);
                moved.log_dispersion = from.log_dispersion;
            }
            wanted -= 1;
            if wanted == 0 {
                break;
            }
        }
        Ok(())
    }

    /// How often candidates pass through rows. A row may say little or nothing of its predictor.
    fn trust_in_rows(&self) -> f64 {
        let family = self.problem.data.family;
        match family.description.support {
            _ if family.distribution.has_baseline() => 0.0,
            Support::Successes => 0.3,
            _ => 0.8,
        }
    }

    fn displace(&mut self, theta: &mut [f64], yardstick: f64) {
        let length = yardstick * (1.0 + 5.0 * self.uniform()) / (theta.len() as f64).sqrt();
        for entry in theta {
            *entry += length * self.generator.sample::<f64, _>(StandardNormal);
        }
    }

    /// Fits θ to as many rows as it has entries. Recursive least squares leaves it alone in any
    /// direction that they do not determine.
    fn pass_through_rows(&mut self, theta: &mut [f64], mixture: &Mixture, from: &Subgroup) {
        let (table, width) = (&self.problem.model.table, theta.len());
        let mut room = vec![0.0; width * (width + 2)];
        let (covariance, vectors) = room.split_at_mut(width * width);
        let (x, reach) = vectors.split_at_mut(width);
        covariance.iter_mut().step_by(width + 1).for_each(|entry| *entry = VAGUENESS);
        let mut used = 0.0;
        for _ in 0..width {
            let drawn = self.uniform() * self.problem.data.unit_total;
            let unit =
                self.units.partition_point(|(sum, _)| *sum < drawn).min(self.units.len() - 1);
            for seen in &self.rows[self.units[unit].1.clone()] {
                izip!(&mut *x, table.covariates.row(seen.row).iter())
                    .for_each(|(x, own)| *x = *own);
                let natural =
                    table.family.description.support.start(seen.y, table.trials[seen.row]);
                let fitted = table.predictor(seen.row, mixture, from) + inner(x, theta)
                    - inner(x, &from.coefficients);
                let residual = table.family.link.predictor(natural) - fitted;
                used += seen.weight;
                if !residual.is_finite() {
                    continue;
                }
                izip!(&mut *reach, covariance.chunks(width))
                    .for_each(|(reach, row)| *reach = inner(row, x));
                let variance = inner(reach, x) + 1.0 / seen.weight;
                for (entry, row, own) in izip!(&mut *theta, covariance.chunks_mut(width), &*reach) {
                    *entry += own * residual / variance;
                    izip!(row, &*reach).for_each(|(entry, other)| *entry -= own * other / variance);
                }
            }
            if used >= width as f64 {
                break;
            }
        }
    }
}
