//! Accelerated failure times: `ln T = η + σ error`, with the signs and constants of `survreg()`.

use std::marker::PhantomData;

use super::errors::{ErrorLaw, ExtremeValue, Logistic, Normal};
use super::latent::interval_terms;
use super::location_scale::{Sigma, standardised};
use super::terms::{Row, fill_dispersed, fill_rows};
use super::{Description, Dispersed, Distribution, Law, MOST_TERMS, Rows, Support, Variates};
use crate::simd::{Arch, Math, vectorised};

pub struct Accelerated<E>(&'static Description, PhantomData<E>);

const fn describe(name: &'static str, dispersion: Option<Dispersed>) -> Description {
    Description { name, support: Support::Time, links: &["log"], dispersion, shapes: &[] }
}

const SCALED: Option<Dispersed> = Some(Dispersed::SCALE);

pub static WEIBULL: Accelerated<ExtremeValue> =
    Accelerated(&describe("weibull", SCALED), PhantomData);
pub static LOGNORMAL: Accelerated<Normal> =
    Accelerated(&describe("lognormal", SCALED), PhantomData);
pub static LOGLOGISTIC: Accelerated<Logistic> =
    Accelerated(&describe("loglogistic", SCALED), PhantomData);
pub static EXPONENTIAL: Accelerated<ExtremeValue> =
    Accelerated(&describe("exponential", None), PhantomData);

/// An event has the density of its error over `σ t`. A censored time has the error's tail alone.
#[inline(always)]
fn row_terms<E: ErrorLaw>(math: impl Math, row: Row, sigma: Sigma) -> [f64; 6] {
    let (z, event) = ((row.auxiliary - row.natural) * sigma.inverse, row.trials);
    let mut terms = sigma.terms(z, E::log_likelihood(math, z, event));
    terms[0] += (1.0 - event) * sigma.log - event * row.auxiliary;
    terms[3] += 1.0 - event;
    terms
}

impl<E: ErrorLaw> Distribution for Accelerated<E> {
    fn description(&self) -> &'static Description {
        self.0
    }

    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let scaled = self.0.dispersion.is_some();
        vectorised!(arch, |math| if scaled {
            fill_dispersed(
                rows,
                out,
                #[inline(always)]
                |log_scale| Sigma::new(math, log_scale),
                #[inline(always)]
                |row, sigma| row_terms::<E>(math, row, sigma),
            );
        } else {
            fill_rows(
                rows,
                out,
                #[inline(always)]
                |row| {
                    let [value, slope, curvature, ..] =
                        row_terms::<E>(math, row, Sigma { log: 0.0, inverse: 1.0 });
                    [value, slope, curvature]
                },
            );
        });
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        E::log_tails(standardised(y.ln(), self.scaled(law)))
    }

    fn interval_terms(&self, bounds: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
        interval_terms::<E>(bounds.map(|time| time.max(0.0).ln()), self.scaled(law))
    }

    fn moments(&self, _: Law) -> (f64, f64) {
        (f64::NAN, f64::NAN)
    }

    fn squared_residual(&self, y: f64, law: Law) -> f64 {
        standardised(y.ln(), self.scaled(law)).powi(2) / E::VARIANCE
    }

    fn information(&self, law: Law) -> f64 {
        E::INFORMATION * (-2.0 * self.scaled(law).log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let log = law.natural + self.scaled(law).log_dispersion.exp() * E::draw(variates);
        log.clamp(-230.0, 230.0).exp()
    }
}

impl<E> Accelerated<E> {
    /// A family without a dispersion ignores the law's.
    fn scaled(&self, law: Law) -> Law {
        Law { log_dispersion: self.0.dispersion.map_or(0.0, |_| law.log_dispersion), ..law }
    }
}
