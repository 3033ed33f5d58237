use super::negbin::NegativeBinomial;
use super::poisson::LINKS;
use super::zero_inflated::{ZERO, ZeroInflated};
use super::{Description, Dispersed, Support};

pub static ZERO_INFLATED_NEGBIN: ZeroInflated<NegativeBinomial, 2> = ZeroInflated {
    counts: NegativeBinomial,
    description: &Description {
        name: "zero_inflated_negbin",
        support: Support::Count,
        links: LINKS,
        dispersion: Some(Dispersed::THETA),
        shapes: ZERO,
    },
};
