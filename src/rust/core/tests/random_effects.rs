//! The likelihood with random effects. R's tests hold its value against lme4.

mod common;

use common::{Sample, Shape, derivative_errors, discrepancy, evaluate, families, family, mixture};
use emtest_core::calibrate::{Sequence, bootstrap};
use emtest_core::emtest::Test;
use emtest_core::family::{Dispersion, Family, Link};
use emtest_core::fit::Penalised;
use emtest_core::likelihood::Rule;
use emtest_core::simd::{Arch, all_archs};
use itertools::iproduct;

fn assert_derivatives(name: &str, family: Family, shape: Shape, arch: Arch, tolerance: f64) {
    for (seed, (size, expected)) in (0..).zip([((1, 0), false), ((2, 1), false), ((2, 2), true)]) {
        let errors = Sample::new(family, shape, seed)
            .with_problem(1.0, arch, |problem| derivative_errors(problem, size, expected, seed));
        assert!(
            errors.iter().all(|&error| error < tolerance),
            "{errors:?}: {name}, {shape:?}, {size:?}"
        );
    }
}

const SHAPE: Shape = Shape {
    rows: 90,
    varying: 2,
    shared: 1,
    membership: 1,
    clustered: true,
    untidy: true,
    extended: false,
    random: 1,
    delayed: false,
};

#[test]
fn the_closed_form_matches_finite_differences() {
    let linear = families().into_iter().filter(|(_, family)| family.is_linear_normal());
    let settings = [(1, false, 90), (2, false, 1500), (2, true, 90), (3, false, 90), (4, true, 90)];
    for ((name, family), (random, extended, rows), arch) in iproduct!(linear, settings, all_archs())
    {
        assert_derivatives(&name, family, Shape { random, extended, rows, ..SHAPE }, arch, 1e-6);
    }
}

#[test]
fn the_binary_quadrature_matches_the_general_one() {
    let (links, sizes) = (["logit", "cauchit"], [(false, 3000), (true, 90)]);
    let cases = iproduct!(links, sizes, [0.15, 3.0, 40.0], all_archs());
    for (link, (untidy, rows), factor, arch) in cases {
        let family = family("binomial", link, Dispersion::Shared);
        let sample = || Sample::new(family, Shape { untidy, rows, ..SHAPE }, 1);
        let mut values = None;
        let [quick, general] = [sample(), sample().without_plain_intercept()].map(|sample| {
            sample.with_problem(1.0, arch, |problem| {
                let mut point = mixture(problem, 2, 1, 1);
                point.random.fill(factor);
                let mut objective = Penalised::new(problem, problem.layout(&point));
                let values = values.get_or_insert_with(|| objective.layout.pack(&point));
                evaluate(&mut objective, values)
            })
        });
        let errors = [
            discrepancy(&[quick.value], &[general.value]),
            discrepancy(&quick.gradient, &general.gradient),
            discrepancy(&quick.information, &general.information),
        ];
        assert!(errors.iter().all(|&error| error < 1e-7), "{errors:?}: {link}, {untidy}, {factor}");
    }
}

#[test]
fn replicates_find_the_nodes_that_they_need() {
    let shape = Shape { rows: 300, membership: 0, untidy: false, ..SHAPE };
    let sample = Sample::new(family("binomial", "logit", Dispersion::Shared), shape, 1);
    let test = Test { grid: vec![0.3, 0.5], iterations: 1, strengths: vec![1.0] };
    let sequence = Sequence { indices: 0..8, observed: f64::INFINITY, stop_after: 8, seed: 1 };
    let [from_fewest, from_most] = [Rule::default(), Rule::FINEST].map(|rule| {
        sample.with_problem(0.1, Arch::new(), |problem| {
            // The data have no random effect, so their own rule is far too coarse for this one.
            let mut null = problem.one_group.mixture.clone();
            null.random.fill(4.0);
            let replicates = bootstrap(&problem.with_rule(rule), &null, &test, None, &sequence);
            replicates.unwrap().into_iter().flat_map(Option::unwrap).collect::<Vec<_>>()
        })
    });
    assert!(from_most.iter().any(|&statistic| statistic > 1.0));
    let is_close = from_fewest.iter().zip(&from_most).all(|(a, b)| (a - b).abs() < 0.05);
    assert!(is_close, "{from_fewest:?} against {from_most:?}");
}

#[test]
#[ignore = "long: `make test-full` runs it"]
fn quadrature_matches_finite_differences() {
    let has_edge = |link: Link| link.needs_positive() || link == Link::Reciprocal;
    for (name, family) in families().into_iter().filter(|(_, family)| !has_edge(family.link)) {
        // The derivatives are those of the integral, and the differences those of the rule.
        assert_derivatives(&name, family, SHAPE, Arch::new(), 2e-3);
        if ["gaussian", "poisson", "negbin"].contains(&family.description.name) {
            let shape = Shape { extended: true, clustered: !family.is_discrete(), ..SHAPE };
            assert_derivatives(&name, family, shape, Arch::new(), 1e-4);
        }
    }
}
