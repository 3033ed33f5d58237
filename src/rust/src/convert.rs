//! R lists to the core's types, and back.

use std::collections::HashMap;

use emtest_core::calibrate::Sequence;
use emtest_core::emtest::{Screening, Test};
use emtest_core::evaluate::Laws;
use emtest_core::family::{Baseline, Dispersion, Family, Spline};
use emtest_core::fit::{Report, Settings};
use emtest_core::model::{Input, Partition};
use emtest_core::optimise::Status;
use emtest_core::simd::{Arch, all_archs};
use emtest_core::{Error, MatRef, Result};
use extendr_api::scalar::Rbool;
use extendr_api::{
    Attributes, CanBeNA, Conversions, Function, List, RMatrix, Rinternals, Robj, list,
};

/// A named list. An element that is missing or of the wrong type is an error that names it.
pub struct Fields(HashMap<String, Robj>);

/// The parameters of a mixture, on the caller's columns.
#[derive(Clone, Copy)]
pub struct Point<'a> {
    pub subgroups: usize,
    pub parameters: &'a [f64],
}

impl Fields {
    pub fn new(list: List) -> Self {
        Self(list.iter().map(|(name, value)| (name.to_owned(), value)).collect())
    }

    fn read<'a, T>(
        &'a self,
        name: &'static str,
        read: impl FnOnce(&'a Robj) -> Option<T>,
    ) -> Result<T> {
        self.0.get(name).and_then(read).ok_or(Error::Invalid(name))
    }

    pub fn value(&self, name: &'static str) -> Result<&Robj> {
        self.read(name, Some)
    }

    pub fn fields(&self, name: &'static str) -> Result<Self> {
        self.read(name, Robj::as_list).map(Self::new)
    }

    pub fn reals(&self, name: &'static str) -> Result<&[f64]> {
        self.read(name, Robj::as_real_slice)
    }

    pub fn real(&self, name: &'static str) -> Result<f64> {
        self.read(name, |value| value.as_real().or(value.as_integer().map(f64::from)))
    }

    pub fn count(&self, name: &'static str) -> Result<usize> {
        let value = self.real(name)?;
        if value >= 0.0 && value.fract() == 0.0 {
            Ok(value as usize)
        } else {
            Err(Error::Invalid(name))
        }
    }

    pub fn flag(&self, name: &'static str) -> Result<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn flags(&self, name: &'static str) -> Result<Vec<bool>> {
        self.read(name, |value| {
            Some(value.as_logical_slice()?.iter().map(Rbool::is_true).collect())
        })
    }

    /// The elements of a list of named lists.
    pub fn each(&self, name: &'static str) -> Result<Vec<Self>> {
        let fields = |value: Robj| value.as_list().map(Self::new);
        self.read(name, |value| value.as_list()?.values().map(fields).collect())
    }

    pub fn text(&self, name: &'static str) -> Result<&str> {
        self.read(name, Robj::as_str)
    }

    /// The value that stands beside the element's text in `choices`.
    pub fn choice<T: Copy>(&self, name: &'static str, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text(name)?;
        let chosen = choices.iter().find(|(label, _)| *label == text);
        chosen.map(|(_, value)| *value).ok_or(Error::Invalid(name))
    }

    /// `None` if the element is absent or NULL. One of the wrong type is still an error.
    pub fn optional<'a, T>(
        &'a self,
        name: &'static str,
        read: impl FnOnce(&'a Self, &'static str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.0.get(name).filter(|value| !value.is_null()).map(|_| read(self, name)).transpose()
    }

    pub fn function(&self, name: &'static str) -> Result<Function> {
        self.read(name, Robj::as_function)
    }

    /// R's positions, counted from 0.
    pub fn indices(&self, name: &'static str) -> Result<Vec<usize>> {
        self.read(name, |value| {
            let positions = value.as_integer_slice()?.iter();
            positions.map(|&position| usize::try_from(position).ok()?.checked_sub(1)).collect()
        })
    }

    pub fn counts(&self, name: &'static str) -> Result<Vec<usize>> {
        self.read(name, |value| {
            value.as_integer_slice()?.iter().map(|&count| usize::try_from(count).ok()).collect()
        })
    }

    pub fn matrix(&self, name: &'static str) -> Result<MatRef<'_, f64>> {
        self.read(name, |value| {
            let shape =
                value.get_attrib("dim").filter(|_| value.is_matrix())?.as_integer_vector()?;
            Some(MatRef::from_column_major_slice(
                value.as_real_slice()?,
                shape[0] as usize,
                shape[1] as usize,
            ))
        })
    }

    pub fn seed(&self) -> Result<u64> {
        Ok(self.reals("seed")?.iter().fold(0, |seed, &part| seed << 32 | part as u64))
    }

    pub fn sequence(&self) -> Result<Sequence> {
        Ok(Sequence {
            indices: self.count("first")?..self.count("end")?,
            observed: self.real("observed")?,
            stop_after: self.count("stop_after")?,
            seed: self.seed()?,
        })
    }

    pub fn point(&self) -> Result<Point<'_>> {
        Ok(Point { subgroups: self.count("subgroups")?, parameters: self.reals("parameters")? })
    }

    /// The rows of a matrix with two columns.
    pub fn bounds(&self, name: &'static str) -> Result<Vec<[f64; 2]>> {
        let bounds = self.matrix(name)?;
        if bounds.ncols() != 2 {
            return Err(Error::Invalid(name));
        }
        Ok(bounds.row_iter().map(|row| [row[0], row[1]]).collect())
    }

    /// Empty if all patients entered at time 0.
    pub fn entries(&self) -> Result<&[f64]> {
        Ok(self.optional("entry", Self::reals)?.unwrap_or_default())
    }

    pub fn family(&self) -> Result<Family> {
        let known = Dispersion::Fixed(self.real("known_dispersion")?.ln());
        let dispersion = self.choice(
            "dispersion",
            &[("fixed", known), ("shared", Dispersion::Shared), ("unequal", Dispersion::Unequal)],
        )?;
        let mut family = Family::new(self.text("family")?, self.text("link")?, dispersion)?;
        let shapes = self.reals("known_shapes")?;
        if shapes.len() != family.description.shapes.len() {
            return Err(Error::Invalid("known_shapes"));
        }
        for (known, &value) in family.known_shapes.iter_mut().zip(shapes) {
            *known = Some(value).filter(|value| !value.is_nan());
        }
        if let Some(knots) = self.optional("knots", Self::reals)? {
            family.baseline = Baseline::Spline(Spline::new(knots)?);
        }
        if let Some(categories) =
            self.optional("categories", Self::count)?.filter(|&count| count > 1)
        {
            family.baseline = Baseline::Thresholds(categories);
        }
        Ok(family)
    }

    pub fn laws(&self) -> Result<Laws<'_>> {
        let family = self.family()?;
        let laws = Laws {
            family,
            predictor: self.matrix("predictor")?,
            log_dispersion: self.matrix("log_dispersion")?,
            shapes: family.shapes(self.reals("shapes")?),
            baseline: self.reals("baseline")?,
            trials: self.reals("trials")?,
            entries: self.entries()?,
        };
        let valid = laws.baseline.len() == family.baseline.size()
            && laws.log_dispersion.shape() == laws.predictor.shape()
            && laws.trials.len() == laws.predictor.nrows()
            && self.reals("shapes")?.len() == family.free_shapes().count();
        if valid { Ok(laws) } else { Err(Error::Invalid("the laws do not match")) }
    }

    pub fn partition(&self) -> Result<Partition> {
        self.choice("partition", &[("nearest", Partition::Nearest), ("sum", Partition::Sum)])
    }

    pub fn input(&self) -> Result<Input<'_>> {
        Ok(Input {
            family: self.family()?,
            covariates: self.matrix("covariates")?,
            varying: self.count("varying")?,
            dispersion: self.optional("dispersion_columns", |data, name| {
                Ok((data.matrix(name)?, data.reals("dispersion_offset")?))
            })?,
            bounds: self.optional("bounds", Self::bounds)?.unwrap_or_default(),
            membership: self.matrix("membership")?,
            random: self.optional("random", Self::matrix)?,
            y: self.reals("y")?,
            entries: self.entries()?,
            trials: self.reals("trials")?,
            offset: self.reals("offset")?,
            weights: self.reals("weights")?,
            clusters: self.optional("clusters", Self::indices)?,
            levels: self
                .optional("levels", Self::indices)?
                .unwrap_or_default()
                .chunks(self.reals("y")?.len().max(1))
                .map(<[usize]>::to_vec)
                .collect(),
        })
    }

    pub fn settings(&self) -> Result<Settings> {
        Ok(Settings {
            spread: self.real("spread")?,
            membership_penalty: self.real("membership_penalty")?,
            shape_penalty: self.real("shape_penalty")?,
            variance_penalty: self.optional("variance_penalty", Self::real)?,
            starts: self.count("starts")?,
            prune: self.flag("prune")?,
            no_effect: self.optional("no_effect", Self::indices)?.unwrap_or_default(),
            max_iterations: self.count("maxit")?,
            tolerance: self.real("tol")?,
            arch: self.arch()?,
        })
    }

    /// The instruction set that a test asks for, by its position; or else the widest.
    fn arch(&self) -> Result<Arch> {
        let position = self.optional("instructions", Self::count)?;
        Ok(position.and_then(|at| all_archs().get(at.wrapping_sub(1)).copied()).unwrap_or_default())
    }

    pub fn screening(&self, name: &'static str) -> Result<Screening> {
        let fields = self.fields(name)?;
        Ok(Screening {
            widths: fields.counts("widths")?,
            sizes: fields.counts("sizes")?,
            allowances: fields.optional("allowances", Self::reals)?.unwrap_or_default().to_vec(),
        })
    }

    pub fn test(&self) -> Result<Test> {
        Ok(Test {
            grid: self.reals("beta")?.to_vec(),
            iterations: self.count("iterations")?,
            strengths: self.reals("C")?.to_vec(),
        })
    }
}

/// A value that does not exist is NaN in the core, and NA in R.
pub fn or_missing(value: f64) -> f64 {
    if value.is_nan() { f64::na() } else { value }
}

pub fn matrix_to_r(matrix: MatRef<f64>) -> Robj {
    RMatrix::new_matrix(matrix.nrows(), matrix.ncols(), |i, j| or_missing(matrix[(i, j)])).into()
}

pub fn report_to_r(report: &Report) -> Robj {
    list!(
        subgroups = report.shares.len() as i32,
        parameters = &report.parameters,
        shares = &report.shares,
        loglik = report.log_likelihood,
        objective = report.objective,
        converged = report.status == Status::Converged,
        covariance = matrix_to_r(report.covariance.matrix.as_ref()),
        identified = report.covariance.identified.clone(),
        dispersion_at_limit = report.dispersion_at_limit,
        mean_at_limit = report.mean_at_limit,
        rough_integral = report.rough_integral,
        alternatives = List::from_values(report.alternatives.iter().map(report_to_r))
    )
    .into()
}
