//! What a row adds at a node, where its linear predictor η is shifted by `a = U z u`.

use std::f64::consts::PI;

use itertools::izip;

use super::Line;
use crate::family::Link;
use crate::simd::{Lanes, Math, at_least, at_most};

/// Beyond this logit, the general quadrature takes over.
const LARGEST_LOGIT: f64 = 25.0;
/// A shift of this size makes every row certain, so a larger one changes nothing that counts.
const LARGEST_LOGIT_SHIFT: f64 = 60.0;
/// The same two limits for the cauchit link.
const LARGEST_CAUCHIT: f64 = 1e30;
/// So many rows' factors cannot overflow or underflow.
const FACTORS: usize = 8;

#[derive(Clone, Copy, Default)]
pub enum Curve {
    /// The commonest. A row's odds are `e^η e^a`, so one exponential for each row and one for each
    /// node take the place of one for each pair.
    #[default]
    Logit,
    /// The dearest, since its heavy tails need many nodes. It is served for single trials, whose
    /// probability is an angle over π.
    Cauchit,
}

pub(super) struct Row {
    /// `e^η` for the logit, and else η.
    position: Lanes,
    trials: Lanes,
    successes: Lanes,
    /// Whether no unit has more than one trial here.
    is_single: bool,
}

impl Curve {
    pub(super) fn of(link: Link) -> Option<Self> {
        match link {
            Link::Natural => Some(Self::Logit),
            Link::Cauchit => Some(Self::Cauchit),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn row(self, math: impl Math, eta: Lanes, trials: Lanes, successes: Lanes) -> Row {
        let is_single = trials.all(|trials| (trials == 0.0) | (trials == 1.0));
        Row { position: self.shift(math, eta), trials, successes, is_single }
    }

    #[inline(always)]
    pub(super) fn serves(self, row: &Row, eta: Lanes) -> bool {
        match self {
            Self::Logit => eta.all(|eta| eta.abs() <= LARGEST_LOGIT),
            Self::Cauchit => {
                let is_whole = row.successes.all(|count| (count == 0.0) | (count == 1.0));
                row.is_single & is_whole & eta.all(|eta| eta.abs() <= LARGEST_CAUCHIT)
            }
        }
    }

    /// The part of a row's log-likelihood that no shift changes.
    #[inline(always)]
    pub(super) fn constant(self, row: &Row, eta: Lanes) -> Lanes {
        match self {
            Self::Logit => row.successes * eta,
            Self::Cauchit => row.trials * -PI.ln(),
        }
    }

    /// A shift, in the form in which the rows take it.
    #[inline(always)]
    pub(super) fn shift(self, math: impl Math, shift: Lanes) -> Lanes {
        match self {
            Self::Logit => {
                let mut raised = bounded(shift, LARGEST_LOGIT_SHIFT);
                math.exp_all(&mut raised.0);
                raised
            }
            Self::Cauchit => bounded(shift, LARGEST_CAUCHIT),
        }
    }

    /// Turns shifts into the log-likelihoods there, and leaves them in `shifts` as the rows take
    /// them. The shifts are the inner loop, since their work is independent.
    #[inline(always)]
    pub(super) fn fill_values(
        self,
        math: impl Math,
        (line, rows): (&Line, &[Row]),
        values: &mut [Lanes],
        shifts: &mut [Lanes],
        products: &mut [Lanes],
    ) {
        // The logit's factors are the denominators of the probabilities.
        let (slope, power) = match self {
            Self::Logit => (line.successes, -1.0),
            Self::Cauchit => (Lanes::ZERO, 1.0),
        };
        for (value, shift) in izip!(&mut *values, &mut *shifts) {
            *shift = self.shift(math, *value);
            *value = line.constant + slope * bounded(*value, LARGEST_LOGIT_SHIFT);
        }
        for rows in rows.chunks(FACTORS) {
            products.fill(Lanes::ONE);
            for row in rows {
                match self {
                    Self::Logit if row.is_single => {
                        let odds = row.trials * row.position;
                        for (product, &shift) in izip!(&mut *products, &*shifts) {
                            *product = *product * (odds * shift + 1.0);
                        }
                    }
                    Self::Logit => {
                        for (value, &shift) in izip!(&mut *values, &*shifts) {
                            *value -= row.trials * ln(math, row.position * shift + 1.0);
                        }
                    }
                    Self::Cauchit => {
                        let (sign, absent) = (row.sign(), Lanes::ONE - row.trials);
                        for (product, &shift) in izip!(&mut *products, &*shifts) {
                            let angle = angle(math, sign * (row.position + shift));
                            *product = *product * (row.trials * angle + absent);
                        }
                    }
                }
            }
            for (value, &product) in izip!(&mut *values, &*products) {
                *value += ln(math, product) * power;
            }
        }
    }

    /// The slope of a row's log-likelihood in η, and its negative curvature.
    #[inline(always)]
    pub(super) fn slope_and_bend(self, math: impl Math, row: &Row, shift: Lanes) -> (Lanes, Lanes) {
        match self {
            Self::Logit => {
                let odds = row.position * shift;
                let failure = reciprocal(odds + 1.0);
                let mean = row.trials * odds * failure;
                (row.successes - mean, mean * failure)
            }
            Self::Cauchit => {
                let toward = row.sign() * (row.position + shift);
                let angle = angle(math, toward);
                let slope = row.sign() * reciprocal(angle * (toward * toward + 1.0));
                (slope, slope * slope * (toward * angle * 2.0 + 1.0))
            }
        }
    }
}

impl Row {
    /// Of a single trial: 1 for a success, -1 for a failure, and 0 if there is none.
    #[inline(always)]
    fn sign(&self) -> Lanes {
        self.successes * 2.0 - self.trials
    }
}

/// π times Cauchy's distribution function.
#[inline(always)]
fn angle(math: impl Math, lanes: Lanes) -> Lanes {
    lanes.map(
        #[inline(always)]
        |x| {
            let tail = math.arc_cotangent(x.abs());
            if x < 0.0 { tail } else { PI - tail }
        },
    )
}

#[inline(always)]
fn bounded(lanes: Lanes, limit: f64) -> Lanes {
    lanes.map(
        #[inline(always)]
        |value| at_most(at_least(value, -limit), limit),
    )
}

#[inline(always)]
fn reciprocal(lanes: Lanes) -> Lanes {
    lanes.map(
        #[inline(always)]
        |value| 1.0 / value,
    )
}

#[inline(always)]
fn ln(math: impl Math, lanes: Lanes) -> Lanes {
    lanes.map(
        #[inline(always)]
        |value| math.ln(value),
    )
}
