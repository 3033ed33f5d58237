use crate::Generator;
use itertools::izip;
use rand::RngExt;

use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, Math, Plain, at_least, at_most, vectorised};

pub struct Binomial;

impl Distribution for Binomial {
    fn scale(&self) -> Scale {
        Scale::Logit
    }

    fn is_discrete(&self) -> bool {
        true
    }

    /// The log binomial coefficient.
    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        if y == 0.0 || y == trials {
            return 0.0;
        }
        libm::lgamma(trials + 1.0) - libm::lgamma(y + 1.0) - libm::lgamma(trials - y + 1.0)
    }

    fn fill(&self, arch: Arch, rows: Responses, natural: &[f64], _: f64, out: TermColumns) {
        vectorised!(arch, |math| fill_rows::<false>(
            rows,
            natural,
            out,
            #[inline(always)]
            |row| {
                // Working from the rarer outcome keeps the tail exact for any size of logit.
                let (log_common, rare, common) = math.softplus(-row.natural.abs());
                let positive = row.natural > 0.0;
                let rare_count = if positive { row.trials - row.y } else { row.y };
                let excess = rare_count - row.trials * rare;
                Terms {
                    value: row.auxiliary - rare_count * row.natural.abs() - row.trials * log_common,
                    slope: if positive { -excess } else { excess },
                    curvature: -row.trials * rare * common,
                    ..Terms::default()
                }
            }
        ));
    }

    fn fill_unlogged(&self, arch: Arch, y: &[f64], natural: &[f64], out: TermColumns) -> bool {
        vectorised!(arch, |math| {
            for (y, natural, value) in izip!(y, natural, &mut *out.value) {
                *value = at_most(at_least((1.0 - 2.0 * y) * natural, -300.0), 300.0);
            }
            math.exp_all(out.value);
            for (y, value, slope, curvature) in izip!(y, out.value, out.slope, out.curvature) {
                let (sign, odds_against) = (1.0 - 2.0 * y, *value);
                let observed = 1.0 / (1.0 + odds_against);
                let other = odds_against * observed;
                (*value, *slope, *curvature) = (observed, -sign * other, -other * observed);
            }
        });
        true
    }

    fn start(&self, y: f64, trials: f64) -> f64 {
        ((y + 0.5) / (trials - y + 0.5)).ln()
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let (_, success, failure) = Plain.softplus(law.natural);
        (law.trials * success, law.trials * success * failure)
    }

    fn information(&self, law: Law) -> f64 {
        self.moments(law).1
    }

    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        let success = 1.0 / (1.0 + (-law.natural).exp());
        if law.trials == 1.0 {
            return f64::from(rng.random::<f64>() < success);
        }
        rand_distr::Binomial::new(law.trials as u64, success)
            .map_or(f64::NAN, |binomial| rng.sample(binomial) as f64)
    }
}
