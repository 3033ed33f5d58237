//! One Levenberg–Marquardt step, with the damping chosen to fit a trust radius (Moré, 1978).

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};

use super::Evaluation;
use super::nonnegative_minimum;
use crate::simd::inner;
use crate::{Monitor, Result};

/// The closed half-space `Σ coefficient * parameter <= bound`.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub terms: Vec<(usize, f64)>,
    pub bound: f64,
}

impl Constraint {
    pub fn slack(&self, values: &[f64]) -> f64 {
        self.bound
            - self.terms.iter().map(|&(at, coefficient)| coefficient * values[at]).sum::<f64>()
    }
}

/// A constraint as the step sees it: on the free parameters, in their yardsticks.
struct Face {
    /// Of length 1.
    normal: Vec<f64>,
    /// What the constraint's slack is divided by.
    scale: f64,
    slack: f64,
    /// Whether it stopped the last step that was taken, and the one proposed.
    held: bool,
    binding: bool,
}

pub(super) struct Proposal {
    /// The rise that the quadratic model predicts.
    pub gain: f64,
    pub length: f64,
    /// Whether this is Newton's own step, on the same faces as the last one.
    pub undamped: bool,
}

/// The quadratic model of an objective about one point, in the parameters' yardsticks.
pub(super) struct Stepper {
    free: Range<usize>,
    yardsticks: Vec<f64>,
    gradient: Vec<f64>,
    information: Mat<f64>,
    factor: Mat<f64>,
    stack: MemBuffer,
    constraints: Vec<Constraint>,
    faces: Vec<Face>,
    damping: f64,
    step: Vec<f64>,
    spare: Vec<f64>,
}

// The two substitutions are written out because faer's set-up costs more than they do at the
// usual size of five to twenty.
fn solve_lower(factor: &Mat<f64>, vector: &mut [f64]) {
    for j in 0..vector.len() {
        let column = factor.col_as_slice(j);
        let solved = vector[j] / column[j];
        vector[j] = solved;
        vector[j + 1..]
            .iter_mut()
            .zip(&column[j + 1..])
            .for_each(|(entry, below)| *entry -= solved * below);
    }
}

fn solve_upper(factor: &Mat<f64>, vector: &mut [f64]) {
    for j in (0..vector.len()).rev() {
        let column = factor.col_as_slice(j);
        vector[j] = (vector[j] - inner(&column[j + 1..], &vector[j + 1..])) / column[j];
    }
}

impl Stepper {
    pub fn new(yardsticks: &[f64], free: Range<usize>) -> Self {
        let size = free.len();
        Self {
            yardsticks: yardsticks[free.clone()].to_vec(),
            free,
            gradient: vec![0.0; size],
            information: Mat::zeros(size, size),
            factor: Mat::zeros(size, size),
            stack: MemBuffer::new(cholesky_in_place_scratch::<f64>(
                size,
                Par::Seq,
                Default::default(),
            )),
            constraints: Vec::new(),
            faces: Vec::new(),
            damping: 0.0,
            step: vec![0.0; size],
            spare: vec![0.0; size],
        }
    }

    pub fn constrain(&mut self, constraint: Constraint) {
        let mut normal = vec![0.0; self.free.len()];
        for &(at, coefficient) in constraint.terms.iter().filter(|(at, _)| self.free.contains(at)) {
            normal[at - self.free.start] += coefficient * self.yardsticks[at - self.free.start];
        }
        let scale = inner(&normal, &normal).sqrt();
        if scale > 0.0 && constraint.bound.is_finite() {
            normal.iter_mut().for_each(|entry| *entry /= scale);
            self.faces.push(Face { normal, scale, slack: 0.0, held: false, binding: false });
            self.constraints.push(constraint);
        }
    }

    pub fn restart(&mut self) {
        self.damping = 0.0;
        self.faces.iter_mut().for_each(|face| face.binding = false);
    }

    pub fn centre(&mut self, values: &[f64], at: &Evaluation) {
        for (j, (parameter, yardstick)) in self.free.clone().zip(&self.yardsticks).enumerate() {
            self.gradient[j] = at.gradient[parameter] * yardstick;
            let source = &at.information[parameter * values.len()..][self.free.clone()];
            for (entry, source, other) in
                itertools::izip!(self.information.col_as_slice_mut(j), source, &self.yardsticks)
            {
                *entry = source * yardstick * other;
            }
        }
        for (face, constraint) in self.faces.iter_mut().zip(&self.constraints) {
            face.slack = (constraint.slack(values) / face.scale).max(0.0);
            face.held = face.binding && face.slack < 1e-9;
        }
    }

    pub fn advance(&self, values: &mut [f64]) {
        for (value, step, yardstick) in
            itertools::izip!(&mut values[self.free.clone()], &self.step, &self.yardsticks)
        {
            *value += step * yardstick;
        }
    }

    /// The best feasible step of about this length or less. `None` if the model overflows.
    pub fn propose(&mut self, radius: f64, monitor: &Monitor) -> Result<Option<Proposal>> {
        let undamped = self.solve(0.0).is_some_and(|length| length <= 1.2 * radius);
        if !undamped && !self.damp(radius, monitor)? {
            return Ok(None);
        }
        let curvature: f64 = (0..self.step.len())
            .map(|j| self.step[j] * inner(self.information.col_as_slice(j), &self.step))
            .sum();
        Ok(Some(Proposal {
            gain: inner(&self.gradient, &self.step) - 0.5 * curvature,
            length: inner(&self.step, &self.step).sqrt(),
            undamped: undamped && self.faces.iter().all(|face| face.held == face.binding),
        }))
    }

    fn damp(&mut self, radius: f64, monitor: &Monitor) -> Result<bool> {
        let steepness = inner(&self.gradient, &self.gradient).sqrt() / radius;
        let squares = (0..self.step.len())
            .map(|j| self.information.col_as_slice(j))
            .map(|column| inner(column, column));
        // At `high` the matrix is positive definite and the step inside the radius.
        let (mut low, mut high) = (0.0, steepness + 1.01 * squares.sum::<f64>().sqrt() + 1e-9);
        let mut damping = if self.damping > 0.0 { self.damping } else { 0.5 * steepness };
        for _ in 0..30 {
            monitor.check()?;
            if !(damping > low && damping < high) {
                damping = (low * high).sqrt().max(1e-3 * high);
            }
            self.damping = damping;
            let Some(length) = self.solve(damping) else {
                low = damping;
                damping *= 3.0;
                continue;
            };
            if length > 1.2 * radius {
                low = damping;
            } else if length > 0.7 * radius || damping < 1.05 * low + 1e-9 {
                return Ok(true);
            } else {
                high = damping;
            }
            // Newton's method on 1 / length, which is nearly linear in the damping.
            self.spare.copy_from_slice(&self.step);
            solve_lower(&self.factor, &mut self.spare);
            damping +=
                length * length / inner(&self.spare, &self.spare) * (length - radius) / radius;
        }
        Ok(self.solve(high).is_some())
    }

    /// Finds the step at one damping, and returns its length. `None` unless the damped
    /// information is positive definite.
    fn solve(&mut self, damping: f64) -> Option<f64> {
        let size = self.step.len();
        let mut stiffness: f64 = 0.0;
        for j in 0..size {
            let column = self.factor.col_as_slice_mut(j);
            column.copy_from_slice(self.information.col_as_slice(j));
            stiffness = stiffness.max(column[j].abs());
            // The ridge lets an exactly flat direction pass as a maximum.
            column[j] += damping + 1e-12 * (column[j].abs() + 1.0);
        }
        // On a face only the curvature along it counts. Stiffening the normal direction changes
        // no step that stays on the face, and removes the need to damp.
        for face in self.faces.iter().filter(|face| face.held) {
            for (j, &along) in face.normal.iter().enumerate() {
                for (entry, other) in self.factor.col_as_slice_mut(j).iter_mut().zip(&face.normal) {
                    *entry += 10.0 * stiffness * along * other;
                }
            }
        }
        let stack = MemStack::new(&mut self.stack);
        cholesky_in_place(
            self.factor.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;

        self.spare.copy_from_slice(&self.gradient);
        solve_lower(&self.factor, &mut self.spare);
        self.step.copy_from_slice(&self.spare);
        solve_upper(&self.factor, &mut self.step);
        self.respect_faces();
        // A nearly singular factor spoils the dual solution, and more damping is the cure.
        let feasible =
            self.faces.iter().all(|face| inner(&face.normal, &self.step) <= face.slack + 1e-10);
        Some(inner(&self.step, &self.step).sqrt()).filter(|length| feasible && length.is_finite())
    }

    /// Turns the free step into the constrained one, through the dual of the quadratic program.
    /// Faces join the working set as the step crosses them.
    fn respect_faces(&mut self) {
        self.faces.iter_mut().for_each(|face| face.binding = false);
        let mut working: Vec<(usize, Vec<f64>)> = Vec::new();
        loop {
            let known = working.len();
            for (at, face) in self.faces.iter().enumerate() {
                if inner(&face.normal, &self.step) > face.slack
                    && working.iter().all(|entry| entry.0 != at)
                {
                    let mut normal = face.normal.clone();
                    solve_lower(&self.factor, &mut normal);
                    working.push((at, normal));
                }
            }
            if working.len() == known {
                return;
            }
            let gram = Mat::from_fn(working.len(), working.len(), |i, j| {
                inner(&working[i].1, &working[j].1)
            });
            let excess: Vec<f64> = working
                .iter()
                .map(|(at, normal)| inner(normal, &self.spare) - self.faces[*at].slack)
                .collect();
            self.step.copy_from_slice(&self.spare);
            for ((at, normal), multiplier) in
                working.iter().zip(nonnegative_minimum(gram.as_ref(), &excess))
            {
                self.faces[*at].binding = multiplier > 0.0;
                self.step
                    .iter_mut()
                    .zip(normal)
                    .for_each(|(step, normal)| *step -= multiplier * normal);
            }
            solve_upper(&self.factor, &mut self.step);
        }
    }
}
