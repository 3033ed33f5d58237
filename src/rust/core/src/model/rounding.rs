//! Survival times that were recorded in whole months, or on another even grid.
//!
//! Rounding removes the shortest times, and a mixture can gain from that. So a replicate must be
//! rounded as the data were.

#[derive(Clone, Copy, Debug)]
pub struct Grid {
    step: f64,
    /// The least value that a time can be given. The others lie a whole number of steps from `second`.
    first: f64,
    second: f64,
    /// How far above its recorded value a time can lie.
    reach: f64,
}

/// A time in years to three decimals is this many steps from its month, at most.
const SLACK: f64 = 0.03;

impl Grid {
    /// The grid of the event times, if they have ties and lie on one.
    ///
    /// Multiples of the step are taken to be rounded up, since nothing else avoids a time of 0. They
    /// are rounded to the nearest if the least is a part of a step, which then stands for 0.
    pub fn detect(events: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let (mut times, weights): (Vec<f64>, Vec<f64>) = events.unzip();
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < 1e-9 * *later);
        if times.len() < 4 || times.len() as f64 > 0.95 * weights.iter().sum::<f64>() {
            return None;
        }
        let (least, rest) = (times[0], &times[1..]);
        let gaps = || rest.windows(2).map(|pair| pair[1] - pair[0]);
        let smallest = gaps().fold(f64::INFINITY, f64::min);
        let step = gaps().sum::<f64>() / gaps().map(|gap| (gap / smallest).round()).sum::<f64>();
        let off_grid = |time: f64, from: f64| {
            let steps = (time - from) / step;
            (steps - steps.round()).abs() > SLACK
        };
        if rest.iter().any(|&time| off_grid(time, rest[0])) {
            return None;
        }
        let multiples = !off_grid(rest[0], 0.0);
        let lowest = if multiples { step } else { rest[0] % step };
        match (off_grid(least, rest[0]), least < lowest) {
            (false, _) => {
                let reach = if multiples { 0.0 } else { 0.5 * step };
                Some(Self { step, first: lowest, second: lowest + step, reach })
            }
            (true, true) => Some(Self { step, first: least, second: lowest, reach: 0.5 * step }),
            (true, false) => None,
        }
    }

    /// The value that would be recorded of a time.
    pub fn round(&self, time: f64) -> f64 {
        let steps = ((time - self.reach - self.second) / self.step).ceil();
        if steps < 0.0 { self.first } else { self.second + steps * self.step }
    }

    /// The times that are recorded as `value`.
    pub fn cell(&self, value: f64) -> [f64; 2] {
        if value < self.second - SLACK * self.step {
            [f64::NEG_INFINITY, self.second - self.step + self.reach]
        } else {
            [value + self.reach - self.step, value + self.reach]
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Grid;

    #[test]
    fn each_way_of_rounding_is_repeated() {
        let rules: [fn(f64) -> f64; 4] = [
            f64::ceil,
            |time| time.round().max(0.25),
            |time| time.floor() + 0.5,
            |time| (time.ceil() / 12.0 * 1e3).round() / 1e3 * 12.0,
        ];
        let times = || {
            (0..400)
                .map(|at| 0.03 + 0.1 * f64::from(at))
                .filter(|time| !(20.0..25.0).contains(time))
        };
        for (rule, unit) in itertools::iproduct!(rules, [1.0, 30.4375]) {
            let grid = Grid::detect(times().map(|time| (unit * rule(time), 1.0))).unwrap();
            for time in times() {
                assert!(
                    (grid.round(unit * time) / unit - rule(time)).abs() < 0.02,
                    "{grid:?} at {time}"
                );
                let [lower, upper] = grid.cell(unit * rule(time));
                assert!(lower < unit * time && unit * time <= upper, "{grid:?} at {time}");
            }
        }
        assert!(Grid::detect(times().map(|time| (time.sqrt(), 2.0))).is_none());
        assert!(Grid::detect(times().map(|time| (time, 1.0))).is_none());
    }
}
