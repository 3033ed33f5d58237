//! The log-likelihood as a function of one component, while the others stand still. It takes one
//! density a row and no derivatives, so a search can afford to try many places.

use itertools::izip;

use super::Likelihood;
use super::density::{Densities, Form};
use crate::model::Layout;
use crate::simd::{Arch, Math, at_least, dot, vectorised};
use crate::{Error, Result};

/// A mixture with one component left open. Every unit is taken to have the mean shares.
pub struct Vacancy<'a> {
    likelihood: Likelihood<'a>,
    /// For each padded unit, the log of the others' joint density over the open component's share.
    others: Vec<f64>,
    at_entry: Option<Box<Self>>,
}

impl<'a> Vacancy<'a> {
    pub fn new(
        likelihood: Likelihood<'a>,
        layout: &Layout,
        values: &[f64],
        open: usize,
    ) -> Result<Self> {
        let Likelihood { data, arch, monitor, .. } = likelihood;
        let (mut others, mut shares) = (vec![0.0; data.padded_units()], Vec::new());
        likelihood.mean_shares(layout, values, &mut shares);
        let odds = shares.iter().map(|share| share / shares[open]).enumerate();
        let odds: Vec<_> = odds.filter(|&(component, _)| component != open).collect();
        likelihood.visit(layout, values, |visitor| {
            for block in &data.blocks {
                monitor.check()?;
                if !visitor.fill_densities(block, Form::Logged) {
                    return Err(Error::Numerical);
                }
                let out = &mut others[block.first_unit..][..block.len()];
                let room = visitor.scratch.work.column_mut(0, block.len());
                log_sum(arch, &visitor.scratch.densities, &odds, out, room);
            }
            Ok(())
        })?;
        let at_entry = likelihood.at_entry().map(|alive| Self::new(alive, layout, values, open));
        Ok(Self { likelihood, others, at_entry: at_entry.transpose()?.map(Box::new) })
    }

    /// What a model of one group adds to the log-likelihood in the open place. It is NaN if a mean
    /// is out of range.
    pub fn gain(&self, layout: &Layout, values: &[f64]) -> Result<f64> {
        let Likelihood { data, arch, monitor, .. } = self.likelihood;
        let alive = self.at_entry.as_ref().map_or(Ok(0.0), |alive| alive.gain(layout, values))?;
        self.likelihood.visit(layout, values, |visitor| {
            let mut total = -alive;
            for block in &data.blocks {
                monitor.check()?;
                if !visitor.fill_densities(block, Form::Logged) {
                    return Ok(f64::NAN);
                }
                let own = visitor.scratch.densities.value(0, block.len());
                let gains = visitor.scratch.work.column_mut(0, block.len());
                let rows = izip!(&mut *gains, own, &self.others[block.first_unit..]);
                vectorised!(arch, |math| {
                    for (gain, own, others) in rows {
                        *gain = math.softplus(own - others).0;
                    }
                });
                total += dot(arch, data.units(block).weight, gains);
            }
            Ok(total)
        })
    }
}

/// Writes the logarithm of the sum of some components' densities, each times its factor.
fn log_sum(
    arch: Arch,
    densities: &Densities,
    factors: &[(usize, f64)],
    out: &mut [f64],
    total: &mut [f64],
) {
    let len = out.len();
    out.fill(f64::MIN);
    total.fill(0.0);
    vectorised!(arch, |math| {
        for &(component, _) in factors {
            for (largest, &value) in izip!(&mut *out, densities.value(component, len)) {
                *largest = at_least(value, *largest);
            }
        }
        for &(component, factor) in factors {
            for (total, value, largest) in
                izip!(&mut *total, densities.value(component, len), &*out)
            {
                *total += factor * math.exp(at_least(value - largest, -300.0));
            }
        }
        izip!(out, total).for_each(|(largest, total)| *largest += math.ln(*total));
    });
}
