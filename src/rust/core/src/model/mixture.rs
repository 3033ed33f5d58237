use super::{Dimensions, factor_column};

/// The parameters of a mixture, in the form that is easy to build and edit.
#[derive(Clone, Debug, PartialEq)]
pub struct Mixture {
    pub groups: Vec<Group>,
    /// The coefficients γ of the shared columns.
    pub shared: Vec<f64>,
    /// The coefficients of the log dispersion's columns, which all subgroups share.
    pub dispersion_slopes: Vec<f64>,
    /// The shapes that are estimated.
    pub shapes: Vec<f64>,
    /// The parameters of the family's [`Baseline`](crate::family::Baseline).
    pub baseline: Vec<f64>,
    /// The [factor](super::factor_column) of the random effects' covariance.
    pub random: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// The intercept and membership slopes of the group's logit. Only differences count.
    pub logit: Vec<f64>,
    /// The whole group, or its first child once it is split.
    pub subgroup: Subgroup,
    pub split: Option<Split>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Subgroup {
    /// The coefficients θ of the varying columns.
    pub coefficients: Vec<f64>,
    pub log_dispersion: f64,
    /// The log dispersion that the penalty on unequal dispersions pulls towards.
    pub anchor: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    pub sibling: Subgroup,
    /// The first child's share β of the group.
    pub share: f64,
    /// The membership slopes δ of that share's logit.
    pub tilt: Vec<f64>,
}

impl Group {
    /// Two children at the parent's place, which leaves the likelihood as it was.
    pub fn divide(&mut self, share: f64) {
        let tilt = vec![0.0; self.logit.len() - 1];
        self.split = Some(Split { sibling: self.subgroup.clone(), share, tilt });
    }

    /// Exchanges the children's places, and keeps their shares.
    pub fn swap_children(&mut self) {
        if let Some(split) = &mut self.split {
            std::mem::swap(&mut self.subgroup, &mut split.sibling);
            split.tilt.iter_mut().for_each(|tilt| *tilt = -*tilt);
        }
    }

    pub fn subgroups_mut(&mut self) -> impl Iterator<Item = &mut Subgroup> {
        let sibling = self.split.as_mut().map(|split| &mut split.sibling);
        std::iter::once(&mut self.subgroup).chain(sibling)
    }
}

impl Mixture {
    /// Equal subgroups with every parameter at 0.
    pub fn zero(dimensions: &Dimensions, groups: usize) -> Self {
        let subgroup = Subgroup {
            coefficients: vec![0.0; dimensions.varying],
            log_dispersion: 0.0,
            anchor: 0.0,
        };
        Self {
            groups: vec![
                Group {
                    logit: vec![0.0; 1 + dimensions.membership],
                    subgroup,
                    split: None
                };
                groups
            ],
            shared: vec![0.0; dimensions.shared],
            dispersion_slopes: vec![0.0; dimensions.dispersion_slopes],
            shapes: vec![0.0; dimensions.shapes],
            baseline: vec![0.0; dimensions.baseline],
            random: vec![0.0; factor_column(dimensions.random).start],
        }
    }

    pub fn subgroups_mut(&mut self) -> impl Iterator<Item = &mut Subgroup> {
        self.groups.iter_mut().flat_map(Group::subgroups_mut)
    }

    /// The anchor that all subgroups have in a fit without splits.
    pub fn anchor(&self) -> f64 {
        self.groups[0].subgroup.anchor
    }

    pub fn set_anchor(&mut self, anchor: f64) {
        self.subgroups_mut().for_each(|subgroup| subgroup.anchor = anchor);
    }

    /// Makes each child a group of its own. A tilted split carries over only approximately.
    pub fn flattened(mut self) -> Self {
        let mut siblings = Vec::new();
        for group in &mut self.groups {
            let Some(Split { sibling, share, tilt }) = group.split.take() else { continue };
            let mut logit = group.logit.clone();
            group.logit[0] += share.ln();
            logit[0] += (1.0 - share).ln();
            for (column, tilt) in tilt.iter().enumerate() {
                group.logit[column + 1] += (1.0 - share) * tilt;
                logit[column + 1] -= share * tilt;
            }
            siblings.push(Group { logit, subgroup: sibling, split: None });
        }
        self.groups.extend(siblings);
        self
    }
}
