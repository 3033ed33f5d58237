//! Positive responses that were recorded in whole days or months, or at scheduled visits.
//!
//! Rounding removes the shortest times, and a mixture can gain from that even if few times are
//! tied. So a replicate must be rounded as the data were.

use itertools::Itertools;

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
    /// What stands for a time that was rounded to 0, such as half a day. The first mark is then 0.
    zero: Option<f64>,
    /// Whether the response is the logarithm of the recorded time.
    logged: bool,
}

/// A recorded value, and the number of events at it.
type Count = (f64, f64);

/// A value with this many events is no chance tie.
const FULL: f64 = 5.0;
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
        let mut recorded = without_strays(&counts);
        let step = match even_step(&recorded) {
            Some(step) => step,
            // Ties alone would also make a grid of any rounded measurement that is no logarithm.
            None if logged => return None,
            None => {
                recorded.retain(|count| count.1 >= 2.0);
                let total = |counts: &[Count]| counts.iter().map(|count| count.1).sum::<f64>();
                let gaps = sorted_gaps(&recorded);
                let most_are_tied = total(&recorded) >= 0.5 * total(&counts);
                *gaps.get(gaps.len().checked_sub(1)? / 2).filter(|_| most_are_tied)?
            }
        };
        let zero = stands_for_zero(&recorded, step).then(|| std::mem::take(&mut recorded[0].0));
        (step >= NEGLIGIBLE * counts[0].0 && counts[counts.len() - 1].0.is_finite()).then(|| Self {
            marks: marks(&recorded, step, counts[0].0),
            zero,
            logged,
        })
    }

    /// The ways in which the times may have been rounded. None is rounded up to 0.
    pub fn roundings(&self) -> &'static [Rounding] {
        &[Rounding::Up, Rounding::Nearest, Rounding::Down][usize::from(self.zero.is_some())..]
    }

    fn time(&self, y: f64) -> f64 {
        if self.logged { y.exp() } else { y }
    }

    fn response(&self, time: f64) -> f64 {
        if self.logged { time.ln() } else { time }
    }

    /// The value that would be recorded of a response.
    pub fn round(&self, y: f64, rounding: Rounding) -> f64 {
        let time = self.time(y);
        let mark = self.marks[self.marks.partition_point(|mark| mark.value < time).max(1) - 1];
        let steps = ((time - mark.value) / mark.step - rounding.above()).ceil().max(0.0);
        let rounded = (mark.value + steps * mark.step).max(self.zero.unwrap_or(0.0));
        if steps.is_finite() { self.response(rounded) } else { y }
    }

    /// The responses that are recorded as `y`, unless that is a stray.
    pub fn cell(&self, y: f64, rounding: Rounding) -> Option<[f64; 2]> {
        let time = self.time(y);
        let at = self.marks.partition_point(|mark| mark.value <= time).checked_sub(1)?;
        let Mark { value, step } = self.marks[at];
        let lower = at.checked_sub(1).map_or(f64::NEG_INFINITY, |before| {
            self.response(value - (1.0 - rounding.above()) * self.marks[before].step)
        });
        is_same(value.max(self.zero.unwrap_or(0.0)), time)
            .then(|| [lower, self.response(value + rounding.above() * step)])
    }
}

fn is_same(earlier: f64, later: f64) -> bool {
    later - earlier < 1e-9 * later
}

/// A few times that were recorded more finely lie between much fuller values.
fn without_strays(counts: &[Count]) -> Vec<Count> {
    let is_stray = |at: usize| {
        let fuller = |other: usize| counts.get(other).is_some_and(|x| x.1 > 4.0 * counts[at].1);
        at > 0 && fuller(at - 1) && fuller(at + 1)
    };
    (0..counts.len()).filter(|&at| !is_stray(at)).map(|at| counts[at]).collect()
}

/// Whether the shortest time is a fraction of a step, off the grid of the others and no rarity.
fn stands_for_zero(recorded: &[Count], step: f64) -> bool {
    let [(first, count), (second, next)] = [recorded[0], recorded[1]];
    first < 0.75 * step && is_multiple(second, step) && count >= (0.25 * next).max(2.0)
}

fn is_multiple(length: f64, step: f64) -> bool {
    let multiple = length / step;
    (0.5..1e4).contains(&multiple) && (multiple - multiple.round()).abs() < 0.05
}

fn sorted_gaps(counts: &[Count]) -> Vec<f64> {
    counts.windows(2).map(|pair| pair[1].0 - pair[0].0).sorted_by(f64::total_cmp).collect()
}

/// The largest step of which most of the small gaps are multiples. They need not be so exactly:
/// days may have been turned into years and rounded again.
fn even_step(counts: &[Count]) -> Option<f64> {
    let mut gaps = sorted_gaps(counts);
    gaps.truncate(12.max(gaps.len() / 3));
    if gaps.len() < 8 {
        return None;
    }
    let divides = |step: &f64| {
        let multiples = gaps.iter().filter(|&&gap| is_multiple(gap, *step));
        multiples.count() as f64 >= 0.8 * gaps.len() as f64
    };
    itertools::iproduct!(gaps.iter().step_by(gaps.len().div_ceil(12)), 1..=4)
        .map(|(gap, parts)| gap / f64::from(parts))
        .filter(divides)
        .max_by(f64::total_cmp)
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
        let rules: [(Rule, Rounding); 5] = [
            (f64::ceil, Rounding::Up),
            (|time| time.round().max(1.0), Rounding::Nearest),
            (|time| time.round().max(0.5), Rounding::Nearest),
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
