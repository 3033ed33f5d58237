//! The standard distributions behind survival times and ordered categories.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use statrs::consts::SQRT_2PI;

use super::Variates;
use super::tails::{from_tail, log_normal_density, log_sum, mills_ratio, normal_tails};
use crate::simd::{Math, at_least, at_most};

pub trait ErrorLaw: Sync + 'static {
    const VARIANCE: f64;
    /// The information of one value about its location.
    const INFORMATION: f64;

    /// The log density if `event` is 1 and the log of the upper tail if it is 0, with two derivatives.
    fn log_likelihood(math: impl Math, z: f64, event: f64) -> [f64; 3];

    /// The lower tail, the upper tail and the density. The tails are exact down to 1e-200.
    fn tails(math: impl Math, z: f64) -> [f64; 3];

    fn log_tails(z: f64) -> [f64; 2];

    fn draw(variates: &mut dyn Variates) -> f64;
}

/// The logarithm of a standard exponential variable.
pub struct ExtremeValue;
pub struct Logistic;
pub struct Normal;

/// Beyond this a squared score could overflow, and the density is 0 anyway.
const LARGEST_LOG_HAZARD: f64 = 200.0;

impl ErrorLaw for ExtremeValue {
    const VARIANCE: f64 = PI * PI / 6.0;
    const INFORMATION: f64 = 1.0;

    /// `event z - eᶻ`.
    #[inline(always)]
    fn log_likelihood(math: impl Math, z: f64, event: f64) -> [f64; 3] {
        let z = at_most(z, LARGEST_LOG_HAZARD);
        let hazard = math.exp(at_least(z, -600.0));
        [event * z - hazard, event - hazard, -hazard]
    }

    #[inline(always)]
    fn tails(math: impl Math, z: f64) -> [f64; 3] {
        let hazard = math.exp(at_most(at_least(z, -600.0), 6.4));
        let upper = math.exp(-hazard);
        [-(-hazard).exp_m1(), upper, hazard * upper]
    }

    fn log_tails(z: f64) -> [f64; 2] {
        let hazard = at_most(z, LARGEST_LOG_HAZARD).exp();
        if z < -40.0 { [z, -hazard] } else { from_tail(-hazard, false) }
    }

    fn draw(variates: &mut dyn Variates) -> f64 {
        (-open_uniform(variates).ln()).ln()
    }
}

impl ErrorLaw for Logistic {
    const VARIANCE: f64 = PI * PI / 3.0;
    const INFORMATION: f64 = 1.0 / 3.0;

    /// `event z - (1 + event) ln(1 + eᶻ)`.
    #[inline(always)]
    fn log_likelihood(math: impl Math, z: f64, event: f64) -> [f64; 3] {
        let ((log, lower, upper), power) = (math.softplus(z), 1.0 + event);
        [event * z - power * log, event * upper - lower, -power * lower * upper]
    }

    #[inline(always)]
    fn tails(math: impl Math, z: f64) -> [f64; 3] {
        let (_, lower, upper) = math.softplus(z);
        [lower, upper, lower * upper]
    }

    fn log_tails(z: f64) -> [f64; 2] {
        [-log_sum(0.0, -z), -log_sum(0.0, z)]
    }

    fn draw(variates: &mut dyn Variates) -> f64 {
        let uniform = open_uniform(variates);
        (uniform / (1.0 - uniform)).ln()
    }
}

impl ErrorLaw for Normal {
    const VARIANCE: f64 = 1.0;
    const INFORMATION: f64 = 1.0;

    /// With the hazard h, the log of the upper tail has the derivatives `-h` and `h (z - h)`.
    #[inline(always)]
    fn log_likelihood(math: impl Math, z: f64, event: f64) -> [f64; 3] {
        if event == 1.0 {
            return [log_normal_density(z), -z, -1.0];
        }
        let (value, hazard) = if z < 30.0 {
            let [_, upper, density] = Self::tails(math, z);
            (math.ln(upper), density / upper)
        } else {
            (normal_tails(z)[1], mills_ratio(z).recip())
        };
        [value, -hazard, at_most(at_least(hazard * (z - hazard), -1.0), 0.0)]
    }

    #[inline(always)]
    fn tails(math: impl Math, z: f64) -> [f64; 3] {
        let size = at_most(z.abs(), 35.0);
        let smaller = 0.5 * libm::erfc(size * FRAC_1_SQRT_2);
        let density = math.exp(-0.5 * size * size) / SQRT_2PI;
        if z < 0.0 { [smaller, 1.0 - smaller, density] } else { [1.0 - smaller, smaller, density] }
    }

    fn log_tails(z: f64) -> [f64; 2] {
        normal_tails(z)
    }

    fn draw(variates: &mut dyn Variates) -> f64 {
        variates.normal()
    }
}

fn open_uniform(variates: &mut dyn Variates) -> f64 {
    variates.uniform().max(f64::EPSILON / 4.0)
}
