//! One outcome among several, and what its parameters are.

use crate::family::Dispersion;
use crate::model::{Block, Layout, Mixture, Model, Observation};
use crate::{Error, Result};

pub struct Outcome {
    /// Its rows are clustered by patient and have weights of 1, and it has no membership columns.
    pub model: Model,
    /// The patient of each row.
    pub patients: Vec<usize>,
    pub form: Form,
    /// Whether the spread penalty applies to its coefficients.
    pub penalised: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    /// Any model of one outcome, but for delayed entry.
    Regression,
    /// A multinomial logit of the categories 0, 1, …, each against the first. Its model lends the
    /// columns alone.
    Item { categories: usize, sources: Vec<Source> },
    /// A normal or sinh-arcsinh margin of one normal copula, with one row for a patient.
    Correlated,
}

/// A further shared column of an item, made of another outcome. It is 0 where that is missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    pub outcome: usize,
    /// The category that the column indicates. Without one it holds the response itself.
    pub level: Option<f64>,
    pub centre: f64,
}

impl Source {
    /// `rows` are one patient's, of that outcome.
    pub fn value(&self, rows: &[Observation]) -> f64 {
        let value = |y: f64| self.level.map_or(y, |level| f64::from(y == level));
        rows.first().map_or(0.0, |seen| value(seen.y) - self.centre)
    }
}

/// One natural parameter.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// `None` for a parameter of the traits.
    pub outcome: Option<usize>,
    /// Its position among that outcome's own.
    pub position: usize,
    pub kind: Kind,
    pub varies: bool,
    pub range: Option<(f64, f64)>,
    /// The variance that a value of 1 adds to a penalised linear predictor.
    pub spread: f64,
    /// The value at which the shape penalty is 0, if that applies.
    pub centre: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// One of a model of one outcome.
    Of(Block),
    /// The coefficient of a [`Source`].
    Link,
    /// An entry of the correlated outcomes' L.
    Factor,
    Loading,
    TraitSkew,
}

impl Entry {
    pub(super) fn new(outcome: Option<usize>, position: usize, kind: Kind, varies: bool) -> Self {
        Self { outcome, position, kind, varies, range: None, spread: 0.0, centre: None }
    }
}

impl Outcome {
    pub(super) fn check(&self, at: usize, all: &[Outcome], patients: usize) -> Result<()> {
        let table = &self.model.table;
        let is_drawn_before = |source: &Source| {
            let is_item = |other: &Outcome| matches!(other.form, Form::Item { .. });
            all.get(source.outcome).is_some_and(|other| source.outcome < at || !is_item(other))
        };
        let suits_form = match &self.form {
            Form::Regression => true,
            Form::Item { categories, sources } => {
                let is_category = |seen: &Observation| (0.0..*categories as f64).contains(&seen.y);
                *categories > 1
                    && sources.iter().all(is_drawn_before)
                    && self.model.observations().iter().all(is_category)
            }
            Form::Correlated => table.family.estimates_dispersion() && table.bounds.is_empty(),
        };
        let valid = suits_form
            && self.patients.len() == table.rows()
            && self.patients.iter().all(|&patient| patient < patients)
            && table.weights.iter().all(|&weight| weight == 1.0)
            && table.clusters.is_some();
        if valid { Ok(()) } else { Err(Error::Invalid("the outcomes do not match")) }
    }

    pub(super) fn layout(&self) -> Layout {
        let dimensions = self.model.table.dimensions();
        let mut mixture = Mixture::zero(&dimensions, 1);
        if let Dispersion::Fixed(known) = dimensions.dispersion {
            mixture.groups[0].subgroup.log_dispersion = known;
        }
        Layout::new(&dimensions, &mixture)
    }

    /// The number of linear predictors: one, but for an item.
    pub fn predictors(&self) -> usize {
        if let Form::Item { categories, .. } = self.form { categories - 1 } else { 1 }
    }

    /// The value of an item's only column, if all rows have the same.
    pub(super) fn constant(&self) -> Option<f64> {
        let columns = &self.model.table.covariates;
        let is_plain =
            matches!(self.form, Form::Item { .. }) && columns.ncols() + self.sources().len() == 1;
        let first = *columns.col_as_slice(0).first().filter(|_| is_plain)?;
        columns.col_as_slice(0).iter().all(|&value| value == first).then_some(first)
    }

    pub fn sources(&self) -> &[Source] {
        if let Form::Item { sources, .. } = &self.form { sources } else { &[] }
    }

    /// Those of its layout and then of its sources, for one predictor after another. A correlated
    /// outcome ends with an entry of L for each of the `earlier` ones.
    pub(super) fn entries(&self, at: usize, earlier: usize) -> Vec<Entry> {
        let family = &self.model.table.family;
        let unequal = family.dispersion == Dispersion::Unequal;
        let mut kinds: Vec<Kind> =
            self.layout().parameters().iter().map(|own| Kind::Of(own.block)).collect();
        kinds.extend(self.sources().iter().map(|_| Kind::Link));
        kinds = kinds.repeat(self.predictors());
        if self.form == Form::Correlated {
            kinds.resize(kinds.len() + earlier, Kind::Factor);
        }
        let entry = |(position, kind)| {
            let varies = kind == Kind::Of(Block::Varying)
                || unequal && matches!(kind, Kind::Of(Block::Dispersion) | Kind::Factor);
            Entry::new(Some(at), position, kind, varies)
        };
        kinds.into_iter().enumerate().map(entry).collect()
    }
}
