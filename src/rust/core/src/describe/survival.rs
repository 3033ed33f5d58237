//! A subgroup's Kaplan–Meier curve. Its numbers at risk and its events are means of variables, so
//! the weights that correct those means correct the curve. Some of them are negative.

use faer::Mat;
use itertools::{Itertools, izip};

/// Right-censored times, one for each unit.
pub struct FollowUp<'a> {
    pub times: &'a [f64],
    /// 1 for an event, and 0 for a censored time.
    pub events: &'a [f64],
    /// 0 for a unit that lacks the variable.
    pub frequencies: &'a [f64],
}

/// The curve at one of the times.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub time: f64,
    /// Just after this time.
    pub survival: f64,
    /// The number of classified patients that those at risk are worth.
    pub worth: f64,
    /// The weights of those at risk, and of their events.
    at_risk: f64,
    events: f64,
    /// The area under the curve up to here.
    area: f64,
}

impl Step {
    fn hazard(&self) -> f64 {
        if self.at_risk > self.events.max(0.0) { self.events / self.at_risk } else { 1.0 }
    }
}

impl FollowUp<'_> {
    /// `weights` are what a unit counts for in the subgroup. Times their frequencies they add up to 1.
    pub fn curve(&self, weights: &[f64]) -> Vec<Step> {
        let units = (0..self.times.len()).filter(|&unit| self.frequencies[unit] > 0.0);
        let latest_first = units.sorted_by(|&a, &b| self.times[b].total_cmp(&self.times[a]));
        let (mut steps, mut at_risk, mut squares) = (Vec::new(), 0.0, 0.0);
        let patients: f64 = self.frequencies.iter().sum();
        for (time, tied) in &latest_first.chunk_by(|&unit| self.times[unit]) {
            let mut events = 0.0;
            for unit in tied {
                let weight = self.frequencies[unit] * weights[unit];
                at_risk += weight;
                squares += weight * weights[unit];
                events += weight * self.events[unit];
            }
            // Without the cap, many weights that are all but 0 would be worth their number.
            let worth =
                if at_risk > 0.0 { at_risk * (at_risk / squares).min(patients) } else { 0.0 };
            steps.push(Step { time, worth, at_risk, events, ..Step::default() });
        }
        steps.reverse();
        let mut last = START;
        for step in &mut steps {
            step.area = last.area + last.survival * (step.time - last.time);
            step.survival = last.survival * (1.0 - step.hazard());
            last = *step;
        }
        steps
    }

    /// For the survival at each of `times`, and then for the restricted mean up to the last of them,
    /// a variable whose mean in the subgroup is that estimate, and has its error.
    pub fn pseudo_values(&self, curve: &[Step], times: &[f64]) -> Mat<f64> {
        let until = |time: f64| &curve[..curve.partition_point(|step| step.time <= time)];
        let mut columns = Vec::new();
        for steps in times.iter().map(|&time| until(time)) {
            let survival = steps.last().unwrap_or(&START).survival;
            columns.push(self.linearised(steps, survival, |_| survival));
        }
        if let Some(&end) = times.last() {
            let last = until(end).last().unwrap_or(&START);
            let area = last.area + last.survival * (end - last.time);
            columns.push(self.linearised(until(end), area, |step| area - step.area));
        }
        Mat::from_fn(self.times.len(), columns.len(), |unit, at| columns[at][unit])
    }

    /// The estimate plus its derivative in each unit's weight. With Y at risk, d events and h = d / Y
    /// at a step, the part G of the estimate that lies `beyond` it has the factor 1 - h. So with
    /// a = G / (Y - d) the derivative is Σ a h over the unit's steps at risk, less a at its event.
    fn linearised(&self, steps: &[Step], estimate: f64, beyond: impl Fn(&Step) -> f64) -> Vec<f64> {
        let slope = |step: &Step| {
            if step.hazard() < 1.0 { beyond(step) / (step.at_risk - step.events) } else { 0.0 }
        };
        let mut sums = vec![0.0];
        for step in steps {
            sums.push(sums[sums.len() - 1] + slope(step) * step.hazard());
        }
        let value = |(&time, event): (&f64, &f64)| {
            let passed = steps.partition_point(|step| step.time <= time);
            let own = steps[..passed].last().filter(|step| step.time == time);
            estimate + sums[passed] - event * own.map_or(0.0, slope)
        };
        izip!(self.times, self.events).map(value).collect()
    }
}

const START: Step =
    Step { time: 0.0, survival: 1.0, worth: 0.0, at_risk: 0.0, events: 0.0, area: 0.0 };

#[cfg(test)]
mod tests {
    use super::FollowUp;

    #[test]
    fn patients_of_other_subgroups_are_worth_nothing() {
        let times = [1.0, 1.0, 2.0, 2.0, 2.0];
        let follow_up = FollowUp { times: &times, events: &[0.0; 5], frequencies: &[1.0; 5] };
        let curve = follow_up.curve(&[0.5, 0.5, 1e-18, 1e-18, 1e-18]);
        assert!((curve[0].worth - 2.0).abs() < 1e-12 && curve[1].worth < 1e-12);
    }

    #[test]
    fn pseudo_values_are_the_slopes_of_the_estimates_in_the_weights() {
        let follow_up = FollowUp {
            times: &[1.0, 2.0, 2.0, 2.0, 3.0, 4.0, 6.0, 7.0],
            events: &[1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 1.0, 0.0],
            frequencies: &[1.0; 8],
        };
        let weights = [0.2, -0.05, 0.1, 0.15, 0.1, -0.1, 0.3, 0.3];
        let estimates = |weights: &[f64]| {
            let curve = follow_up.curve(weights);
            let at = |step: usize| curve[step].survival;
            [at(1), at(3), 1.0 + at(0) + at(1) + 2.0 * at(2)]
        };
        assert!((estimates(&weights)[0] - 0.8 * (1.0 - 0.1 / 0.8)).abs() < 1e-12);
        let values = follow_up.pseudo_values(&follow_up.curve(&weights), &[2.0, 5.0]);
        for (unit, at) in itertools::iproduct!(0..8, 0..3) {
            let mut moved = weights;
            moved[unit] += 1e-7;
            let estimate = estimates(&weights)[at];
            let slope = (estimates(&moved)[at] - estimate) / 1e-7;
            assert!((values[(unit, at)] - estimate - slope).abs() < 1e-5, "{unit} {at}");
        }
    }
}
