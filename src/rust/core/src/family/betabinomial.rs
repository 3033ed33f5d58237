use super::binomial::{Binomial, LINKS};
use super::special::log_rising_count;
use super::tails::{beta_tails, from_tail, log_sum};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Support, Variates};
use crate::simd::{Arch, Math, Plain};

/// A binomial whose chance has the law Beta(θp, θ(1 - p)). Two trials of a row have the
/// correlation `1 / (1 + θ)`.
pub struct BetaBinomial;

/// Beyond this many trials the tails are those of a beta law with the same mean and variance.
const MOST_SUMMED: f64 = 1e5;

impl Distribution for BetaBinomial {
    fn description(&self) -> &'static Description {
        &Description {
            name: "betabinomial",
            support: Support::Successes,
            links: LINKS,
            dispersion: Some(Dispersed::THETA),
            shapes: &[],
        }
    }

    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        Binomial.auxiliary(y, trials)
    }

    /// The binomial's ℓ plus `A + B - C`, the [log rising factorials](super::special::log_rising) of
    /// `(y, θp)`, `(n - y, θq)` and `(n, θ)`. In η, `ln θp` has the slope q, `ln θq` has -p, and both
    /// have the curvature -pq.
    fn fill(&self, _: Arch, rows: Rows, out: &mut [f64]) {
        fill_dispersed(
            rows,
            out,
            |log_theta| log_theta.clamp(-100.0, 100.0).exp(),
            |row, theta| {
                let natural = row.natural.clamp(-200.0, 200.0);
                let ((normaliser, p, q), failures) = (Plain.softplus(natural), row.trials - row.y);
                let [a, b, c] = [(row.y, p), (failures, q), (row.trials, 1.0)]
                    .map(|(count, part)| log_rising_count(count, theta * part));
                [
                    row.auxiliary + row.y * natural - row.trials * normaliser + a[0] + b[0] - c[0],
                    q * (row.y + a[1]) - p * (failures + b[1]),
                    q * q * a[2] + p * p * b[2] - p * q * (row.trials + a[1] + b[1]),
                    a[1] + b[1] - c[1],
                    q * a[2] - p * b[2],
                    a[2] + b[2] - c[2],
                ]
            },
        );
    }

    /// Sums the probabilities, each from the last by `(n - k)(k + θp) / ((k + 1)(n - k - 1 + θq))`.
    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let (n, theta, (_, p, q)) =
            (law.trials, law.log_dispersion.exp(), Plain.softplus(law.natural));
        if n > MOST_SUMMED {
            let matched = theta * (n - 1.0) / (theta + n);
            return beta_tails(matched * p, matched * q, ((y + 0.5) / (n - y - 0.5)).ln());
        }
        let (mut sums, mut log_mass) = ([f64::NEG_INFINITY; 2], 0.0);
        for k in (0..=n as u32).map(f64::from) {
            let side = &mut sums[usize::from(k > y)];
            *side = log_sum(*side, log_mass);
            log_mass += ((n - k) / (k + 1.0)).ln() + (k + theta * p).ln()
                - ((n - k - 1.0) + theta * q).ln();
        }
        let is_lower = sums[0] < sums[1];
        from_tail(sums[usize::from(!is_lower)] - log_sum(sums[0], sums[1]), is_lower)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let (mean, variance) = Binomial.moments(law);
        (mean, variance * inflation(law))
    }

    fn information(&self, law: Law) -> f64 {
        Binomial.information(law) / inflation(law)
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let (theta, (_, p, q)) = (law.log_dispersion.exp(), Plain.softplus(law.natural));
        // A gamma value of shape a is one of shape a + 1 times U^(1/a). In logs it cannot underflow.
        let [success, failure] = [theta * p, theta * q].map(|shape| {
            ((shape + 1.0) * variates.gamma(shape + 1.0)).ln()
                + (1.0 - variates.uniform()).ln() / shape
        });
        variates.binomial(law.trials, Plain.softplus(success - failure).1)
    }

    /// With many trials, the mean squared residual at θ = 1 is about twice the correlation.
    fn start_dispersion(&self, squared_residual: f64) -> f64 {
        (2.0 / squared_residual - 1.0).clamp(0.1, 1e3).ln()
    }
}

/// The variance over that of the binomial.
fn inflation(law: Law) -> f64 {
    1.0 + (law.trials - 1.0) / (1.0 + law.log_dispersion.exp())
}
