//! Several outcomes of the same patients, which are independent given the subgroup and any traits.
//!
//! The search sees them as one regression with a known dispersion. Its θ holds every parameter that
//! differs between subgroups and its γ all others, each scaled to a yardstick of 1. So splits,
//! cells and EM steps divide all outcomes at once, and need to know nothing of them.
//!
//! The same parameters without that scaling are the *natural* ones. An outcome's *own* parameters
//! are some of those, in the order that [`Outcome::entries`] gives.

mod outcome;
mod patients;
mod traits;

use faer::Mat;

pub use outcome::{Entry, Form, Kind, Outcome, Source};
pub use patients::{Patients, Roll};
pub use traits::{Loading, Node, Traits, nodes};

use super::Layout;
use crate::{Error, Result};

/// A sparse row of a matrix.
pub type Terms = Vec<(usize, f64)>;

pub struct Parts {
    pub outcomes: Vec<Outcome>,
    /// That of one subgroup, for each outcome.
    pub layouts: Vec<Layout>,
    /// The natural parameters. The first `varying` differ between subgroups.
    pub entries: Vec<Entry>,
    pub varying: usize,
    /// For each outcome, where its own parameters are among the natural ones.
    pub places: Vec<Vec<usize>>,
    /// The outcomes that are [`Form::Correlated`].
    pub correlated: Vec<usize>,
    /// For each item without covariates, the value of its only column.
    pub constants: Vec<Option<f64>>,
    pub traits: Traits,
    /// Each natural parameter in terms of the scaled ones.
    pub scales: Vec<Terms>,
    /// Where a fit of one subgroup starts: the natural parameters, which a model then scales.
    pub start: Vec<f64>,
    /// For each outcome, the position of its quadrature rule. `None` stands for the finest.
    pub rules: Vec<Option<usize>>,
    pub patients: Patients,
}

impl Parts {
    /// The parameters are not yet scaled, and start at 0.
    pub fn new(outcomes: Vec<Outcome>, patients: usize, mut traits: Traits) -> Result<Self> {
        let correlated: Vec<usize> =
            (0..outcomes.len()).filter(|&at| outcomes[at].form == Form::Correlated).collect();
        let mut entries = Vec::new();
        for (at, outcome) in outcomes.iter().enumerate() {
            outcome.check(at, &outcomes, patients)?;
            let earlier = correlated.iter().take_while(|&&other| other < at).count();
            entries.extend(outcome.entries(at, earlier));
        }
        entries.extend(traits.entries());
        entries.sort_by_key(|entry| !entry.varies);

        let places_of = |outcome: Option<usize>| {
            let mut places: Vec<usize> =
                (0..entries.len()).filter(|&at| entries[at].outcome == outcome).collect();
            places.sort_by_key(|&at| entries[at].position);
            places
        };
        traits.places = places_of(None);
        let mut parts = Self {
            layouts: outcomes.iter().map(Outcome::layout).collect(),
            varying: entries.iter().filter(|entry| entry.varies).count(),
            places: (0..outcomes.len()).map(|at| places_of(Some(at))).collect(),
            scales: (0..entries.len()).map(|at| vec![(at, 1.0)]).collect(),
            start: vec![0.0; entries.len()],
            rules: vec![None; outcomes.len()],
            patients: Patients::new(&outcomes, patients),
            correlated,
            constants: outcomes.iter().map(Outcome::constant).collect(),
            traits,
            entries,
            outcomes,
        };
        parts.place_directions()?;
        Ok(parts)
    }

    fn place_directions(&mut self) -> Result<()> {
        let to_natural = self.caller_map(true);
        for loading in &mut self.traits.loadings {
            let mut direction = vec![0.0; self.entries.len()];
            for &(outcome, position, amount) in &loading.moves {
                let place = self.places.get(outcome).and_then(|places| places.get(position));
                let column = to_natural.col(*place.ok_or(Error::Invalid("loadings"))?);
                direction.iter_mut().zip(column.iter()).for_each(|(sum, x)| *sum += amount * x);
            }
            loading.direction =
                direction.into_iter().enumerate().filter(|(_, amount)| *amount != 0.0).collect();
        }
        Ok(())
    }

    /// The matrix that takes natural parameters to the caller's, or with `inverse` the other way.
    pub fn caller_map(&self, inverse: bool) -> Mat<f64> {
        let mut map = Mat::identity(self.entries.len(), self.entries.len());
        for ((outcome, layout), places) in self.outcomes.iter().zip(&self.layouts).zip(&self.places)
        {
            let model = &outcome.model;
            let block = if inverse { model.to_whitened(layout) } else { model.to_caller(layout) };
            for own in places.chunks(places.len() / outcome.predictors()) {
                for (i, j) in itertools::iproduct!(0..block.nrows(), 0..block.ncols()) {
                    map[(own[i], own[j])] = block[(i, j)];
                }
            }
        }
        map
    }

    /// The natural parameters of one component, from its θ and γ side by side.
    pub fn natural(&self, scaled: &[f64]) -> Vec<f64> {
        let sum = |terms: &Terms| terms.iter().map(|&(at, factor)| factor * scaled[at]).sum();
        self.scales.iter().map(sum).collect()
    }

    /// The factor of a natural parameter's own scaled one, on which alone most of them depend.
    pub fn scale(&self, place: usize) -> f64 {
        self.scales[place].iter().find(|(at, _)| *at == place).map_or(1.0, |(_, factor)| *factor)
    }

    /// An outcome's own parameters.
    pub fn own(&self, outcome: usize, natural: &[f64]) -> Vec<f64> {
        self.places[outcome].iter().map(|&at| natural[at]).collect()
    }

    /// The lower triangular C for which `C C'` is the covariance of the correlated outcomes. It is
    /// `L D`, where D holds their σ, and L has a diagonal of ones.
    pub fn covariance_factor(&self, natural: &[f64]) -> Mat<f64> {
        let size = self.correlated.len();
        Mat::from_fn(size, size, |row, column| {
            let entry = |row: usize| natural[self.factor_place(row, column)];
            match row.cmp(&column) {
                std::cmp::Ordering::Less => 0.0,
                std::cmp::Ordering::Equal => entry(row).exp(),
                std::cmp::Ordering::Greater => entry(row) * entry(column).exp(),
            }
        })
    }

    /// The place of an entry of L, or on the diagonal of `ln σ`.
    pub fn factor_place(&self, row: usize, column: usize) -> usize {
        let outcome = self.correlated[row];
        let layout = &self.layouts[outcome];
        self.places[outcome]
            [if row == column { layout.dispersions.start } else { layout.size() + column }]
    }

    /// The position in a layout, and the least and greatest value, of each bounded parameter.
    pub fn ranges(&self, layout: &Layout) -> Vec<(usize, (f64, f64))> {
        let mut ranges = Vec::new();
        for (place, entry) in self.entries.iter().enumerate() {
            let Some((least, greatest)) = entry.range else { continue };
            let slots = &layout.slots[..if entry.varies { layout.slots.len() } else { 1 }];
            let range = (least / self.scale(place), greatest / self.scale(place));
            ranges.extend(slots.iter().map(|slot| (slot.index[place], range)));
        }
        ranges
    }
}
