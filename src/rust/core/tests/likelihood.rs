mod common;

use common::{Sample, Shape, discrepancy, evaluate, families, mixture};
use emtest_core::family::{Dispersion, Family};
use emtest_core::fit::Penalised;
use emtest_core::likelihood::Vacancy;
use emtest_core::optimise::{Evaluation, Objective};
use emtest_core::simd::{Arch, all_archs};
use proptest::prelude::*;

#[test]
fn a_pass_is_the_same_on_any_number_of_threads() {
    let shape = Shape { rows: 30_000, varying: 2, shared: 1, untidy: true, ..Shape::default() };
    let sample =
        Sample::new(Family::new("poisson", "log", Dispersion::Fixed(0.0)).unwrap(), shape, 1);
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            sample.with_problem(0.0, Arch::new(), |problem| {
                let point = mixture(problem, 2, 1, 1);
                let layout = problem.layout(&point);
                evaluate(&mut Penalised::new(problem, layout.clone()), &layout.pack(&point))
            })
        })
    });
    assert_eq!(
        (one.value, one.gradient, one.information),
        (three.value, three.gradient, three.information)
    );
}

#[test]
fn a_vacancy_gains_what_the_log_likelihood_does() {
    let cases = itertools::iproduct!(["gaussian", "student"], [false, true], all_archs(), 0..4);
    for (seed, (name, clustered, arch, open)) in (0..).zip(cases) {
        let shape =
            Shape { rows: 300, varying: 2, shared: 1, clustered, untidy: true, ..Shape::default() };
        let sample =
            Sample::new(Family::new(name, "identity", Dispersion::Unequal).unwrap(), shape, seed);
        sample.with_problem(0.0, arch, |problem| {
            let point = mixture(problem, 2, 2, seed);
            let layout = problem.layout(&point);
            let vacancy =
                Vacancy::new(problem.likelihood(), &layout, &layout.pack(&point), open).unwrap();
            let [here, there] = [0.0, 0.4].map(|shift| {
                let (mut moved, mut alone) = (point.clone(), point.clone());
                let component = moved.subgroups_mut().nth(open).unwrap();
                component.coefficients[1] += shift;
                component.log_dispersion -= shift;
                alone.groups.truncate(1);
                (alone.groups[0].subgroup, alone.groups[0].split) = (component.clone(), None);
                let single = problem.layout(&alone);
                let gain = vacancy.gain(&single, &single.pack(&alone)).unwrap();
                (gain, problem.log_likelihood(&moved).unwrap())
            });
            assert!(((there.0 - here.0) - (there.1 - here.1)).abs() < 1e-8, "{here:?}, {there:?}");
        });
    }
}

#[test]
fn a_pass_ends_early_only_below_its_floor() {
    let shape = Shape { rows: 200, varying: 2, shared: 1, ..Shape::default() };
    let sample =
        Sample::new(Family::new("poisson", "log", Dispersion::Fixed(0.0)).unwrap(), shape, 1);
    sample.with_problem(0.0, Arch::new(), |problem| {
        let point = mixture(problem, 2, 1, 1);
        let mut objective = Penalised::new(problem, problem.layout(&point));
        let values = objective.layout.pack(&point);
        let value = evaluate(&mut objective, &values).value;
        for gap in [-0.01, 0.01] {
            let mut out = Evaluation { floor: Some(value + gap), ..Evaluation::default() };
            objective.evaluate(&values, &mut out).unwrap();
            assert_eq!(out.is_finite(), gap < 0.0);
        }
    });
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_pass_of_every_width_matches_the_scalar_one(
        family in 0..families().len(),
        (rows, varying, shared, membership) in (100..400usize, 1..6usize, 0..4usize, 0..3usize),
        (groups, splits) in (1..4usize, 1..3usize),
        (clustered, untidy, extended, seed) in any::<(bool, bool, bool, u64)>(),
    ) {
        let shape = Shape { rows, varying, shared, membership, clustered, untidy, extended, ..Shape::default() };
        let sample = Sample::new(families()[family].1, shape, seed);
        let point = sample.with_problem(0.1, Arch::new(), |problem| mixture(problem, groups, splits, seed));
        let pass = |arch: Arch| {
            sample.with_problem(0.1, arch, |problem| {
                let mut objective = Penalised::new(problem, problem.layout(&point));
                let values = objective.layout.pack(&point);
                objective.crossed_edges(&values).is_empty().then(|| evaluate(&mut objective, &values))
            })
        };
        let scalar = pass(Arch::Scalar);
        prop_assume!(scalar.is_some());
        let scalar = scalar.unwrap();
        // Differences of a distribution function magnify the last bit of a predictor.
        let tolerance = if extended { 1e-6 } else { 1e-12 };
        for vector in all_archs().into_iter().skip(1).map(|arch| pass(arch).unwrap()) {
            prop_assert!(discrepancy(&[vector.value], &[scalar.value]) < 1e-12);
            prop_assert!(discrepancy(&vector.gradient, &scalar.gradient) < tolerance);
            prop_assert!(discrepancy(&vector.information, &scalar.information) < tolerance);
        }
    }
}
