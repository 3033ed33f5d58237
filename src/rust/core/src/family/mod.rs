//! Response distributions and links.
//!
//! A distribution is written on its natural [`Scale`], and a [`Link`] maps the linear predictor
//! onto that scale. So any link combines with any distribution, and the usual link costs nothing.

mod binomial;
mod gamma;
mod gaussian;
mod inverse_gaussian;
mod link;
mod negative_binomial;
mod poisson;
mod special;

use crate::Generator;
use itertools::izip;

pub use link::{Link, Scale};

use crate::simd::Arch;
use crate::{Error, Result};

/// A distribution with its link, and what is assumed of its dispersion.
#[derive(Clone, Copy)]
pub struct Family {
    pub distribution: &'static dyn Distribution,
    pub link: Link,
    pub dispersion: Dispersion,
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
    pub fn new(distribution: &str, link: &str, dispersion: Dispersion) -> Result<Self> {
        let distribution: &'static dyn Distribution = match distribution {
            "gaussian" => &gaussian::Gaussian,
            "binomial" => &binomial::Binomial,
            "poisson" => &poisson::Poisson,
            "Gamma" => &gamma::Gamma,
            "inverse.gaussian" => &inverse_gaussian::InverseGaussian,
            "negbin" => &negative_binomial::NegativeBinomial,
            _ => return Err(Error::Invalid("unknown family")),
        };
        Ok(Self { distribution, link: Link::new(distribution.scale(), link)?, dispersion })
    }
}

/// The responses of one block.
#[derive(Clone, Copy)]
pub struct Responses<'a> {
    pub y: &'a [f64],
    pub trials: &'a [f64],
    /// [`Distribution::auxiliary`] of each row.
    pub auxiliary: &'a [f64],
}

/// A log density and its derivatives in the natural parameter and the log dispersion.
#[derive(Clone, Copy, Default)]
pub struct Terms<T> {
    pub value: T,
    pub slope: T,
    pub curvature: T,
    pub dispersion_slope: T,
    pub cross_curvature: T,
    pub dispersion_curvature: T,
}

pub type TermColumns<'a> = Terms<&'a mut [f64]>;

/// A distribution at one value of its parameters.
#[derive(Clone, Copy)]
pub struct Law {
    pub natural: f64,
    pub log_dispersion: f64,
    pub trials: f64,
}

pub trait Distribution: Sync {
    fn scale(&self) -> Scale;

    fn is_discrete(&self) -> bool;

    /// A function of the response alone that [`Distribution::fill`] needs, computed once a row.
    fn auxiliary(&self, y: f64, trials: f64) -> f64;

    /// Writes the log density of each row, with all its constants, and its derivatives.
    fn fill(
        &self,
        arch: Arch,
        rows: Responses,
        natural: &[f64],
        log_dispersion: f64,
        out: TermColumns,
    );

    /// Like `fill` for rows of one trial, but writes the density itself. Returns `false` where
    /// the distribution has no such shortcut.
    fn fill_unlogged(&self, _: Arch, _y: &[f64], _natural: &[f64], _: TermColumns) -> bool {
        false
    }

    /// A finite natural parameter whose mean is close to `y`.
    fn start(&self, y: f64, trials: f64) -> f64;

    /// The mean and the variance.
    fn moments(&self, law: Law) -> (f64, f64);

    /// The expected information of one row about its natural parameter.
    fn information(&self, law: Law) -> f64;

    /// NaN if the parameters are too extreme to draw from.
    fn draw(&self, law: Law, rng: &mut Generator) -> f64;

    /// The change in the log dispersion that goes with multiplying the variance by e.
    fn dispersion_power(&self) -> f64 {
        1.0
    }

    /// The log dispersion to start from, given the mean squared Pearson residual at dispersion 1.
    fn start_dispersion(&self, pearson: f64) -> f64 {
        self.dispersion_power() * pearson.ln()
    }

    /// The least and greatest log dispersion, given that of one subgroup. The default floor,
    /// a standard deviation a billion times smaller, keeps a collapsing fit finite.
    fn dispersion_range(&self, one_group: f64) -> (f64, f64) {
        (one_group + self.dispersion_power() * 1e-18f64.ln(), f64::INFINITY)
    }
}

/// One row, as the formulas of a distribution see it.
#[derive(Clone, Copy)]
struct Row {
    y: f64,
    trials: f64,
    auxiliary: f64,
    natural: f64,
}

/// Applies a formula to every row. The dispersion's terms are written only if `DISPERSED`.
#[inline(always)]
fn fill_rows<const DISPERSED: bool>(
    rows: Responses,
    natural: &[f64],
    out: TermColumns,
    formula: impl Fn(Row) -> Terms<f64>,
) {
    let mean = izip!(out.value, out.slope, out.curvature);
    let dispersion = izip!(out.dispersion_slope, out.cross_curvature, out.dispersion_curvature);
    for (&y, &trials, &auxiliary, &natural, mean, dispersion) in
        izip!(rows.y, rows.trials, rows.auxiliary, natural, mean, dispersion)
    {
        let terms = formula(Row { y, trials, auxiliary, natural });
        (*mean.0, *mean.1, *mean.2) = (terms.value, terms.slope, terms.curvature);
        if DISPERSED {
            *dispersion.0 = terms.dispersion_slope;
            *dispersion.1 = terms.cross_curvature;
            *dispersion.2 = terms.dispersion_curvature;
        }
    }
}
