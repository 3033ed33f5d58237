//! Draws several outcomes for each patient. An outcome that a patient lacks stays missing.

use faer::Mat;

use super::recorder::Recorder;
use super::visits::Visits;
use crate::family::Variates;
use crate::model::parts::{Form, Parts, Roll};
use crate::model::{Layout, Mixture, Model, Observation, Rounding};
use crate::simd::inner;
use crate::{Error, Generator, Monitor, Result};

pub struct PatientSampler<'a> {
    model: &'a Model,
    parts: &'a Parts,
    /// Each patient's chance of each subgroup, and then the chance of each node of the traits.
    priors: Vec<Vec<f64>>,
    node_chances: Vec<f64>,
    /// Subgroup after subgroup, the parameters at each node.
    states: Vec<State>,
    recorders: Vec<Recorder<'a>>,
    /// An item can depend on other outcomes, and visits on the event.
    order: Vec<usize>,
    visits: Option<Visits>,
}

struct State {
    /// Each outcome's own parameters, as they are and as a mixture of one subgroup.
    values: Vec<Vec<f64>>,
    mixtures: Vec<Mixture>,
    factor: Mat<f64>,
    /// The chances of the categories of each item without covariates.
    chances: Vec<Option<Vec<f64>>>,
}

/// The chances of an item's categories, given its own parameters and a row's columns.
fn chances(values: &[f64], columns: &[f64]) -> Vec<f64> {
    let odds = values.chunks(columns.len()).map(|own| inner(own, columns).min(300.0).exp());
    let odds: Vec<f64> = std::iter::once(1.0).chain(odds).collect();
    let total: f64 = odds.iter().sum();
    odds.into_iter().map(|odds| odds / total).collect()
}

fn draw_one(chances: &[f64], rng: &mut Generator) -> usize {
    if chances.len() == 1 {
        return 0;
    }
    let mut left = rng.uniform();
    let is_passed = |chance: &&f64| {
        left -= **chance;
        left >= 0.0
    };
    chances[..chances.len() - 1].iter().take_while(is_passed).count()
}

impl<'a> PatientSampler<'a> {
    /// With `follows_events`, visits end with the event that is drawn. Otherwise they stay.
    pub fn new(model: &'a Model, fit: &Mixture, follows_events: bool) -> Result<Self> {
        let table = &model.table;
        let parts = table.parts.as_deref().ok_or(Error::Invalid("there is one outcome"))?;
        if table.weights.iter().any(|weight| weight.fract() != 0.0) {
            return Err(Error::Invalid("the bootstrap needs whole weights"));
        }
        let (mut states, mut node_chances) = (Vec::new(), Vec::new());
        for group in &fit.groups {
            let natural = parts.natural(&[&group.subgroup.coefficients[..], &fit.shared].concat());
            let nodes = parts.traits.nodes(&natural);
            node_chances = nodes.iter().map(|node| node.log_weight.exp()).collect();
            states.extend(nodes.iter().map(|node| {
                let natural = parts.traits.shifted(&natural, node);
                let values: Vec<_> =
                    (0..parts.outcomes.len()).map(|at| parts.own(at, &natural)).collect();
                let unpack = |(layout, own): (&Layout, &Vec<f64>)| layout.unpack(own);
                let mixtures = parts.layouts.iter().zip(&values).map(unpack).collect();
                let constants = parts.constants.iter().zip(&values);
                let chances =
                    constants.map(|(value, own)| Some(chances(own, &[(*value)?]))).collect();
                State { values, mixtures, factor: parts.covariance_factor(&natural), chances }
            }));
        }
        let visits = follows_events.then(|| Visits::new(parts)).flatten();
        let mut order: Vec<usize> = (0..parts.outcomes.len()).collect();
        order.sort_by_key(|&at| {
            let is_event = visits.as_ref().is_some_and(|visits| visits.event == at);
            (!is_event, matches!(parts.outcomes[at].form, Form::Item { .. }))
        });
        let recorders = parts.outcomes.iter().map(|one| Recorder::new(&one.model, Rounding::Up));
        Ok(Self {
            model,
            parts,
            priors: (0..table.rows()).map(|patient| table.priors(patient, fit)).collect(),
            node_chances,
            states,
            recorders: recorders.collect::<Result<_>>()?,
            order,
            visits,
        })
    }

    /// The list of a replicate. A patient of weight w is drawn as w patients.
    pub fn draw(&self, rng: &mut Generator, monitor: &Monitor) -> Result<Vec<Observation>> {
        let (mut roll, mut listed) = (Roll::default(), Vec::new());
        let mut drawn = vec![Vec::new(); self.parts.outcomes.len()];
        for (patient, &weight) in self.model.table.weights.iter().enumerate() {
            let pattern = self.model.has_patterns().then(|| self.model.pattern(patient));
            for _ in 0..weight as u64 {
                monitor.check()?;
                self.draw_patient(patient, &mut drawn, rng)?;
                listed.clear();
                listed.push(Observation::exact(patient, 0.0, 1.0));
                for (at, rows) in drawn.iter().enumerate() {
                    listed.extend(rows.iter().map(|&seen| self.parts.patients.listed(at, seen)));
                }
                roll.add(&listed, pattern);
            }
        }
        Ok(roll.list)
    }

    /// Fills the rows of each outcome, and returns the patient's subgroup.
    pub fn draw_patient(
        &self,
        patient: usize,
        drawn: &mut [Vec<Observation>],
        rng: &mut Generator,
    ) -> Result<usize> {
        let parts = self.parts;
        let group = draw_one(&self.priors[patient], rng);
        let state =
            &self.states[group * self.node_chances.len() + draw_one(&self.node_chances, rng)];
        let normals: Vec<f64> = parts.correlated.iter().map(|_| rng.normal()).collect();
        let mut donor = patient;
        for &at in &self.order {
            let is_visited = self.visits.as_ref().is_some_and(|visits| visits.are_repeated[at]);
            let rows = parts.patients.rows(if is_visited { donor } else { patient }, at);
            drawn[at].clear();
            match parts.outcomes[at].form {
                Form::Regression => self.draw_regression((at, rows), state, &mut drawn[at], rng)?,
                Form::Item { .. } => {
                    for &row in rows {
                        let category = match &state.chances[at] {
                            Some(chances) => draw_one(chances, rng),
                            None => draw_one(&self.row_chances((at, row), state, drawn), rng),
                        };
                        drawn[at].push(Observation::exact(row, category as f64, 1.0));
                    }
                }
                Form::Correlated => {
                    for &row in rows {
                        drawn[at].push(self.margin((at, row), state, &normals)?);
                    }
                }
            }
            if let Some(visits) = self.visits.as_ref().filter(|visits| visits.event == at) {
                donor = drawn[at].first().map_or(patient, |seen| visits.donor(seen.y, rng));
            }
        }
        Ok(group)
    }

    fn draw_regression(
        &self,
        (at, rows): (usize, &[usize]),
        state: &State,
        drawn: &mut Vec<Observation>,
        rng: &mut Generator,
    ) -> Result<()> {
        let (table, mixture) = (&self.parts.outcomes[at].model.table, &state.mixtures[at]);
        let effects: Vec<f64> = (0..table.random.ncols()).map(|_| rng.normal()).collect();
        for &row in rows {
            let subgroup = &mixture.groups[0].subgroup;
            let mut law = table.law(row, mixture, subgroup).0;
            if !effects.is_empty() {
                let shift = table.shift(row, &mixture.random, &effects);
                law.natural =
                    table.family.link.natural(table.predictor(row, mixture, subgroup) + shift)[0];
            }
            drawn.push(self.recorders[at].draw(row, law, &mixture.baseline, rng)?);
        }
        Ok(())
    }

    fn row_chances(
        &self,
        (at, row): (usize, usize),
        state: &State,
        drawn: &[Vec<Observation>],
    ) -> Vec<f64> {
        let outcome = &self.parts.outcomes[at];
        let sources = outcome.sources().iter().map(|source| source.value(&drawn[source.outcome]));
        let own = outcome.model.table.covariates.row(row);
        chances(&state.values[at], &own.iter().copied().chain(sources).collect::<Vec<_>>())
    }

    /// A correlated outcome, given the independent normal values behind them all.
    fn margin(
        &self,
        (at, row): (usize, usize),
        state: &State,
        normals: &[f64],
    ) -> Result<Observation> {
        let (table, mixture) = (&self.parts.outcomes[at].model.table, &state.mixtures[at]);
        let position = self.parts.correlated.partition_point(|&other| other < at);
        let loadings: Vec<f64> = state.factor.row(position).iter().copied().collect();
        let sigma = inner(&loadings, &loadings).sqrt();
        let mut standard = inner(&loadings, normals) / sigma;
        if !table.family.description.shapes.is_empty() {
            let [skew, log_tail] = table.family.shapes(&mixture.shapes);
            standard = log_tail.exp() * ((standard.asinh() + skew) / log_tail.exp()).sinh();
        }
        let y = table.predictor(row, mixture, &mixture.groups[0].subgroup) + sigma * standard;
        if y.is_finite() { Ok(Observation::exact(row, y, 1.0)) } else { Err(Error::Numerical) }
    }
}
