use std::marker::PhantomData;

use super::errors::{ErrorLaw, ExtremeValue, Logistic, Normal};
use super::latent::{End, chain, interval_terms};
use super::location_scale::{Sigma, standardised};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, MOST_TERMS, Rows, Support, Variates};
use crate::simd::{Arch, Math, STRIDE, at_least, vectorised};

/// The category is that between whose thresholds `η + σ error` falls, as in `MASS::polr()`. The link
/// names the error's distribution, and the scale σ is 1 unless a formula changes it.
pub struct Ordinal<E>(PhantomData<E>);

pub static ORDINAL: Ordinal<Logistic> = Ordinal(PhantomData);

/// A probability below this has lost its digits, and is found again in logs.
const LEAST_PROBABILITY: f64 = 1e-150;

impl<E: ErrorLaw> Distribution for Ordinal<E> {
    fn description(&self) -> &'static Description {
        &Description {
            name: "ordinal",
            support: Support::Category,
            links: &["logit", "probit", "cloglog"],
            dispersion: Some(Dispersed::SCALE),
            shapes: &[],
        }
    }

    fn has_baseline(&self) -> bool {
        true
    }

    fn under_link(&self, link: &str) -> Option<&'static dyn Distribution> {
        match link {
            "logit" => Some(&ORDINAL),
            "probit" => Some(&Ordinal::<Normal>(PhantomData)),
            "cloglog" => Some(&Ordinal::<ExtremeValue>(PhantomData)),
            _ => None,
        }
    }

    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let columns = &mut *out;
        vectorised!(arch, |math| fill_dispersed(
            rows,
            columns,
            #[inline(always)]
            |log_scale| Sigma::new(math, log_scale),
            #[inline(always)]
            |row, sigma| {
                let (first, last) = (row.y == 1.0, row.y == row.trials);
                let a = (row.levels[0] - row.natural) * sigma.inverse;
                let b = (row.levels[1] - row.natural) * sigma.inverse;
                let (below, above) = (E::tails(math, a), E::tails(math, b));
                let below = if first { [0.0, 1.0, 0.0] } else { below };
                let above = if last { [1.0, 0.0, 0.0] } else { above };
                // The difference of the two smaller tails loses the fewest digits.
                let probability =
                    if above[0] < below[1] { above[0] - below[0] } else { below[1] - above[1] };
                let probability = at_least(probability, 0.1 * LEAST_PROBABILITY);
                let ends = [
                    End::new::<E>(math, a, -below[2] / probability),
                    End::new::<E>(math, b, above[2] / probability),
                ];
                chain(math.ln(probability), ends, sigma)
            }
        ));
        let least = LEAST_PROBABILITY.ln();
        for (row, &y) in rows.y.iter().enumerate() {
            if out[row] < least {
                let lower = if y == 1.0 { f64::NEG_INFINITY } else { rows.levels[0][row] };
                let upper = if y == rows.trials[row] { f64::INFINITY } else { rows.levels[1][row] };
                let terms = self.interval_terms([lower, upper], rows.law(row));
                out[row..]
                    .iter_mut()
                    .step_by(STRIDE)
                    .zip(terms)
                    .for_each(|(out, term)| *out = term);
            }
        }
    }

    fn log_tails(&self, level: f64, law: Law) -> [f64; 2] {
        E::log_tails(standardised(level, law))
    }

    fn interval_terms(&self, levels: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
        interval_terms::<E>(levels, law)
    }

    fn moments(&self, _: Law) -> (f64, f64) {
        (f64::NAN, f64::NAN)
    }

    fn information(&self, law: Law) -> f64 {
        E::INFORMATION * (-2.0 * law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        law.natural + law.log_dispersion.exp() * E::draw(variates)
    }
}
