//! Positive responses that were recorded in whole days or months, or at scheduled visits.
//!
//! Rounding removes the shortest times, and a mixture can gain from that even if few times are
//! tied. So a replicate must be rounded as the data were.

use itertools::Itertools;

use super::heaping::{Count, FULL, even_step, heaps, is_multiple, is_same, total, without_strays};
use crate::family::Variates;

/// Which recorded value a time between two of them was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    Up,
    Nearest,
    Down,
}

/// A value that can be recorded. Others follow at intervals of `step`, up to the next mark.
#[derive(Clone, Copy, Debug)]
struct Mark {
    value: f64,
    step: f64,
}

/// The values that a time can be recorded as. The first holds all shorter times.
#[derive(Clone, Debug)]
pub struct Grid {
    marks: Vec<Mark>,
    /// Whether the first mark may stand for times that were rounded to 0, as half a day often does.
    pub may_hold_zeros: bool,
    /// Whether the response is the logarithm of the recorded time.
    logged: bool,
    /// Whether it is the time since entry that was rounded.
    pub since_entry: bool,
    /// The share of the times that were recorded more finely, and any grid of their own.
    finer: (f64, Option<Box<Grid>>),
}

/// A step that is a smaller part than this of the shortest time changes nothing.
const NEGLIGIBLE: f64 = 1e-3;

impl Rounding {
    /// The part of the step after a recorded value that is rounded back to it.
    fn above(self) -> f64 {
        match self {
            Self::Up => 0.0,
            Self::Nearest => 0.5,
            Self::Down => 1.0,
        }
    }
}

impl Grid {
    /// From each event's response and weight. `None` if they show no rounding.
    pub fn detect(events: impl Iterator<Item = Count>, logged: bool) -> Option<Self> {
        let counts: Vec<Count> = events
            .map(|(y, weight)| (if logged { y.exp() } else { y }, weight))
            .sorted_by(|a, b| a.0.total_cmp(&b.0))
            .coalesce(|a, b| if is_same(a.0, b.0) { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) })
            .collect();
        Self::of_counts(&counts, logged)
    }

    /// From each event's time, entry and weight. A registry may record ages or lengths of follow-up,
    /// and the one with more ties was rounded.
    pub fn detect_delayed(events: &[(f64, f64, f64)]) -> Option<Self> {
        let on_scale = |since_entry: bool| {
            let time = |&(time, entry, weight): &(f64, f64, f64)| {
                (if since_entry { time - entry } else { time }, weight)
            };
            let times = events.iter().map(|event| time(event).0).sorted_by(f64::total_cmp);
            let distinct = times.dedup_by(|a, b| is_same(*a, *b)).count();
            Some((distinct, Self { since_entry, ..Self::detect(events.iter().map(time), false)? }))
        };
        [true, false]
            .into_iter()
            .filter_map(on_scale)
            .min_by_key(|found| found.0)
            .map(|found| found.1)
    }

    fn of_counts(counts: &[Count], logged: bool) -> Option<Self> {
        let recorded = without_strays(counts);
        let fine = even_step(&recorded);
        // Ties alone would also make a grid of any rounded measurement that is no logarithm.
        let heaped = if logged && fine.is_none() { None } else { heaps(&recorded, fine) };
        let is_heaped = heaped.is_some();
        let (recorded, step) = heaped.or(fine.map(|step| (recorded, step)))?;
        if step < NEGLIGIBLE * counts[0].0 || counts[counts.len() - 1].0.is_infinite() {
            return None;
        }
        let may_hold_zeros = stands_for_zero(&recorded, step);
        let marks = marks(&recorded, step, counts[0].0);
        let mut grid =
            Self { marks, may_hold_zeros, logged, since_entry: false, finer: (0.0, None) };
        if is_heaped {
            let is_off = |&(time, _): &Count| {
                (grid.time(grid.round(grid.response(time), Rounding::Nearest)) - time).abs()
                    > 0.01 * step
            };
            let others: Vec<_> = counts.iter().copied().filter(is_off).collect();
            let own = (others.len() < counts.len()).then(|| Self::of_counts(&others, logged));
            grid.finer = (total(&others) / total(counts), own.flatten().map(Box::new));
        }
        Some(grid)
    }

    /// The value that is recorded of a response, on this grid or by chance more finely.
    pub fn record(&self, y: f64, rounding: Rounding, variates: &mut dyn Variates) -> f64 {
        let (share, finer) = &self.finer;
        if *share > 0.0 && variates.uniform() < *share {
            finer.as_ref().map_or(y, |finer| finer.record(y, rounding, variates))
        } else {
            self.round(y, rounding)
        }
    }

    fn time(&self, y: f64) -> f64 {
        if self.logged { y.exp() } else { y }
    }

    fn response(&self, time: f64) -> f64 {
        if self.logged { time.ln() } else { time }
    }

    fn round(&self, y: f64, rounding: Rounding) -> f64 {
        let time = self.time(y);
        let mark = self.marks[self.marks.partition_point(|mark| mark.value < time).max(1) - 1];
        let steps = ((time - mark.value) / mark.step - rounding.above()).ceil().max(0.0);
        if steps.is_finite() { self.response(mark.value + steps * mark.step) } else { y }
    }

    /// The responses that are recorded as `y`, unless that is a stray.
    pub fn cell(&self, y: f64, rounding: Rounding) -> Option<[f64; 2]> {
        let time = self.time(y);
        let at = self.marks.partition_point(|mark| mark.value <= time).checked_sub(1)?;
        let Mark { value, step } = self.marks[at];
        let lower = at.checked_sub(1).map_or(f64::NEG_INFINITY, |before| {
            self.response(value - (1.0 - rounding.above()) * self.marks[before].step)
        });
        is_same(value, time).then(|| [lower, self.response(value + rounding.above() * step)])
    }
}

/// Whether the shortest time is a fraction of a step, off the grid of the others and no rarity.
fn stands_for_zero(recorded: &[Count], step: f64) -> bool {
    let [(first, count), (second, next)] = [recorded[0], recorded[1]];
    first < 0.75 * step && is_multiple(second, step) && count >= (0.25 * next).max(2.0)
}

/// `least` is the shortest time of all, which may be a stray.
fn marks(recorded: &[Count], step: f64, least: f64) -> Vec<Mark> {
    // Between two full values, no event means that none can be recorded there.
    let mark = |pair: &[Count]| {
        let gap = pair[1].0 - pair[0].0;
        let steps = if pair[0].1.min(pair[1].1) >= FULL { 1.0 } else { (gap / step).round() };
        Mark { value: pair[0].0, step: gap / steps.max(1.0) }
    };
    let (first, count) = recorded[0];
    let is_pile = count >= FULL || count >= 2.0 && first < 1.4 * (recorded[1].0 - first);
    let earlier = (first / step - 0.4).floor();
    let lowest = (earlier >= 1.0 && !(is_pile && first == least))
        .then_some(Mark { value: first - earlier * step, step });
    let last = Mark { value: recorded[recorded.len() - 1].0, step };
    lowest.into_iter().chain(recorded.windows(2).map(mark)).chain([last]).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::{Grid, Rounding};
    use crate::Generator;
    use crate::family::Variates;

    type Rule = fn(f64) -> f64;

    fn times() -> impl Iterator<Item = f64> {
        (0..400).map(|at| 0.07 + 0.1 * f64::from(at))
    }

    fn detect(responses: impl Iterator<Item = f64>, logged: bool) -> Option<Grid> {
        Grid::detect(responses.map(|y| (y, 1.0)), logged)
    }

    /// Weibull times with a scale of 400 days.
    fn days(count: usize, shape: f64, seed: u64) -> impl Iterator<Item = f64> {
        let mut generator = Generator::seed_from_u64(seed);
        (0..count).map(move |_| 400.0 * (-generator.uniform().ln()).powf(1.0 / shape))
    }

    #[test]
    fn each_way_of_rounding_is_repeated_despite_strays() {
        let rules: [(Rule, Rounding); 4] = [
            (f64::ceil, Rounding::Up),
            (|time| time.round().max(1.0), Rounding::Nearest),
            (|time| time.floor().max(0.1), Rounding::Down),
            (
                |time| {
                    [3.0, 6.0, 12.0, 24.0, 48.0].into_iter().find(|&visit| visit >= time).unwrap()
                },
                Rounding::Up,
            ),
        ];
        for ((rule, rounding), unit) in itertools::iproduct!(rules, [1.0, 1.0 / 12.0]) {
            let recorded = times().map(rule).chain([2.5, 7.5, 7.5]);
            let grid = detect(recorded.map(|time| unit * time), false).unwrap();
            for time in times() {
                let rounded = grid.round(unit * time, rounding);
                assert!((rounded - unit * rule(time)).abs() < 1e-12, "at {time}");
                let [lower, upper] = grid.cell(unit * rule(time), rounding).unwrap();
                assert!(lower < unit * time && unit * time <= upper, "at {time}");
            }
            assert!(grid.cell(unit * 2.5, rounding).is_none());
        }
    }

    #[test]
    fn whole_days_are_found_however_few_are_tied() {
        let scales: [(Rule, bool); 3] =
            [(|day| day, false), (|day| day / 365.25, false), (f64::ln, true)];
        for ((scale, logged), shape, seed) in itertools::iproduct!(scales, [0.5, 1.3], 0..20) {
            let grid = detect(days(150, shape, seed).map(f64::ceil).map(scale), logged).unwrap();
            for time in [0.001, 0.7, 150.2, 5000.5] {
                let rounded = grid.round(scale(time), Rounding::Up);
                assert!((rounded - scale(time.ceil())).abs() < 1e-6, "seed {seed} at {time}");
            }
        }
    }

    #[test]
    fn months_are_found_among_some_exact_days() {
        let generator = &mut Generator::seed_from_u64(1);
        for (share, seed) in itertools::iproduct!([0.1, 0.4], 0..10) {
            let record = |day: f64| {
                if generator.uniform() < share { day.ceil() } else { 30.0 * (day / 30.0).ceil() }
            };
            let grid = detect(days(300, 0.6, seed).map(record), false).unwrap();
            assert_eq!(grid.round(40.5, Rounding::Up), 60.0, "seed {seed}");
            assert!((grid.finer.0 - share).abs() < 0.15, "seed {seed}");
        }
    }

    #[test]
    fn days_are_found_in_years_with_four_decimals() {
        let years = days(300, 0.6, 1).map(|day| (day.ceil() / 365.25 * 1e4).round() / 1e4);
        assert_eq!(detect(years, false).unwrap().round(1e-6, Rounding::Up), 0.0027);
    }

    #[test]
    fn unrounded_times_have_no_grid_even_if_some_are_copied() {
        for (count, shape, seed) in itertools::iproduct!([20, 300], [0.5, 1.3], 0..50) {
            let copied = days(count, shape, seed).chain(days(count / 10, shape, seed));
            assert!(detect(copied, false).is_none(), "seed {seed}");
        }
    }
}
