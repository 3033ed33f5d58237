//! What every registered distribution must satisfy. R's test-response-peers.R holds each against a peer.

mod common;

use common::{Sample, Shape, baseline, derivative_errors, families, family};
use emtest_core::evaluate::Laws;
use emtest_core::family::{DISTRIBUTIONS, Dispersion, Family, Law, Support};
use emtest_core::simd::Arch;
use emtest_core::{Generator, Mat};
use itertools::iproduct;
use rand::{RngExt, SeedableRng};

const FAR: f64 = f64::INFINITY;

/// Each distribution under its natural link, at a grid of its parameters.
fn laws() -> Vec<(String, Family, Law)> {
    let mut laws = Vec::new();
    for description in DISTRIBUTIONS.iter().map(|distribution| distribution.description()) {
        let link = match description.support {
            Support::Successes | Support::Category => "logit",
            Support::Count | Support::Positive | Support::Time => "log",
            Support::Real => "identity",
        };
        let family = family(description.name, link, Dispersion::Shared);
        for ((natural, trials), log_dispersion, shift) in
            iproduct!([(-2.0, 1.0), (0.7, 12.0), (4.0, 400.0)], [-2.0, 0.5], [-0.6, 1.2])
        {
            let shapes: Vec<f64> =
                family.free_shapes().map(|(_, shape)| shape.centre + shift).collect();
            let trials = if description.support == Support::Successes { trials } else { 1.0 };
            let law = Law { natural, log_dispersion, shapes: family.shapes(&shapes), trials };
            laws.push((format!("{} at {law:?}", description.name), family, law));
        }
    }
    for link in ["probit", "cloglog"] {
        let law = Law { natural: 0.7, log_dispersion: 0.2, shapes: [0.0; 2], trials: 1.0 };
        laws.push((format!("ordinal {link}"), family("ordinal", link, Dispersion::Shared), law));
    }
    laws
}

fn densities(family: Family, law: Law, y: &[f64]) -> Vec<f64> {
    let [predictor, log_dispersion] =
        [law.natural, law.log_dispersion].map(|value| Mat::full(y.len(), 1, value));
    let laws = Laws {
        family,
        predictor: predictor.as_ref(),
        log_dispersion: log_dispersion.as_ref(),
        shapes: law.shapes,
        baseline: baseline(&family),
        trials: &vec![law.trials; y.len()],
        entries: &[],
    };
    let bounds: Vec<_> = y.iter().map(|&y| [y, y]).collect();
    laws.log_densities(&bounds).col(0).iter().map(|log| log.exp()).collect()
}

/// Points that cover the support, each with the top of its cell and its width.
fn cells(support: Support, law: Law) -> Vec<[f64; 3]> {
    const STEP: f64 = 1e-3;
    let smooth = |map: &dyn Fn(f64) -> [f64; 2], reach: i32| {
        let cell = |u: f64| [map(u)[0], map(u + 0.5 * STEP)[0], STEP * map(u)[1]];
        (-reach..reach).map(|node| cell(STEP * f64::from(node))).collect()
    };
    let whole = |most: u32| (0..=most).map(|y| [y.into(), y.into(), 1.0]).collect();
    match support {
        Support::Real => smooth(&|u| [law.natural + 0.1 * u.sinh(), 0.1 * u.cosh()], 20_000),
        Support::Positive | Support::Time => smooth(&|u| [u.exp(); 2], 50_000),
        Support::Category => (1..=5).map(|y| [y.into(), y.into(), 1.0]).collect(),
        Support::Count => whole(20_000),
        Support::Successes => whole(law.trials as u32),
    }
}

#[test]
#[ignore = "long: `make test-full` runs it"]
fn the_density_sums_to_one_and_gives_the_tails_and_moments() {
    for (name, family, law) in laws() {
        let cells = cells(family.description.support, law);
        let points: Vec<f64> = cells.iter().map(|cell| cell[0]).collect();
        let masses: Vec<f64> = densities(family, law, &points)
            .iter()
            .zip(&cells)
            .map(|(density, cell)| density * cell[2])
            .collect();
        let expect = |of: &dyn Fn(f64) -> f64| {
            points.iter().zip(&masses).map(|(&y, mass)| mass * of(y)).sum::<f64>()
        };
        assert!((expect(&|_| 1.0) - 1.0).abs() < 1e-9, "the total of {name}");

        if family.description.support != Support::Time {
            let (mean, variance) = family.moments(law, baseline(&family));
            assert!((expect(&|y| y) - mean).abs() < 1e-7 * variance.sqrt(), "the mean of {name}");
            let ratio = expect(&|y| (y - mean).powi(2)) / variance;
            assert!((ratio - 1.0).abs() < 1e-7, "the variance of {name}");
        }

        for at in (0..cells.len()).step_by(1 + cells.len() / 3000) {
            let top = cells[at][1];
            for (bounds, masses) in [([-FAR, top], &masses[..=at]), ([top, FAR], &masses[at + 1..])]
            {
                let tail = family.log_probability(bounds, law, baseline(&family)).exp();
                assert!(
                    tail < 1e-7 && masses.iter().sum::<f64>() < 2e-7
                        || (masses.iter().sum::<f64>() / tail - 1.0).abs() < 1e-3,
                    "{bounds:?} of {name}"
                );
            }
        }
    }
}

#[test]
fn a_canonical_law_has_its_information_as_its_curvature() {
    for (name, family, law) in laws() {
        if !family.distribution.is_canonical() {
            continue;
        }
        let mean = family.moments(law, baseline(&family)).0.round();
        let responses = [mean, if mean > 0.0 { mean - 1.0 } else { 1.0 }];
        let mut near = [law; 3];
        near[0].natural -= 1e-3;
        near[2].natural += 1e-3;
        let [below, at, above] = near.map(|law| densities(family, law, &responses));
        for (below, at, above) in itertools::izip!(below, at, above) {
            let curvature = (below * above / (at * at)).ln() / 1e-6;
            assert!(
                (curvature / family.distribution.information(law) + 1.0).abs() < 1e-4,
                "{name}"
            );
        }
    }
}

/// The Kolmogorov distance of draws from one law to the cdf of another, times the root of their
/// number. It exceeds 2.6 once in 400,000 times if they are the same.
fn distance(family: Family, drawn: Law, law: Law) -> f64 {
    const DRAWS: usize = 20_000;
    let rng = &mut Generator::seed_from_u64(1);
    let mut draws: Vec<f64> =
        (0..DRAWS).map(|_| family.draw(drawn, baseline(&family), rng)).collect();
    assert!(draws.iter().all(|draw| draw.is_finite()));
    draws.sort_by(f64::total_cmp);
    let gap = |&y: &f64| {
        let below = draws.partition_point(|&draw| draw <= y) as f64 / DRAWS as f64;
        (family.log_probability([-FAR, y], law, baseline(&family)).exp() - below).abs()
    };
    draws.iter().step_by(50).map(gap).fold(0.0, f64::max) * (DRAWS as f64).sqrt()
}

#[test]
fn draws_follow_the_cdf() {
    for (name, family, law) in laws() {
        assert!(distance(family, law, law) < 2.6, "{name}");
        if law.natural == 0.7 {
            let other = Law { natural: 1.4, ..law };
            assert!(distance(family, other, law) > 2.6, "a wrong law passes for {name}");
        }
        if family.description.support == Support::Positive {
            let huge = Law { natural: 20.0 * law.natural, ..law };
            assert!(distance(family, huge, huge) < 2.6, "{name}, far out");
        }
    }
}

/// The first word of ChaCha12's keystream under a key of zeros (Strömbergson, 2013).
#[test]
fn the_generator_is_chacha12() {
    let word: u64 = Generator::from_seed([0; 32]).random();
    assert_eq!(word.to_le_bytes(), [0x9b, 0xf4, 0x9a, 0x6a, 0x07, 0x55, 0xf9, 0x53]);
}

#[test]
#[ignore = "long: `make test-full` runs it"]
fn derivatives_match_finite_differences() {
    let both = [false, true];
    let cases =
        iproduct!(families(), [(0, false), (2, false), (1, true)], both, [(1, 1), (3, 2)], both);
    for (seed, ((name, family), (membership, extended), clustered, size, expected)) in
        (0..).zip(cases)
    {
        let shape = Shape {
            rows: 150,
            varying: 2,
            shared: 1,
            membership,
            clustered,
            untidy: size.0 > 1,
            extended,
            ..Shape::default()
        };
        // A large spread and large deviations would hide the likelihood; this shows both.
        let errors = Sample::new(family, shape, seed).with_problem(300.0, Arch::new(), |problem| {
            derivative_errors(problem, size, expected, seed)
        });
        // A censored row's derivatives are differences themselves, and a steep edge shows it.
        let tolerance = match (extended, family.description.name) {
            (false, _) => 1e-6,
            (true, "flat_topped") => 1e-3,
            (true, _) => 1e-5,
        };
        assert!(
            errors.iter().all(|&error| error < tolerance),
            "{errors:?}: {name}, {shape:?}, {size:?}, {expected}"
        );
    }
}
