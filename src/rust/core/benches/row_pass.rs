//! One pass with value, gradient and Hessian: `y ~ x | z`, 1,000 rows, one subgroup split in two.

#[path = "../tests/common/mod.rs"]
mod common;

use common::{Sample, Shape, mixture};
use divan::Bencher;
use emtest_core::family::{Dispersion, Family};
use emtest_core::optimise::Evaluation;
use emtest_core::simd::{Arch, all_archs, instruction_set};

const FAMILIES: [&str; 3] = ["binomial", "gaussian", "poisson"];

fn main() {
    divan::main();
}

fn pass(bencher: Bencher, name: &str, arch: Arch) {
    let family = match name {
        "binomial" => Family::new(name, "logit", Dispersion::Fixed(0.0)),
        "gaussian" => Family::new(name, "identity", Dispersion::Shared),
        _ => Family::new(name, "log", Dispersion::Fixed(0.0)),
    };
    let shape = Shape { rows: 1000, varying: 2, shared: 1, ..Shape::default() };
    Sample::new(family.unwrap(), shape, 1).with_problem(0.1, arch, |problem| {
        let point = mixture(problem, 1, 1, 1);
        let layout = problem.layout(&point);
        let (values, mut out) = (layout.pack(&point), Evaluation::default());
        bencher.bench_local(|| {
            let (likelihood, values) = (problem.likelihood(), divan::black_box(&values));
            likelihood.evaluate(&layout, values, None, &mut out).is_ok()
        });
    });
}

/// Each case is a family and an instruction set, with a comma between.
#[divan::bench(args = cases(), min_time = 1)]
fn row_pass(bencher: Bencher, case: &str) {
    let (family, set) = case.split_once(',').unwrap();
    pass(
        bencher,
        family,
        all_archs().into_iter().find(|&arch| instruction_set(arch) == set).unwrap(),
    );
}

fn cases() -> Vec<String> {
    let sets: Vec<_> = all_archs().into_iter().map(instruction_set).collect();
    itertools::iproduct!(FAMILIES, sets).map(|(family, set)| format!("{family},{set}")).collect()
}
