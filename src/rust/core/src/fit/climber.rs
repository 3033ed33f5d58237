use super::{Fit, Penalised, Problem};
use crate::error::unless_failed;
use crate::model::{Layout, Mixture};
use crate::optimise::{Constraint, Newton, Objective, Progress, Status};
use crate::{Error, Result};

/// Maxima closer in value than this count as one.
const SAME_VALUE: f64 = 1e-5;

/// Climbs from many starts of one shape, and keeps the distinct maxima.
pub struct Climber<'a> {
    objective: Penalised<'a>,
    newton: Newton<'a>,
    yardsticks: Vec<f64>,
    constraints: Vec<Constraint>,
    /// A feasible point, towards which an infeasible start is pulled.
    home: Vec<f64>,
    prune: bool,
    /// Points that earlier runs passed through, in yardsticks, with their values.
    trail: Vec<(Vec<f64>, f64)>,
    /// Best first.
    maxima: Vec<Fit>,
    /// How far below the best a maximum may lie and still be of interest.
    pub reach: f64,
    /// Where runs stood when it became clear that they could not win, with the most they could reach.
    left_behind: Vec<(Vec<f64>, f64)>,
}

impl<'a> Climber<'a> {
    pub fn new(problem: &'a Problem<'a>, home: &Mixture, group_yardsticks: &[f64]) -> Self {
        let layout = problem.layout(home);
        Self {
            newton: problem.newton(&layout, group_yardsticks, 0..layout.size()),
            yardsticks: problem.yardsticks(&layout, group_yardsticks),
            constraints: Vec::new(),
            home: layout.pack(home),
            prune: problem.settings.prune,
            objective: Penalised::new(problem, layout),
            trail: Vec::new(),
            maxima: Vec::new(),
            reach: 0.0,
            left_behind: Vec::new(),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.objective.layout
    }

    pub fn constrain(&mut self, constraints: Vec<Constraint>) {
        self.newton.constrain(constraints.iter().cloned());
        self.constraints.extend(constraints);
    }

    /// Shortens a start's distance from home, one component at a time, until it is feasible.
    fn pull_inside(&self, values: &mut [f64]) {
        let shrink = |values: &mut [f64], at: usize, factor: f64| {
            values[at] = self.home[at] + factor * (values[at] - self.home[at])
        };
        for constraint in &self.constraints {
            let (room, slack) = (constraint.slack(&self.home).max(0.0), constraint.slack(values));
            if slack < 0.0 {
                constraint
                    .terms
                    .iter()
                    .for_each(|&(at, _)| shrink(values, at, room / (room - slack)));
            }
        }
        for _ in 0..20 {
            if self.objective.crossed_edges(values).is_empty() {
                break;
            }
            (0..self.layout().shared.end).for_each(|at| shrink(values, at, 0.6));
        }
    }

    pub fn climb(&mut self, start: &Mixture) -> Result<()> {
        let mut values = self.layout().pack(start);
        self.pull_inside(&mut values);

        let Self {
            objective,
            newton,
            yardsticks,
            home,
            prune,
            trail,
            maxima,
            reach,
            left_behind,
            ..
        } = self;
        let earlier = trail.len();
        let worthwhile = |progress: Progress| {
            if !*prune {
                return true;
            }
            let place: Vec<f64> = itertools::izip!(progress.values, &*home, &*yardsticks)
                .map(|(value, home, yardstick)| (value - home) / yardstick)
                .collect();
            let followed = trail[..earlier]
                .iter()
                .any(|(passed, value)| *value >= progress.value && is_close(&place, passed));
            // The rest of a long run crawls along a ridge, and would only lengthen this search.
            if trail.len() < earlier + 30 {
                trail.push((place, progress.value));
            }
            if followed || is_nearly_known(&progress, maxima) {
                return false;
            }
            // Once Newton's steps are undamped, each gains a fraction of the one before, so a few
            // times the next gain bounds all that is left.
            let ceiling = progress.value + 3.0 * progress.gain;
            let beaten = progress.undamped
                && maxima.first().is_some_and(|best| ceiling <= best.objective - *reach);
            if beaten {
                left_behind.push((progress.values.to_vec(), ceiling));
            }
            !beaten
        };
        let reached = unless_failed(newton.maximise_while(objective, &mut values, worthwhile))?;
        if let Some((value, status)) = reached.filter(|(_, status)| *status != Status::Abandoned) {
            self.know(Fit { mixture: self.layout().unpack(&values), objective: value, status });
        }
        Ok(())
    }

    /// Records a maximum.
    pub fn know(&mut self, fit: Fit) {
        let same = self
            .maxima
            .iter()
            .position(|known| (known.objective - fit.objective).abs() < SAME_VALUE);
        // Of two equal maxima the earlier stays, so that rounding cannot choose between them.
        if same.is_none() {
            let rank = self.maxima.partition_point(|known| known.objective > fit.objective);
            self.maxima.insert(rank, fit);
        }
    }

    pub fn leader(&self) -> Option<&Fit> {
        self.maxima.first()
    }

    pub fn best_value(&self) -> f64 {
        self.maxima.first().map_or(f64::NEG_INFINITY, |fit| fit.objective)
    }

    /// The maxima within reach of the best, best first. There is at least one.
    pub fn finish(mut self) -> Result<Vec<Fit>> {
        let least = self.best_value() - self.reach;
        self.maxima.retain(|fit| fit.objective >= least);
        if self.maxima.is_empty() { Err(Error::NoValidStart) } else { Ok(self.maxima) }
    }

    /// The best maximum, and the other points met that lead to one at most `window` below it.
    pub fn best_and_others(self, window: f64) -> Result<(Fit, Vec<Mixture>)> {
        let least = self.best_value() - window;
        let maxima = self.maxima.iter().skip(1).filter(|fit| fit.objective > least);
        let unfinished = self.left_behind.iter().filter(|(_, ceiling)| *ceiling > least);
        let others = maxima
            .map(|fit| fit.mixture.clone())
            .chain(unfinished.map(|(values, _)| self.layout().unpack(values)))
            .collect();
        Ok((self.best()?, others))
    }

    pub fn best(self) -> Result<Fit> {
        Ok(self.finish()?.swap_remove(0))
    }
}

/// Whether two points are close beside their distance from home, and so in one basin.
fn is_close(place: &[f64], other: &[f64]) -> bool {
    let apart: f64 = place.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum();
    let size: f64 = other.iter().map(|b| b * b).sum();
    apart < 0.3 * 0.3 * size.min(4.0)
}

/// Whether a run is a step away from the value of a known maximum.
fn is_nearly_known(progress: &Progress, maxima: &[Fit]) -> bool {
    let lands_on =
        |fit: &Fit| (progress.value + progress.gain - fit.objective).abs() < 0.5 * progress.gain;
    progress.undamped && progress.gain < 2e-3 && maxima.iter().any(lands_on)
}
