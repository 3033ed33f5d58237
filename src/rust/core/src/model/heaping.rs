//! The step in which times were recorded, from the values that occur and how often.

use itertools::Itertools;

/// A recorded value, and the number of events at it. Lists of these are in increasing order.
pub(super) type Count = (f64, f64);

/// A value with this many events is no chance tie.
pub(super) const FULL: f64 = 5.0;

pub(super) fn total(counts: &[Count]) -> f64 {
    counts.iter().map(|count| count.1).sum()
}

pub(super) fn is_same(earlier: f64, later: f64) -> bool {
    later - earlier < 1e-9 * later
}

/// A few times that were recorded more finely lie between much fuller values.
pub(super) fn without_strays(counts: &[Count]) -> Vec<Count> {
    let is_stray = |at: usize| {
        let fuller = |other: usize| counts.get(other).is_some_and(|x| x.1 > 4.0 * counts[at].1);
        at > 0 && fuller(at - 1) && fuller(at + 1)
    };
    (0..counts.len()).filter(|&at| !is_stray(at)).map(|at| counts[at]).collect()
}

pub(super) fn is_multiple(length: f64, step: f64) -> bool {
    let multiple = length / step;
    (0.5..1e4).contains(&multiple) && (multiple - multiple.round()).abs() < 0.05
}

fn sorted_gaps(counts: &[Count]) -> Vec<f64> {
    counts.windows(2).map(|pair| pair[1].0 - pair[0].0).sorted_by(f64::total_cmp).collect()
}

/// The largest step of which most of the small gaps are multiples. They need not be so exactly:
/// days may have been turned into years and rounded again.
pub(super) fn even_step(counts: &[Count]) -> Option<f64> {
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

/// The values at which times heap up, as at scheduled visits, with their usual gap. `None` if the
/// `fine` step explains the ties, or if without one most times are not tied.
pub(super) fn heaps(counts: &[Count], fine: Option<f64>) -> Option<(Vec<Count>, f64)> {
    let is_heaped = match fine {
        Some(step) => has_excess_ties(counts, step),
        None => {
            let tied = counts.iter().filter(|count| count.1 >= 2.0);
            tied.map(|count| count.1).sum::<f64>() >= 0.5 * total(counts)
        }
    };
    if !is_heaped {
        return None;
    }
    let by_count = counts.iter().filter(|count| count.1 >= 2.0);
    let by_count: Vec<_> = by_count.copied().sorted_by(|a, b| b.1.total_cmp(&a.1)).collect();
    let in_order = |counts: &[Count]| -> Vec<Count> {
        counts.iter().copied().sorted_by(|a, b| a.0.total_cmp(&b.0)).collect()
    };
    let least = *sorted_gaps(&in_order(&by_count[..by_count.len().min(4)])).first()?;
    if fine.is_some_and(|step| least < 2.5 * step) {
        return None;
    }
    // Finer times tie by chance too: beside a fuller heap, or before the first.
    let mut kept: Vec<Count> = Vec::new();
    for &(value, count) in &by_count {
        let distance = |heap: &&Count| (heap.0 - value).abs();
        let nearest = kept.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_chance = nearest.is_some_and(|heap| {
            let is_slight = 4.0 * count < heap.1;
            distance(&heap) <= 0.7 * least && (is_slight || count < FULL)
                || value < 0.7 * least && is_slight
        });
        if !is_chance {
            kept.push((value, count));
        }
    }
    let kept = in_order(&kept);
    let gaps = sorted_gaps(&kept);
    let step = gaps[gaps.len().checked_sub(1)? / 2];
    Some((kept, step))
}

/// On an even grid, about as many pairs of events lie one step apart as are tied. The first value
/// is left out, since it holds all shorter times.
fn has_excess_ties(counts: &[Count], step: f64) -> bool {
    let tied: f64 = counts[1..].iter().map(|count| count.1 * (count.1 - 1.0)).sum();
    let neighbours = counts[1..].windows(2).filter(|pair| pair[1].0 - pair[0].0 < 1.5 * step);
    tied > 30.0 + 4.0 * neighbours.map(|pair| pair[0].1 * pair[1].1).sum::<f64>()
}
