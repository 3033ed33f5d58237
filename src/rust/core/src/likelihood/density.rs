use itertools::izip;

use super::data::Layer;
use super::prior::ZEROS;
use crate::family::{Family, Link, MOST_SHAPES, PerRow, Rows, curvature_term, term_count};
use crate::simd::{Arch, Buffer, Math, STRIDE, combine, vectorised};

/// Each component's log density on one layer, with its derivatives in η and the other predictors.
#[derive(Default)]
pub(super) struct Densities {
    terms: Buffer,
    /// The number of terms of one component.
    count: usize,
    work: Buffer,
}

/// One component's parameters.
#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    pub position: usize,
    /// Its θ, then γ.
    pub coefficients: &'a [f64],
    pub log_dispersion: f64,
    pub dispersion_slopes: &'a [f64],
    pub shapes: [f64; MOST_SHAPES],
    pub baseline: &'a [f64],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Logged,
    /// The density itself, which spares a logarithm and an exponential a row.
    Unlogged,
}

/// One component's [terms](crate::family::slope_term).
#[derive(Clone, Copy)]
pub(super) struct Terms<'a> {
    pub columns: &'a [f64],
    pub len: usize,
}

impl<'a> Terms<'a> {
    #[inline]
    pub fn column(self, term: usize) -> &'a [f64] {
        &self.columns[term * STRIDE..][..self.len]
    }
}

impl Densities {
    pub fn reserve(&mut self, family: &Family, components: usize) {
        self.count = term_count(family.predictors());
        self.terms.reserve(self.count * components);
        self.work.reserve(6);
    }

    #[inline]
    pub fn terms(&self, component: usize, len: usize) -> Terms<'_> {
        Terms { columns: self.terms.strided(self.count * component, self.count), len }
    }

    #[inline]
    pub fn value(&self, component: usize, len: usize) -> &[f64] {
        self.terms.column(self.count * component, len)
    }

    #[inline]
    pub fn value_mut(&mut self, component: usize, len: usize) -> &mut [f64] {
        self.terms.column_mut(self.count * component, len)
    }

    /// Returns `false` if a mean is out of range, or if the family lacks the form asked for.
    pub fn fill(
        &mut self,
        arch: Arch,
        family: &Family,
        layer: &Layer,
        component: &Component,
        form: Form,
    ) -> bool {
        let len = layer.offset.len();
        let [natural, link_slope, link_curvature, log_dispersions, lower, upper] =
            self.work.columns_mut(0, len);
        combine(arch, natural, layer.offset, layer.covariates, component.coefficients);
        let linked = family.link != Link::Natural;
        if linked && !family.link.apply(arch, natural, link_slope, link_curvature) {
            return false;
        }
        let log_dispersion = if layer.dispersion.is_empty() {
            PerRow::Same(component.log_dispersion)
        } else {
            let (offset, columns) = (&layer.dispersion[..len], &layer.dispersion[2 * len..]);
            combine(arch, log_dispersions, offset, columns, component.dispersion_slopes);
            log_dispersions.iter_mut().for_each(|value| *value += component.log_dispersion);
            PerRow::Each(log_dispersions)
        };

        let has_baseline = family.distribution.has_baseline();
        if has_baseline {
            combine(arch, lower, &ZEROS, layer.levels[0], component.baseline);
            combine(arch, upper, &ZEROS, layer.levels[1], component.baseline);
        }

        let (Layer { y, trials, auxiliary, .. }, shapes) = (*layer, component.shapes);
        let rows =
            Rows { y, trials, auxiliary, natural, log_dispersion, shapes, levels: [lower, upper] };
        let out = self.terms.strided_mut(self.count * component.position, self.count);
        if form == Form::Logged {
            family.distribution.fill(arch, rows, out);
        } else if !family.distribution.fill_unlogged(arch, rows, out) {
            return false;
        }
        for &(row, mut bounds) in layer.intervals {
            if has_baseline {
                bounds = [if bounds[0] > 0.0 { lower[row] } else { f64::NEG_INFINITY }, upper[row]];
            }
            let terms = family.distribution.interval_terms(bounds, rows.law(row));
            out[row..].iter_mut().step_by(STRIDE).zip(terms).for_each(|(out, term)| *out = term);
        }
        if linked {
            through_link(arch, family.predictors(), out, link_slope, link_curvature);
        }
        true
    }
}

/// The chain rule from the natural parameter ν to η: `ℓ_η = ℓ_ν ν'`, `ℓ_ηη = ℓ_νν ν'² + ℓ_ν ν''`, and
/// `ℓ_kη = ℓ_kν ν'` for any other predictor k.
fn through_link(arch: Arch, predictors: usize, out: &mut [f64], first: &[f64], second: &[f64]) {
    vectorised!(arch, |math| {
        let (slopes, curvatures) = out[STRIDE..].split_at_mut(STRIDE);
        for (slope, curvature, &first, &second) in izip!(slopes, curvatures, first, second) {
            *curvature = math.mul_add(*curvature * first, first, *slope * second);
            *slope *= first;
        }
        for predictor in 1..predictors {
            let mixed = &mut out[curvature_term(predictor, 0) * STRIDE..];
            mixed.iter_mut().zip(first).for_each(|(mixed, first)| *mixed *= first);
        }
    });
}
