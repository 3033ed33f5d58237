use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, PI};

use itertools::izip;
use statrs::consts::SQRT_2PI;
use statrs::function::erf::erfc_inv;

use super::mills::{NORMAL_RANGE, mills_ratios};
use crate::simd::{Arch, Math, Plain, at_least, at_most, vectorised};
use crate::{Error, Result};

/// The function of the mean that a distribution is written in: its natural parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Mean,
    Log,
    Logit,
}

/// The map from the linear predictor η to the natural parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Link {
    /// The linear predictor is the natural parameter.
    Natural,
    Exp,
    Reciprocal,
    /// The mean is η to this power, so the log mean is the power times `ln η`.
    Power(f64),
    Probit,
    Cloglog,
    Cauchit,
}

impl Link {
    pub fn new(scale: Scale, name: &str) -> Result<Self> {
        Ok(match (scale, name) {
            (Scale::Mean, "identity") | (Scale::Log, "log") | (Scale::Logit, "logit") => {
                Self::Natural
            }
            (Scale::Mean, "log") => Self::Exp,
            (Scale::Mean, "inverse") => Self::Reciprocal,
            (Scale::Log, "identity") => Self::Power(1.0),
            (Scale::Log, "sqrt") => Self::Power(2.0),
            (Scale::Log, "inverse") => Self::Power(-1.0),
            (Scale::Log, "1/mu^2") => Self::Power(-0.5),
            (Scale::Logit, "probit") => Self::Probit,
            (Scale::Logit, "cloglog") => Self::Cloglog,
            (Scale::Logit, "cauchit") => Self::Cauchit,
            _ => return Err(Error::Invalid("unknown link")),
        })
    }

    /// Whether only a positive linear predictor gives a valid mean.
    pub fn needs_positive(self) -> bool {
        matches!(self, Self::Power(_))
    }

    /// The linear predictor behind a natural parameter; not finite if there is none.
    pub fn predictor(self, natural: f64) -> f64 {
        match self {
            Self::Natural => natural,
            Self::Exp => natural.ln(),
            Self::Reciprocal => natural.recip(),
            Self::Power(power) => (natural / power).exp(),
            Self::Probit => erfc_inv(2.0 * Plain.softplus(natural).2) / FRAC_1_SQRT_2,
            Self::Cloglog => Plain.softplus(natural).0.ln(),
            Self::Cauchit => (PI * (Plain.softplus(natural).1 - 0.5)).tan(),
        }
    }

    /// The natural parameter and its two derivatives in η.
    #[inline]
    pub fn natural(self, predictor: f64) -> [f64; 3] {
        if self == Self::Natural {
            return [predictor, 1.0, 0.0];
        }
        let (mut natural, mut slope, mut curvature) = ([predictor], [0.0], [0.0]);
        self.apply(Arch::Scalar, &mut natural, &mut slope, &mut curvature);
        [natural[0], slope[0], curvature[0]]
    }

    /// [`Link::natural`] in place for a block. Returns whether every mean is valid.
    pub fn apply(
        self,
        arch: Arch,
        values: &mut [f64],
        slopes: &mut [f64],
        curvatures: &mut [f64],
    ) -> bool {
        let valid =
            !self.needs_positive() || values.iter().fold(true, |valid, &eta| valid & (eta > 0.0));
        // The normal tail has a loop of its own, so that the rest of the formula vectorises.
        if self == Self::Probit {
            mills_ratios(arch, values, slopes);
        }
        vectorised!(arch, |math| {
            let rows = izip!(values, slopes, curvatures);
            match self {
                Self::Natural => map(
                    rows,
                    #[inline(always)]
                    |eta, _| [eta, 1.0, 0.0],
                ),
                Self::Exp => map(
                    rows,
                    #[inline(always)]
                    |eta, _| [math.exp(at_most(at_least(eta, -300.0), 150.0)); 3],
                ),
                Self::Reciprocal => map(
                    rows,
                    #[inline(always)]
                    |eta, _| {
                        let mean = 1.0 / eta;
                        [mean, -mean * mean, 2.0 * mean * mean * mean]
                    },
                ),
                Self::Power(power) => map(
                    rows,
                    #[inline(always)]
                    |eta, _| {
                        let inverse = 1.0 / eta;
                        [power * math.ln(eta), power * inverse, -power * inverse * inverse]
                    },
                ),
                Self::Probit => map(
                    rows,
                    #[inline(always)]
                    |eta, ratio| probit(math, eta, ratio),
                ),
                Self::Cloglog => map(
                    rows,
                    #[inline(always)]
                    |eta, _| cloglog(math, eta),
                ),
                Self::Cauchit => map(
                    rows,
                    #[inline(always)]
                    |eta, _| {
                        let tail = math.arc_cotangent(eta.abs()) * FRAC_1_PI;
                        let kernel = 1.0 / (1.0 + eta * eta);
                        symmetric(math, eta, tail, kernel * FRAC_1_PI, -2.0 * eta * kernel)
                    },
                ),
            }
        });
        valid
    }
}

/// Replaces each row by a formula of its first two entries.
#[inline(always)]
fn map<'a>(
    rows: impl Iterator<Item = (&'a mut f64, &'a mut f64, &'a mut f64)>,
    formula: impl Fn(f64, f64) -> [f64; 3],
) {
    for (value, slope, curvature) in rows {
        [*value, *slope, *curvature] = formula(*value, *slope);
    }
}

/// The logit of a symmetric distribution function, from its smaller tail, its density and the
/// derivative of its log density.
#[inline(always)]
fn symmetric(
    math: impl Math,
    eta: f64,
    tail: f64,
    density: f64,
    log_density_slope: f64,
) -> [f64; 3] {
    let slope = density / (tail * (1.0 - tail));
    [
        math.ln((1.0 - tail) / tail).copysign(eta),
        slope,
        slope * (log_density_slope + slope * (1.0 - 2.0 * tail).copysign(eta)),
    ]
}

#[inline(always)]
fn probit(math: impl Math, eta: f64, mills_ratio: f64) -> [f64; 3] {
    let inner = at_most(eta.abs(), NORMAL_RANGE).copysign(eta);
    let density = math.exp(-0.5 * inner * inner) / SQRT_2PI;
    continued(symmetric(math, inner, mills_ratio * density, density, -inner), eta - inner)
}

#[inline(always)]
fn cloglog(math: impl Math, eta: f64) -> [f64; 3] {
    let inner = at_most(at_least(eta, -100.0), 100.0);
    let hazard = math.exp(inner);
    let survival = math.exp(-at_most(hazard, 700.0));
    // `1 - survival` cancels for a small hazard, where its series is exact to rounding.
    let mut series = 1.0;
    for k in [7.0, 6.0, 5.0, 4.0, 3.0, 2.0] {
        series = 1.0 - hazard * (1.0 / k) * series;
    }
    let event = if hazard < 0.02 { hazard * series } else { 1.0 - survival };
    let slope = hazard / event;
    continued([math.ln(event) + hazard, slope, slope * (1.0 - slope * survival)], eta - inner)
}

/// Continues a curve by `beyond` along its Taylor parabola.
#[inline(always)]
fn continued([value, slope, curvature]: [f64; 3], beyond: f64) -> [f64; 3] {
    [value + beyond * (slope + 0.5 * beyond * curvature), slope + beyond * curvature, curvature]
}
