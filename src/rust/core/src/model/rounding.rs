//! Survival times that were recorded in whole months, or at scheduled visits.
//!
//! Rounding removes the shortest times, and a mixture can gain from that. So a replicate must be
//! rounded as the data were. The values come from the data's own ties, which needs no even grid.

use itertools::Itertools;

/// Which recorded value a time between two of them was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    Up,
    Nearest,
    Down,
}

/// A value that many times were given, with the gaps to its neighbours.
#[derive(Clone, Copy, Debug)]
struct Heap {
    value: f64,
    /// Infinite if it holds all shorter times.
    before: f64,
    after: f64,
}

#[derive(Clone, Debug)]
pub struct Heaps(Vec<Heap>);

/// A value with this many events is no chance tie.
const FULL: f64 = 5.0;

impl Heap {
    fn cell(&self, rounding: Rounding) -> [f64; 2] {
        let above = match rounding {
            Rounding::Up => 0.0,
            Rounding::Nearest => 0.5,
            Rounding::Down => 1.0,
        };
        let below = if self.before.is_finite() { (1.0 - above) * self.before } else { self.before };
        [self.value - below, self.value + above * self.after]
    }
}

impl Heaps {
    /// From each event's time and weight. `None` unless most events are tied.
    pub fn detect(events: impl Iterator<Item = (f64, f64)>) -> Option<Self> {
        let sorted = events.sorted_by(|a, b| a.0.total_cmp(&b.0));
        let counts: Vec<_> = sorted
            .coalesce(|a, b| if is_same(a.0, b.0) { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) })
            .collect();
        // A few times that were recorded more finely lie between much fuller values.
        let is_stray = |at: usize| {
            let fuller = |other: Option<&(f64, f64)>| {
                other.is_some_and(|other| other.1 > 4.0 * counts[at].1)
            };
            counts[at].1 < 2.0 || at > 0 && fuller(counts.get(at - 1)) && fuller(counts.get(at + 1))
        };
        let tied: Vec<_> =
            (0..counts.len()).filter(|&at| !is_stray(at)).map(|at| counts[at]).collect();
        let total = |counts: &[(f64, f64)]| counts.iter().map(|count| count.1).sum::<f64>();
        if tied.len() < 2 || total(&tied) < 0.5 * total(&counts) {
            return None;
        }

        let widths = || tied.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let step = widths().sorted_by(f64::total_cmp).nth((tied.len() - 2) / 2)?;
        // In a thin tail, a wide gap only means that no two events met in between.
        let gap = |(pair, width): (&[(f64, f64)], f64)| {
            if pair[0].1.min(pair[1].1) >= FULL || width < 1.4 * step { width } else { step }
        };
        let holds_shortest =
            tied[0].0 < 1.4 * step || tied[0].1 >= FULL && tied[0].0 == counts[0].0;
        let gaps = [if holds_shortest { f64::INFINITY } else { step }]
            .into_iter()
            .chain(tied.windows(2).zip(widths()).map(gap))
            .chain([step]);
        let heaps = tied.iter().zip(gaps.tuple_windows());
        Some(Self(
            heaps.map(|(&(value, _), (before, after))| Heap { value, before, after }).collect(),
        ))
    }

    /// The value that would be recorded of a time. Outside every heap it stays as it is.
    pub fn round(&self, time: f64, rounding: Rounding) -> f64 {
        let heap = self.0.get(self.0.partition_point(|heap| heap.cell(rounding)[1] < time));
        heap.filter(|heap| heap.cell(rounding)[0] < time).map_or(time, |heap| heap.value)
    }

    /// The times that are recorded as `value`, if that is a heap.
    pub fn cell(&self, value: f64, rounding: Rounding) -> Option<[f64; 2]> {
        let heap = self.0[..self.0.partition_point(|heap| heap.value <= value)].last()?;
        is_same(heap.value, value).then(|| heap.cell(rounding))
    }
}

fn is_same(earlier: f64, later: f64) -> bool {
    later - earlier < 1e-9 * later
}

#[cfg(test)]
mod tests {
    use super::{Heaps, Rounding};

    type Rule = fn(f64) -> f64;

    fn times() -> impl Iterator<Item = f64> {
        (0..400).map(|at| 0.07 + 0.1 * f64::from(at))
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
            let heaps = Heaps::detect(recorded.map(|time| (unit * time, 1.0))).unwrap();
            for time in times() {
                assert_eq!(heaps.round(unit * time, rounding), unit * rule(time), "at {time}");
                let [lower, upper] = heaps.cell(unit * rule(time), rounding).unwrap();
                assert!(lower < unit * time && unit * time <= upper, "at {time}");
            }
            assert!(heaps.cell(unit * 2.5, rounding).is_none());
        }
    }

    #[test]
    fn a_few_ties_are_no_rounding() {
        assert!(Heaps::detect(times().chain(times().take(20)).map(|time| (time, 1.0))).is_none());
    }
}
