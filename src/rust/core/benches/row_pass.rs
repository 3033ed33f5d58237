//! One pass with value, gradient and Hessian: `y ~ x | z`, 1,000 rows, one subgroup split in two.

#[path = "../tests/common/mod.rs"]
mod common;

use common::{Sample, Shape, mixture};
use divan::Bencher;
use emtest_core::family::{Dispersion, Family};
use emtest_core::optimise::Evaluation;
use emtest_core::simd::Arch;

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
    Sample::new(family.unwrap(), shape, 1).with_problem(0.0, arch, |problem| {
        let point = mixture(problem, 1, 1, 1);
        let layout = problem.layout(&point);
        let (values, mut out) = (layout.pack(&point), Evaluation::default());
        bencher.bench_local(|| {
            problem.likelihood().evaluate(&layout, divan::black_box(&values), None, &mut out)
        });
    });
}

#[divan::bench(args = FAMILIES, min_time = 1)]
fn vector(bencher: Bencher, name: &str) {
    pass(bencher, name, Arch::new());
}

#[divan::bench(args = FAMILIES, min_time = 1)]
fn scalar(bencher: Bencher, name: &str) {
    pass(bencher, name, Arch::Scalar);
}

/// A chain of 100,000 dependent one-cycle instructions, which turns times into cycles.
#[divan::bench(min_time = 1)]
fn hundred_thousand_cycles() -> u64 {
    let (mut value, key) = divan::black_box((1u64, 0x9E37_79B9u64));
    for _ in 0..50_000 {
        value = value.wrapping_add(key) ^ key;
    }
    value
}
