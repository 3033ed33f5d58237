//! A count that is 0 with probability π, and otherwise comes from another distribution.

use super::tails::log_sum;
use super::{
    Description, Distribution, Law, Rows, Shape, Transform, Variates, curvature_term, slope_term,
};
use crate::simd::{Arch, BLOCK, Math, Plain, STRIDE, vectorised};

/// `ζ = logit π`. Data without excess zeros send it to the end of its range, π = 1e-7.
pub(super) const ZERO: &[Shape] = &[Shape {
    name: "zero",
    transform: Transform::Logit,
    centre: -2.0,
    penalised: false,
    range: (-16.0, 16.0),
}];

/// `COUNT_PREDICTORS` is the number that `counts` has. It must have no shapes.
pub struct ZeroInflated<D, const COUNT_PREDICTORS: usize> {
    pub(super) counts: D,
    pub(super) description: &'static Description,
}

impl<D: Distribution, const COUNT_PREDICTORS: usize> Distribution
    for ZeroInflated<D, COUNT_PREDICTORS>
{
    fn description(&self) -> &'static Description {
        self.description
    }

    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        self.counts.auxiliary(y, trials)
    }

    /// Let c be the count's log density, and w the chance that the response came from it: 1 unless
    /// y is 0. Then `ℓᵢ = w cᵢ`, `ℓᵢⱼ = w cᵢⱼ + w (1 - w) cᵢ cⱼ`, `ℓ_ζ = 1 - w - π`,
    /// `ℓ_ζi = -w (1 - w) cᵢ` and `ℓ_ζζ = w (1 - w) - π (1 - π)`.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        self.counts.fill(arch, rows, out);
        let (logit, zero) = (rows.shapes[0], COUNT_PREDICTORS);
        let (normaliser, excess, rest) = Plain.softplus(logit);
        let out = &mut out[..slope_term(zero + 1) * STRIDE];
        vectorised!(arch, |math| {
            for (row, &y) in rows.y[..rows.y.len().min(BLOCK)].iter().enumerate() {
                let at = |term: usize| term * STRIDE + row;
                let (log_odds, from_count, from_zero) = math.softplus(out[row] - logit);
                let (w, other) = if y == 0.0 { (from_count, from_zero) } else { (1.0, 0.0) };
                out[row] = if y == 0.0 { log_odds + logit } else { out[row] } - normaliser;
                for i in (0..zero).rev() {
                    let slope = out[at(slope_term(i))];
                    for j in 0..=i {
                        let product = w * other * slope * out[at(slope_term(j))];
                        out[at(curvature_term(i, j))] = w * out[at(curvature_term(i, j))] + product;
                    }
                    out[at(curvature_term(zero, i))] = -w * other * slope;
                    out[at(slope_term(i))] = w * slope;
                }
                out[at(slope_term(zero))] = other - excess;
                out[at(curvature_term(zero, zero))] = w * other - excess * rest;
            }
        });
    }

    fn log_tails(&self, y: f64, law: Law) -> [f64; 2] {
        let ([below, above], normaliser) =
            (self.counts.log_tails(y, law), log_sum(0.0, law.shapes[0]));
        [log_sum(law.shapes[0], below) - normaliser, above - normaliser]
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let ((mean, variance), (_, excess, rest)) =
            (self.counts.moments(law), Plain.softplus(law.shapes[0]));
        (rest * mean, rest * (variance + excess * mean * mean))
    }

    fn information(&self, law: Law) -> f64 {
        Plain.softplus(law.shapes[0]).2 * self.counts.information(law)
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        if variates.uniform() < Plain.softplus(law.shapes[0]).1 {
            0.0
        } else {
            self.counts.draw(law, variates)
        }
    }

    fn start_dispersion(&self, squared_residual: f64) -> f64 {
        self.counts.start_dispersion(squared_residual)
    }
}
