mod common;

use common::{Sample, Shape, derivative_errors, discrepancy, families, mixture};
use emtest_core::Generator;
use emtest_core::emtest::{Steps, em_steps};
use emtest_core::family::{Law, Support, Variates};
use emtest_core::fit::Problem;
use emtest_core::optimise::Evaluation;
use emtest_core::simd::Arch;
use itertools::iproduct;
use rand::SeedableRng;

/// Runs `check` on every survival family, with and without censoring and membership columns.
fn for_each_problem(check: impl Fn(&Problem, &str, u64)) {
    let times =
        families().into_iter().filter(|(_, family)| family.description.support == Support::Time);
    for (seed, ((name, family), extended)) in (0..).zip(iproduct!(times, [false, true])) {
        let shape = Shape {
            rows: 300,
            varying: 2,
            shared: 1,
            membership: usize::from(extended),
            extended,
            delayed: true,
            ..Shape::default()
        };
        Sample::new(family, shape, seed)
            .with_problem(0.1, Arch::new(), |problem| check(problem, &name, seed));
    }
}

#[test]
fn the_derivatives_match_finite_differences() {
    for_each_problem(|problem, name, seed| {
        for (size, expected) in iproduct!([(1, 0), (2, 1)], [false, true]) {
            let errors = derivative_errors(problem, size, expected, seed);
            assert!(errors.iter().all(|&error| error < 1e-6), "{name}: {errors:?}");
        }
    });
}

#[test]
fn the_units_scores_add_up_to_the_gradient() {
    for_each_problem(|problem, name, seed| {
        let point = mixture(problem, 2, 0, seed);
        let (layout, mut at) = (problem.layout(&point), Evaluation::default());
        let values = layout.pack(&point);
        problem.likelihood().evaluate(&layout, &values, None, &mut at).unwrap();
        let scores = problem.likelihood().unit_scores(&layout, &values).unwrap();
        let sums: Vec<f64> = scores.col_iter().map(|column| column.sum()).collect();
        assert!(discrepancy(&sums, &at.gradient) < 1e-10, "{name}");
    });
}

#[test]
fn no_em_step_lowers_the_objective() {
    for_each_problem(|problem, name, seed| {
        let steps = Steps { strength: 1.0, count: 4, bar: f64::NEG_INFINITY, is_stationary: false };
        let start = mixture(problem, 2, 2, seed);
        let path = em_steps(problem, &start, &[problem.yardstick; 2], steps).unwrap();
        assert!(path.windows(2).all(|pair| pair[1] > pair[0] - 1e-9), "{name}: {path:?}");
        assert!(path[3] > path[0] + 1e-4, "{name}: {path:?}");
    });
}

/// An exponential time has no memory, however unlikely it was to last so long.
#[test]
fn a_time_past_entry_has_the_conditional_law() {
    let family = common::family("exponential", "log", emtest_core::family::Dispersion::Shared);
    let law = Law { natural: 0.0, log_dispersion: 0.0, shapes: family.shapes(&[]), trials: 1.0 };
    let generator: &mut dyn Variates = &mut Generator::seed_from_u64(1);
    for entry in [0.5, 300.0] {
        let waits = (0..10_000).map(|_| {
            let drawn = family.draw(law, &[], generator);
            family.past_entry(drawn, entry, law, &[], generator) - entry
        });
        let waits: Vec<f64> = waits.collect();
        let beyond = |time: f64| waits.iter().filter(|&&wait| wait > time).count() as f64 / 1e4;
        for time in [0.0, 0.3, 1.0, 3.0] {
            assert!((beyond(time) - (-time).exp()).abs() < 0.02, "{time} after {entry}");
        }
    }
}
