//! Sums of the prior over the units. They involve no response.

use itertools::izip;

use super::Likelihood;
use super::data::Units;
use super::prior::{ONES, Prior};
use crate::model::{Layout, Role, Slot};
use crate::simd::{Arch, BLOCK, Columns, LINE, Sums, dot, vectorised};

impl Likelihood<'_> {
    /// Visits each block's prior. Without membership columns one unit stands for them all.
    fn visit_priors(
        &self,
        prior: &mut Prior,
        layout: &Layout,
        values: &[f64],
        mut visit: impl FnMut(Units, &Prior),
    ) {
        if layout.membership == 0 {
            let mut weight = [0.0; LINE];
            weight[0] = self.data.unit_total;
            prior.fill_constant(self.arch, layout, values, LINE);
            return visit(
                Units { weight: &weight, unweighted: false, membership: &ONES[..LINE] },
                prior,
            );
        }
        for block in &self.data.blocks {
            let units = self.data.units(block);
            prior.fill(self.arch, layout, values, units.membership);
            visit(units, prior);
        }
    }

    /// Writes each component's share α: its prior, averaged over the units.
    pub fn mean_shares(&self, layout: &Layout, values: &[f64], shares: &mut Vec<f64>) {
        shares.clear();
        shares.resize(layout.slots.len(), 0.0);
        self.workspace.lend(|scratch| {
            self.visit_priors(&mut scratch.prior, layout, values, |units, prior| {
                for (component, share) in shares.iter_mut().enumerate() {
                    let column = prior.component.column(component, units.weight.len());
                    *share += dot(self.arch, units.weight, column) / self.data.unit_total;
                }
            });
        });
    }

    /// Adds the gradient and information of the groups' normaliser, `-ln Σ exp(logit)`. In the
    /// logits of groups g and h they are `-π_g` and `π_g (δ_gh - π_h)`.
    pub(super) fn add_normaliser(
        &self,
        prior: &mut Prior,
        layout: &Layout,
        values: &[f64],
        sums: &mut Sums,
    ) {
        if layout.groups == 1 {
            return;
        }
        self.visit_priors(prior, layout, values, |units, prior| {
            let mut adder = Adder { arch: self.arch, layout, units, sums };
            let group = |slot: &Slot| prior.group.column(slot.group, units.weight.len());
            for (_, slot) in layout.leaders() {
                let own = group(slot);
                adder.add(adder.extra_row(0), adder.logit(slot), |unit| -own[unit]);
                for (_, earlier) in layout.leaders().take(slot.group + 1) {
                    let (same, other) = (f64::from(earlier.group == slot.group), group(earlier));
                    adder.add(adder.logit(slot), adder.logit(earlier), |unit| {
                        own[unit] * (same - other[unit])
                    });
                }
            }
        });
    }
}

/// Adds weighted sums over one block's units, with a weight given as a formula of the unit.
struct Adder<'a> {
    arch: Arch,
    layout: &'a Layout,
    units: Units<'a>,
    sums: &'a mut Sums,
}

impl<'a> Adder<'a> {
    fn logit(&self, slot: &Slot) -> Columns<'a> {
        let stride = self.units.weight.len();
        Columns { values: self.units.membership, stride, index: self.layout.indices(&slot.logit) }
    }

    fn tilt(&self, slot: &Slot) -> Columns<'a> {
        let stride = self.units.weight.len();
        Columns {
            values: &self.units.membership[stride..],
            stride,
            index: self.layout.indices(&slot.tilt),
        }
    }

    /// A column of ones that collects a gradient in an extra row of the sums.
    fn extra_row(&self, row: usize) -> Columns<'a> {
        let at = self.layout.size() + row;
        Columns { values: &ONES, stride: 0, index: self.layout.indices(&(at..at + 1)) }
    }

    #[inline(always)]
    fn add(&mut self, left: Columns, right: Columns, formula: impl Fn(usize) -> f64) {
        if left.index.is_empty() || right.index.is_empty() {
            return;
        }
        let mut weight = [0.0; BLOCK];
        let weight = &mut weight[..self.units.weight.len()];
        let rows = izip!(&mut *weight, self.units.weight).enumerate();
        vectorised!(self.arch, |_| {
            for (unit, (weight, frequency)) in rows {
                *weight = frequency * formula(unit);
            }
        });
        if left.index == right.index {
            self.sums.add_square(self.arch, weight, left);
        } else {
            self.sums.add_cross(self.arch, weight, left, right);
        }
    }
}

/// The derivatives of the shares α in the logits and tilts.
#[derive(Default)]
pub struct ShareDerivatives {
    sums: Sums,
    size: usize,
    scale: f64,
}

impl ShareDerivatives {
    /// Finds each share's gradient, and the Hessian of `Σ cost α`.
    pub fn update(
        &mut self,
        likelihood: Likelihood,
        layout: &Layout,
        values: &[f64],
        costs: &[f64],
    ) {
        (self.size, self.scale) = (layout.size(), 1.0 / likelihood.data.unit_total);
        self.sums.reset(layout.size() + layout.slots.len());
        likelihood.workspace.lend(|scratch| {
            likelihood.visit_priors(&mut scratch.prior, layout, values, |units, prior| {
                let mut adder =
                    Adder { arch: likelihood.arch, layout, units, sums: &mut self.sums };
                add_share_gradients(&mut adder, prior);
                add_cost_hessian(&mut adder, prior, costs);
            });
        });
    }

    pub fn slope(&self, component: usize, parameter: usize) -> f64 {
        self.scale * self.sums.get(self.size + component, parameter)
    }

    pub fn cost_curvature(&self, i: usize, j: usize) -> f64 {
        self.scale * self.sums.get(i, j)
    }
}

fn add_share_gradients(adder: &mut Adder, prior: &Prior) {
    let (layout, len) = (adder.layout, adder.units.weight.len());
    for (component, slot) in layout.slots.iter().enumerate() {
        let (row, own) = (adder.extra_row(component), prior.component.column(component, len));
        for (_, leader) in layout.leaders() {
            let (same, group) =
                (f64::from(leader.group == slot.group), prior.group.column(leader.group, len));
            adder.add(row, adder.logit(leader), |unit| own[unit] * (same - group[unit]));
        }
        let (first, share) =
            (f64::from(slot.role == Role::First), prior.share.column(slot.group, len));
        adder.add(row, adder.tilt(slot), |unit| own[unit] * (first - share[unit]));
    }
}

fn add_cost_hessian(adder: &mut Adder, prior: &Prior, costs: &[f64]) {
    let (layout, len) = (adder.layout, adder.units.weight.len());
    let mut mean_cost = [0.0; BLOCK];
    for (component, cost) in costs.iter().enumerate() {
        for (mean, prior) in mean_cost.iter_mut().zip(prior.component.column(component, len)) {
            *mean += cost * prior;
        }
    }
    // The slope of a unit's mean cost in a group's logit.
    let logit_slope = |position: usize, slot: &Slot| {
        let last = position + usize::from(slot.role == Role::First);
        let mut slope = [0.0; BLOCK];
        for (component, cost) in costs.iter().enumerate().take(last + 1).skip(position) {
            for (slope, prior, mean) in
                izip!(&mut slope, prior.component.column(component, len), &mean_cost)
            {
                *slope += prior * (cost - mean);
            }
        }
        slope
    };

    for (position, slot) in layout.leaders() {
        let (own, own_slope) = (prior.group.column(slot.group, len), logit_slope(position, slot));
        for (earlier_position, earlier) in layout.leaders().take(slot.group + 1).skip(1) {
            let same = f64::from(earlier.group == slot.group);
            let (other, other_slope) =
                (prior.group.column(earlier.group, len), logit_slope(earlier_position, earlier));
            adder.add(adder.logit(slot), adder.logit(earlier), |unit| {
                (same - other[unit]) * own_slope[unit] - own[unit] * other_slope[unit]
            });
        }
        if slot.tilt.is_empty() {
            continue;
        }
        let (share, gap) =
            (prior.share.column(slot.group, len), costs[position] - costs[position + 1]);
        let tilt_slope = |unit: usize| own[unit] * gap * share[unit] * (1.0 - share[unit]);
        adder.add(adder.tilt(slot), adder.tilt(slot), |unit| {
            tilt_slope(unit) * (1.0 - 2.0 * share[unit])
        });
        for (_, leader) in layout.leaders() {
            let (same, group) =
                (f64::from(leader.group == slot.group), prior.group.column(leader.group, len));
            adder.add(adder.tilt(slot), adder.logit(leader), |unit| {
                tilt_slope(unit) * (same - group[unit])
            });
        }
    }
}
