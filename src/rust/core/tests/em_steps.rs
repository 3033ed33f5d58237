mod common;

use common::{Sample, Shape, mixture};
use emtest_core::emtest::{Steps, em_steps};
use emtest_core::family::{Dispersion, Family};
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
