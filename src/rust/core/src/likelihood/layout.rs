use std::ops::Range;

use super::{Data, Group, Mixture, Split, Subgroup};
use crate::family::Dispersion;

/// Where each parameter of a [`Mixture`] sits in a flat vector.
///
/// The order is: every component's θ, γ, the log dispersions, the logits of each group but the
/// first, and the tilts of the splits. Split shares are not in the vector: they stay fixed while
/// it is optimised.
#[derive(Clone, Debug)]
pub struct Layout {
    pub slots: Vec<Slot>,
    pub groups: usize,
    pub membership: usize,
    pub varying: Range<usize>,
    pub shared: Range<usize>,
    pub dispersions: Range<usize>,
    pub logits: Range<usize>,
    pub tilts: Range<usize>,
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
    /// All parameters of the component: θ, γ, dispersion, logit, tilt.
    pub index: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Whole,
    First,
    Second,
}

impl Slot {
    pub fn log_dispersion(&self, values: &[f64]) -> f64 {
        values[self.dispersion.clone()].first().copied().unwrap_or(self.fixed_log_dispersion)
    }
}

impl Layout {
    pub fn new(data: &Data, mixture: &Mixture) -> Self {
        let groups = mixture.groups.len();
        let splits = mixture.groups.iter().filter(|group| group.split.is_some()).count();
        let after = |earlier: &Range<usize>, len: usize| earlier.end..earlier.end + len;
        let part = |whole: &Range<usize>, at: usize, len: usize| {
            whole.start + at * len..whole.start + (at + 1) * len
        };
        let varying = 0..(groups + splits) * data.varying;
        let shared = after(&varying, data.shared);
        let dispersions = after(
            &shared,
            match data.family.dispersion {
                Dispersion::Fixed(_) => 0,
                Dispersion::Shared => 1,
                Dispersion::Unequal => groups + splits,
            },
        );
        let logits = after(&dispersions, (groups - 1) * (1 + data.membership));
        let tilts = after(&logits, splits * data.membership);

        let mut slots = Vec::with_capacity(groups + splits);
        for (group, Group { subgroup, split, .. }) in mixture.groups.iter().enumerate() {
            let (roles, tilt) = match split {
                None => ([Some((Role::Whole, subgroup)), None], 0..0),
                Some(Split { sibling, .. }) => (
                    [Some((Role::First, subgroup)), Some((Role::Second, sibling))],
                    part(&tilts, slots.len() - group, data.membership),
                ),
            };
            for (role, subgroup) in roles.into_iter().flatten() {
                let coefficients = part(&varying, slots.len(), data.varying);
                let dispersion = match data.family.dispersion {
                    Dispersion::Unequal => part(&dispersions, slots.len(), 1),
                    _ => dispersions.clone(),
                };
                let logit =
                    if group == 0 { 0..0 } else { part(&logits, group - 1, 1 + data.membership) };
                let parts = [&coefficients, &shared, &dispersion, &logit, &tilt];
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
            membership: data.membership,
            varying,
            shared,
            dispersions,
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
        Mixture { groups: groups.collect(), shared: values[self.shared.clone()].to_vec() }
    }
}
