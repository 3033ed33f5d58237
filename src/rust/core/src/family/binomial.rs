use itertools::izip;

use super::tails::beta_tails;
use super::terms::fill_rows;
use super::{Description, Distribution, Law, Rows, Support, Variates};
use crate::simd::{Arch, Math, Plain, STRIDE, at_least, at_most, vectorised};

pub struct Binomial;

pub(super) const LINKS: &[&str] = &["logit", "probit", "cloglog", "cauchit"];

impl Distribution for Binomial {
    fn description(&self) -> &'static Description {
        &Description {
            name: "binomial",
            support: Support::Successes,
            links: LINKS,
            dispersion: None,
            shapes: &[],
        }
    }

    /// The log binomial coefficient.
    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        if y == 0.0 || y == trials {
            return 0.0;
        }
        libm::lgamma(trials + 1.0) - libm::lgamma(y + 1.0) - libm::lgamma(trials - y + 1.0)
    }

    /// `ℓ = y η - n ln(1 + e^η)`, `ℓ' = y - n p` and `ℓ'' = -n p (1 - p)`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        vectorised!(arch, |math| fill_rows(
            rows,
            out,
            #[inline(always)]
            |row| {
                // Working from the rarer outcome keeps the tail exact for any size of logit.
                let (log_common, rare, common) = math.softplus(-row.natural.abs());
                let positive = row.natural > 0.0;
                let rare_count = if positive { row.trials - row.y } else { row.y };
                let excess = rare_count - row.trials * rare;
                [
                    row.auxiliary - rare_count * row.natural.abs() - row.trials * log_common,
                    if positive { -excess } else { excess },
                    -row.trials * rare * common,
                ]
            }
        ));
    }

    fn fill_unlogged(&self, arch: Arch, rows: Rows, out: &mut [f64]) -> bool {
        let (values, rest) = out.split_at_mut(STRIDE);
        let (values, (slopes, curvatures)) =
            (&mut values[..rows.y.len()], rest.split_at_mut(STRIDE));
        vectorised!(arch, |math| {
            for (y, natural, value) in izip!(rows.y, rows.natural, &mut *values) {
                *value = at_most(at_least((1.0 - 2.0 * y) * natural, -300.0), 300.0);
            }
            math.exp_all(values);
            for (y, value, slope, curvature) in izip!(rows.y, values, slopes, curvatures) {
                let (sign, odds_against) = (1.0 - 2.0 * y, *value);
                let observed = 1.0 / (1.0 + odds_against);
                let other = odds_against * observed;
                (*value, *slope, *curvature) = (observed, -sign * other, -other * observed);
            }
        });
        true
    }

    fn is_canonical(&self) -> bool {
        true
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        beta_tails(law.trials - y, y + 1.0, -law.natural)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let (_, success, failure) = Plain.softplus(law.natural);
        (law.trials * success, law.trials * success * failure)
    }

    fn information(&self, law: Law) -> f64 {
        self.moments(law).1
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        variates.binomial(law.trials, 1.0 / (1.0 + (-law.natural).exp()))
    }
}
