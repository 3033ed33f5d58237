use std::ops::Range;

use faer::Mat;

use super::{one_group, parts};
use crate::family::{Dispersion, Link, Support};
use crate::likelihood::{Data, Likelihood, Rule, Workspace};
use crate::model::parts::Kind;
use crate::model::{Block, Known, Layout, Mixture, Model, Observation, Subgroup};
use crate::optimise::{Constraint, Newton, Status};
use crate::simd::Arch;
use crate::{Error, Monitor, Result};

/// What is maximised, and with how much effort.
#[derive(Clone, Debug)]
pub struct Settings {
    /// κ, the weight of the between-subgroup variance of the linear predictor.
    pub spread: f64,
    pub membership_penalty: f64,
    pub shape_penalty: f64,
    /// `None` for one over the number of rows.
    pub variance_penalty: Option<f64>,
    /// The usual number of starting points per subgroup and split share. See [`Effort`](super::Effort).
    pub starts: usize,
    /// Whether to give up runs and split shares that cannot win. Off only to check the search.
    pub prune: bool,
    /// The varying columns whose coefficients are 0 in the first of several subgroups. Only
    /// [`without_effect`](super::without_effect) searches under that restriction.
    pub no_effect: Vec<usize>,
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

/// What the caller lends to a computation.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    pub workspace: &'a Workspace,
    /// Whether one pass may use several threads.
    pub parallel: bool,
}

/// One set of responses to a model: the observed ones, or a replicate.
pub struct Responses {
    observations: Vec<Observation>,
    data: Data,
}

impl Responses {
    pub fn new(model: &Model, observations: Vec<Observation>) -> Self {
        Self { data: Data::new(&model.table, &observations), observations }
    }
}

/// Responses with their one-subgroup fit, which sets the scale of every search.
pub struct Problem<'a> {
    pub model: &'a Model,
    pub(crate) observations: &'a [Observation],
    pub data: &'a Data,
    pub settings: &'a Settings,
    pub monitor: &'a Monitor,
    workspace: &'a Workspace,
    parallel: bool,
    pub one_group: Fit,
    /// The change in the linear predictor that moves a typical row by one standard deviation.
    pub yardstick: f64,
    pub dispersion_range: (f64, f64),
    pub rule: Rule,
}

impl<'a> Problem<'a> {
    pub fn new(model: &'a Model, responses: &'a Responses, context: Context<'a>) -> Result<Self> {
        Self::fitted(model, responses, context, None)
    }

    /// A replicate is `like` the observed problem, which shortens the way to its random effect.
    fn fitted(
        model: &'a Model,
        responses: &'a Responses,
        context: Context<'a>,
        like: Option<&Self>,
    ) -> Result<Self> {
        context.monitor.check()?;
        let mixture = Mixture::zero(&responses.data.dimensions, 1);
        let blank = Fit { mixture, objective: f64::NAN, status: Status::Abandoned };
        let mut problem = Self::at(model, responses, context, blank, f64::NAN);
        if let Some(all) = &model.table.parts {
            problem.yardstick = 1.0;
            problem.one_group = parts::one_group(&problem, all)?;
            return Ok(problem);
        }
        (problem.one_group.mixture, problem.yardstick) = one_group::start(&problem)?;
        one_group::fit(&mut problem, like)?;
        Ok(problem)
    }

    /// The same model and settings with other responses, on one thread.
    pub fn for_replicate(
        &self,
        responses: &'a Responses,
        workspace: &'a Workspace,
    ) -> Result<Self> {
        if responses.observations.iter().all(|seen| seen.known != Known::Exactly) {
            return Err(Error::NoValidStart);
        }
        let context = Context { workspace, parallel: false, ..self.context() };
        Self::fitted(self.model, responses, context, Some(self))
    }

    pub fn context(&self) -> Context<'a> {
        let Self { settings, monitor, workspace, parallel, .. } = *self;
        Context { settings, monitor, workspace, parallel }
    }

    /// The same problem with other responses, and the scales of these ones.
    pub fn with_responses(&self, responses: &'a Responses) -> Self {
        let Responses { observations, data } = responses;
        Self { observations, data, one_group: self.one_group.clone(), ..*self }
    }

    /// The same problem with another quadrature rule.
    pub fn with_rule(&self, rule: Rule) -> Self {
        Self { rule, one_group: self.one_group.clone(), ..*self }
    }

    /// The same for a replicate, on one thread.
    pub fn with_replicate(&self, responses: &'a Responses, workspace: &'a Workspace) -> Self {
        Self { workspace, parallel: false, ..self.with_responses(responses) }
    }

    /// How often each unit occurs: a cluster once, and an observation by its weight.
    pub fn unit_weights(&self) -> Vec<f64> {
        match self.model.table.clusters {
            Some(_) => vec![1.0; self.data.unit_total as usize],
            None => self.observations.iter().map(|seen| seen.weight).collect(),
        }
    }

    pub fn log_likelihood(&self, mixture: &Mixture) -> Result<f64> {
        let layout = self.layout(mixture);
        Ok(self.likelihood().posteriors(&layout, &layout.pack(mixture))?.0)
    }

    /// Units by subgroups.
    pub fn posteriors(&self, mixture: &Mixture) -> Result<Mat<f64>> {
        let layout = self.layout(mixture);
        Ok(self.likelihood().posteriors(&layout, &layout.pack(mixture))?.1.by_unit(self.data))
    }

    pub(super) fn at(
        model: &'a Model,
        responses: &'a Responses,
        context: Context<'a>,
        one_group: Fit,
        yardstick: f64,
    ) -> Self {
        let Context { settings, monitor, workspace, parallel } = context;
        Self {
            model,
            observations: &responses.observations,
            data: &responses.data,
            settings,
            monitor,
            workspace,
            parallel,
            one_group,
            yardstick,
            dispersion_range: (f64::NEG_INFINITY, f64::INFINITY),
            rule: Rule::default(),
        }
    }

    /// Whether many climbs run along a ridge to infinity, as those of unpenalised logits do.
    pub(super) fn has_ridges(&self) -> bool {
        self.data.family.description.support == Support::Successes && self.settings.spread == 0.0
    }

    pub fn likelihood(&self) -> Likelihood<'a> {
        Likelihood {
            data: self.data,
            arch: self.settings.arch,
            rule: self.rule,
            parallel: self.parallel,
            monitor: self.monitor,
            workspace: self.workspace,
        }
    }

    /// The mixture with these parameters on the caller's columns.
    pub fn mixture(&self, groups: usize, parameters: &[f64]) -> Result<Mixture> {
        let mut shape = self.one_group.mixture.clone();
        shape.groups = vec![shape.groups[0].clone(); groups.max(1)];
        let layout = self.layout(&shape);
        if parameters.len() != layout.size() {
            return Err(Error::Invalid("the parameters do not match the model"));
        }
        let mut mixture = layout.unpack(&self.model.whitened(&layout, parameters));
        self.anchor_within(&mut mixture);
        Ok(mixture)
    }

    /// How many times wider the responses scatter than one subgroup allows; at least 1.
    pub(super) fn overdispersion(&self) -> f64 {
        if self.has_parts()
            || self.has_random_effects()
            || self.data.family.distribution.has_baseline()
        {
            return 1.0;
        }
        let squared = one_group::squared_residual(
            &self.model.table,
            self.observations,
            &self.one_group.mixture,
        );
        squared.sqrt().clamp(1.0, 1e6)
    }

    pub fn has_parts(&self) -> bool {
        self.data.parts.is_some()
    }

    pub fn has_random_effects(&self) -> bool {
        self.data.dimensions.random > 0
    }

    /// The yardstick of η, widened by the standard deviation that the random effects add to it.
    pub fn marginal_yardstick(&self, mixture: &Mixture) -> f64 {
        mixture.random.iter().fold(self.yardstick, |sum, entry| sum.hypot(*entry))
    }

    pub fn layout(&self, mixture: &Mixture) -> Layout {
        Layout::new(&self.data.dimensions, mixture)
    }

    /// Anchors unequal variances on the patients' mean standard deviation, `Σ α σ`. The distance
    /// between the subgroups does not enter it, and a few stray rows hardly do.
    pub fn anchor_within(&self, mixture: &mut Mixture) {
        if self.data.family.dispersion == Dispersion::Unequal {
            let power = 2.0 * self.data.family.dispersion_power();
            let sigmas =
                mixture.groups.iter().map(|group| (group.subgroup.log_dispersion / power).exp());
            let mean: f64 =
                self.shares(mixture).iter().zip(sigmas).map(|(share, sigma)| share * sigma).sum();
            mixture.set_anchor(power * mean.ln());
        }
    }

    /// Multiplies the variance of these subgroups by a factor, as far as their range allows.
    pub fn scale_variances<'m>(
        &self,
        subgroups: impl Iterator<Item = &'m mut Subgroup>,
        log_factor: f64,
    ) {
        let (least, greatest) = self.dispersion_range;
        let change = self.data.family.dispersion_power() * log_factor;
        for subgroup in subgroups {
            subgroup.log_dispersion = (subgroup.log_dispersion + change).clamp(least, greatest);
        }
    }

    /// Each component's share of the units in the data.
    pub fn shares(&self, mixture: &Mixture) -> Vec<f64> {
        let layout = self.layout(mixture);
        self.likelihood().seen_shares(&layout, &layout.pack(mixture))
    }

    /// Where a link needs a positive linear predictor, the closest that it may come to 0.
    pub fn least_predictor(&self) -> f64 {
        1e-6 * self.yardstick
    }

    /// The yardstick that goes with this mean information a row about the linear predictor.
    ///
    /// A subgroup with means near 0, or probabilities near 1, has almost no information. The cap
    /// keeps its steps to a size over which the quadratic model can hold.
    pub fn yardstick_from(&self, information: f64) -> f64 {
        let family = self.data.family;
        let logarithmic = family.is_discrete() && !matches!(family.link, Link::Power(_));
        // Likewise one row at the edge of a link's range can have almost infinite information.
        let least = if family.link.needs_positive() { 0.1 * self.yardstick } else { 0.0 };
        information
            .sqrt()
            .recip()
            .min(if logarithmic { 3.0 } else { 3.0 * self.yardstick })
            .max(least)
    }

    /// A change of about equal consequence in each parameter, given each group's yardstick of η.
    pub fn yardsticks(&self, layout: &Layout, group_yardsticks: &[f64]) -> Vec<f64> {
        const LOGIT_YARDSTICK: f64 = 2.0;
        const SHAPE_YARDSTICK: f64 = 1.5;
        let mut yardsticks = vec![LOGIT_YARDSTICK; layout.size()];
        for slot in &layout.slots {
            yardsticks[slot.coefficients.clone()].fill(group_yardsticks[slot.group]);
        }
        let least = group_yardsticks.iter().copied().fold(f64::INFINITY, f64::min);
        yardsticks[layout.shared.clone()].fill(least);
        yardsticks[layout.random.clone()].fill(least);
        yardsticks[layout.dispersions.start..layout.dispersion_slopes.end]
            .fill(2.0 * self.data.family.dispersion_power().abs());
        yardsticks[layout.shapes.clone()].fill(SHAPE_YARDSTICK);
        yardsticks[layout.baseline.clone()].fill(self.data.family.baseline.yardstick());
        yardsticks
    }

    /// The position, least and greatest value of each parameter that has them.
    pub fn ranges(&self, layout: &Layout) -> impl Iterator<Item = (usize, (f64, f64))> + use<> {
        let (dispersion, shapes) = (self.dispersion_range, self.data.family.free_shapes());
        let shapes = layout.shapes.clone().zip(shapes.map(|(_, shape)| shape.range));
        let rising = (self.data.family.baseline.least(), f64::INFINITY);
        let baseline = layout.baseline.clone().map(move |at| (at, rising));
        let of_parts = self.data.parts.as_ref().map_or(Vec::new(), |parts| parts.ranges(layout));
        let own = layout.dispersions.clone().map(move |at| (at, dispersion));
        own.chain(shapes).chain(baseline).chain(of_parts)
    }

    /// What the parameter at this position is, among those of its outcome.
    pub(super) fn block(&self, layout: &Layout, at: usize) -> Option<Block> {
        let Some(parts) = &self.data.parts else { return Some(layout.parameters()[at].block) };
        let place = layout.slots.iter().find_map(|slot| slot.index.binary_search(&at).ok())?;
        if let Kind::Of(block) = parts.entries.get(place)?.kind { Some(block) } else { None }
    }

    /// An optimiser of the `free` parameters that keeps them in their ranges.
    pub fn newton(
        &self,
        layout: &Layout,
        group_yardsticks: &[f64],
        free: Range<usize>,
    ) -> Newton<'a> {
        let mut newton = Newton::new(
            self.settings.arch,
            &self.yardsticks(layout, group_yardsticks),
            free,
            self.monitor,
        );
        newton.tolerance = self.settings.tolerance;
        newton.max_iterations = self.settings.max_iterations;
        newton.constrain(self.ranges(layout).flat_map(|(at, (least, greatest))| {
            [(-1.0, -least), (1.0, greatest)]
                .map(|(sign, bound)| Constraint { terms: vec![(at, sign)], bound })
        }));
        newton
    }
}
