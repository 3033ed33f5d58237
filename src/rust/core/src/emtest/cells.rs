use faer::MatRef;

use crate::model::{Layout, Mixture, Partition, Slot};
use crate::optimise::Constraint;
use crate::simd::inner;

/// The region of θ that belongs to each null subgroup, as half-spaces `normal'θ <= bound`.
pub(super) struct Cells(Vec<Vec<(Vec<f64>, f64)>>);

impl Cells {
    /// `to_caller` takes whitened θ to the caller's, and `yardstick` is the yardstick of η.
    pub fn new(
        null: &Mixture,
        partition: Partition,
        to_caller: MatRef<f64>,
        yardstick: f64,
    ) -> Self {
        let sum_direction: Vec<f64> = to_caller.col_iter().map(|column| column.sum()).collect();
        let parents = || null.groups.iter().map(|group| &group.subgroup.coefficients);

        let face = |own: &[f64], other: &[f64]| {
            let mut normal: Vec<f64> =
                other.iter().zip(own).map(|(other, own)| other - own).collect();
            if partition == Partition::Sum {
                let along = inner(&normal, &sum_direction) / inner(&sum_direction, &sum_direction);
                normal = sum_direction.iter().map(|entry| along * entry).collect();
            }
            let midway = 0.5 * (inner(&normal, own) + inner(&normal, other));
            // Parents that coincide, as each does with itself, have no face between them.
            (inner(&normal, &normal).sqrt() > 1e-4 * yardstick).then_some((normal, midway))
        };
        Self(
            parents().map(|own| parents().filter_map(|other| face(own, other)).collect()).collect(),
        )
    }

    /// Whether θ lies inside a group's cell, and not on a face.
    pub fn contains(&self, group: usize, coefficients: &[f64]) -> bool {
        let is_clear = |(normal, bound): &(Vec<f64>, f64)| {
            inner(normal, coefficients) < bound - 1e-5 * inner(normal, normal)
        };
        self.0[group].iter().all(is_clear)
    }

    pub fn contain_all(&self, mixture: &Mixture) -> bool {
        mixture.groups.iter().enumerate().all(|(at, group)| {
            let sibling = group.split.iter().map(|split| &split.sibling);
            sibling.chain([&group.subgroup]).all(|child| self.contains(at, &child.coefficients))
        })
    }

    /// Keeps every component inside the cell of its group.
    pub fn constraints(&self, layout: &Layout) -> Vec<Constraint> {
        let of_slot = |slot: &Slot| {
            let coefficients = slot.coefficients.clone();
            self.0[slot.group].iter().map(move |(normal, bound)| Constraint {
                terms: coefficients.clone().zip(normal.iter().copied()).collect(),
                bound: *bound,
            })
        };
        layout.slots.iter().flat_map(of_slot).collect()
    }
}
