//! The likelihood of a response that is only known to lie in an interval.

use super::tails::log_complement;
use super::{Distribution, Law, MOST_TERMS, Support, curvature_term, slope_term};

/// `ln P(lower < Y <= upper)`. The bounds may be infinite, or outside the support.
pub(super) fn log_probability<D: Distribution + ?Sized>(
    distribution: &D,
    bounds: [f64; 2],
    law: Law,
) -> f64 {
    let support = distribution.description().support;
    log_between(bounds.map(|y| {
        support.trivial_tails(y, law.trials).unwrap_or_else(|| distribution.log_tails(y, law))
    }))
}

/// The log probability between two points, from the log tails at each.
pub(super) fn log_between([lower, upper]: [[f64; 2]; 2]) -> f64 {
    // The difference of the two smaller tails loses the fewest digits.
    let (whole, part) =
        if upper[0] < lower[1] { (upper[0], lower[0]) } else { (lower[1], upper[1]) };
    if part == f64::NEG_INFINITY { whole } else { whole + log_complement(part - whole) }
}

/// The terms by central differences. Few distribution functions have derivatives in their shapes
/// in closed form. With steps h, `ℓᵢⱼ = (ℓ(+i+j) + ℓ(-i-j) - 2ℓ - hᵢ²ℓᵢᵢ - hⱼ²ℓⱼⱼ) / (2hᵢhⱼ)`.
pub(super) fn by_differences<D: Distribution + ?Sized>(
    distribution: &D,
    bounds: [f64; 2],
    law: Law,
) -> [f64; MOST_TERMS] {
    /// It balances rounding against truncation in the second derivatives, at about 1e-8.
    const STEP: f64 = 3e-4;
    let description = distribution.description();
    let deviation = distribution.information(law).sqrt().recip();
    let first_step =
        STEP * if description.support == Support::Real { deviation } else { deviation.min(1.0) };
    // A step that the natural parameter can take exactly.
    let first_step =
        ((law.natural + first_step) - law.natural).max(f64::EPSILON * law.natural.abs());
    let step = |predictor: usize| if predictor == 0 { first_step } else { STEP };
    let both_ways = |predictors: &[usize]| {
        [1.0, -1.0].map(|sign| {
            let mut moved = law;
            for &predictor in predictors {
                *moved.predictor_mut(description, predictor) += sign * step(predictor);
            }
            log_probability(distribution, bounds, moved)
        })
    };

    let mut terms = [0.0; MOST_TERMS];
    terms[0] = log_probability(distribution, bounds, law);
    for i in 0..description.predictors() {
        let [up, down] = both_ways(&[i]);
        let bend = up + down - 2.0 * terms[0];
        terms[slope_term(i)] = (up - down) / (2.0 * step(i));
        terms[curvature_term(i, i)] = bend / (step(i) * step(i));
        for j in 0..i {
            let [up, down] = both_ways(&[i, j]);
            let mixed =
                up + down - 2.0 * terms[0] - bend - terms[curvature_term(j, j)] * step(j) * step(j);
            terms[curvature_term(i, j)] = mixed / (2.0 * step(i) * step(j));
        }
    }
    terms
}
