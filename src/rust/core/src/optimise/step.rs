//! One Levenberg–Marquardt step, with the damping chosen to fit a trust radius (Moré, 1978).

use std::ops::Range;

use faer::Mat;

use super::Evaluation;
use super::cholesky::Cholesky;
use super::nonnegative_minimum;
use crate::simd::{Arch, LINE, dot, inner};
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
    arch: Arch,
    free: Range<usize>,
    yardsticks: Vec<f64>,
    gradient: Vec<f64>,
    /// Its columns are `stride` apart, like those of the factor.
    information: Vec<f64>,
    stride: usize,
    factor: Cholesky,
    constraints: Vec<Constraint>,
    faces: Vec<Face>,
    damping: f64,
    step: Vec<f64>,
    spare: Vec<f64>,
}

impl Stepper {
    pub fn new(arch: Arch, yardsticks: &[f64], free: Range<usize>) -> Self {
        let (size, stride) = (free.len(), free.len().next_multiple_of(LINE).max(LINE));
        Self {
            yardsticks: yardsticks[free.clone()].to_vec(),
            arch,
            free,
            gradient: vec![0.0; size],
            information: vec![0.0; size * stride],
            stride,
            factor: Cholesky::new(arch, size),
            constraints: Vec::new(),
            faces: Vec::new(),
            damping: 0.0,
            step: vec![0.0; size],
            spare: vec![0.0; size],
        }
    }

    pub fn constrain(&mut self, constraint: Constraint) {
        if !constraint.bound.is_finite() {
            return;
        }
        let mut normal = vec![0.0; self.free.len()];
        for &(at, coefficient) in constraint.terms.iter().filter(|(at, _)| self.free.contains(at)) {
            normal[at - self.free.start] += coefficient * self.yardsticks[at - self.free.start];
        }
        let scale = inner(&normal, &normal).sqrt();
        if scale > 0.0 {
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
                itertools::izip!(&mut self.information[j * self.stride..], source, &self.yardsticks)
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
        // A negative curvature along a parameter rules out Newton's step, unless a face holds it.
        let may_peak = self.faces.iter().any(|face| face.held)
            || self.information.iter().step_by(self.stride + 1).all(|&entry| entry > -1e-12);
        let undamped = may_peak && self.solve(0.0).is_some_and(|length| length <= 1.2 * radius);
        if !undamped && !self.damp(radius, monitor)? {
            return Ok(None);
        }
        let (slope, square) = (inner(&self.gradient, &self.step), inner(&self.step, &self.step));
        let curvature = if self.faces.iter().any(|face| face.held || face.binding) {
            let columns = self.information.chunks_exact(self.stride);
            self.step
                .iter()
                .zip(columns)
                .map(|(entry, column)| entry * inner(column, &self.step))
                .sum()
        } else {
            // A free step solves `(information + damping) step = gradient`.
            slope - square * if undamped { 0.0 } else { self.damping }
        };
        Ok(Some(Proposal {
            gain: slope - 0.5 * curvature,
            length: square.sqrt(),
            undamped: undamped && self.faces.iter().all(|face| face.held == face.binding),
        }))
    }

    fn damp(&mut self, radius: f64, monitor: &Monitor) -> Result<bool> {
        let steepness = inner(&self.gradient, &self.gradient).sqrt() / radius;
        let squares = dot(self.arch, &self.information, &self.information);
        // At `high` the matrix is positive definite and the step inside the radius.
        let (mut low, mut high) = (0.0, steepness + 1.01 * squares.sqrt() + 1e-9);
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
            self.factor.solve_lower(&mut self.spare);
            damping +=
                length * length / inner(&self.spare, &self.spare) * (length - radius) / radius;
        }
        self.damping = high;
        Ok(self.solve(high).is_some())
    }

    /// Finds the step at one damping, and returns its length. `None` unless the damped
    /// information is positive definite.
    fn solve(&mut self, damping: f64) -> Option<f64> {
        let matrix = self.factor.matrix_mut();
        matrix.copy_from_slice(&self.information);
        let mut stiffness: f64 = 0.0;
        for diagonal in matrix.iter_mut().step_by(self.stride + 1) {
            stiffness = stiffness.max(diagonal.abs());
            // The ridge lets an exactly flat direction pass as a maximum.
            *diagonal += damping + 1e-12 * (diagonal.abs() + 1.0);
        }
        // On a face only the curvature along it counts. Stiffening the normal direction changes
        // no step that stays on the face, and removes the need to damp.
        for face in self.faces.iter().filter(|face| face.held) {
            for (column, &along) in matrix.chunks_exact_mut(self.stride).zip(&face.normal) {
                for (entry, other) in column.iter_mut().zip(&face.normal) {
                    *entry += 10.0 * stiffness * along * other;
                }
            }
        }
        if !self.factor.factorise() {
            return None;
        }

        self.spare.copy_from_slice(&self.gradient);
        self.factor.solve_lower(&mut self.spare);
        self.step.copy_from_slice(&self.spare);
        self.factor.solve_upper(&mut self.step);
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
                    self.factor.solve_lower(&mut normal);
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
            self.factor.solve_upper(&mut self.step);
        }
    }
}
