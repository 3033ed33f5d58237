use std::f64::consts::LN_2;

use statrs::consts::LN_SQRT_2PI;

use super::location_scale::{LINKS, Sigma, standardised};
use super::special::log_rising;
use super::tails::{beta_tails, from_tail};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Shape, Support, Transform, Variates};
use crate::simd::{Arch, Math, vectorised};

/// Student's t with ν degrees of freedom, shifted and scaled. σ is its scale.
pub struct Student;

impl Distribution for Student {
    fn description(&self) -> &'static Description {
        &Description {
            name: "student",
            support: Support::Real,
            links: LINKS,
            dispersion: Some(Dispersed::SIGMA),
            // From the Cauchy law, below which a few tied values could drive σ to 0, to about 22,000.
            shapes: &[Shape {
                name: "df",
                transform: Transform::Log,
                centre: 3.0 * LN_2,
                penalised: true,
                range: (0.0, 10.0),
            }],
        }
    }

    /// `g = c(ν) - (ν + 1) L / 2` with `L = ln(1 + z²/ν)`. With `q = z² / (ν + z²)` and `t = ln ν`:
    /// `g' = -(ν + 1) z / (ν + z²)`, `g'' = (ν + 1)(2q - 1) / (ν + z²)`, `g_t = c_t + ((ν + 1) q - ν L) / 2`,
    /// `g_tz = z (1 - q - ν q) / (ν + z²)` and `g_tt = c_tt + (ν (2q - L) - (ν + 1) q (1 - q)) / 2`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let df = rows.shapes[0].exp();
        // c = ln Γ((ν + 1)/2) - ln Γ(ν/2) - ln √(νπ).
        let [constant, constant_slope, constant_curvature] = log_rising(0.5, 0.5 * df);
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_sigma| Sigma::new(math, log_sigma),
            #[inline(always)]
            |row, sigma| {
                let z = (row.y - row.natural) * sigma.inverse;
                let (inverse, log) = (1.0 / (df + z * z), math.ln(1.0 + z * z * df.recip()));
                let (q, weight) = (z * z * inverse, (df + 1.0) * inverse);
                let value = constant - LN_SQRT_2PI - 0.5 * (df + 1.0) * log;
                let own = sigma.terms(z, [value, -weight * z, weight * (2.0 * q - 1.0)]);
                let mixed = sigma.mixed_with_shape(z, z * inverse * (1.0 - q - df * q));
                let slope = constant_slope + 0.5 * ((df + 1.0) * q - df * log);
                let curvature =
                    constant_curvature + 0.5 * (df * (2.0 * q - log) - (df + 1.0) * q * (1.0 - q));
                [
                    own[0], own[1], own[2], own[3], own[4], own[5], slope, mixed[0], mixed[1],
                    curvature,
                ]
            }
        ));
    }

    /// `ν / (ν + T²)` has the law Beta(ν/2, 1/2).
    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let z = standardised(y, law);
        let both =
            beta_tails(0.5 * law.shapes[0].exp(), 0.5, law.shapes[0] - 2.0 * z.abs().ln())[0];
        from_tail(both - LN_2, z < 0.0)
    }

    /// At one degree of freedom or fewer there is no mean, and the centre stands for it.
    fn moments(&self, law: Law) -> (f64, f64) {
        let df = law.shapes[0].exp();
        (law.natural, (2.0 * law.log_dispersion).exp() * df / (df - 2.0).max(0.0))
    }

    fn squared_residual(&self, y: f64, law: Law) -> f64 {
        standardised(y, law).powi(2)
    }

    fn information(&self, law: Law) -> f64 {
        let df = law.shapes[0].exp();
        (-2.0 * law.log_dispersion).exp() * (df + 1.0) / (df + 3.0)
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let z = variates.normal() / variates.gamma(0.5 * law.shapes[0].exp()).sqrt();
        law.natural + law.log_dispersion.exp() * z
    }
}
