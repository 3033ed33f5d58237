use statrs::consts::LN_SQRT_2PI;

use super::location_scale::{LINKS, Sigma, standardised};
use super::tails::{log_normal_density, normal_tails};
use super::terms::fill_dispersed;
use super::{Description, Dispersed, Distribution, Law, Rows, Shape, Support, Transform, Variates};
use crate::simd::{Arch, Math, at_least, at_most, vectorised};

/// The law of Jones and Pewsey (2009), with skew ε and tail weight δ: `sinh(v)` is standard
/// normal, where `v = δ asinh(z / δ) - ε`. Dividing by δ keeps σ steady as δ moves.
pub struct SinhArcsinh;

impl Distribution for SinhArcsinh {
    fn description(&self) -> &'static Description {
        &Description {
            name: "sinh_arcsinh",
            support: Support::Real,
            links: LINKS,
            dispersion: Some(Dispersed::SIGMA),
            // With a tail weight below 0.3, the peak could sharpen onto a few rows without limit.
            shapes: &[
                Shape {
                    name: "skew",
                    transform: Transform::Identity,
                    centre: 0.0,
                    penalised: true,
                    range: (-8.0, 8.0),
                },
                Shape {
                    name: "tail",
                    transform: Transform::Log,
                    centre: 0.0,
                    penalised: true,
                    range: (-1.2, 5.0),
                },
            ],
        }
    }

    /// `g = h(v) + ln r - ln √(2π)`, where `h = ln cosh v - sinh² v / 2`, `x = z/δ` and `r = (1 + x²)^(-1/2)`.
    ///
    /// With `t = ln δ`: `v_z = r`, `v_zz = -x r³/δ`, `v_t = δ (asinh x - x r)`, `v_tz = x² r³` and
    /// `v_tt = v_t - δ x³ r³`. For `k = ln r`: `k_z = -x r²/δ`, `k_zz = (x² - 1) r⁴/δ²`, `k_t = x² r²`,
    /// `k_tz = 2 x r⁴/δ` and `k_tt = -2 x² r⁴`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        let (skew, tail) = (rows.shapes[0], rows.shapes[1].exp());
        let per_tail = tail.recip();
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_sigma| Sigma::new(math, log_sigma),
            #[inline(always)]
            |row, sigma| {
                let z = (row.y - row.natural) * sigma.inverse;
                let x = z * per_tail;
                let root = (1.0 + x * x).sqrt();
                let (r, asinh) = (1.0 / root, math.ln(x.abs() + root).copysign(x));
                let (xr, r2) = (x * r, r * r);

                // The density is 0 long before this, and the squared slope must not overflow.
                let growth = math.exp(at_most(at_least(tail * asinh - skew, -100.0), 100.0));
                let decay = 1.0 / growth;
                let (sinh, cosh) = (0.5 * (growth - decay), 0.5 * (growth + decay));
                let sech = 1.0 / cosh;
                let h1 = sinh * (sech - cosh);
                let h2 = sech * sech - cosh * cosh - sinh * sinh;

                let v_t = tail * (asinh - xr);
                let value = math.ln(cosh * r) - 0.5 * sinh * sinh - LN_SQRT_2PI;
                let slope = r * (h1 - xr * per_tail);
                let curvature = r2 * (h2 - per_tail * (h1 * xr - (xr * xr - r2) * per_tail));
                let own = sigma.terms(z, [value, slope, curvature]);
                let by_skew = sigma.mixed_with_shape(z, -h2 * r);
                let by_tail = sigma
                    .mixed_with_shape(z, r * (h2 * v_t + xr * (h1 * xr + 2.0 * r2 * per_tail)));
                let tail_curvature =
                    h2 * v_t * v_t + h1 * (v_t - tail * xr * xr * xr) - 2.0 * xr * xr * r2;
                [
                    own[0],
                    own[1],
                    own[2],
                    own[3],
                    own[4],
                    own[5],
                    -h1,
                    by_skew[0],
                    by_skew[1],
                    h2,
                    h1 * v_t + xr * xr,
                    by_tail[0],
                    by_tail[1],
                    -h2 * v_t,
                    tail_curvature,
                ]
            }
        ));
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let tail = law.shapes[1].exp();
        let v = tail * (standardised(y, law) / tail).asinh() - law.shapes[0];
        normal_tails(v.clamp(-100.0, 100.0).sinh())
    }

    /// With `P(q) = E cosh(q asinh Z)` for a normal Z, `E x = sinh(ε/δ) P(1/δ)` and
    /// `E x² = (cosh(2ε/δ) P(2/δ) - 1) / 2`. In `u = asinh Z` the integrand of P falls so fast
    /// that the trapezoid rule is exact.
    fn moments(&self, law: Law) -> (f64, f64) {
        const STEP: f64 = 0.125;
        let (skew, tail) = (law.shapes[0], law.shapes[1].exp());
        let (mut first, mut second) = (0.0, 0.0);
        for node in 0..30 {
            let u = STEP * (f64::from(node) + 0.5);
            let (weight, cosh) =
                (2.0 * STEP * log_normal_density(u.sinh()).exp() * u.cosh(), (u / tail).cosh());
            first += weight * cosh;
            second += weight * (2.0 * cosh * cosh - 1.0);
        }
        let mean = (skew / tail).sinh() * first;
        let variance = 0.5 * ((2.0 * skew / tail).cosh() * second - 1.0) - mean * mean;
        let scale = tail * law.log_dispersion.exp();
        (law.natural + scale * mean, scale * scale * variance)
    }

    fn squared_residual(&self, y: f64, law: Law) -> f64 {
        standardised(y, law).powi(2)
    }

    /// That of a normal law with the same density at the median.
    fn information(&self, law: Law) -> f64 {
        (law.log_dispersion.exp() * (law.shapes[0] * (-law.shapes[1]).exp()).cosh()).powi(-2)
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        let tail = law.shapes[1].exp();
        let z = tail * ((variates.normal().asinh() + law.shapes[0]) / tail).sinh();
        law.natural + law.log_dispersion.exp() * z
    }
}
