mod common;

use common::{Sample, Shape, mixture};
use emtest_core::Monitor;
use emtest_core::family::{Dispersion, Family};
use emtest_core::fit::{Objective, Penalised};
use emtest_core::likelihood::Evaluation;
use emtest_core::simd::Arch;
use itertools::iproduct;
use proptest::prelude::*;

fn families() -> Vec<(String, Family)> {
    let known = Dispersion::Fixed(-1.0);
    let table: [(&str, &[&str], &[Dispersion]); 6] = [
        (
            "gaussian",
            &["identity", "log", "inverse"],
            &[known, Dispersion::Shared, Dispersion::Unequal],
        ),
        ("binomial", &["logit", "probit", "cloglog", "cauchit"], &[known]),
        ("poisson", &["log", "identity", "sqrt"], &[known]),
        ("negbin", &["log", "identity", "sqrt"], &[known, Dispersion::Shared]),
        ("Gamma", &["inverse", "identity", "log"], &[Dispersion::Shared]),
        ("inverse.gaussian", &["1/mu^2", "inverse", "identity", "log"], &[Dispersion::Shared]),
    ];
    let each = table
        .into_iter()
        .flat_map(|(name, links, dispersions)| iproduct!([name], links, dispersions));
    each.map(|(name, link, &dispersion)| {
        (format!("{name} {link} {dispersion:?}"), Family::new(name, link, dispersion).unwrap())
    })
    .collect()
}

fn evaluate(objective: &mut Penalised, values: &[f64]) -> Evaluation {
    let mut out = Evaluation::default();
    objective.evaluate(values, &mut out).unwrap();
    assert!(out.is_finite());
    out
}

/// The largest difference, relative to the largest entry.
fn discrepancy(left: &[f64], right: &[f64]) -> f64 {
    let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
    largest(&mut left.iter().zip(right).map(|(a, b)| a - b)) / largest(&mut right.iter().copied())
}

#[test]
fn derivatives_match_finite_differences() {
    const STEP: f64 = 1e-6;
    let monitor = Monitor::default();
    let cases = iproduct!(families(), [0, 2], [false, true], [(1, 1), (3, 2)], [false, true]);
    for (seed, ((name, family), membership, clustered, (groups, splits), expected)) in
        (0..).zip(cases)
    {
        let shape =
            Shape { rows: 150, varying: 2, shared: 1, membership, clustered, untidy: groups > 1 };
        let sample = Sample::new(family, shape, seed);
        // A large spread and large deviations would hide the likelihood; this shows both.
        let model = sample.model(300.0, Arch::new(), &monitor);
        let problem = model.problem().unwrap();
        let point = mixture(&problem, groups, splits, seed);
        let mut objective = Penalised::new(&problem, problem.layout(&point));
        let mut values = objective.layout.pack(&point);
        // Data on the edge of a link's range leave no room for a mixture around their fit.
        if !objective.crossed_edges(&values).is_empty() {
            objective.layout.slots.iter().for_each(|slot| values[slot.coefficients.start] += 0.3);
        }
        if expected {
            objective.given =
                Some(problem.likelihood().posteriors(&objective.layout, &values).unwrap().1);
        }

        let exact = evaluate(&mut objective, &values);
        let (mut gradient, mut information) = (Vec::new(), Vec::new());
        for at in 0..values.len() {
            let [up, down] = [STEP, -STEP].map(|step| {
                let mut moved = values.clone();
                moved[at] += step;
                evaluate(&mut objective, &moved)
            });
            gradient.push((up.value - down.value) / (2.0 * STEP));
            information.extend(
                down.gradient.iter().zip(&up.gradient).map(|(down, up)| (down - up) / (2.0 * STEP)),
            );
        }
        let case = format!("{name}, {shape:?}, {groups} groups, expected: {expected}");
        assert!(discrepancy(&exact.gradient, &gradient) < 1e-6, "gradient of {case}");
        assert!(discrepancy(&exact.information, &information) < 1e-6, "information of {case}");
    }
}

#[test]
fn a_pass_is_the_same_on_any_number_of_threads() {
    let monitor = Monitor::default();
    let shape = Shape {
        rows: 30_000,
        varying: 2,
        shared: 1,
        membership: 0,
        clustered: false,
        untidy: true,
    };
    let sample =
        Sample::new(Family::new("poisson", "log", Dispersion::Fixed(0.0)).unwrap(), shape, 1);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let model = sample.model(0.0, Arch::new(), &monitor);
            let problem = model.problem().unwrap();
            let point = mixture(&problem, 2, 1, 1);
            let layout = problem.layout(&point);
            evaluate(&mut Penalised::new(&problem, layout.clone()), &layout.pack(&point))
        })
    });
    assert_eq!(
        (one.value, one.gradient, one.information),
        (three.value, three.gradient, three.information)
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_vector_pass_matches_the_scalar_one(
        family in 0..families().len(),
        (rows, varying, shared, membership) in (100..400usize, 1..6usize, 0..4usize, 0..3usize),
        (groups, splits) in (1..4usize, 1..3usize),
        (clustered, untidy, seed) in any::<(bool, bool, u64)>(),
    ) {
        let monitor = Monitor::default();
        let sample = Sample::new(families()[family].1, Shape { rows, varying, shared, membership, clustered, untidy }, seed);
        let models = [Arch::new(), Arch::Scalar].map(|arch| sample.model(0.1, arch, &monitor));
        let problems = models.each_ref().map(|model| model.problem().unwrap());
        let point = mixture(&problems[0], groups, splits, seed);
        let layout = problems[0].layout(&point);
        let values = layout.pack(&point);
        prop_assume!(Penalised::new(&problems[0], layout.clone()).crossed_edges(&values).is_empty());
        let [vector, scalar] = problems.each_ref().map(|problem| evaluate(&mut Penalised::new(problem, layout.clone()), &values));
        prop_assert!(discrepancy(&[vector.value], &[scalar.value]) < 1e-12);
        prop_assert!(discrepancy(&vector.gradient, &scalar.gradient) < 1e-12);
        prop_assert!(discrepancy(&vector.information, &scalar.information) < 1e-12);
    }
}
