//! The gradient and information of one block.
//!
//! With posteriors τ, and each component's complete-data score s and Hessian H, a unit's score
//! is `g = Σ τ s` and its observed information is `g g' - Σ τ (H + s s')` (Louis, 1982). The
//! groups' common normaliser is left out here: it does not depend on the response.

use itertools::izip;

use super::block::{Scratch, Visitor};
use super::data::{Block, Layer, Units};
use super::density::Form;
use super::prior::{ONES, ZEROS};
use super::{Layout, Role, Slot};
use crate::family::Terms;
use crate::simd::{Arch, Columns, Math, Sums, add_product, multiply, vectorised};

/// A linear predictor that a component depends on: η, its log dispersion, or a logit.
#[derive(Clone, Copy)]
struct Channel<'a> {
    columns: Columns<'a>,
    slope: &'a [f64],
    curvature: &'a [f64],
    /// The mixed second derivative with η.
    cross_curvature: &'a [f64],
}

fn density_channels<'a>(
    layout: &'a Layout,
    slot: &'a Slot,
    layer: Layer<'a>,
    terms: Terms<&'a [f64]>,
) -> [Channel<'a>; 2] {
    let stride = layer.offset.len();
    [
        Channel {
            columns: Columns {
                values: layer.covariates,
                stride,
                index: layout.predictor_indices(slot),
            },
            slope: terms.slope,
            curvature: terms.curvature,
            cross_curvature: &ZEROS,
        },
        Channel {
            columns: Columns { values: &ONES, stride, index: layout.indices(&slot.dispersion) },
            slope: terms.dispersion_slope,
            curvature: terms.dispersion_curvature,
            cross_curvature: terms.cross_curvature,
        },
    ]
}

/// `slope` and `curvature` are room for the derivatives in the split's logit.
fn prior_channels<'a>(
    layout: &'a Layout,
    slot: &Slot,
    units: Units<'a>,
    share: &[f64],
    [slope, curvature]: [&'a mut [f64]; 2],
) -> [Channel<'a>; 2] {
    if !slot.tilt.is_empty() {
        let first = f64::from(slot.role == Role::First);
        for (slope, curvature, share) in izip!(&mut *slope, &mut *curvature, share) {
            (*slope, *curvature) = (first - share, share * (share - 1.0));
        }
    }
    let stride = units.weight.len();
    let logit = Columns { values: units.membership, stride, index: layout.indices(&slot.logit) };
    let tilt =
        Columns { values: &units.membership[stride..], stride, index: layout.indices(&slot.tilt) };
    [
        Channel { columns: logit, slope: &ONES, curvature: &ZEROS, cross_curvature: &ZEROS },
        Channel { columns: tilt, slope, curvature, cross_curvature: &ZEROS },
    ]
}

/// Subtracts `weight * H` over the channels, and `weight * s s'` too if `with_scores`.
fn subtract_curvature(
    arch: Arch,
    sums: &mut Sums,
    channels: &[Channel],
    weight: &[f64],
    with_scores: bool,
    room: &mut [f64],
) {
    let present =
        || channels.iter().enumerate().filter(|(_, channel)| !channel.columns.index.is_empty());
    for (i, left) in present() {
        for (j, right) in present().take_while(|&(j, _)| j <= i) {
            let curvature = match j {
                _ if i == j => left.curvature,
                0 => left.cross_curvature,
                _ => &ZEROS,
            };
            if !with_scores && std::ptr::eq(curvature, &ZEROS[..]) {
                continue;
            }
            let other = if with_scores { right.slope } else { &ZEROS };
            let rows = izip!(&mut *room, weight, curvature, left.slope, other);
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

impl Visitor<'_> {
    /// Adds the block's information to `sums`, and its gradient as their last row. Unless
    /// `observed`, the posteriors count as constants. Leaves the units' scores in the scratch.
    pub fn differentiate(&mut self, block: &Block, observed: bool, sums: &mut Sums) {
        let (arch, layout, len) = (self.arch, self.layout, block.len());
        let size = layout.size();
        for parameter in layout.varying.end..size {
            self.scratch.scores.column_mut(parameter, len).fill(0.0);
        }
        self.scratch.scores.column_mut(size, len).fill(1.0);

        for component in 0..layout.slots.len() {
            if self.data.clustered {
                self.add_clustered(block, component, observed, sums);
            } else {
                self.add_single(block, component, observed, sums);
            }
        }

        let (weight, scores) = (self.data.units(block).weight, &self.scratch.scores);
        if observed {
            sums.add_square(arch, weight, scores.view(0, layout.indices(&(0..size + 1))));
        } else {
            sums.add_cross(
                arch,
                weight,
                scores.view(size, &[size]),
                scores.view(0, layout.indices(&(0..size))),
            );
        }
    }

    fn add_single(&mut self, block: &Block, component: usize, observed: bool, sums: &mut Sums) {
        let (arch, layout, len) = (self.arch, self.layout, block.len());
        let (slot, units) = (&layout.slots[component], self.data.units(block));
        let Some(layer) = self.data.layers(block).next() else { return };
        let Scratch { prior, densities, posterior, scores, work, .. } = self.scratch;
        let [weight, room, tilt_slope, tilt_curvature] = work.columns_mut(0, len);
        let [predictor, dispersion] =
            density_channels(layout, slot, layer, densities.terms(component, len));
        let share = prior.share.column(slot.group, len);
        let [logit, tilt] =
            prior_channels(layout, slot, units, share, [tilt_slope, tilt_curvature]);
        let channels = [predictor, dispersion, logit, tilt];

        let posterior = posterior.column(component, len);
        for channel in channels.iter().filter(|channel| !channel.columns.index.is_empty()) {
            multiply(arch, room, posterior, channel.slope);
            for (column, &parameter) in channel.columns.index.iter().enumerate() {
                // Only this component has a score in its own θ.
                let write = if parameter < layout.varying.end { multiply } else { add_product };
                write(
                    arch,
                    scores.column_mut(parameter, len),
                    room,
                    channel.columns.column(column, len),
                );
            }
        }
        multiply(arch, weight, posterior, units.weight);
        subtract_curvature(arch, sums, &channels, weight, observed, room);
    }

    fn add_clustered(&mut self, block: &Block, component: usize, observed: bool, sums: &mut Sums) {
        let (arch, data, layout, len) = (self.arch, self.data, self.layout, block.len());
        let (slot, units) = (&layout.slots[component], data.units(block));
        let first = self.cluster_column(component) + 1;

        // Only the sums of the first visit were kept, so the layers are evaluated again.
        for layer in data.layers(block) {
            self.fill_layer(layer, component, Form::Logged);
            let rows = layer.repeats.len();
            let [weight, room] = self.scratch.work.columns_mut(0, rows);
            multiply(arch, weight, self.scratch.posterior.column(component, rows), layer.repeats);
            let channels = density_channels(
                layout,
                slot,
                layer,
                self.scratch.densities.terms(component, rows),
            );
            subtract_curvature(arch, sums, &channels, weight, false, room);
        }

        let Scratch { prior, posterior, scores, cluster_sums, work, .. } = self.scratch;
        let [weight, room, tilt_slope, tilt_curvature] = work.columns_mut(0, len);
        let posterior = posterior.column(component, len);
        multiply(arch, weight, posterior, units.weight);
        let share = prior.share.column(slot.group, len);
        let channels = prior_channels(layout, slot, units, share, [tilt_slope, tilt_curvature]);
        subtract_curvature(arch, sums, &channels, weight, false, room);

        let mut next = first + data.varying + data.shared + slot.dispersion.len();
        for channel in channels {
            for column in 0..channel.columns.index.len() {
                multiply(
                    arch,
                    cluster_sums.column_mut(next, len),
                    channel.slope,
                    channel.columns.column(column, len),
                );
                next += 1;
            }
        }
        for (column, &parameter) in (first..).zip(&slot.index) {
            let write = if parameter < layout.varying.end { multiply } else { add_product };
            write(
                arch,
                scores.column_mut(parameter, len),
                posterior,
                cluster_sums.column(column, len),
            );
        }
        if observed {
            weight.iter_mut().for_each(|weight| *weight = -*weight);
            sums.add_square(arch, weight, cluster_sums.view(first, &slot.index));
        }
    }
}
