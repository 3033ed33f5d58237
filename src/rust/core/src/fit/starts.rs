//! Starting points. None is random, so the same data always give the same answer.

use std::f64::consts::SQRT_2;

use faer::{Mat, Side};
use statrs::function::erf::erf_inv;

use super::yardsticks::{group_yardsticks, unit_deviations};
use super::{Penalised, Problem};
use crate::family::Dispersion;
use crate::model::{Mixture, Slot, Subgroup, lift_diagonal};
use crate::optimise::{Evaluation, Objective};
use crate::{Error, Result};

/// Point `index` of a low-discrepancy sequence on the unit sphere.
///
/// Multiples of the square roots of primes fill the cube evenly (Richtmyer's sequence), and
/// normal quantiles carry the cube to the sphere.
pub fn even_direction(index: usize, dimension: usize) -> Vec<f64> {
    let primes = (2usize..).filter(|n| (2..).take_while(|k| k * k <= *n).all(|k| n % k != 0));
    let quantile = |prime: usize| {
        let uniform = ((index + 1) as f64 * (prime as f64).sqrt()).fract();
        SQRT_2 * erf_inv(0.998 * (2.0 * uniform - 1.0))
    };
    let mut direction: Vec<f64> = primes.take(dimension).map(quantile).collect();
    let length = direction.iter().map(|x| x * x).sum::<f64>().sqrt();
    direction.iter_mut().for_each(|x| *x /= length);
    direction
}

/// Makes starting points by pulling the two children of a subgroup apart.
///
/// A *separation* is the first child less the second, in yardsticks: θ, then the log dispersion if
/// variances are unequal, then the tilt.
pub struct Splitter<'a> {
    problem: &'a Problem<'a>,
    pub parent: &'a Mixture,
    /// Each group's yardstick of the linear predictor.
    pub yardsticks: Vec<f64>,
    pub shares: Vec<f64>,
    /// With random effects, each group's [`unit_deviations`], which take the yardstick's place.
    deviations: Vec<Mat<f64>>,
    /// Per group, the separations along which the objective curves up most, best first.
    axes: Vec<Mat<f64>>,
}

/// The yardstick of a separation's tilt.
const TILT_YARDSTICK: f64 = 1.5;

impl<'a> Splitter<'a> {
    /// The first [`Splitter::separation`] that is not along an axis.
    pub const FIRST_OFF_AXIS: usize = 3;

    pub fn new(problem: &'a Problem<'a>, parent: &'a Mixture) -> Result<Self> {
        let shares = problem.shares(parent);
        let mut splitter = Self {
            problem,
            parent,
            yardsticks: group_yardsticks(problem, parent)?,
            shares,
            deviations: unit_deviations(problem, parent)?,
            axes: Vec::new(),
        };
        splitter.axes = splitter.find_axes()?;
        Ok(splitter)
    }

    fn unequal(&self) -> bool {
        self.problem.data.family.dispersion == Dispersion::Unequal
    }

    /// It multiplies a variance by e.
    fn dispersion_yardstick(&self) -> f64 {
        self.problem.data.family.dispersion_power().abs()
    }

    pub fn dimension(&self) -> usize {
        self.problem.data.dimensions.varying
            + usize::from(self.unequal())
            + self.problem.data.dimensions.membership
    }

    /// A guess at how many local maxima there are. They come from small subgroups that fit a few
    /// rows by chance, which pays most if the dispersion can shrink with them.
    pub fn ruggedness(&self) -> f64 {
        let data = self.problem.data;
        if self.problem.has_parts() {
            // Each outcome adds a direction, but also a row for every patient.
            return 0.0;
        }
        let directions = self.dimension().pow(2) * self.parent.groups.len();
        directions as f64 / data.row_total
            * if data.family.estimates_dispersion() { 1.0 } else { 0.25 }
    }

    /// The change in a group's θ that one unit of a separation's entry stands for, by columns.
    fn steps(&self, group: usize, entry: usize) -> Vec<(usize, f64)> {
        match self.deviations.get(group) {
            Some(matrix) => matrix.col(entry).iter().copied().enumerate().collect(),
            None => vec![(entry, self.yardsticks[group])],
        }
    }

    /// Coinciding children are a stationary point. Its Hessian along the separations is
    /// `Σ x x' (∂²f/∂η²) / f`, extended to clusters, variances and tilts by the one likelihood.
    fn find_axes(&self) -> Result<Vec<Mat<f64>>> {
        let mut divided = self.parent.clone();
        divided.groups.iter_mut().for_each(|group| group.divide(0.5));
        let mut objective = Penalised::new(self.problem, self.problem.layout(&divided));
        let mut at = Evaluation::default();
        objective.evaluate(&objective.layout.pack(&divided), &mut at)?;

        let axes = objective.layout.slots.chunks(2).enumerate().map(|(group, pair)| {
            let opposed = |range: fn(&Slot) -> usize, (column, step): (usize, f64)| {
                [(range(&pair[0]) + column, 0.5 * step), (range(&pair[1]) + column, -0.5 * step)]
            };
            let along = |entry: usize| -> Vec<_> {
                let steps = self.steps(group, entry).into_iter();
                steps.flat_map(|step| opposed(|slot| slot.coefficients.start, step)).collect()
            };
            let mut basis: Vec<_> = (0..pair[0].coefficients.len()).map(along).collect();
            if self.unequal() {
                let step = (0, self.dispersion_yardstick());
                basis.push(opposed(|slot| slot.dispersion.start, step).to_vec());
            }
            basis.extend(pair[0].tilt.clone().map(|tilt| vec![(tilt, TILT_YARDSTICK)]));
            let information = Mat::from_fn(basis.len(), basis.len(), |i, j| {
                itertools::iproduct!(&basis[i], &basis[j])
                    .map(|(&(a, x), &(b, y))| x * y * at.information_at(a, b))
                    .sum::<f64>()
            });
            let eigen =
                information.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical)?;
            // An eigenvector's sign is arbitrary, and must not depend on rounding.
            let reference = faer::Col::from_iter(even_direction(0, basis.len()));
            let signs = eigen.U().transpose() * reference;
            Ok(Mat::from_fn(basis.len(), basis.len(), |i, j| eigen.U()[(i, j)] * signs[j].signum()))
        });
        axes.collect()
    }

    /// Separation number `index` of an endless sequence: the leading axes first, then evenly
    /// spaced directions at several lengths. Unless `symmetric`, each comes with both signs.
    pub fn separation(&self, group: usize, index: usize, symmetric: bool) -> Vec<f64> {
        let (index, sign) = if symmetric {
            (index, 1.0)
        } else {
            (index / 2, if index % 2 == 0 { 1.0 } else { -1.0 })
        };
        let axis =
            |axis: usize| self.axes[group].col_as_slice(axis.min(self.dimension() - 1)).to_vec();
        // With no subgroups the best separation shrinks like the fourth root of the size.
        let (data, by_unit) = (self.problem.data, self.problem.has_random_effects());
        let size = if by_unit { data.unit_total } else { data.row_total } * self.shares[group];
        let near = (7.0 / size.powf(0.25)).min(2.0);
        let (mut direction, length) = match index {
            0 => (axis(0), near),
            1 if self.dimension() > 1 => (axis(1), near * 1.5),
            1 | 2 => (axis(0), near * (1 + index) as f64),
            _ => {
                let lengths = [2.5, 4.0, 1.5, 6.0];
                let cycle = 1.0 + 0.13 * ((index / lengths.len()) % 3) as f64;
                (
                    even_direction(index, self.dimension()),
                    lengths[(index + 1) % lengths.len()] * cycle,
                )
            }
        };
        direction.iter_mut().for_each(|entry| *entry *= sign * length);
        direction
    }

    /// Splits one group of `mixture` about its parent, keeping the mean of θ.
    pub fn separate(&self, mixture: &mut Mixture, group: usize, share: f64, separation: &[f64]) {
        let target = &mut mixture.groups[group];
        target.subgroup.coefficients.clone_from(&self.parent.groups[group].subgroup.coefficients);
        if self.unequal() {
            target.subgroup.log_dispersion = self.parent.groups[group].subgroup.log_dispersion;
        }
        target.divide(share);
        for (child, part) in target.subgroups_mut().zip([1.0 - share, -share]) {
            self.displace(child, group, separation, part);
        }
        if let Some(split) = &mut target.split {
            let first_tilt = separation.len() - split.tilt.len();
            split.tilt =
                separation[first_tilt..].iter().map(|tilt| TILT_YARDSTICK * tilt).collect();
        }

        let explained = share
            * (1.0 - share)
            * separation[..self.problem.data.dimensions.varying].iter().map(|x| x * x).sum::<f64>();
        if self.problem.has_random_effects() {
            self.narrow_effects(mixture, explained * self.shares[group]);
        } else if self.unequal() {
            self.narrow(mixture.groups[group].subgroups_mut(), explained);
        } else {
            self.narrow(mixture.subgroups_mut(), explained * self.shares[group]);
        }
        self.relax_shapes(mixture, explained * self.shares[group]);
    }

    /// A shape may have been imitating the subgroups that now explain this much, so it moves back
    /// towards its centre.
    fn relax_shapes(&self, mixture: &mut Mixture, explained: f64) {
        for (value, (_, shape)) in
            mixture.shapes.iter_mut().zip(self.problem.data.family.free_shapes())
        {
            *value += (shape.centre - *value) * explained.min(1.0);
        }
    }

    fn displace(&self, subgroup: &mut Subgroup, group: usize, separation: &[f64], part: f64) {
        for (entry, step) in separation[..subgroup.coefficients.len()].iter().enumerate() {
            for (column, size) in self.steps(group, entry) {
                subgroup.coefficients[column] += part * step * size;
            }
        }
        if self.unequal() {
            subgroup.log_dispersion +=
                part * self.dispersion_yardstick() * separation[subgroup.coefficients.len()];
        }
    }

    /// Takes the variance that the subgroups now explain out of an estimated dispersion.
    fn narrow<'m>(&self, subgroups: impl Iterator<Item = &'m mut Subgroup>, explained: f64) {
        if self.problem.data.family.estimates_dispersion() {
            self.problem.scale_variances(subgroups, (1.0 - explained.min(0.6)).ln());
        }
    }

    /// Subgroups explain differences between units, so with random effects it comes out of those.
    fn narrow_effects(&self, mixture: &mut Mixture, explained: f64) {
        let kept = (1.0 - explained.min(0.75)).sqrt();
        mixture.random.iter_mut().for_each(|entry| *entry *= kept);
        lift_diagonal(&mut mixture.random, 0.05 * self.problem.yardstick);
    }

    /// Start number `index` with this many equal subgroups scattered about a one-group parent.
    /// Every other one is `stretch` times as wide.
    pub fn scatter(&self, groups: usize, index: usize, stretch: f64) -> Mixture {
        let length = [stretch, 2.0, 0.5 * stretch, 3.0][index % 4];
        let mut mixture = self.parent.clone();
        mixture.groups = vec![mixture.groups[0].clone(); groups];
        let directions = even_direction(index, groups * self.dimension());
        for (group, direction) in mixture.groups.iter_mut().zip(directions.chunks(self.dimension()))
        {
            let length = length * (groups as f64).sqrt();
            self.displace(&mut group.subgroup, 0, direction, length);
            for (slope, step) in group.logit[1..].iter_mut().rev().zip(direction.iter().rev()) {
                *slope = length * step;
            }
        }
        if self.problem.has_random_effects() {
            self.narrow_effects(&mut mixture, length * length);
        } else {
            self.narrow(mixture.subgroups_mut(), length * length);
        }
        self.relax_shapes(&mut mixture, length * length);
        mixture
    }
}
