//! Newton's method and its quadratic program, on problems with known answers.

use emtest_core::optimise::{
    Constraint, Evaluation, Newton, Objective, Status, nonnegative_minimum,
};
use emtest_core::{Error, Mat, Monitor, Result};
use proptest::prelude::*;

/// A function of two variables, as its value, gradient and Hessian.
struct Function(fn(f64, f64) -> Derivatives);
type Derivatives = (f64, [f64; 2], [f64; 4]);

impl Objective for Function {
    fn evaluate(&mut self, values: &[f64], out: &mut Evaluation) -> Result<()> {
        let (value, gradient, hessian) = self.0(values[0], values[1]);
        *out = Evaluation {
            floor: None,
            value,
            gradient: gradient.to_vec(),
            information: hessian.map(|entry| -entry).to_vec(),
        };
        Ok(())
    }
}

/// Rosenbrock's valley turned over, with its top at (1, 1).
const RIDGE: Function = Function(|x, y| {
    let gap = y - x * x;
    (
        -(1.0 - x).powi(2) - 100.0 * gap * gap,
        [2.0 * (1.0 - x) + 400.0 * x * gap, -200.0 * gap],
        [-2.0 + 400.0 * gap - 800.0 * x * x, 400.0 * x, 400.0 * x, -200.0],
    )
});

/// `-(x - 2)² - (y - 1)²`.
const DOME: Function = Function(|x, y| {
    (-(x - 2.0).powi(2) - (y - 1.0).powi(2), [4.0 - 2.0 * x, 2.0 - 2.0 * y], [-2.0, 0.0, 0.0, -2.0])
});

fn climb(
    mut function: Function,
    mut at: [f64; 2],
    set_up: impl FnOnce(&mut Newton),
) -> ([f64; 2], Status) {
    let monitor = Monitor::default();
    let mut newton = Newton::new(emtest_core::simd::Arch::new(), &[1.0; 2], 0..2, &monitor);
    newton.tolerance = 1e-12;
    set_up(&mut newton);
    let (_, status) = newton.maximise(&mut function, &mut at).unwrap();
    (at, status)
}

fn assert_reaches((at, status): ([f64; 2], Status), top: [f64; 2]) {
    assert_eq!(status, Status::Converged);
    assert!((at[0] - top[0]).hypot(at[1] - top[1]) < 1e-5, "{at:?} is not {top:?}");
}

#[test]
fn newton_follows_a_curved_ridge() {
    assert_reaches(climb(RIDGE, [-1.2, 1.0], |_| {}), [1.0, 1.0]);
    assert_eq!(
        climb(RIDGE, [-1.2, 1.0], |newton| newton.max_iterations = 3).1,
        Status::IterationLimit
    );
}

#[test]
fn newton_leaves_a_saddle() {
    let twin_peaks = Function(|x, y| {
        (
            2.0 * x * x - x.powi(4) - y * y,
            [4.0 * x - 4.0 * x.powi(3), -2.0 * y],
            [4.0 - 12.0 * x * x, 0.0, 0.0, -2.0],
        )
    });
    assert_reaches(climb(twin_peaks, [1e-3, 2.0], |_| {}), [1.0, 0.0]);
}

#[test]
fn newton_stops_on_a_face_or_in_a_corner() {
    let face = Constraint { terms: vec![(0, 1.0), (1, 1.0)], bound: 2.0 };
    let side = Constraint { terms: vec![(0, 1.0)], bound: 0.5 };
    let floor = Constraint { terms: vec![(1, -1.0)], bound: -0.8 };
    assert_reaches(climb(DOME, [0.0, 0.0], |newton| newton.constrain([face.clone()])), [1.5, 0.5]);
    assert_reaches(
        climb(DOME, [0.0, 2.0], |newton| newton.constrain([face.clone(), side])),
        [0.5, 1.0],
    );
    assert_reaches(climb(DOME, [0.0, 1.0], |newton| newton.constrain([face, floor])), [1.2, 0.8]);
}

#[test]
fn newton_backs_off_where_the_function_is_undefined() {
    let logarithm = || {
        Function(|x, y| {
            (
                x.ln() - 100.0 * x - y * y,
                [1.0 / x - 100.0, -2.0 * y],
                [-1.0 / (x * x), 0.0, 0.0, -2.0],
            )
        })
    };
    assert_reaches(climb(logarithm(), [3.0, 1.0], |_| {}), [0.01, 0.0]);
    let monitor = Monitor::default();
    let outcome = Newton::new(emtest_core::simd::Arch::new(), &[1.0; 2], 0..2, &monitor)
        .maximise(&mut logarithm(), &mut [-1.0, 0.0]);
    assert_eq!(outcome, Err(Error::NoValidStart));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Non-negative least squares, with fewer rows than columns at times. The conditions of Karush,
    /// Kuhn and Tucker prove a minimum.
    #[test]
    fn the_quadratic_program_is_solved(
        (rows, size) in (1..8usize, 1..7usize),
        entries in prop::collection::vec(-1.0..1.0f64, 64),
    ) {
        let columns = Mat::from_fn(rows, size, |i, j| entries[8 * j + i]);
        let gram = columns.transpose() * &columns;
        let linear: Vec<f64> = (0..size).map(|j| (0..rows).map(|i| columns[(i, j)] * entries[56 + i]).sum()).collect();
        let solution = nonnegative_minimum(gram.as_ref(), &linear);
        for (i, &entry) in solution.iter().enumerate() {
            let slope = (0..size).map(|j| gram[(i, j)] * solution[j]).sum::<f64>() - linear[i];
            prop_assert!(entry >= 0.0 && slope > -1e-7 && (entry == 0.0 || slope < 1e-7));
        }
    }
}
