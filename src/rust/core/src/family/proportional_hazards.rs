use super::errors::{ErrorLaw, ExtremeValue};
use super::latent::interval_terms;
use super::location_scale::{Sigma, standardised};
use super::terms::fill_dispersed;
use super::{
    Description, Dispersed, Distribution, Law, MOST_TERMS, Rows, Support, Variates, curvature_term,
    slope_term,
};
use crate::simd::{Arch, Math, at_least, vectorised};

/// The log cumulative hazard is `z = (ζ + η) / σ`, where the baseline ζ is a spline in log time
/// (Royston and Parmar, 2002). The scale σ is 1 unless a formula lets an effect change with time.
pub struct ProportionalHazards;

/// The latent variable has the location `-η`.
fn latent(law: Law) -> Law {
    Law { natural: -law.natural, ..law }
}

impl Distribution for ProportionalHazards {
    fn description(&self) -> &'static Description {
        &Description {
            name: "proportional_hazards",
            support: Support::Time,
            links: &["log"],
            dispersion: Some(Dispersed::SCALE),
            shapes: &[],
        }
    }

    fn has_baseline(&self) -> bool {
        true
    }

    fn auxiliary(&self, y: f64, _: f64) -> f64 {
        y.ln()
    }

    /// `ℓ = d (z + ln ζ' - ln σ - ln t) - eᶻ`, where d is 1 for an event. The levels are ζ and its
    /// slope ζ' in log time. ζ enters as η does.
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]) {
        vectorised!(arch, |math| fill_dispersed(
            rows,
            out,
            #[inline(always)]
            |log_scale| Sigma::new(math, log_scale),
            #[inline(always)]
            |row, sigma| {
                let (event, rise) = (row.trials, at_least(row.levels[1], 1e-100));
                let z = (row.levels[0] + row.natural) * sigma.inverse;
                let [value, slope, curvature] = ExtremeValue::log_likelihood(math, z, event);
                let (first, second) =
                    (slope * sigma.inverse, curvature * sigma.inverse * sigma.inverse);
                let mixed = -(slope + z * curvature);
                let (with_scale, steepness) = (mixed * sigma.inverse, event / rise);
                [
                    value + event * (math.ln(rise) - sigma.log - row.auxiliary),
                    first,
                    second,
                    -z * slope - event,
                    with_scale,
                    -z * mixed,
                    first,
                    second,
                    with_scale,
                    second,
                    steepness,
                    0.0,
                    0.0,
                    0.0,
                    -steepness * steepness,
                ]
            }
        ));
    }

    fn log_tails(&self, level: f64, law: Law) -> [f64; 2] {
        ExtremeValue::log_tails(standardised(level, latent(law)))
    }

    fn interval_terms(&self, levels: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
        let mut terms = interval_terms::<ExtremeValue>(levels, latent(law));
        for term in
            [slope_term(0), curvature_term(1, 0), curvature_term(2, 0), curvature_term(3, 0)]
        {
            terms[term] = -terms[term];
        }
        terms
    }

    fn moments(&self, _: Law) -> (f64, f64) {
        (f64::NAN, f64::NAN)
    }

    fn information(&self, law: Law) -> f64 {
        (-2.0 * law.log_dispersion).exp()
    }

    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64 {
        law.log_dispersion.exp() * ExtremeValue::draw(variates) - law.natural
    }
}
