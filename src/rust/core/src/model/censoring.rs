//! The limits at which a replicate is censored (the conditional bootstrap of Davison and Hinkley, 1997).

use super::{Known, Observation};
use crate::family::Variates;

/// The laws of the floor and the ceiling of a response, from censored data.
pub struct Limits {
    floor: Side,
    ceiling: Side,
}

impl Limits {
    pub fn new(observations: &[Observation]) -> Self {
        Self {
            floor: Side::new(observations, Known::AtMost, -1.0),
            ceiling: Side::new(observations, Known::AtLeast, 1.0),
        }
    }

    /// A floor and a ceiling for a row. A censored row keeps its limit. Any other draws one, given
    /// that its own response got through. So a limit that all rows had stays theirs.
    pub fn draw(&self, seen: &Observation, variates: &mut dyn Variates) -> [f64; 2] {
        [self.floor.draw(seen, variates), self.ceiling.draw(seen, variates)]
    }
}

/// The reverse Kaplan–Meier curve of one limit. A floor is the ceiling of the negated response.
struct Side {
    censored: Known,
    sign: f64,
    /// Each limit that was met, increasing, with the chance of a higher one.
    curve: Vec<(f64, f64)>,
}

impl Side {
    fn new(observations: &[Observation], censored: Known, sign: f64) -> Self {
        // A value exactly at a limit got through it, and so leaves the risk set first.
        let mut sorted: Vec<_> = observations
            .iter()
            .map(|seen| (sign * seen.y, seen.known == censored, seen.weight))
            .collect();
        sorted.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        let mut at_risk: f64 = sorted.iter().map(|entry| entry.2).sum();
        let (mut curve, mut beyond) = (Vec::new(), 1.0);
        for (y, is_censored, weight) in sorted {
            if is_censored {
                beyond *= 1.0 - weight / at_risk;
                curve.push((y, beyond));
            }
            at_risk -= weight;
        }
        Self { censored, sign, curve }
    }

    fn draw(&self, seen: &Observation, variates: &mut dyn Variates) -> f64 {
        if seen.known == self.censored {
            return seen.y;
        }
        let (passed, open) =
            self.curve.split_at(self.curve.partition_point(|step| step.0 < self.sign * seen.y));
        if open.is_empty() {
            return self.sign * f64::INFINITY;
        }
        let chance = variates.uniform() * passed.last().map_or(1.0, |step| step.1);
        self.sign
            * open
                .get(open.partition_point(|step| step.1 > chance))
                .map_or(f64::INFINITY, |step| step.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::Generator;

    const FAR: f64 = f64::INFINITY;

    fn observations(bounds: &[[f64; 2]]) -> Vec<Observation> {
        bounds.iter().map(|&bounds| Observation::within(0, bounds, 1.0)).collect()
    }

    #[test]
    fn fixed_limits_stay_fixed_for_every_row() {
        let rows = observations(&[[-FAR, 1.0], [-FAR, 1.0], [1.0, 1.0], [3.0, 3.0], [9.0, FAR]]);
        let (limits, variates) = (Limits::new(&rows), &mut Generator::seed_from_u64(1));
        assert!(
            rows.iter().cycle().take(100).all(|seen| limits.draw(seen, variates) == [1.0, 9.0])
        );
    }

    /// Of the four rows at risk at time 2 one is censored, and of the two at time 4 another.
    #[test]
    fn limits_follow_the_curve_worked_by_hand() {
        let rows = observations(&[[1.0, 1.0], [2.0, FAR], [3.0, 3.0], [4.0, FAR], [5.0, 5.0]]);
        let (limits, variates) = (Limits::new(&rows), &mut Generator::seed_from_u64(1));
        for (row, ceiling, chance) in
            [(0, 2.0, 0.25), (0, 4.0, 0.375), (1, 2.0, 1.0), (2, 4.0, 0.5), (4, FAR, 1.0)]
        {
            let hits = (0..20_000)
                .filter(|_| limits.draw(&rows[row], variates) == [-FAR, ceiling])
                .count();
            assert!((hits as f64 / 20_000.0 - chance).abs() < 0.015, "row {row} at {ceiling}");
        }
    }
}
