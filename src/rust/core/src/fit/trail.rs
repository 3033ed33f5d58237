//! The points that earlier runs of a search passed through. A run that comes near one of them, and
//! is no higher, would only repeat the rest of that run.

use crate::model::{Layout, Role, Slot};
use crate::simd::{Arch, LINE, Lanes, inner, vectorised};

/// The rest of a long run crawls along a ridge, and would only lengthen the search of the trail.
const LONGEST_RUN: usize = 30;
/// Searching a longer trail would cost more than the steps that it saves.
const LONGEST_TRAIL: usize = 3000;

/// Points are in one basin if they are this close, as a share of their distance from home.
const NEAR: f64 = 0.35;

pub(super) struct Trail {
    arch: Arch,
    /// It starts as [`NEAR`].
    pub near: f64,
    yardsticks: Vec<f64>,
    home: Vec<f64>,
    /// For every [`LINE`] points: their values, the squared distances that count as near, and then
    /// their places.
    points: Vec<Lanes>,
    count: usize,
    /// How many of them earlier runs left.
    earlier: usize,
    /// The last place that was located, and the order of the components in it.
    place: Vec<f64>,
    order: Vec<(f64, usize)>,
}

impl Trail {
    pub fn new(arch: Arch, layout: &Layout, yardsticks: Vec<f64>, home: &[f64]) -> Self {
        let mut trail = Self {
            arch,
            near: NEAR,
            yardsticks,
            home: Vec::new(),
            points: Vec::new(),
            count: 0,
            earlier: 0,
            place: Vec::new(),
            order: Vec::new(),
        };
        trail.locate(layout, home);
        trail.home.clone_from(&trail.place);
        trail
    }

    pub fn start_run(&mut self) {
        self.earlier = self.count;
    }

    /// Whether an earlier run came near this point, at this value or higher.
    pub fn is_followed(&mut self, layout: &Layout, values: &[f64], value: f64) -> bool {
        self.locate(layout, values);
        let (place, earlier) = (&self.place[..], self.earlier);
        let lines = self.points.chunks_exact(2 + place.len()).zip((0..earlier).step_by(LINE));
        vectorised!(self.arch, |_| {
            for (line, first) in lines {
                let mut room = line[1];
                for (&passed, &own) in line[2..].iter().zip(place) {
                    room -= (passed - own) * (passed - own);
                }
                let mut near = false;
                for lane in 0..LINE {
                    near |= (room.0[lane] > 0.0)
                        & (line[0].0[lane] >= value)
                        & (first + lane < earlier);
                }
                if near {
                    return true;
                }
            }
            false
        })
    }

    /// Adds the point that [`Trail::is_followed`] last saw.
    pub fn extend(&mut self, value: f64) {
        if self.count >= (self.earlier + LONGEST_RUN).min(LONGEST_TRAIL) {
            return;
        }
        // Basins are narrow near home, where the subgroups coincide.
        let near = self.near * self.near * inner(&self.place, &self.place).min(4.0);
        let (width, line) = (2 + self.place.len(), self.count / LINE);
        self.points.resize((line + 1) * width, Lanes::ZERO);
        let entries = [value, near].into_iter().chain(self.place.iter().copied());
        for (lanes, entry) in self.points[line * width..].iter_mut().zip(entries) {
            lanes.0[self.count % LINE] = entry;
        }
        self.count += 1;
    }

    /// Finds a point's offset from home, in yardsticks. Components that could trade labels are
    /// sorted, so that a point and its mirror images have one place.
    fn locate(&mut self, layout: &Layout, values: &[f64]) {
        let Self { yardsticks, home, place, order, .. } = self;
        let key = |slot: &Slot| {
            values[slot.coefficients.clone()].iter().rev().fold(0.0, |key, entry| 0.8 * key + entry)
        };
        order.clear();
        order.extend(layout.slots.iter().map(key).zip(0..));
        let by_key = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        if layout.is_split() {
            let even = |(_, slot): &(usize, &Slot)| slot.role == Role::First && slot.share == 0.5;
            layout.leaders().filter(even).for_each(|(at, _)| order[at..at + 2].sort_by(by_key));
        } else {
            order.sort_by(by_key);
        }

        place.clear();
        let scaled = |at: usize| values[at] / yardsticks[at];
        for (position, &(_, source)) in order.iter().enumerate() {
            let (slot, own) = (&layout.slots[source], &layout.slots[position]);
            place.extend(slot.coefficients.clone().map(scaled));
            if own.role == Role::First {
                let sign = if source == position { 1.0 } else { -1.0 };
                place.extend(slot.tilt.clone().map(|at| sign * scaled(at)));
            }
            if layout.dispersions.len() > 1 {
                place.extend(slot.dispersion.clone().map(scaled));
            }
            if position > 0 && own.role != Role::Second {
                let logit =
                    |slot: &Slot, column| slot.logit.clone().nth(column).map_or(0.0, scaled);
                let reference = &layout.slots[order[0].1];
                place.extend(
                    (0..=layout.membership).map(|at| logit(slot, at) - logit(reference, at)),
                );
            }
        }
        let is_own = |at: &usize| layout.dispersions.len() > 1 && layout.dispersions.contains(at);
        place.extend(
            (layout.shared.start..layout.logits.start).filter(|at| !is_own(at)).map(scaled),
        );
        place.iter_mut().zip(&*home).for_each(|(place, home)| *place -= home);
    }
}
