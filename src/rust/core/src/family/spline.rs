//! An increasing natural cubic spline.
//!
//! Its slope is a quadratic B-spline that is constant beyond the outer knots. The parameters are
//! that B-spline's coefficients, so the curve increases wherever they are all positive.

use crate::{Error, Result};

pub const MOST_KNOTS: usize = 13;

#[derive(Clone, Copy)]
pub struct Spline {
    knots: [f64; MOST_KNOTS],
    count: usize,
    /// The median knot, where the curve is 0, and what each column would be there.
    centre: f64,
    origins: [f64; MOST_KNOTS],
}

impl Spline {
    pub fn new(knots: &[f64]) -> Result<Self> {
        let count = knots.len();
        if !(2..=MOST_KNOTS).contains(&count) || !knots.is_sorted_by(|a, b| a < b) {
            return Err(Error::Invalid("knots"));
        }
        let centre = 0.5 * (knots[(count - 1) / 2] + knots[count / 2]);
        let mut spline =
            Self { knots: [0.0; MOST_KNOTS], count, centre, origins: [0.0; MOST_KNOTS] };
        spline.knots[..count].copy_from_slice(knots);
        for column in 0..spline.size() {
            spline.origins[column] = spline.basis(column, centre)[0];
        }
        Ok(spline)
    }

    pub fn size(&self) -> usize {
        self.count - 1
    }

    /// The slope at which the curve rises by 4 from the first knot to the last.
    pub fn typical_slope(&self) -> f64 {
        4.0 / (self.knots[self.count - 1] - self.knots[0])
    }

    /// One column at x, and its slope.
    pub fn basis(&self, column: usize, x: f64) -> [f64; 2] {
        let (own, next) = (self.step(column, x), self.step(column + 1, x));
        [own[0] - next[0] - self.origins[column], own[1] - next[1]]
    }

    /// A smooth step from 0 to 1 about an inner knot, after its integral. It is the distribution
    /// function of the triangle on the knot and its neighbours.
    fn step(&self, knot: usize, x: f64) -> [f64; 2] {
        if knot == 0 {
            return [x, 1.0];
        }
        if knot == self.count - 1 || x <= self.knots[knot - 1] {
            return [0.0, 0.0];
        }
        let [left, peak, right] = [knot - 1, knot, knot + 1].map(|at| self.knots[at]);
        if x <= peak {
            let height = (x - left).powi(2) / ((right - left) * (peak - left));
            return [height * (x - left) / 3.0, height];
        }
        let rest = (right - x).max(0.0);
        let lack = rest * rest / ((right - left) * (right - peak));
        [x - (left + peak + right) / 3.0 + lack * rest / 3.0, 1.0 - lack]
    }

    /// The curve at x, and its slope.
    pub fn at(&self, x: f64, slopes: &[f64]) -> [f64; 2] {
        slopes.iter().enumerate().fold([0.0; 2], |[value, slope], (column, coefficient)| {
            let basis = self.basis(column, x);
            [value + coefficient * basis[0], slope + coefficient * basis[1]]
        })
    }

    /// Where the curve reaches `level`, within ±230: Newton's method, bisecting if it overshoots.
    pub fn invert(&self, level: f64, slopes: &[f64]) -> f64 {
        let (mut low, mut high, mut x) = (-230.0, 230.0, self.centre);
        for _ in 0..100 {
            let [value, slope] = self.at(x, slopes);
            let next = x + (level - value) / slope;
            if (next - x).abs() < 1e-12 || next.is_nan() {
                return next;
            }
            if value < level {
                low = x
            } else {
                high = x
            }
            x = if low < next && next < high { next } else { 0.5 * (low + high) };
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::Spline;

    #[test]
    fn the_slope_is_the_derivative_and_the_inverse_undoes_the_curve() {
        let (spline, slopes) =
            (Spline::new(&[-1.0, 0.2, 0.5, 2.0, 4.0]).unwrap(), [2.0, 0.01, 3.0, 0.4]);
        assert_eq!(spline.at(0.5, &slopes)[0], 0.0);
        for x in (-30..60).map(|tenths| 0.1 * f64::from(tenths) + 0.003) {
            let [value, slope] = spline.at(x, &slopes);
            let difference =
                (spline.at(x + 1e-6, &slopes)[0] - spline.at(x - 1e-6, &slopes)[0]) / 2e-6;
            assert!(slope > 0.0 && (difference - slope).abs() < 1e-7, "at {x}");
            assert!((spline.invert(value, &slopes) - x).abs() < 1e-9, "at {x}");
            assert!((spline.at(x, &[1.5; 4])[0] - 1.5 * (x - 0.5)).abs() < 1e-12, "at {x}");
        }
    }
}
