//! Response distributions and links.
//!
//! A distribution is a density of a response and a few *predictors*: its natural parameter, then
//! its log dispersion if it has one, then its shapes. A [`Link`] maps the linear predictor onto
//! the natural parameter, so any link combines with any distribution on the same [`Scale`]. A
//! distribution with a [`Baseline`] is that of a latent variable, and its last two predictors are levels.

mod baseline;
mod description;
mod errors;
mod interval;
mod latent;
mod link;
mod location_scale;
mod mills;
mod special;
mod spline;
mod tails;
mod terms;
mod variates;
mod zero_inflated;

pub use baseline::Baseline;
pub use description::{Description, Dispersed, MOST_SHAPES, Shape, Support, Transform};
pub use link::{Link, Scale};
pub use spline::Spline;
pub(crate) use tails::gamma_tails;
pub use terms::{MOST_TERMS, PerRow, Rows, curvature_term, slope_term, term_count};
pub use variates::Variates;

use interval::{log_between, log_probability};

use crate::simd::Arch;
use crate::{Error, Result};

macro_rules! register {
    ($($file:ident :: $($distribution:ident)|+,)*) => {
        $(mod $file;)*
        /// Every distribution. R and the conformance test learn of them from here.
        pub static DISTRIBUTIONS: &[&dyn Distribution] = &[$($(&$file::$distribution,)+)*];
    };
}

register! {
    gaussian::Gaussian,
    binomial::Binomial,
    poisson::Poisson,
    negbin::NegativeBinomial,
    gamma::Gamma,
    inverse_gaussian::InverseGaussian,
    student::Student,
    sinh_arcsinh::SinhArcsinh,
    zero_inflated_poisson::ZERO_INFLATED_POISSON,
    zero_inflated_negbin::ZERO_INFLATED_NEGBIN,
    betabinomial::BetaBinomial,
    flat_topped::FlatTopped,
    accelerated::WEIBULL | LOGNORMAL | LOGLOGISTIC | EXPONENTIAL,
    proportional_hazards::ProportionalHazards,
    ordinal::ORDINAL,
}

/// A distribution with its link, and what is known or assumed of its other parameters.
#[derive(Clone, Copy)]
pub struct Family {
    pub distribution: &'static dyn Distribution,
    pub description: &'static Description,
    pub link: Link,
    pub dispersion: Dispersion,
    /// On the scale of each shape's [`Transform`]. `None` where it is estimated.
    pub known_shapes: [Option<f64>; MOST_SHAPES],
    /// The caller sets it if the distribution has one.
    pub baseline: Baseline,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dispersion {
    /// Known, with this logarithm. Families without a dispersion ignore the value.
    Fixed(f64),
    Shared,
    Unequal,
}

impl Family {
    /// Looks up a distribution and a link by their names in R.
    pub fn new(name: &str, link: &str, dispersion: Dispersion) -> Result<Self> {
        let distribution = *DISTRIBUTIONS
            .iter()
            .find(|distribution| distribution.description().name == name)
            .ok_or(Error::Invalid("unknown family"))?;
        let description = distribution.description();
        let (distribution, link) = match distribution.under_link(link) {
            Some(variant) => (variant, Link::Natural),
            None => (distribution, Link::new(description.support.scale(), link)?),
        };
        Ok(Self {
            distribution,
            description,
            link,
            baseline: Baseline::None,
            dispersion: description.dispersion.map_or(Dispersion::Fixed(0.0), |_| dispersion),
            known_shapes: [None; MOST_SHAPES],
        })
    }

    pub fn predictors(&self) -> usize {
        self.description.predictors() + 2 * usize::from(self.distribution.has_baseline())
    }

    /// What stands in [`Rows::trials`] for a row that has these trials.
    pub fn trials(&self, trials: f64, right_censored: bool) -> f64 {
        match self.baseline {
            Baseline::Thresholds(categories) => categories as f64,
            _ if right_censored && self.fills_censored() => 0.0,
            _ => trials,
        }
    }

    /// Whether [`Distribution::fill`] itself handles rows that are censored on the right.
    pub fn fills_censored(&self) -> bool {
        self.description.support == Support::Time
    }

    /// `ln P(lower < Y <= upper)`. The bounds may be infinite, or outside the support.
    pub fn log_probability(&self, bounds: [f64; 2], law: Law, baseline: &[f64]) -> f64 {
        log_between(bounds.map(|y| {
            let trivial = self.description.support.trivial_tails(y, self.trials(law.trials, false));
            trivial.unwrap_or_else(|| {
                self.distribution.log_tails(self.baseline.level(y, baseline), law)
            })
        }))
    }

    /// The mean and the variance, which for categories are those of their numbers.
    pub fn moments(&self, law: Law, baseline: &[f64]) -> (f64, f64) {
        let Baseline::Thresholds(categories) = self.baseline else {
            return self.distribution.moments(law);
        };
        let chances: Vec<_> = (1..=categories)
            .map(|y| y as f64)
            .map(|y| (y, self.log_probability([y - 1.0, y], law, baseline).exp()))
            .collect();
        let mean: f64 = chances.iter().map(|(y, chance)| y * chance).sum();
        (mean, chances.iter().map(|(y, chance)| (y - mean).powi(2) * chance).sum())
    }

    pub fn draw(&self, law: Law, baseline: &[f64], variates: &mut dyn Variates) -> f64 {
        self.baseline.response(self.distribution.draw(law, variates), baseline)
    }

    /// Turns a `drawn` time into one of a patient who was alive at `entry`. One that is past it
    /// serves. In the place of another, the survival function is inverted.
    pub fn past_entry(
        &self,
        drawn: f64,
        entry: f64,
        law: Law,
        baseline: &[f64],
        variates: &mut dyn Variates,
    ) -> f64 {
        if entry == 0.0 || drawn > entry || drawn.is_nan() {
            return drawn;
        }
        let log_survival = |time: f64| self.log_probability([time, f64::INFINITY], law, baseline);
        let target = log_survival(entry) + (-variates.uniform()).ln_1p();
        // Positive doubles are in the order of their bits, so this bisects the logarithm.
        let (mut low, mut high) = (entry.to_bits(), 1e100_f64.to_bits());
        while high > low + 1 {
            let middle = low.midpoint(high);
            *(if log_survival(f64::from_bits(middle)) > target { &mut low } else { &mut high }) =
                middle;
        }
        f64::from_bits(high)
    }

    pub fn is_discrete(&self) -> bool {
        self.description.support.is_discrete()
    }

    /// Whether the response is the linear predictor plus a normal error.
    pub fn is_linear_normal(&self) -> bool {
        self.description.name == gaussian::Gaussian.description().name && self.link == Link::Natural
    }

    pub fn estimates_dispersion(&self) -> bool {
        !matches!(self.dispersion, Dispersion::Fixed(_))
    }

    /// See [`Dispersed::power`].
    pub fn dispersion_power(&self) -> f64 {
        self.description.dispersion.map_or(1.0, |dispersed| dispersed.power)
    }

    /// The shapes that are estimated, with their positions among all shapes.
    pub fn free_shapes(&self) -> impl Iterator<Item = (usize, &'static Shape)> + use<> {
        let known = self.known_shapes;
        self.description.shapes.iter().enumerate().filter(move |(at, _)| known[*at].is_none())
    }

    /// All shapes, given the values of the free ones.
    pub fn shapes(&self, free: &[f64]) -> [f64; MOST_SHAPES] {
        let mut free = free.iter().copied();
        self.known_shapes.map(|known| known.or_else(|| free.next()).unwrap_or(0.0))
    }
}

/// A distribution at one value of its parameters.
#[derive(Clone, Copy, Debug)]
pub struct Law {
    pub natural: f64,
    pub log_dispersion: f64,
    pub shapes: [f64; MOST_SHAPES],
    pub trials: f64,
}

impl Law {
    /// The predictor with this number, in a distribution so described.
    pub fn predictor_mut(&mut self, description: &Description, predictor: usize) -> &mut f64 {
        match predictor.checked_sub(description.first_shape()) {
            Some(shape) => &mut self.shapes[shape],
            None if predictor == 0 => &mut self.natural,
            None => &mut self.log_dispersion,
        }
    }
}

pub trait Distribution: Sync {
    fn description(&self) -> &'static Description;

    /// If so, its tails, intervals and draws are those of the latent variable.
    fn has_baseline(&self) -> bool {
        false
    }

    /// The distribution to use in its place, if the link is a part of it.
    fn under_link(&self, _link: &str) -> Option<&'static dyn Distribution> {
        None
    }

    /// A function of the response alone that [`Distribution::fill`] needs, computed once a row.
    fn auxiliary(&self, _y: f64, _trials: f64) -> f64 {
        0.0
    }

    /// Writes the log density of each row, with all its constants, and its first and second
    /// derivatives in the predictors. `out` has a column for each [term](slope_term).
    fn fill(&self, arch: Arch, rows: Rows, out: &mut [f64]);

    /// Like `fill` for rows of one trial, but writes the density itself. Returns `false` where
    /// the distribution has no such shortcut.
    fn fill_unlogged(&self, _: Arch, _: Rows, _out: &mut [f64]) -> bool {
        false
    }

    /// Whether the curvature in the natural parameter is the same whatever the response.
    fn is_canonical(&self) -> bool {
        false
    }

    /// `ln P(Y <= y)` and `ln P(Y > y)` for `y` in the support, each accurate far into its tail.
    fn log_tails(&self, y: f64, law: Law) -> [f64; 2];

    /// The terms of a continuous response that is only known to lie between two bounds.
    fn interval_terms(&self, bounds: [f64; 2], law: Law) -> [f64; MOST_TERMS] {
        interval::by_differences(self, bounds, law)
    }

    /// The mean and the variance. The mean is the inverse of the [`Scale`], but for a shift on
    /// the real line or a factor on the log scale. They are NaN for a survival time, whose mean
    /// lies far beyond the data or does not exist, and for a latent variable.
    fn moments(&self, law: Law) -> (f64, f64);

    /// A response's squared distance from the law, in units of its usual size. It sets the starts.
    fn squared_residual(&self, y: f64, law: Law) -> f64 {
        let (mean, variance) = self.moments(law);
        (y - mean).powi(2) / variance.max(f64::MIN_POSITIVE)
    }

    /// The expected information of one row about its natural parameter, or roughly that.
    fn information(&self, law: Law) -> f64;

    /// NaN if the parameters are too extreme to draw from.
    fn draw(&self, law: Law, variates: &mut dyn Variates) -> f64;

    /// One draw from each law. A seeded `simulate()` depends on the order in which this takes its
    /// random numbers, so that order must not change between releases.
    fn draw_each(&self, laws: &[Law], variates: &mut dyn Variates) -> Vec<f64> {
        laws.iter().map(|&law| self.draw(law, variates)).collect()
    }

    /// The log dispersion to start from, given the mean squared residual at dispersion 1.
    fn start_dispersion(&self, squared_residual: f64) -> f64 {
        self.description()
            .dispersion
            .map_or(0.0, |dispersed| dispersed.power * squared_residual.ln())
    }
}
