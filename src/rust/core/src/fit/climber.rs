use super::alternatives::ABOUT_AS_GOOD;
use super::trail::Trail;
use super::{Finding, Fit, Penalised, Problem};
use crate::error::unless_failed;
use crate::model::{Layout, Mixture};
use crate::optimise::{Constraint, Newton, Objective, Progress, Status};
use crate::{Error, Result};

/// Maxima closer in value than this count as one.
const SAME_VALUE: f64 = 1e-5;
/// And those closer than this are no reason to search on.
const DISTINCT: f64 = 0.01;

/// Climbs from many starts of one shape, and keeps the distinct maxima.
pub struct Climber<'a> {
    objective: Penalised<'a>,
    layout: Layout,
    newton: Newton<'a>,
    constraints: Vec<Constraint>,
    /// The bounds that a start of several outcomes may have crossed.
    ranges: Vec<(usize, (f64, f64))>,
    /// A feasible point, towards which an infeasible start is pulled.
    home: Vec<f64>,
    prune: bool,
    trail: Trail,
    /// Best first.
    maxima: Vec<Fit>,
    /// How far below the best a maximum may lie and still be of interest.
    pub reach: f64,
    /// The best value of other searches that this one competes with.
    pub bar: f64,
    /// The value of each maximum that a run reached or was close to, and how far off it may be.
    summits: Vec<(f64, f64)>,
    /// Where runs stood when it became clear that they could not win, with the most they could reach.
    left_behind: Vec<(Vec<f64>, f64)>,
}

impl<'a> Climber<'a> {
    pub fn new(problem: &'a Problem<'a>, home: &Mixture, group_yardsticks: &[f64]) -> Self {
        let layout = problem.layout(home);
        let home = layout.pack(home);
        let mut newton = problem.newton(&layout, group_yardsticks, 0..layout.size());
        // Beside other subgroups, a split has narrower basins.
        newton.radius = if layout.groups > 1 && layout.is_split() { 1.0 } else { 1.5 };
        Self {
            newton,
            trail: Trail::new(
                problem.settings.arch,
                &layout,
                problem.yardsticks(&layout, group_yardsticks),
                &home,
            ),
            constraints: Vec::new(),
            ranges: problem.ranges(&layout).filter(|_| problem.has_parts()).collect(),
            home,
            prune: problem.settings.prune,
            objective: Penalised::new(problem, layout.clone()),
            layout,
            maxima: Vec::new(),
            reach: 0.0,
            bar: f64::NEG_INFINITY,
            summits: Vec::new(),
            left_behind: Vec::new(),
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Lets a run go on until it is much closer to an earlier one, for basins that are narrow.
    pub fn look_closely(&mut self) {
        self.trail.near /= 4.0;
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
        for &(at, (least, greatest)) in &self.ranges {
            values[at] = values[at].max(least).min(greatest);
        }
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

    /// Climbs from one start, and gives up as soon as it is clear that the run adds nothing.
    pub fn climb(&mut self, start: &Mixture) -> Result<Finding> {
        let mut values = self.layout.pack(start);
        self.pull_inside(&mut values);

        let best = self.best_value().max(self.bar);
        let least = best - self.reach;
        let hopeless = least - self.room_to_catch_up(best);
        let Self { objective, layout, newton, prune, trail, maxima, .. } = self;
        let mut beaten = None;
        trail.start_run();
        let worthwhile = |progress: Progress| {
            if !*prune {
                return true;
            }
            let Progress { value, gain, undamped, .. } = progress;
            let followed = trail.is_followed(layout, progress.values, value);
            trail.extend(value);
            // Once Newton's steps are undamped, each gains a fraction of the one before, so a few
            // times the next gain bounds all that is left. A damped run can still speed up.
            let is_behind = progress.steps >= 2 && !undamped && value + 5.0 * gain <= hopeless;
            if followed
                || is_behind
                || is_nearly_known(&progress, maxima)
                || trail.is_followed(layout, progress.proposed, value + 0.5 * gain)
            {
                return false;
            }
            beaten = (undamped && value + 3.0 * gain <= least).then_some((value, gain));
            beaten.is_none()
        };
        let reached = unless_failed(newton.maximise_while(objective, &mut values, worthwhile))?;
        let (summit, doubt) = match (reached, beaten) {
            (_, Some((value, gain))) => {
                self.left_behind.push((values, value + 3.0 * gain));
                (value + gain, gain)
            }
            (None | Some((_, Status::Abandoned)), _) => return Ok(Finding::Nothing),
            (Some((objective, status)), _) => {
                self.know(Fit { mixture: self.layout.unpack(&values), objective, status });
                // Runs that never end differ only in where they were stopped.
                if status != Status::Converged {
                    return Ok(Finding::Nothing);
                }
                (objective, 0.0)
            }
        };
        let is_it =
            |&(known, error): &(f64, f64)| (known - summit).abs() < error + doubt + DISTINCT;
        let known = self.summits.iter().any(is_it);
        self.summits.push((summit, doubt));
        Ok(if summit > best + DISTINCT {
            Finding::Better
        } else if known || summit < best - ABOUT_AS_GOOD {
            Finding::Nothing
        } else {
            Finding::Another
        })
    }

    /// How much a slow run may still gain. That grows with what the best run has gained, and is more
    /// where the shares are free to move.
    fn room_to_catch_up(&self, best: f64) -> f64 {
        let gained = self.summits.first().map_or(f64::INFINITY, |first| best - first.0);
        0.3 * gained + if self.layout.is_split() { 0.5 } else { 2.5 }
    }

    /// Records the point that the search starts from, which is no finding.
    pub fn know_home(&mut self, fit: Fit) {
        self.summits.push((fit.objective, 0.0));
        self.know(fit);
    }

    /// Records a maximum.
    fn know(&mut self, fit: Fit) {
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

    /// The maxima within reach of the best, best first.
    pub fn maxima(&self) -> &[Fit] {
        let least = self.best_value() - self.reach;
        &self.maxima[..self.maxima.partition_point(|fit| fit.objective >= least)]
    }

    pub fn leader(&self) -> Option<&Fit> {
        self.maxima.first()
    }

    pub fn best_value(&self) -> f64 {
        self.maxima.first().map_or(f64::NEG_INFINITY, |fit| fit.objective)
    }

    /// The maxima within reach of the best, best first. There is at least one.
    pub fn finish(mut self) -> Result<Vec<Fit>> {
        self.maxima.truncate(self.maxima().len());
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

/// Whether a run is a step away from the value of a known maximum.
fn is_nearly_known(progress: &Progress, maxima: &[Fit]) -> bool {
    let lands_on =
        |fit: &Fit| (progress.value + progress.gain - fit.objective).abs() < 0.5 * progress.gain;
    progress.undamped && progress.gain < 2e-3 && maxima.iter().any(lands_on)
}
