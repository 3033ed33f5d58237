use super::poisson::{LINKS, Poisson};
use super::zero_inflated::{ZERO, ZeroInflated};
use super::{Description, Support};

pub static ZERO_INFLATED_POISSON: ZeroInflated<Poisson, 1> = ZeroInflated {
    counts: Poisson,
    description: &Description {
        name: "zero_inflated_poisson",
        support: Support::Count,
        links: LINKS,
        dispersion: None,
        shapes: ZERO,
    },
};
