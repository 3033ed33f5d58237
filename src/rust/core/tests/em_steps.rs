mod common;

use common::{Sample, Shape, mixture};
use emtest_core::emtest::{Steps, em_steps};
use emtest_core::family::{Dispersion, Family};
use emtest_core::fit::Climber;
use emtest_core::simd::Arch;
use itertools::iproduct;

/// The statistic hides a fall as rounding error, so this looks at the steps themselves.
#[test]
fn no_em_step_lowers_the_objective() {
    let families = [
        ("gaussian", "identity", Dispersion::Unequal),
        ("binomial", "logit", Dispersion::Fixed(0.0)),
        ("negbin", "log", Dispersion::Shared),
        ("sinh_arcsinh", "identity", Dispersion::Shared),
    ];
    let cases = iproduct!(families, [0, 1], [false, true], [1, 2]);
    for (seed, ((name, link, dispersion), membership, clustered, groups)) in (0..).zip(cases) {
        let shape = Shape {
            rows: 150,
            varying: 2,
            shared: 1,
            membership,
            clustered,
            untidy: true,
            extended: groups == 2,
            random: usize::from(
                clustered && membership == 0 && link == "identity" && name == "gaussian",
            ),
            delayed: false,
        };
        let sample = Sample::new(Family::new(name, link, dispersion).unwrap(), shape, seed);
        let path = sample.with_problem(0.1, Arch::new(), |problem| {
            let start = mixture(problem, groups, groups, seed);
            em_steps(
                problem,
                &start,
                &vec![problem.yardstick; groups],
                Steps { strength: 1.0, count: 6, bar: f64::NEG_INFINITY, is_stationary: false },
            )
            .unwrap()
        });
        assert!(
            path.windows(2).all(|pair| pair[1] > pair[0] - 1e-9),
            "{name}, {shape:?}: {path:?}"
        );
        assert!(path[5] > path[0] + 1e-4, "{name}, {shape:?}: {path:?}");
    }
}

#[test]
fn from_a_maximum_the_first_step_need_move_only_the_shares() {
    let families =
        [("gaussian", "identity", Dispersion::Unequal), ("poisson", "log", Dispersion::Fixed(0.0))];
    let cases = iproduct!(families, [0, 1], [1, 2]);
    for (seed, ((name, link, dispersion), membership, groups)) in (0..).zip(cases) {
        let shape = Shape { rows: 150, varying: 2, shared: 1, membership, ..Shape::default() };
        let sample = Sample::new(Family::new(name, link, dispersion).unwrap(), shape, seed);
        let [whole, short] = sample.with_problem(0.1, Arch::new(), |problem| {
            let (start, yardsticks) =
                (mixture(problem, groups, groups, seed), vec![problem.yardstick; groups]);
            let mut climber = Climber::new(problem, &start, &yardsticks);
            climber.climb(&start).unwrap();
            let maximum = climber.best().unwrap().mixture;
            [false, true].map(|is_stationary| {
                let steps =
                    Steps { strength: 1.0, count: 3, bar: f64::NEG_INFINITY, is_stationary };
                em_steps(problem, &maximum, &yardsticks, steps).unwrap()
            })
        });
        let agree = whole.iter().zip(&short).all(|(whole, short)| (whole - short).abs() < 1e-4);
        assert!(agree && whole[2] > whole[0], "{name}: {whole:?}, {short:?}");
    }
}
