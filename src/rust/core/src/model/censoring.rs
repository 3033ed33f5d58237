//! The limits at which a replicate is censored (the conditional bootstrap of Davison and Hinkley, 1997).

use faer::{ColRef, MatRef};
use itertools::Itertools;

use super::{Known, Observation};
use crate::family::Variates;

/// The laws of the floor and the ceiling of a response, from censored data.
pub struct Limits {
    floor: Side,
    ceiling: Side,
    entries: Vec<f64>,
}

impl Limits {
    /// There is an observation for each row of `columns`, on which the limits may depend.
    ///
    /// With `entries`, a limit is a length of follow-up: a study ends at a date, and not at an age.
    /// That length may depend on the entry too.
    pub fn new(observations: &[Observation], columns: MatRef<f64>, entries: &[f64]) -> Self {
        let mut columns = columns.to_owned();
        if !entries.is_empty() {
            columns.push_col(ColRef::from_slice(entries));
        }
        let since_entry = observations.iter().map(|seen| since(entries, seen)).collect_vec();
        Self {
            floor: Side::new(&since_entry, columns.as_ref(), Known::AtMost, -1.0),
            ceiling: Side::new(&since_entry, columns.as_ref(), Known::AtLeast, 1.0),
            entries: entries.to_vec(),
        }
    }

    /// A floor and a ceiling for a row. A censored row keeps its limit. Any other draws one, given
    /// that its own response got through. So a limit that all rows had stays theirs.
    pub fn draw(&self, seen: &Observation, variates: &mut dyn Variates) -> [f64; 2] {
        let entry = self.entries.get(seen.row).unwrap_or(&0.0);
        [&self.floor, &self.ceiling].map(|side| {
            if seen.known == side.censored {
                seen.y
            } else {
                entry + side.draw(&since(&self.entries, seen), variates)
            }
        })
    }
}

fn since(entries: &[f64], seen: &Observation) -> Observation {
    Observation { y: seen.y - entries.get(seen.row).unwrap_or(&0.0), ..*seen }
}

/// The reverse Kaplan–Meier curves of one limit. A floor is the ceiling of the negated response.
struct Side {
    censored: Known,
    sign: f64,
    /// For each stratum, each limit that was met, increasing, with the chance of a higher one.
    curves: Vec<Vec<(f64, f64)>>,
    /// By row.
    strata: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Entry {
    row: usize,
    y: f64,
    is_censored: bool,
    weight: f64,
}

impl Side {
    /// Laboratories have their own detection limits, and arms their own rates of dropout. So the
    /// rows are divided for as long as some column clearly tells their limits apart.
    fn new(observations: &[Observation], columns: MatRef<f64>, censored: Known, sign: f64) -> Self {
        let entry = |seen: &Observation| Entry {
            row: seen.row,
            y: sign * seen.y,
            is_censored: seen.known == censored,
            weight: seen.weight,
        };
        let mut sorted: Vec<_> = observations.iter().map(entry).collect();
        // A value exactly at a limit got through it, and so leaves the risk set first.
        sorted.sort_by(|a, b| a.y.total_cmp(&b.y).then(a.is_censored.cmp(&b.is_censored)));
        let mut side = Self { censored, sign, curves: Vec::new(), strata: vec![0; sorted.len()] };
        let mut open = vec![sorted];
        while let Some(entries) = open.pop() {
            if let Some((column, cut)) = clearest_cut(&entries, columns) {
                let (low, high) = entries.iter().partition(|x| columns[(x.row, column)] < cut);
                open.extend([low, high]);
            } else {
                entries.iter().for_each(|entry| side.strata[entry.row] = side.curves.len());
                side.curves.push(curve(&entries));
            }
        }
        side
    }

    fn draw(&self, seen: &Observation, variates: &mut dyn Variates) -> f64 {
        let curve = &self.curves[self.strata[seen.row]];
        let (passed, open) =
            curve.split_at(curve.partition_point(|step| step.0 < self.sign * seen.y));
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

/// The runs of equal entries, each with the share of those at risk that it censors.
fn hazards(entries: &[Entry]) -> impl Iterator<Item = (&[Entry], f64)> {
    let weight = |entries: &[Entry]| entries.iter().map(|entry| entry.weight).sum::<f64>();
    let mut at_risk = weight(entries);
    entries.chunk_by(|a, b| a.y == b.y && a.is_censored == b.is_censored).map(move |run| {
        let hazard = if run[0].is_censored { (weight(run) / at_risk).min(1.0) } else { 0.0 };
        at_risk -= weight(run);
        (run, hazard)
    })
}

fn curve(entries: &[Entry]) -> Vec<(f64, f64)> {
    let mut beyond = 1.0;
    let steps = hazards(entries).filter(|(run, _)| run[0].is_censored).map(|(run, hazard)| {
        beyond *= 1.0 - hazard;
        (run[0].y, beyond)
    });
    steps.collect()
}

/// What one row adds to a log-rank test of the limits: with hazards h up to its value, the `excess`
/// is `censored - Σ h`, and the `variance` is `Σ h (1 - h)`.
struct Score {
    row: usize,
    excess: f64,
    variance: f64,
}

/// The column and the value at which the limits differ most, if that is beyond chance.
fn clearest_cut(entries: &[Entry], columns: MatRef<f64>) -> Option<(usize, f64)> {
    let (mut expected, mut variance, mut scores) = (0.0, 0.0, Vec::new());
    for (run, hazard) in hazards(entries) {
        expected += hazard;
        variance += hazard * (1.0 - hazard);
        scores.extend(run.iter().map(|entry| Score {
            row: entry.row,
            excess: entry.weight * (f64::from(entry.is_censored) - expected),
            variance: entry.weight * variance,
        }));
    }
    if variance < 1e-9 {
        return None;
    }
    // Chance passes this chi-square in one of 200 data sets, however many cuts are tried.
    let bar = |cuts: usize| 7.9 + 2.0 * ((columns.ncols() * cuts.min(20)) as f64).ln();
    let best = columns.col_iter().enumerate().filter_map(|(number, column)| {
        let cuts = log_rank_tests(&scores, column);
        let (statistic, cut) = cuts.iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((statistic - bar(cuts.len()), number, *cut))
    });
    best.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > 0.0).map(|best| (best.1, best.2))
}

/// The statistic of each cut of a column at which both sides expect some censored rows.
fn log_rank_tests(scores: &[Score], column: ColRef<f64>) -> Vec<(f64, f64)> {
    let sorted = scores.iter().map(|score| (column[score.row], score));
    let sorted: Vec<_> = sorted.sorted_by(|a, b| a.0.total_cmp(&b.0)).collect();
    // Values that were whitened and restored are equal only up to rounding.
    let rounding = 1e-9 * column.norm_max();
    let total: f64 = scores.iter().map(|score| score.variance).sum();
    let (mut excess, mut variance) = (0.0, 0.0);
    let test = |pair: &[(f64, &Score)]| {
        excess += pair[0].1.excess;
        variance += pair[0].1.variance;
        (pair[1].0 - pair[0].0 > rounding && variance.min(total - variance) > 1.0).then(|| {
            (excess * excess / (variance * (1.0 - variance / total)), 0.5 * (pair[0].0 + pair[1].0))
        })
    };
    sorted.windows(2).filter_map(test).collect()
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use rand::SeedableRng;

    use super::*;
    use crate::Generator;

    const FAR: f64 = f64::INFINITY;

    fn observations(bounds: &[[f64; 2]]) -> Vec<Observation> {
        bounds
            .iter()
            .enumerate()
            .map(|(row, &bounds)| Observation::within(row, bounds, 1.0))
            .collect()
    }

    fn limits(rows: &[Observation]) -> Limits {
        Limits::new(rows, Mat::zeros(rows.len(), 0).as_ref(), &[])
    }

    #[test]
    fn fixed_limits_stay_fixed_for_every_row() {
        let rows = observations(&[[-FAR, 1.0], [-FAR, 1.0], [1.0, 1.0], [3.0, 3.0], [9.0, FAR]]);
        let (limits, variates) = (limits(&rows), &mut Generator::seed_from_u64(1));
        assert!(
            rows.iter().cycle().take(100).all(|seen| limits.draw(seen, variates) == [1.0, 9.0])
        );
    }

    /// Of the four rows at risk at time 2 one is censored, and of the two at time 4 another.
    #[test]
    fn limits_follow_the_curve_worked_by_hand() {
        let rows = observations(&[[1.0, 1.0], [2.0, FAR], [3.0, 3.0], [4.0, FAR], [5.0, 5.0]]);
        let (limits, variates) = (limits(&rows), &mut Generator::seed_from_u64(1));
        for (row, ceiling, chance) in
            [(0, 2.0, 0.25), (0, 4.0, 0.375), (1, 2.0, 1.0), (2, 4.0, 0.5), (4, FAR, 1.0)]
        {
            let hits = (0..20_000)
                .filter(|_| limits.draw(&rows[row], variates) == [-FAR, ceiling])
                .count();
            assert!((hits as f64 / 20_000.0 - chance).abs() < 0.015, "row {row} at {ceiling}");
        }
    }

    #[test]
    fn each_of_three_laboratories_keeps_its_own_floor() {
        let variates = &mut Generator::seed_from_u64(1);
        let floor = |row: usize| [-1.0, 0.0, 0.6][row % 3];
        let rows: Vec<_> = (0..600)
            .map(|row| Observation::exact(row, variates.normal(), 1.0).censored([floor(row), FAR]))
            .collect();
        let columns = Mat::from_fn(600, 3, |row, column| match column {
            0 => variates.normal(),
            _ => f64::from(row % 3 == column),
        });
        let limits = Limits::new(&rows, columns.as_ref(), &[]);
        assert!(rows.iter().all(|seen| limits.draw(seen, variates) == [floor(seen.row), FAR]));
    }
}
