//! Several outcomes: their model, the places of its parameters, and its densities and draws.

use emtest_core::calibrate::{PatientSampler, stream};
use emtest_core::fit::{Prepared, model_of_parts};
use emtest_core::likelihood::{Data, Likelihood, Rule};
use emtest_core::model::parts::{Form, Loading, Outcome, Parts, Source, Traits, nodes};
use emtest_core::model::{Input, Known, Layout, Mixture, Model, Observation, Purpose};
use emtest_core::{Error, MatRef, Monitor};
use extendr_api::prelude::*;

use crate::convert::{Fields, Point, matrix_to_r};
use crate::fitting::with_context;
use crate::supervise::answer;

type Result<T> = emtest_core::Result<T>;

/// What R has given, before any work on it.
struct Given<'a> {
    outcomes: Vec<(Input<'a>, Vec<usize>, Form, bool)>,
    traits: Traits,
    membership: MatRef<'a, f64>,
    weights: &'a [f64],
}

fn form(fields: &Fields) -> Result<Form> {
    let source = |source: &Fields| {
        Ok(Source {
            outcome: source.count("outcome")?.wrapping_sub(1),
            level: source.optional("level", Fields::real)?,
            centre: source.real("centre")?,
        })
    };
    Ok(match fields.text("form")? {
        "regression" => Form::Regression,
        "correlated" => Form::Correlated,
        _ => Form::Item {
            categories: fields.count("classes")?,
            sources: fields.each("sources")?.iter().map(source).collect::<Result<_>>()?,
        },
    })
}

fn loading(fields: &Fields) -> Result<Loading> {
    let (outcomes, positions) = (fields.indices("outcome")?, fields.indices("position")?);
    let moves = outcomes.into_iter().zip(positions).zip(fields.reals("amount")?);
    Ok(Loading {
        of: fields.count("trait")?.clamp(1, 2) - 1,
        moves: moves.map(|((outcome, position), &amount)| (outcome, position, amount)).collect(),
        direction: Vec::new(),
    })
}

impl<'a> Given<'a> {
    fn new(whole: &'a Fields, outcomes: &'a [Fields]) -> Result<Self> {
        let outcome = |own: &'a Fields| {
            Ok((own.input()?, own.indices("patients")?, form(own)?, own.flag("penalised")?))
        };
        let loadings = whole.each("loadings")?.iter().map(loading).collect::<Result<_>>()?;
        Ok(Self {
            outcomes: outcomes.iter().map(outcome).collect::<Result<_>>()?,
            traits: Traits { loadings, skewed: whole.flag("skewed")?, places: Vec::new() },
            membership: whole.matrix("membership")?,
            weights: whole.reals("weights")?,
        })
    }

    fn parts(self, purpose: Purpose, monitor: &Monitor) -> Result<Parts> {
        let outcome = |(input, patients, form, penalised)| {
            Ok(Outcome {
                model: Model::of_outcome(input, purpose, monitor)?,
                patients,
                form,
                penalised,
            })
        };
        let outcomes = self.outcomes.into_iter().map(outcome).collect::<Result<_>>()?;
        Parts::new(outcomes, self.weights.len(), self.traits)
    }

    /// The model on the caller's columns, with a mixture that has these parameters.
    fn at(self, point: Point, monitor: &Monitor) -> Result<(Model, Layout, Vec<f64>)> {
        let patients = (self.membership, self.weights);
        let parts = self.parts(Purpose::Evaluating, monitor)?;
        let model = Model::of_parts(parts, patients, Purpose::Evaluating, monitor)?;
        let dimensions = model.table.dimensions();
        let layout = Layout::new(&dimensions, &Mixture::zero(&dimensions, point.subgroups.max(1)));
        if point.parameters.len() != layout.size() {
            return Err(Error::Invalid("the parameters do not match the model"));
        }
        let values = model.whitened(&layout, point.parameters);
        Ok((model, layout, values))
    }
}

// Like `core_prepare`. `data` has the `outcomes`, and what they share.
#[extendr]
fn core_prepare_parts(data: List, options: List) -> List {
    answer(|| {
        let (data, options) = (Fields::new(data), Fields::new(options));
        let outcomes = data.each("outcomes")?;
        let given = Given::new(&data, &outcomes)?;
        let prepared = with_context(&options, false, |context| {
            let patients = (given.membership, given.weights);
            let parts = given.parts(Purpose::Fitting, context.monitor)?;
            Prepared::new(model_of_parts(parts, patients, context)?, context)
        })?;
        Ok(ExternalPtr::new(prepared).into())
    })
}

// The log density of each patient in each subgroup.
#[extendr]
fn core_patient_densities(data: List, options: List, fit: List) -> List {
    answer(|| {
        let (data, options, fit) = (Fields::new(data), Fields::new(options), Fields::new(fit));
        let outcomes = data.each("outcomes")?;
        let (given, point) = (Given::new(&data, &outcomes)?, fit.point()?);
        let densities = with_context(&options, false, |context| {
            let (model, layout, values) = given.at(point, context.monitor)?;
            let likelihood = Likelihood {
                data: &Data::new(&model.table, &model.observations()),
                arch: context.settings.arch,
                rule: Rule::default(),
                parallel: false,
                monitor: context.monitor,
                workspace: context.workspace,
            };
            likelihood.unit_densities(&layout, &values)
        })?;
        Ok(matrix_to_r(densities.as_ref()))
    })
}

// A subgroup for each patient, and for each outcome the bounds of a response for each row. Every
// weight must be 1.
#[extendr]
fn core_draw_patients(data: List, options: List, fit: List) -> List {
    answer(|| {
        let (data, options, fit) = (Fields::new(data), Fields::new(options), Fields::new(fit));
        let outcomes = data.each("outcomes")?;
        let (given, point, seed) = (Given::new(&data, &outcomes)?, fit.point()?, options.seed()?);
        let (count, follows_events) = (outcomes.len(), options.flag("follows_events")?);
        let (groups, drawn) = with_context(&options, false, |context| {
            let (model, layout, values) = given.at(point, context.monitor)?;
            let sampler = PatientSampler::new(&model, &layout.unpack(&values), follows_events)?;
            let (rng, mut groups) = (&mut stream(seed, 0), Vec::new());
            let (mut own, mut all) = (vec![Vec::new(); count], vec![Vec::new(); count]);
            for patient in 0..model.table.rows() {
                context.monitor.check()?;
                groups.push(sampler.draw_patient(patient, &mut own, rng)? as i32 + 1);
                for (all, own) in all.iter_mut().zip(&own) {
                    all.extend(own.iter().map(|&seen| (patient, seen)));
                }
            }
            Ok((groups, all))
        })?;
        Ok(list!(
            subgroups = groups,
            outcomes = List::from_values(drawn.iter().map(|rows| rows_to_r(rows)))
        )
        .into())
    })
}

fn rows_to_r(rows: &[(usize, Observation)]) -> List {
    let side = |seen: &Observation| {
        i32::from(seen.known == Known::AtLeast) - i32::from(seen.known == Known::AtMost)
    };
    list!(
        patient = rows.iter().map(|(patient, _)| *patient as i32 + 1).collect::<Vec<_>>(),
        row = rows.iter().map(|(_, seen)| seen.row as i32 + 1).collect::<Vec<_>>(),
        y = rows.iter().map(|(_, seen)| seen.y).collect::<Vec<_>>(),
        side = rows.iter().map(|(_, seen)| side(seen)).collect::<Vec<_>>()
    )
}

// The `weights` of the nodes of `count` traits, and the traits' values there.
#[extendr]
fn core_trait_nodes(traits: List) -> List {
    answer(|| {
        let traits = Fields::new(traits);
        let nodes = nodes(traits.count("count")?, traits.real("skew")?);
        let values = emtest_core::Mat::from_fn(nodes.len(), 2, |at, of| nodes[at].values[of]);
        let weights: Vec<f64> = nodes.iter().map(|node| node.log_weight.exp()).collect();
        Ok(list!(weights = weights, values = matrix_to_r(values.as_ref())).into())
    })
}

extendr_module! {
    mod parts;
    fn core_prepare_parts;
    fn core_patient_densities;
    fn core_draw_patients;
    fn core_trait_nodes;
}
