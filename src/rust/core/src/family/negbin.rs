use itertools::izip;

use super::poisson::{LINKS, Poisson};
use super::special::{log_rising, log_rising_count};
use super::tails::beta_tails;
use super::terms::fill_dispersed;
use super::{
    Description, Dispersed, Distribution, Law, PerRow, Rows, Support, Variates, curvature_term,
    slope_term,
};
use crate::simd::{Arch, LINE, Math, STRIDE, at_least, at_most, vectorised};

/// The dispersion parameter is the shape θ: the variance is `μ + μ² / θ`.
pub struct NegativeBinomial;

/// With one θ for all rows, counts below this have their gamma functions looked up.
const TABULATED: usize = 128;

impl Distribution for NegativeBinomial {
    fn description(&self) -> &'static Description {
        &Description {
            name: "negbin",
            support: Support::Count,
            links: LINKS,
            dispersion: Some(Dispersed::THETA),
            shapes: &[],
        }
    }

    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        Poisson.auxiliary(y, trials)
    }

    /// `ℓ = y ln μ - (y + θ) L - ln y! + R(y, θ)`, with `L = ln(1 + μ/θ)` and R from [`log_rising`].
    /// With `e = μ / (μ + θ)`, `c = (y + θ) e (1 - e)` and `t = ln θ`, the part without R has
    /// `ℓ' = y (1 - e) - θ e`, `ℓ'' = -c`, `ℓ_t = (y + θ) e - θ L`, `ℓ_t' = c - θ e` and `ℓ_tt = θ (2e - L) - c`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let theta_of = |log_theta: f64| at_most(at_least(log_theta, -300.0), 300.0);
        let smooth = &mut *out;
        vectorised!(arch, |math| fill_dispersed(
            rows,
            smooth,
            #[inline(always)]
            |log_theta| (log_theta, math.exp(theta_of(log_theta))),
            #[inline(always)]
            |row, (log_theta, theta)| {
                let (log_ratio, excess, rest) = math.softplus(row.natural - log_theta);
                let total = row.y + theta;
                let curvature = total * excess * rest;
                [
                    row.y * row.natural - total * log_ratio - row.auxiliary,
                    row.y * rest - theta * excess,
                    -curvature,
                    total * excess - theta * log_ratio,
                    curvature - theta * excess,
                    theta * (2.0 * excess - log_ratio) - curvature,
                ]
            }
        ));

        match rows.log_dispersion {
            PerRow::Same(log_theta) => {
                add_tabulated_rising(arch, out, rows.y, theta_of(log_theta).exp());
            }
            PerRow::Each(log_thetas) => {
                let rows = rows.y.iter().zip(log_thetas);
                add_rising(out, rows.map(|(&y, &own)| log_rising_count(y, theta_of(own).exp())));
            }
        }
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        beta_tails(law.log_dispersion.exp(), y + 1.0, law.log_dispersion - law.natural)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let mean = law.natural.exp();
        (mean, mean + mean * mean * (-law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        1.0 / ((-law.natural).exp() + (-law.log_dispersion).exp())
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let frailty = variates.gamma(law.log_dispersion.exp());
        variates.poisson(law.natural.exp() * frailty)
    }

    fn start_dispersion(&self, squared_residual: f64) -> f64 {
        -squared_residual.clamp(1e-3, 1e3).ln()
    }
}

#[inline(always)]
fn add_rising(out: &mut [f64], rising: impl Iterator<Item = [f64; 3]>) {
    let (values, rest) = out.split_at_mut(slope_term(1) * STRIDE);
    let (slopes, curvatures) = rest.split_at_mut((curvature_term(1, 1) - slope_term(1)) * STRIDE);
    for (rising, value, slope, curvature) in izip!(rising, values, slopes, curvatures) {
        *value += rising[0];
        *slope += rising[1];
        *curvature += rising[2];
    }
}

/// [`log_rising`] at one θ, summed term by term as far as the counts need it.
fn add_tabulated_rising(arch: Arch, out: &mut [f64], counts: &[f64], theta: f64) {
    vectorised!(arch, |math| {
        let largest = counts.iter().fold(0, |largest, y| largest.max(y.to_bits()));
        let len = (f64::from_bits(largest).min(TABULATED as f64 - 1.0) as usize + 1)
            .next_multiple_of(LINE);
        let (mut logs, mut parts) = ([0.0; TABULATED], [0.0; TABULATED]);
        for (count, log, part) in izip!(0..len as u32, &mut logs, &mut parts) {
            let (count, ratio) = (f64::from(count), f64::from(count) / theta);
            let sum = 1.0 + ratio;
            // The second term restores what rounding took from `sum`.
            (*log, *part) = (math.ln(sum) + (ratio - (sum - 1.0)) / sum, count / (count + theta));
        }
        let (mut tables, mut sums) = ([[0.0; TABULATED]; 3], [0.0; 3]);
        for (count, (log, part)) in izip!(&logs[..len], &parts).enumerate() {
            (tables[0][count], tables[1][count], tables[2][count]) = (sums[0], sums[1], sums[2]);
            sums = [sums[0] + log, sums[1] - part, sums[2] + part * (1.0 - part)];
        }
        let look_up = |&y: &f64| {
            let count = (y + WHOLE).to_bits() as usize % TABULATED;
            [tables[0][count], tables[1][count], tables[2][count]]
        };
        if f64::from_bits(largest) < TABULATED as f64 {
            add_rising(out, counts.iter().map(look_up));
        } else {
            let rising =
                |y: &f64| if *y < TABULATED as f64 { look_up(y) } else { log_rising(*y, theta) };
            add_rising(out, counts.iter().map(rising));
        }
    });
}

/// Adding 2^52 leaves a whole number in the low bits, which is quicker than a conversion.
const WHOLE: f64 = 4_503_599_627_370_496.0;
