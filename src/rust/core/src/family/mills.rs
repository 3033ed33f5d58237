//! The normal tail over the normal density, for many rows at once. libm's `erfc` has branches, and
//! so does not vectorise.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use statrs::consts::SQRT_2PI;

use crate::simd::{Arch, LINE, Lanes, at_most, vectorised};

/// The normal tail underflows soon after this.
pub(super) const NORMAL_RANGE: f64 = 35.0;

const TERMS: usize = 24;
/// The ratio times `x + POLE` is smooth in `1 / (x + POLE)`, and is expanded in that.
const POLE: f64 = 4.0;
const ENDS: [f64; 2] = [1.0 / (NORMAL_RANGE + POLE), 1.0 / POLE];
const MIDDLE: f64 = 0.5 * (ENDS[0] + ENDS[1]);
const RADIUS: f64 = 0.5 * (ENDS[1] - ENDS[0]);

fn exact_ratio(x: f64) -> f64 {
    let scaled = x * FRAC_1_SQRT_2;
    let square = scaled * scaled;
    // The last factor restores what rounding took from the square.
    0.5 * SQRT_2PI * libm::erfc(scaled) * square.exp() * (1.0 + scaled.mul_add(scaled, -square))
}

/// The Chebyshev series that interpolates [`exact_ratio`].
static SERIES: LazyLock<[f64; TERMS]> = LazyLock::new(|| {
    std::array::from_fn(|degree| {
        let terms = (0..TERMS).map(|node| {
            let angle = PI * (node as f64 + 0.5) / TERMS as f64;
            let shifted = (MIDDLE + RADIUS * angle.cos()).recip();
            shifted * exact_ratio(shifted - POLE) * (degree as f64 * angle).cos()
        });
        terms.sum::<f64>() * if degree == 0 { 1.0 } else { 2.0 } / TERMS as f64
    })
});

/// Mills' ratio at the size of each value, or at [`NORMAL_RANGE`] if that is less.
pub(super) fn mills_ratios(arch: Arch, values: &[f64], ratios: &mut [f64]) {
    let whole = values.len() - values.len() % LINE;
    for (value, ratio) in values[whole..].iter().zip(&mut ratios[whole..]) {
        *ratio = exact_ratio(at_most(value.abs(), NORMAL_RANGE));
    }
    if whole == 0 {
        return;
    }
    let series = &*SERIES;
    vectorised!(arch, |_| {
        // One line's steps depend on each other, so several go side by side.
        let wide = whole - whole % (4 * LINE);
        for at in (0..wide).step_by(4 * LINE) {
            sum_series::<4>(series, &values[at..], &mut ratios[at..]);
        }
        for at in (wide..whole).step_by(LINE) {
            sum_series::<1>(series, &values[at..], &mut ratios[at..]);
        }
    });
}

/// Clenshaw's recurrence, for the first `LINES` lines.
#[inline(always)]
fn sum_series<const LINES: usize>(series: &[f64; TERMS], values: &[f64], ratios: &mut [f64]) {
    let [mut inverse, mut twice, mut last, mut before] = [[Lanes::ZERO; LINES]; 4];
    for line in 0..LINES {
        inverse[line] = Lanes::load(values, line * LINE).map(
            #[inline(always)]
            |value| 1.0 / (at_most(value.abs(), NORMAL_RANGE) + POLE),
        );
        twice[line] = (inverse[line] - MIDDLE) * (2.0 / RADIUS);
    }
    for &coefficient in series[1..].iter().rev() {
        for line in 0..LINES {
            (last[line], before[line]) =
                (twice[line] * last[line] - (before[line] - coefficient), last[line]);
        }
    }
    for line in 0..LINES {
        let sum = twice[line] * last[line] * 0.5 - before[line] + series[0];
        (sum * inverse[line]).store(ratios, line * LINE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_agrees_with_erfc_over_its_range() {
        let values: Vec<f64> =
            (0..4000).map(|step| f64::from(step) * NORMAL_RANGE / 3999.0).collect();
        for arch in crate::simd::all_archs() {
            let mut ratios = vec![0.0; values.len()];
            mills_ratios(arch, &values, &mut ratios);
            for (&x, ratio) in values.iter().zip(ratios) {
                assert!((ratio / exact_ratio(x) - 1.0).abs() < 2e-14, "{x}: {ratio}");
            }
        }
        assert!((exact_ratio(0.0) - (0.5 * PI).sqrt()).abs() < 1e-15);
    }
}
