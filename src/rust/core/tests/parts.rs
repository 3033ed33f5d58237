//! Several outcomes: the derivatives of every piece, penalty and trait, against finite differences.

mod common;

use common::{Sample, Shape, derivative_errors, family, settings};
use emtest_core::Monitor;
use emtest_core::family::Dispersion;
use emtest_core::fit::{Context, Prepared, model_of_parts};
use emtest_core::likelihood::Workspace;
use emtest_core::model::parts::{Form, Loading, Outcome, Parts, Source, Traits};
use emtest_core::model::{Input, Model, Purpose};
use emtest_core::simd::{Arch, all_archs};
use faer::Mat;

/// More than one block.
const PATIENTS: usize = 300;

#[derive(Clone)]
struct Part {
    name: &'static str,
    link: &'static str,
    dispersion: Dispersion,
    shape: Shape,
    form: Form,
}

fn part(name: &'static str, link: &'static str, dispersion: Dispersion, form: Form) -> Part {
    Part {
        name,
        link,
        dispersion,
        form,
        shape: Shape { varying: 2, shared: 1, ..Shape::default() },
    }
}

fn item(categories: usize, width: usize, sources: Vec<Source>) -> Part {
    let shape = Shape { varying: width, ..Shape::default() };
    let form = Form::Item { categories, sources };
    Part { shape, ..part("poisson", "log", Dispersion::Fixed(0.0), form) }
}

/// Each outcome lacks other patients, and with `clustered` some have several rows.
fn outcome(part: &Part, seed: usize, monitor: &Monitor) -> Outcome {
    let present = (0..PATIENTS).filter(|patient| (patient + seed) % (5 + seed) != 0);
    let copies = |patient: usize| if part.shape.clustered { 1 + patient % 4 } else { 1 };
    let patients: Vec<usize> =
        present.flat_map(|patient| std::iter::repeat_n(patient, copies(patient))).collect();
    let shape = Shape { rows: patients.len(), clustered: false, ..part.shape };
    let sample = Sample::new(family(part.name, part.link, part.dispersion), shape, seed as u64);
    let mut clusters = vec![0; patients.len()];
    for row in 1..patients.len() {
        clusters[row] = clusters[row - 1] + usize::from(patients[row] != patients[row - 1]);
    }
    let mut y = sample.input().y.to_vec();
    if let Form::Item { categories, .. } = part.form {
        y.iter_mut().for_each(|y| *y %= categories as f64);
    }
    let input = Input { y: &y, clusters: Some(clusters), ..sample.input() };
    let model = Model::of_outcome(input, Purpose::Fitting, monitor).unwrap();
    Outcome { model, patients, form: part.form.clone(), penalised: part.name != "gaussian" }
}

/// The largest discrepancies of the gradient and of the information.
fn errors(parts: &[Part], traits: &Traits, arch: Arch) -> [f64; 2] {
    let (monitor, workspace) = (&Monitor::default(), &Workspace::default());
    let context = Context { settings: &settings(0.3, arch), monitor, workspace, parallel: false };
    let outcomes = parts.iter().enumerate().map(|(at, part)| outcome(part, at, monitor)).collect();
    let parts = Parts::new(outcomes, PATIENTS, traits.clone()).unwrap();
    let membership = Mat::from_fn(PATIENTS, 2, |i, j| if j == 0 { 1.0 } else { (i as f64).sin() });
    let weights: Vec<f64> = (0..PATIENTS).map(|patient| (1 + patient % 2) as f64).collect();
    let model = model_of_parts(parts, (membership.as_ref(), &weights), context).unwrap();
    let prepared = Prepared::new(model, context).unwrap();
    let cases = [((1, 0), false), ((2, 1), false), ((2, 2), true)];
    let found =
        cases.map(|(size, given)| derivative_errors(&prepared.problem(context), size, given, 1));
    [0, 1].map(|at| found.iter().map(|errors| errors[at]).fold(0.0, f64::max))
}

fn every_kind(dispersion: Dispersion) -> Vec<Part> {
    let normal = |form| part("gaussian", "identity", dispersion, form);
    let visits = Shape { varying: 2, clustered: true, random: 2, ..Shape::default() };
    let sources = vec![
        Source { outcome: 0, level: Some(2.0), centre: 0.3 },
        Source { outcome: 3, level: None, centre: 1.0 },
    ];
    vec![
        item(3, 1, Vec::new()),
        item(2, 2, sources),
        Part { shape: Shape { random: 0, ..visits }, ..item(4, 2, Vec::new()) },
        normal(Form::Regression),
        normal(Form::Correlated),
        Part { shape: visits, ..normal(Form::Regression) },
        normal(Form::Correlated),
        part("weibull", "log", dispersion, Form::Regression),
        part("student", "identity", dispersion, Form::Regression),
        normal(Form::Correlated),
    ]
}

/// Each trait moves the first coefficient of some outcomes, and the second also a dispersion.
fn traits(count: usize, outcomes: usize, skewed: bool) -> Traits {
    let loading = |of, moves| Loading { of, moves, direction: Vec::new() };
    let mut loadings: Vec<_> = (0..outcomes).map(|at| loading(0, vec![(at, 0, 1.0)])).collect();
    loadings.extend((count > 1).then(|| loading(1, vec![(3, 3, 1.0), (4, 3, 1.0), (0, 1, 0.5)])));
    Traits { loadings, skewed, places: Vec::new() }
}

#[test]
fn every_kind_of_outcome_has_its_derivatives() {
    for (arch, dispersion) in
        itertools::iproduct!(all_archs(), [Dispersion::Shared, Dispersion::Unequal])
    {
        let found = errors(&every_kind(dispersion), &Traits::default(), arch);
        assert!(found[0] < 1e-6 && found[1] < 1e-6, "{dispersion:?}: {found:?}");
    }
}

#[test]
fn traits_have_their_derivatives() {
    for (count, outcomes) in [(1, 8), (2, 5)] {
        let parts = &every_kind(Dispersion::Shared)[..outcomes];
        let found = errors(parts, &traits(count, outcomes, false), Arch::new());
        assert!(found[0] < 1e-6 && found[1] < 1e-6, "{count}: {found:?}");
    }
}

#[test]
fn skewed_margins_and_traits_have_their_gradients() {
    let margin = |name| part(name, "identity", Dispersion::Unequal, Form::Correlated);
    let parts = [margin("sinh_arcsinh"), margin("gaussian"), margin("sinh_arcsinh")];
    let [gradient, _] = errors(&parts, &traits(1, 3, true), Arch::new());
    assert!(gradient < 1e-6, "{gradient}");
}
