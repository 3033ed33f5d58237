//! The commonest laws in single precision, for the early steps of a climb.
//!
//! Each takes a row's *gap*: its linear predictor less the value that suits its response best. That
//! is small where it matters, and so keeps its digits.

use itertools::izip;
use statrs::consts::LN_SQRT_2PI;

use crate::simd::single::{exp, within};
use crate::simd::{Arch, Buffer, vectorised};

#[derive(Clone, Copy, PartialEq)]
pub enum RoughLaw {
    /// Its value is the density itself. That of the others is the logarithm.
    Bernoulli,
    Poisson,
    Normal,
}

/// What a law keeps of a response.
pub struct RoughResponse {
    pub stored: f64,
    /// Where the gap is 0.
    pub centre: f64,
    /// The part of the log density that is left out.
    pub constant: f64,
    /// The size of the numbers that are rounded on the way.
    pub size: f64,
}

impl RoughLaw {
    pub fn response(self, y: f64, auxiliary: f64) -> RoughResponse {
        let plain = RoughResponse { stored: y, centre: 0.0, constant: 0.0, size: 1.0 };
        match self {
            Self::Bernoulli => RoughResponse { stored: 1.0 - 2.0 * y, ..plain },
            Self::Normal => RoughResponse { centre: y, constant: -LN_SQRT_2PI, ..plain },
            Self::Poisson => {
                let size = y.max(1.0);
                let constant = y * size.ln() - size - auxiliary;
                RoughResponse { centre: size.ln(), constant, size, ..plain }
            }
        }
    }

    /// Writes the [terms](super::slope_term) from column `first` on, where the gaps are. The normal
    /// value lacks `-ln σ`. The limits keep every product clear of overflow and of slow subnormals.
    pub fn fill(
        self,
        arch: Arch,
        stored: &[f32],
        precision: f32,
        out: &mut Buffer<f32>,
        first: usize,
    ) {
        let [values, slopes, curvatures, own_slopes, mixed, own_curvatures] =
            out.columns_mut(first, stored.len());
        let rows = izip!(stored, values, slopes, curvatures);
        vectorised!(arch, |_| match self {
            Self::Bernoulli => {
                for (sign, value, slope, curvature) in rows {
                    let odds_against = exp(within(sign * *value, -18.0, 60.0));
                    let observed = 1.0 / (1.0 + odds_against);
                    let other = odds_against * observed;
                    (*value, *slope, *curvature) = (observed, -sign * other, -other * observed);
                }
            }
            Self::Poisson => {
                for (&y, value, slope, curvature) in rows {
                    let size = if y < 1.0 { 1.0 } else { y };
                    let gap = within(*value, -1e9, 20.0);
                    let mean = size * exp(within(gap, -18.0, 20.0));
                    (*value, *slope, *curvature) = (y.mul_add(gap, size - mean), y - mean, -mean);
                }
            }
            Self::Normal => {
                for ((_, value, slope, curvature), own_slope, mixed, own_curvature) in
                    izip!(rows, own_slopes, mixed, own_curvatures)
                {
                    *slope = -*value * precision;
                    let square = -*value * *slope;
                    (*value, *curvature, *own_slope) = (-0.5 * square, -precision, square - 1.0);
                    (*mixed, *own_curvature) = (-2.0 * *slope, -2.0 * square);
                }
            }
        });
    }
}
