//! The area under each row's survival curve.

use faer::MatRef;

use super::Laws;
use super::quantiles::{FAR, Weighted};

impl Laws<'_> {
    /// `E min(T, horizon)` for each row, with its laws mixed by `chances`. The horizon may be
    /// infinite, and so may the result.
    pub fn restricted_means(&self, chances: MatRef<f64>, horizon: f64) -> Vec<f64> {
        let of_row = |row: usize| {
            self.mixed(chances, row).map_or(f64::NAN, |laws| self.restricted_mean(&laws, horizon))
        };
        (0..chances.nrows()).map(of_row).collect()
    }

    /// `∫ S(t) dt = ∫ eᵘ S(eᵘ) du`, in pieces that widen on both sides of the median.
    fn restricted_mean(&self, laws: &[Weighted], horizon: f64) -> f64 {
        if horizon == 0.0 {
            return 0.0;
        }
        let height = |u: f64| u.exp() * self.chance(laws, [u.exp(), f64::INFINITY]);
        let end = horizon.min(FAR).ln();
        let centre = self.quantile(laws, 0.5).max(1.0 / FAR).ln().min(end);
        let mut area = 0.0;
        let mut from = centre - 32.0;
        for offset in [-16, -8, -4, -2, 0, 2, 4, 8, 16, 32, 64, 128, 256, 512] {
            let to = (centre + f64::from(offset)).min(end);
            if from < to {
                // The area is at least half of the time at the centre.
                let scale = area + centre.exp();
                area += lobatto(&height, [(from, height(from)), (to, height(to))], scale, 30);
            }
            from = to;
        }
        if horizon <= FAR || height(end) < 1e-16 * area {
            return area;
        }
        // What is left this far out falls like a power of time, if it falls at all.
        let decay = (height(end - 1.0) / height(end)).ln();
        if decay > 1e-9 { area + height(end) / decay } else { f64::INFINITY }
    }
}

/// The adaptive rule of Gander and Gautschi (2000) between two points of a curve: Lobatto's of four
/// points against its Kronrod extension. As it uses the ends, it cannot step over a steep fall.
fn lobatto(curve: &impl Fn(f64) -> f64, ends: [(f64, f64); 2], scale: f64, depth: usize) -> f64 {
    let (middle, half) = (0.5 * (ends[0].0 + ends[1].0), 0.5 * (ends[1].0 - ends[0].0));
    let at = |place: f64| (middle + half * place, curve(middle + half * place));
    let (outer, inner) = ((2.0f64 / 3.0).sqrt(), 0.2f64.sqrt());
    let points = [ends[0], at(-outer), at(-inner), at(0.0), at(inner), at(outer), ends[1]];
    let pair = |which: usize| points[which].1 + points[6 - which].1;
    let rough = half / 6.0 * (pair(0) + 5.0 * pair(2));
    let fine =
        half / 1470.0 * (77.0 * pair(0) + 432.0 * pair(1) + 625.0 * pair(2) + 336.0 * pair(3));
    if depth > 0 && (fine - rough).abs() > 1e-8 * (scale + fine) {
        let part =
            |ends: &[(f64, f64)]| lobatto(curve, [ends[0], ends[1]], scale + fine, depth - 1);
        points.windows(2).map(part).sum()
    } else {
        fine
    }
}
