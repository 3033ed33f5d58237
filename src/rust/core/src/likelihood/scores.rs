//! Derivatives unit by unit, for robust standard errors, the limit laws and the scale of a search.

use faer::Mat;
use itertools::izip;

use super::Likelihood;
use super::density::Form;
use super::prior::ZEROS;
use super::workspace::Scratch;
use crate::family::{Link, curvature_term};
use crate::model::Layout;
use crate::simd::{Buffer, Sums, combine, dot, multiply};
use crate::{Error, Result};

impl Likelihood<'_> {
    /// The score of each unit, counted once whatever its weight: units by parameters.
    pub fn unit_scores(&self, layout: &Layout, values: &[f64]) -> Result<Mat<f64>> {
        let count = self.data.blocks.iter().map(|block| block.units.len()).sum();
        let mut scores = Mat::zeros(count, layout.size());
        let mut sums = Sums::default();
        sums.reset(layout.size() + 1);
        self.visit(layout, values, |visitor| {
            for block in &self.data.blocks {
                self.monitor.check()?;
                visitor.observed(block).ok_or(Error::Numerical)?;
                visitor.differentiate(block, false, &mut sums);
                let (len, Scratch { scores: columns, prior, .. }) =
                    (block.len(), &*visitor.scratch);
                let membership = self.data.units(block).membership;
                for (lane, &unit) in block.units.iter().enumerate() {
                    for parameter in 0..layout.size() {
                        scores[(unit, parameter)] = columns.column(parameter, len)[lane];
                    }
                    // The normaliser's part, which `differentiate` leaves out.
                    let prior_lane = if self.data.dimensions.membership == 0 { 0 } else { lane };
                    for (_, slot) in layout.leaders() {
                        let group = prior.group.column(slot.group, len)[prior_lane];
                        for (column, parameter) in slot.logit.clone().enumerate() {
                            scores[(unit, parameter)] -= group * membership[column * len + lane];
                        }
                    }
                }
            }
            Ok(())
        })?;
        if let Some((alive, entered)) = self.at_entry().zip(self.data.entered.as_ref()) {
            for (own, &unit) in
                alive.unit_scores(layout, values)?.row_iter().zip(&entered.positions)
            {
                scores
                    .row_mut(unit)
                    .iter_mut()
                    .zip(own.iter())
                    .for_each(|(score, own)| *score -= own);
            }
        }
        Ok(scores)
    }

    /// The log density of each unit in each component.
    pub fn unit_densities(&self, layout: &Layout, values: &[f64]) -> Result<Mat<f64>> {
        let count = self.data.blocks.iter().map(|block| block.units.len()).sum();
        let mut densities = Mat::zeros(count, layout.slots.len());
        self.visit(layout, values, |visitor| {
            for block in &self.data.blocks {
                self.monitor.check()?;
                if !visitor.fill_densities(block, Form::Logged) {
                    return Err(Error::Numerical);
                }
                for component in 0..layout.slots.len() {
                    let own = visitor.scratch.densities.value(component, block.len());
                    izip!(&block.units, own)
                        .for_each(|(&at, &own)| densities[(at, component)] = own);
                }
            }
            Ok(densities)
        })
    }

    /// The mean information a row about the linear predictor of one group, if the response does not
    /// enter it. It is then the observed curvature, which takes one quick pass.
    pub fn canonical_information(&self, layout: &Layout, values: &[f64]) -> Option<f64> {
        let Self { data, arch, .. } = *self;
        let canonical =
            data.family.distribution.is_canonical() && data.family.link == Link::Natural;
        if !canonical || !data.has_single_rows() {
            return None;
        }
        let curvature: Option<f64> = self.visit(layout, values, |visitor| {
            let of_block = |block| {
                let layer = data.layers(block).next().filter(|layer| layer.intervals.is_empty())?;
                let form = if data.single_trials { Form::Unlogged } else { Form::Logged };
                visitor.fill_layer(&layer, 0, form).then(|| {
                    let terms = visitor.scratch.densities.terms(0, block.len());
                    dot(arch, data.units(block).weight, terms.column(curvature_term(0, 0)))
                })
            };
            data.blocks.iter().map(of_block).sum()
        });
        Some(-curvature? / data.row_total)
    }

    /// Adds up the products of three sets of columns: the scores, a column of ones, and per
    /// component the second derivatives of its density in θ over the mixture density. Those are
    /// taken along each of the `pairs` of `directions`. The data must have no clusters.
    pub fn add_second_order_products(
        &self,
        layout: &Layout,
        values: &[f64],
        (directions, pairs): (&Mat<f64>, &[(usize, usize)]),
        sums: &mut Sums,
    ) -> Result<()> {
        let first_order = layout.size() + 1;
        let index: Vec<usize> = (0..first_order + layout.slots.len() * pairs.len()).collect();
        let mut ignored = Sums::default();
        ignored.reset(first_order);
        let mut along = Buffer::default();
        along.reserve(directions.ncols());
        self.visit(layout, values, |visitor| {
            visitor.scratch.scores.reserve(index.len());
            for (block, layer) in self
                .data
                .blocks
                .iter()
                .flat_map(|block| self.data.layers(block).map(move |layer| (block, layer)))
            {
                self.monitor.check()?;
                visitor.observed(block).ok_or(Error::Numerical)?;
                visitor.differentiate(block, false, &mut ignored);
                let (len, Scratch { scores, densities, posterior, work, .. }) =
                    (block.len(), &mut *visitor.scratch);
                for direction in 0..directions.ncols() {
                    combine(
                        self.arch,
                        along.column_mut(direction, len),
                        &ZEROS,
                        layer.covariates,
                        directions.col_as_slice(direction),
                    );
                }
                let [second, product] = work.columns_mut(0, len);
                for component in 0..layout.slots.len() {
                    let terms = densities.terms(component, len);
                    for (out, posterior, slope, curvature) in izip!(
                        &mut *second,
                        posterior.column(component, len),
                        terms.column(1),
                        terms.column(2)
                    ) {
                        *out = posterior * (curvature + slope * slope);
                    }
                    for (column, &(a, b)) in (first_order + component * pairs.len()..).zip(pairs) {
                        multiply(self.arch, product, along.column(a, len), along.column(b, len));
                        multiply(self.arch, scores.column_mut(column, len), product, second);
                    }
                }
                sums.add_square(self.arch, self.data.units(block).weight, scores.view(0, &index));
            }
            Ok(())
        })
    }
}
