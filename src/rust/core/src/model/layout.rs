use std::ops::Range;

use super::effects::with_standard_signs;
use super::{Group, Mixture, Split, Subgroup, factor_column};
use crate::family::Dispersion;

/// How many parameters of each kind a model has, whatever its number of subgroups.
#[derive(Clone, Copy, Debug)]
pub struct Dimensions {
    pub varying: usize,
    pub shared: usize,
    pub dispersion: Dispersion,
    pub dispersion_slopes: usize,
    pub shapes: usize,
    pub baseline: usize,
    /// The number of random effects of a unit.
    pub random: usize,
    pub membership: usize,
}

/// What one entry of the vector is. R builds the parameters' names from these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameter {
    pub block: Block,
    /// Its column, or its shape, among those of the block.
    pub column: usize,
    /// `None` if all groups share it.
    pub group: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Block {
    Varying,
    Shared,
    Dispersion,
    DispersionSlope,
    Shape,
    Baseline,
    Random,
    Membership,
}

/// Where each parameter of a [`Mixture`] sits in a flat vector.
///
/// The order is: every component's θ, γ, the log dispersions and their slopes, the shapes, the
/// baseline, the factor of the random effects, the logits of each group but the first, and the tilts
/// of the splits. Split shares are not in the vector: they stay fixed while it is optimised.
#[derive(Clone, Debug)]
pub struct Layout {
    pub slots: Vec<Slot>,
    pub groups: usize,
    pub membership: usize,
    pub varying: Range<usize>,
    pub shared: Range<usize>,
    pub dispersions: Range<usize>,
    pub dispersion_slopes: Range<usize>,
    pub shapes: Range<usize>,
    pub baseline: Range<usize>,
    pub random: Range<usize>,
    pub logits: Range<usize>,
    pub tilts: Range<usize>,
    unequal: bool,
    /// 0, 1, 2, …, so that any range can be lent as a list of indices.
    counting: Vec<usize>,
}

/// One component's place in the layout.
#[derive(Clone, Debug)]
pub struct Slot {
    pub group: usize,
    pub role: Role,
    /// The first child's share of the group; 1 in a whole group.
    pub share: f64,
    pub anchor: f64,
    fixed_log_dispersion: f64,
    pub coefficients: Range<usize>,
    /// Each of these is empty where the component has no such parameter.
    pub dispersion: Range<usize>,
    pub logit: Range<usize>,
    pub tilt: Range<usize>,
    /// All parameters of the component, in the order of the layout.
    pub index: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Whole,
    First,
    Second,
}

impl Slot {
    /// The parameters of its density: all but those of its prior.
    pub fn density_indices(&self) -> &[usize] {
        &self.index[..self.index.len() - self.logit.len() - self.tilt.len()]
    }

    pub fn log_dispersion(&self, values: &[f64]) -> f64 {
        values[self.dispersion.clone()].first().copied().unwrap_or(self.fixed_log_dispersion)
    }
}

impl Layout {
    pub fn new(dimensions: &Dimensions, mixture: &Mixture) -> Self {
        let groups = mixture.groups.len();
        let splits = mixture.groups.iter().filter(|group| group.split.is_some()).count();
        let after = |earlier: &Range<usize>, len: usize| earlier.end..earlier.end + len;
        let part = |whole: &Range<usize>, at: usize, len: usize| {
            whole.start + at * len..whole.start + (at + 1) * len
        };
        let varying = 0..(groups + splits) * dimensions.varying;
        let shared = after(&varying, dimensions.shared);
        let dispersions = after(
            &shared,
            match dimensions.dispersion {
                Dispersion::Fixed(_) => 0,
                Dispersion::Shared => 1,
                Dispersion::Unequal => groups + splits,
            },
        );
        let dispersion_slopes = after(&dispersions, dimensions.dispersion_slopes);
        let shapes = after(&dispersion_slopes, dimensions.shapes);
        let baseline = after(&shapes, dimensions.baseline);
        let random = after(&baseline, factor_column(dimensions.random).start);
        let logits = after(&random, (groups - 1) * (1 + dimensions.membership));
        let tilts = after(&logits, splits * dimensions.membership);

        let mut slots = Vec::with_capacity(groups + splits);
        for (group, Group { subgroup, split, .. }) in mixture.groups.iter().enumerate() {
            let (roles, tilt) = match split {
                None => ([Some((Role::Whole, subgroup)), None], 0..0),
                Some(Split { sibling, .. }) => (
                    [Some((Role::First, subgroup)), Some((Role::Second, sibling))],
                    part(&tilts, slots.len() - group, dimensions.membership),
                ),
            };
            for (role, subgroup) in roles.into_iter().flatten() {
                let coefficients = part(&varying, slots.len(), dimensions.varying);
                let dispersion = match dimensions.dispersion {
                    Dispersion::Unequal => part(&dispersions, slots.len(), 1),
                    _ => dispersions.clone(),
                };
                let logit = if group == 0 {
                    0..0
                } else {
                    part(&logits, group - 1, 1 + dimensions.membership)
                };
                let parts = [
                    &coefficients,
                    &shared,
                    &dispersion,
                    &dispersion_slopes,
                    &shapes,
                    &baseline,
                    &random,
                    &logit,
                    &tilt,
                ];
                slots.push(Slot {
                    group,
                    role,
                    share: split.as_ref().map_or(1.0, |split| split.share),
                    anchor: subgroup.anchor,
                    fixed_log_dispersion: subgroup.log_dispersion,
                    index: parts.into_iter().cloned().flatten().collect(),
                    coefficients,
                    dispersion,
                    logit,
                    tilt: tilt.clone(),
                });
            }
        }
        let counting = (0..=tilts.end + slots.len()).collect();
        Self {
            slots,
            groups,
            membership: dimensions.membership,
            varying,
            shared,
            dispersions,
            dispersion_slopes,
            shapes,
            baseline,
            random,
            unequal: dimensions.dispersion == Dispersion::Unequal,
            logits,
            tilts,
            counting,
        }
    }

    pub fn size(&self) -> usize {
        self.tilts.end
    }

    /// A range as a list. It may run past the parameters by one entry per component, and one more.
    pub fn indices(&self, range: &Range<usize>) -> &[usize] {
        &self.counting[range.clone()]
    }

    /// The parameters of a component's linear predictor: its θ, then γ.
    pub fn predictor_indices<'a>(&self, slot: &'a Slot) -> &'a [usize] {
        &slot.index[..slot.coefficients.len() + self.shared.len()]
    }

    /// Those of its log dispersion: the intercept unless that is known, then the slopes.
    pub fn dispersion_indices<'a>(&self, slot: &'a Slot) -> &'a [usize] {
        &slot.index[self.predictor_indices(slot).len()..]
            [..slot.dispersion.len() + self.dispersion_slopes.len()]
    }

    /// Everything between the coefficients and the logits.
    pub fn nuisance(&self) -> Range<usize> {
        self.dispersions.start..self.logits.start
    }

    pub fn is_split(&self) -> bool {
        self.slots.len() > self.groups
    }

    /// What each entry is, in a layout without splits.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut parameters =
            vec![Parameter { block: Block::Shared, column: 0, group: None }; self.size()];
        for slot in &self.slots {
            let own = Some(slot.group);
            for (block, range, group) in [
                (Block::Varying, &slot.coefficients, own),
                (Block::Shared, &self.shared, None),
                (Block::Dispersion, &slot.dispersion, own.filter(|_| self.unequal)),
                (Block::DispersionSlope, &self.dispersion_slopes, None),
                (Block::Shape, &self.shapes, None),
                (Block::Baseline, &self.baseline, None),
                (Block::Random, &self.random, None),
                (Block::Membership, &slot.logit, own),
            ] {
                for (column, at) in range.clone().enumerate() {
                    parameters[at] = Parameter { block, column, group };
                }
            }
        }
        parameters
    }

    /// The first or only component of each group, with its position.
    pub fn leaders(&self) -> impl Iterator<Item = (usize, &Slot)> + Clone {
        self.slots.iter().enumerate().filter(|(_, slot)| slot.role != Role::Second)
    }

    pub fn set_share(&mut self, group: usize, share: f64) {
        self.slots
            .iter_mut()
            .filter(|slot| slot.group == group)
            .for_each(|slot| slot.share = share);
    }

    pub fn pack(&self, mixture: &Mixture) -> Vec<f64> {
        let mut values = vec![0.0; self.size()];
        values[self.shared.clone()].copy_from_slice(&mixture.shared);
        values[self.dispersion_slopes.clone()].copy_from_slice(&mixture.dispersion_slopes);
        values[self.shapes.clone()].copy_from_slice(&mixture.shapes);
        values[self.baseline.clone()].copy_from_slice(&mixture.baseline);
        values[self.random.clone()].copy_from_slice(&mixture.random);
        for slot in &self.slots {
            let group = &mixture.groups[slot.group];
            let mut subgroup = &group.subgroup;
            if let (Role::Second, Some(split)) = (slot.role, &group.split) {
                subgroup = &split.sibling;
                values[slot.tilt.clone()].copy_from_slice(&split.tilt);
            }
            values[slot.coefficients.clone()].copy_from_slice(&subgroup.coefficients);
            values[slot.dispersion.clone()].fill(subgroup.log_dispersion);
            for (column, at) in slot.logit.clone().enumerate() {
                values[at] = group.logit[column] - mixture.groups[0].logit[column];
            }
        }
        values
    }

    pub fn unpack(&self, values: &[f64]) -> Mixture {
        let subgroup = |slot: &Slot| Subgroup {
            coefficients: values[slot.coefficients.clone()].to_vec(),
            log_dispersion: slot.log_dispersion(values),
            anchor: slot.anchor,
        };
        let groups = self.leaders().map(|(position, slot)| {
            let mut logit = values[slot.logit.clone()].to_vec();
            logit.resize(1 + self.membership, 0.0);
            let split = (slot.role == Role::First).then(|| Split {
                sibling: subgroup(&self.slots[position + 1]),
                share: slot.share,
                tilt: values[slot.tilt.clone()].to_vec(),
            });
            Group { logit, subgroup: subgroup(slot), split }
        });
        Mixture {
            groups: groups.collect(),
            shared: values[self.shared.clone()].to_vec(),
            dispersion_slopes: values[self.dispersion_slopes.clone()].to_vec(),
            shapes: values[self.shapes.clone()].to_vec(),
            baseline: values[self.baseline.clone()].to_vec(),
            random: with_standard_signs(&values[self.random.clone()]),
        }
    }
}
