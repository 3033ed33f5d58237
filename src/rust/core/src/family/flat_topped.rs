use std::f64::consts::LN_2;

use super::location_scale::{LINKS, Sigma, standardised};
use super::special::{digamma, trigamma};
use super::tails::{from_tail, gamma_tails};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Shape, Support, Transform, Variates};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The exponential power law, with a density proportional to `exp(-|z|^β / β)`. It is normal at
/// β = 2, and tends to the uniform law on (-1, 1) as β grows.
pub struct FlatTopped;

impl Distribution for FlatTopped {
    fn description(&self) -> &'static Description {
        &Description {
            name: "flat_topped",
            support: Support::Real,
            links: LINKS,
            dispersion: Some(Dispersed::SIGMA),
            // Below 2 the curvature is infinite at the centre, which Newton's steps cannot follow.
            shapes: &[Shape {
                name: "power",
                transform: Transform::Log,
                centre: 2.0 * LN_2,
                penalised: true,
                range: (LN_2, 4.0),
            }],
        }
    }

    /// `g = c - P/β`, with `P = |z|^β` and `c = (1 - a) t - ln 2Γ(a)`, where `a = 1/β` and `t = ln β`.
    /// With `L = ln |z|`: `g' = -P/z`, `g'' = -(β - 1) P/z²`, `g_t = c_t - P (L - a)`,
    /// `g_tz = -β L P/z` and `g_tt = c_tt - P (β L² - L + a)`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let (t, power, a) = (rows.shapes[0], rows.shapes[0].exp(), (-rows.shapes[0]).exp());
        let constant = (1.0 - a) * t - LN_2 - libm::lgamma(a);
        let constant_slope = 1.0 + a * (t - 1.0 + digamma(a));
        let constant_curvature = a * (2.0 - t - digamma(a) - a * trigamma(a));
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_sigma| Sigma::new(math, log_sigma),
            #[inline(always)]
            |row, sigma| {
                let z = (row.y - row.natural) * sigma.inverse;
                let log = math.ln(at_least(z.abs(), 1e-100));
                // P / z². The density is 0 long before the upper limit.
                let steepness = math.exp(at_most(at_least((power - 2.0) * log, -200.0), 100.0));
                let size = steepness * z * z;
                let own = sigma
                    .terms(z, [constant - size * a, -steepness * z, (1.0 - power) * steepness]);
                let mixed = sigma.mixed_with_shape(z, -power * log * steepness * z);
                let slope = constant_slope - size * (log - a);
                let curvature = constant_curvature - size * (power * log * log - log + a);
                [
                    own[0], own[1], own[2], own[3], own[4], own[5], slope, mixed[0], mixed[1],
                    curvature,
                ]
            }
        ));
    }

    /// `|Z|^β / β` has the gamma law of shape `1/β`.
    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let (z, power) = (standardised(y, law), law.shapes[0].exp());
        let size = z.abs().powf(power).min(1e200) / power;
        from_tail(gamma_tails(power.recip(), size)[1] - LN_2, z < 0.0)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let (t, a) = (law.shapes[0], (-law.shapes[0]).exp());
        let log_variance =
            2.0 * (law.log_dispersion + a * t) + libm::lgamma(3.0 * a) - libm::lgamma(a);
        (law.natural, log_variance.exp())
    }

    /// Against the range of the law, so that a start leaves few rows beyond its steep edges.
    fn squared_residual(&self, y: f64, law: Law) -> f64 {
        2.0 * standardised(y, law).powi(2)
    }

    fn information(&self, law: Law) -> f64 {
        law.shapes[0].exp() * (-2.0 * law.log_dispersion).exp() / 2.0
    }

    /// A uniform value on (-1, 1) times `(β G)^(1/β)`, where G has the gamma law of shape `1 + 1/β`.
    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let power = law.shapes[0].exp();
        let width = ((power + 1.0) * variates.gamma(1.0 + power.recip())).powf(power.recip());
        law.natural + law.log_dispersion.exp() * width * (2.0 * variates.uniform() - 1.0)
    }
}
