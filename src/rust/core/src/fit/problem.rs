use std::ops::Range;

use super::{Constraint, Newton, Status, one_group};
use crate::family::{Dispersion, Link};
use crate::likelihood::{Data, Layout, Likelihood, Mixture, Observation, Table, mean_shares};
use crate::simd::Arch;
use crate::{Monitor, Result};

/// How the space of θ is divided among the null subgroups.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Partition {
    /// By distance in the metric of the spread, which is free of units.
    Nearest,
    /// By the sum of the coefficients on the caller's own columns.
    Sum,
}

/// What is maximised, and with how much effort.
#[derive(Clone, Debug)]
pub struct Settings {
    /// κ, the weight of the between-subgroup variance of the linear predictor.
    pub spread: f64,
    pub membership_penalty: f64,
    pub partition: Partition,
    /// Starting points per subgroup and split share.
    pub starts: usize,
    /// Whether to give up runs and split shares that cannot win. Off only to check the search.
    pub prune: bool,
    pub max_iterations: usize,
    pub tolerance: f64,
    pub arch: Arch,
}

/// A local maximum, on whitened columns.
#[derive(Clone, Debug)]
pub struct Fit {
    pub mixture: Mixture,
    pub objective: f64,
    pub status: Status,
}

/// One set of responses, with the one-subgroup fit that sets the scale of every search.
pub struct Problem<'a> {
    pub(super) table: &'a Table,
    pub(super) observations: Vec<Observation>,
    pub data: Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    /// Whether one pass may use several threads.
    parallel: bool,
    pub one_group: Fit,
    /// The change in the linear predictor that moves a typical row by one standard deviation.
    pub unit: f64,
    pub dispersion_range: (f64, f64),
}

impl<'a> Problem<'a> {
    pub fn new(
        table: &'a Table,
        observations: Vec<Observation>,
        settings: &'a Settings,
        monitor: &'a Monitor,
        parallel: bool,
    ) -> Result<Self> {
        let data = Data::new(table, &observations);
        monitor.check()?;
        let (mixture, unit) = one_group::start(table, &observations, &data)?;
        let one_group = Fit { mixture, objective: f64::NAN, status: Status::Abandoned };
        let dispersion_range = (f64::NEG_INFINITY, f64::INFINITY);
        let mut problem = Self {
            table,
            observations,
            data,
            settings,
            monitor,
            parallel,
            one_group,
            unit,
            dispersion_range,
        };
        one_group::fit(&mut problem)?;
        Ok(problem)
    }

    pub fn likelihood(&self) -> Likelihood<'_> {
        Likelihood {
            data: &self.data,
            arch: self.settings.arch,
            parallel: self.parallel,
            monitor: self.monitor,
        }
    }

    /// How many times wider the responses scatter than one subgroup allows; at least 1.
    pub(super) fn overdispersion(&self) -> f64 {
        let mixture = &self.one_group.mixture;
        one_group::pearson(
            self.table,
            &self.observations,
            mixture,
            mixture.groups[0].subgroup.log_dispersion,
        )
        .sqrt()
        .clamp(1.0, 1e6)
    }

    pub fn layout(&self, mixture: &Mixture) -> Layout {
        Layout::new(&self.data, mixture)
    }

    /// Anchors unequal variances on the patients' mean standard deviation, `Σ α σ`. The distance
    /// between the subgroups does not enter it, and a few stray rows hardly do.
    pub fn anchor_within(&self, mixture: &mut Mixture) {
        if self.data.family.dispersion == Dispersion::Unequal {
            let sigmas = mixture.groups.iter().map(|group| group.subgroup.log_dispersion.exp());
            let mean: f64 =
                self.shares(mixture).iter().zip(sigmas).map(|(share, sigma)| share * sigma).sum();
            mixture.set_anchor(mean.ln());
        }
    }

    /// Each component's share α.
    pub fn shares(&self, mixture: &Mixture) -> Vec<f64> {
        let (layout, mut shares) = (self.layout(mixture), Vec::new());
        mean_shares(self.settings.arch, &self.data, &layout, &layout.pack(mixture), &mut shares);
        shares
    }

    /// Where a link needs a positive linear predictor, the closest that it may come to 0.
    pub fn least_predictor(&self) -> f64 {
        1e-6 * self.unit
    }

    /// The unit that goes with this mean information a row about the linear predictor.
    ///
    /// A subgroup with means near 0, or probabilities near 1, has almost no information. The cap
    /// keeps its steps to a size over which the quadratic model can hold.
    pub fn unit_from(&self, information: f64) -> f64 {
        let family = self.data.family;
        let logarithmic =
            family.distribution.is_discrete() && !matches!(family.link, Link::Power(_));
        // Likewise one row at the edge of a link's range can have almost infinite information.
        let least = if family.link.needs_positive() { 0.1 * self.unit } else { 0.0 };
        information.sqrt().recip().min(if logarithmic { 3.0 } else { 3.0 * self.unit }).max(least)
    }

    /// A change of about equal consequence in each parameter, given each group's unit of η.
    pub fn units(&self, layout: &Layout, group_units: &[f64]) -> Vec<f64> {
        const LOGIT_UNIT: f64 = 2.0;
        let mut units = vec![LOGIT_UNIT; layout.size()];
        for slot in &layout.slots {
            units[slot.coefficients.clone()].fill(group_units[slot.group]);
        }
        units[layout.shared.clone()]
            .fill(group_units.iter().copied().fold(f64::INFINITY, f64::min));
        units[layout.dispersions.clone()]
            .fill(2.0 * self.data.family.distribution.dispersion_power().abs());
        units
    }

    /// An optimiser of the `free` parameters that keeps the dispersions in their range.
    pub fn newton(&self, layout: &Layout, group_units: &[f64], free: Range<usize>) -> Newton<'a> {
        let mut newton = Newton::new(&self.units(layout, group_units), free, self.monitor);
        newton.tolerance = self.settings.tolerance;
        newton.max_iterations = self.settings.max_iterations;
        let (least, greatest) = self.dispersion_range;
        newton.constrain(layout.dispersions.clone().flat_map(|at| {
            [(-1.0, -least), (1.0, greatest)]
                .map(|(sign, bound)| Constraint { terms: vec![(at, sign)], bound })
        }));
        newton
    }
}
