use itertools::izip;

use crate::model::{Layout, Role};
use crate::simd::{Arch, BLOCK, Buffer, LINE, Math, at_least, combine, vectorised};

/// No prior falls below e to this power, so a mixture density never underflows.
const LEAST_LOG_PRIOR: f64 = -80.0;

pub(super) static ONES: [f64; BLOCK] = [1.0; BLOCK];
pub(super) static ZEROS: [f64; BLOCK] = [0.0; BLOCK];

/// The prior probabilities of the units in one block.
#[derive(Default)]
pub(super) struct Prior {
    /// Of each group.
    pub group: Buffer,
    /// Of the first child within each split group.
    pub share: Buffer,
    /// Of each component.
    pub component: Buffer,
    work: Buffer,
    /// The shares and logits of a constant prior that is in place, and for how many rows. A pass and
    /// its penalties ask for the same one several times.
    source: Vec<f64>,
    rows: usize,
}

impl Prior {
    /// `membership` holds a column of ones and the membership columns.
    pub fn fill(&mut self, arch: Arch, layout: &Layout, values: &[f64], membership: &[f64]) {
        let len = membership.len() / (1 + layout.membership);
        self.rows = 0;
        self.share.reserve(layout.groups);
        self.component.reserve(layout.slots.len());
        self.fill_groups(arch, layout, values, membership, len);

        for (position, slot) in layout.leaders() {
            let group = self.group.column(slot.group, len);
            if slot.role == Role::Whole {
                self.component.column_mut(position, len).copy_from_slice(group);
                continue;
            }
            let tilted = self.share.column_mut(slot.group, len);
            combine(arch, tilted, &ZEROS, &membership[len..], &values[slot.tilt.clone()]);
            let odds = (1.0 - slot.share) / slot.share;
            let [first, second] = self.component.columns_mut(position, len);
            vectorised!(arch, |math| {
                for (share, group, first, second) in izip!(tilted, group, first, second) {
                    let against =
                        odds * math.exp((-*share).clamp(LEAST_LOG_PRIOR, -LEAST_LOG_PRIOR));
                    *share = 1.0 / (1.0 + against);
                    *first = group * *share;
                    *second = *first * against;
                }
            });
        }
    }

    /// Without membership columns every unit has the same prior, so this serves all blocks.
    pub fn fill_constant(&mut self, arch: Arch, layout: &Layout, values: &[f64], len: usize) {
        let shares = layout.slots.iter().map(|slot| slot.share);
        let source = shares
            .chain([layout.groups as f64])
            .chain(values[layout.logits.clone()].iter().copied());
        if self.rows == 0 || !source.clone().eq(self.source.iter().copied()) {
            self.fill(arch, layout, values, &ONES[..LINE]);
            self.source.clear();
            self.source.extend(source);
            self.rows = LINE;
        }
        if self.rows < len {
            for component in 0..layout.slots.len() {
                let column = self.component.column_mut(component, len);
                column.fill(column[0]);
            }
            self.rows = len;
        }
    }

    fn fill_groups(
        &mut self,
        arch: Arch,
        layout: &Layout,
        values: &[f64],
        membership: &[f64],
        len: usize,
    ) {
        self.group.reserve(layout.groups);
        if layout.groups == 1 {
            self.group.column_mut(0, len).fill(1.0);
            return;
        }
        self.work.reserve(2);
        for (_, slot) in layout.leaders() {
            let logit = self.group.column_mut(slot.group, len);
            combine(arch, logit, &ZEROS, membership, &values[slot.logit.clone()]);
        }
        let [largest, total] = self.work.columns_mut(0, len);
        let (groups, count) = (&mut self.group, layout.groups);
        vectorised!(arch, |math| {
            largest.fill(0.0);
            total.fill(0.0);
            for group in 1..count {
                for (largest, &logit) in largest.iter_mut().zip(groups.column(group, len)) {
                    *largest = at_least(logit, *largest);
                }
            }
            for group in 0..count {
                for (odds, largest, total) in
                    izip!(groups.column_mut(group, len), &*largest, &mut *total)
                {
                    *odds = math.exp(at_least(*odds - largest, LEAST_LOG_PRIOR));
                    *total += *odds;
                }
            }
            for group in 0..count {
                for (odds, total) in groups.column_mut(group, len).iter_mut().zip(&*total) {
                    *odds /= total;
                }
            }
        });
    }
}
