//! What a distribution says of itself, to the rest of the core and to R.

use super::Scale;

pub const MOST_SHAPES: usize = 2;

pub struct Description {
    pub name: &'static str,
    pub support: Support,
    /// The default comes first.
    pub links: &'static [&'static str],
    pub dispersion: Option<Dispersed>,
    /// Further parameters, which all rows and subgroups share.
    pub shapes: &'static [Shape],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Support {
    Real,
    Positive,
    Count,
    /// A count of successes in a known number of trials.
    Successes,
    /// A positive time, which is often censored on the right.
    Time,
    /// The number of an ordered category, from 1.
    Category,
}

#[derive(Clone, Copy)]
pub struct Dispersed {
    pub name: &'static str,
    /// The change in the log dispersion that goes with multiplying the variance by e.
    pub power: f64,
}

pub struct Shape {
    pub name: &'static str,
    /// The shape is estimated on this scale, which is also that of the other fields.
    pub transform: Transform,
    /// Where a fit starts, and where the shape penalty is 0.
    pub centre: f64,
    pub penalised: bool,
    pub range: (f64, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transform {
    Identity,
    Log,
    Logit,
}

impl Description {
    /// The number of the first predictor that is a shape.
    pub fn first_shape(&self) -> usize {
        1 + usize::from(self.dispersion.is_some())
    }

    pub fn predictors(&self) -> usize {
        self.first_shape() + self.shapes.len()
    }
}

impl Support {
    pub fn scale(self) -> Scale {
        match self {
            Self::Real | Self::Category => Scale::Mean,
            Self::Positive | Self::Count | Self::Time => Scale::Log,
            Self::Successes => Scale::Logit,
        }
    }

    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Count | Self::Successes | Self::Category)
    }

    /// A finite natural parameter whose mean is close to `y`.
    pub fn start(self, y: f64, trials: f64) -> f64 {
        match self {
            Self::Real | Self::Category => y,
            Self::Positive | Self::Time => y.ln(),
            Self::Count => (y + 0.5).ln(),
            Self::Successes => ((y + 0.5) / (trials - y + 0.5)).ln(),
        }
    }

    /// `ln P(Y <= y)` and `ln P(Y > y)` where `y` has the whole support on one side.
    pub(super) fn trivial_tails(self, y: f64, trials: f64) -> Option<[f64; 2]> {
        let (below, above) = match self {
            Self::Real => (y == f64::NEG_INFINITY, y == f64::INFINITY),
            Self::Category => (y < 1.0, y >= trials),
            Self::Positive | Self::Time => (y <= 0.0, y == f64::INFINITY),
            Self::Count => (y < 0.0, y == f64::INFINITY),
            Self::Successes => (y < 0.0, y >= trials),
        };
        below.then_some([f64::NEG_INFINITY, 0.0]).or(above.then_some([0.0, f64::NEG_INFINITY]))
    }
}

impl Dispersed {
    pub(super) const SIGMA: Self = Self { name: "sigma", power: 0.5 };
    pub(super) const SCALE: Self = Self { name: "scale", power: 0.5 };
    /// The φ of `glm()`, to which the variance is proportional.
    pub(super) const PHI: Self = Self { name: "dispersion", power: 1.0 };
    /// A precision: the variance beyond that of the Poisson or binomial falls as it grows.
    pub(super) const THETA: Self = Self { name: "theta", power: -1.0 };

    /// The least and greatest log dispersion, given that of one subgroup.
    pub fn range(self, one_group: f64) -> (f64, f64) {
        if self.power > 0.0 {
            // A standard deviation a billion times smaller keeps a collapsing fit finite.
            (one_group + self.power * 1e-18f64.ln(), f64::INFINITY)
        } else {
            // Data without overdispersion send θ to infinity. A million cannot be told from that.
            (f64::NEG_INFINITY, 1e6f64.ln())
        }
    }
}
