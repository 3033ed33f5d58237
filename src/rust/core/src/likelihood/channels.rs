//! The predictors that a component depends on, each with its columns and derivatives.

use arrayvec::ArrayVec;
use itertools::izip;

use super::data::{Layer, Units};
use super::density::Terms;
use super::prior::{ONES, ZEROS};
use crate::family::{Family, MOST_SHAPES, curvature_term, slope_term};
use crate::model::{Layout, Role, Slot};
use crate::simd::{Arch, Buffer, Columns, Math, Sums, add_product, multiply, vectorised};

/// One predictor with free parameters: η, the log dispersion, a shape, a level of the baseline, or
/// a logit of the prior.
#[derive(Clone, Copy)]
pub(super) struct Channel<'a> {
    pub columns: Columns<'a>,
    pub slope: &'a [f64],
    /// The place of its first parameter among those of the component.
    place: usize,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    /// The family's predictor with this number.
    Density(usize, Terms<'a>),
    /// A logit, with its second derivative unless that is 0.
    Prior(Option<&'a [f64]>),
}

/// In the order of [`Slot::index`].
#[derive(Default)]
pub(super) struct Channels<'a>(pub ArrayVec<Channel<'a>, { 4 + MOST_SHAPES }>);

impl<'a> Channels<'a> {
    #[inline]
    pub fn add_density(
        &mut self,
        family: &Family,
        layout: &'a Layout,
        slot: &'a Slot,
        layer: &Layer<'a>,
        terms: Terms<'a>,
    ) {
        let stride = layer.offset.len();
        let mut add = |predictor: usize, values: &'a [f64], index: &'a [usize]| {
            if !index.is_empty() {
                self.0.push(Channel {
                    columns: Columns { values, stride, index },
                    slope: terms.column(slope_term(predictor)),
                    place: slot.index.partition_point(|&at| at < index[0]),
                    source: Source::Density(predictor, terms),
                });
            }
        };
        add(0, layer.covariates, layout.predictor_indices(slot));
        // The offset comes first, and a known intercept has no use for the column of ones.
        let dispersion = layer.dispersion.get((2 - slot.dispersion.len()) * stride..);
        add(1, dispersion.unwrap_or(&ONES), layout.dispersion_indices(slot));
        for (at, (shape, _)) in layout.shapes.clone().zip(family.free_shapes()) {
            add(family.description.first_shape() + shape, &ONES, layout.indices(&(at..at + 1)));
        }
        if !layout.baseline.is_empty() {
            for (predictor, columns) in (family.description.predictors()..).zip(layer.levels) {
                add(predictor, columns, layout.indices(&layout.baseline));
            }
        }
    }

    /// Given its value, a random effect is one more column of η.
    pub fn add_effect(
        &mut self,
        layout: &'a Layout,
        slot: &Slot,
        column: &'a [f64],
        terms: Terms<'a>,
    ) {
        self.0.push(Channel {
            columns: Columns { values: column, stride: 0, index: layout.indices(&layout.random) },
            slope: terms.column(slope_term(0)),
            place: slot.density_indices().len() - 1,
            source: Source::Density(0, terms),
        });
    }

    /// `slope` and `curvature` are room for the derivatives in the split's logit, which at the
    /// share s are `1 - s` or `-s`, and `s (s - 1)`.
    #[inline]
    pub fn add_prior(
        &mut self,
        layout: &'a Layout,
        slot: &Slot,
        units: Units<'a>,
        share: &[f64],
        [slope, curvature]: [&'a mut [f64]; 2],
    ) {
        let (stride, place) = (units.weight.len(), slot.density_indices().len());
        if !slot.logit.is_empty() {
            let columns =
                Columns { values: units.membership, stride, index: layout.indices(&slot.logit) };
            self.0.push(Channel { columns, slope: &ONES, place, source: Source::Prior(None) });
        }
        if !slot.tilt.is_empty() {
            let first = f64::from(slot.role == Role::First);
            for (slope, curvature, share) in izip!(&mut *slope, &mut *curvature, share) {
                (*slope, *curvature) = (first - share, share * (share - 1.0));
            }
            let columns = Columns {
                values: &units.membership[stride..],
                stride,
                index: layout.indices(&slot.tilt),
            };
            let place = place + slot.logit.len();
            self.0.push(Channel { columns, slope, place, source: Source::Prior(Some(curvature)) });
        }
    }

    /// Adds each row's weighted scores to the columns of `scores` that begin at `first`.
    pub fn add_scores(
        &self,
        arch: Arch,
        weight: &[f64],
        scores: &mut Buffer,
        first: usize,
        room: &mut [f64],
    ) {
        let len = weight.len();
        for channel in &self.0 {
            multiply(arch, room, weight, channel.slope);
            for column in 0..channel.columns.index.len() {
                let score = scores.column_mut(first + channel.place + column, len);
                add_product(arch, score, room, channel.columns.column(column, len));
            }
        }
    }

    /// Subtracts `weight * H` over the channels, and `weight * s s'` too if `with_scores`.
    pub fn subtract_curvature(
        &self,
        arch: Arch,
        sums: &mut Sums,
        weight: &[f64],
        with_scores: bool,
        room: &mut [f64],
    ) {
        for (i, left) in self.0.iter().enumerate() {
            for (j, right) in self.0[..=i].iter().enumerate() {
                let curvature = match (&left.source, &right.source) {
                    (Source::Density(one, terms), Source::Density(other, _)) => {
                        Some(terms.column(curvature_term(*one.max(other), *one.min(other))))
                    }
                    (Source::Prior(own), _) if i == j => *own,
                    _ => None,
                };
                if !with_scores && curvature.is_none() {
                    continue;
                }
                let other = if with_scores { right.slope } else { &ZEROS };
                let rows =
                    izip!(&mut *room, weight, curvature.unwrap_or(&ZEROS), left.slope, other);
                vectorised!(arch, |math| {
                    for (out, weight, &curvature, &left, &right) in rows {
                        *out = -weight * math.mul_add(left, right, curvature);
                    }
                });
                if i == j {
                    sums.add_square(arch, room, left.columns);
                } else {
                    sums.add_cross(arch, room, left.columns, right.columns);
                }
            }
        }
    }
}
