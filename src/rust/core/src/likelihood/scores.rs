//! Derivatives unit by unit, for robust standard errors and for the limit laws.

use faer::Mat;
use itertools::izip;

use super::Likelihood;
use super::prior::ZEROS;
use super::workspace::Scratch;
use crate::model::Layout;
use crate::simd::{Buffer, Sums, combine, multiply};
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
            Ok(scores)
        })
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
