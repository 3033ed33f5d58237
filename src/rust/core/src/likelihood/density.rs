use itertools::izip;

use super::data::Layer;
use crate::family::{Family, Link, TermColumns, Terms};
use crate::simd::{Arch, Buffer, Math, combine, vectorised};

/// Each component's log density on one layer, with its derivatives in η and the log dispersion.
#[derive(Default)]
pub(super) struct Densities {
    terms: Buffer,
    work: Buffer,
}

const TERMS: usize = 6;

/// One component's parameters.
#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    pub position: usize,
    /// Its θ, then γ.
    pub coefficients: &'a [f64],
    pub log_dispersion: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Logged,
    /// The density itself, which spares a logarithm and an exponential a row.
    Unlogged,
}

impl Densities {
    pub fn reserve(&mut self, components: usize) {
        self.terms.reserve(TERMS * components);
        self.work.reserve(3);
    }

    #[inline]
    pub fn terms(&self, component: usize, len: usize) -> Terms<&[f64]> {
        let column = |term| self.terms.column(TERMS * component + term, len);
        Terms {
            value: column(0),
            slope: column(1),
            curvature: column(2),
            dispersion_slope: column(3),
            cross_curvature: column(4),
            dispersion_curvature: column(5),
        }
    }

    #[inline]
    pub fn value_mut(&mut self, component: usize, len: usize) -> &mut [f64] {
        self.terms.column_mut(TERMS * component, len)
    }

    /// Returns `false` if a mean is out of range, or if the family lacks the form asked for.
    pub fn fill(
        &mut self,
        arch: Arch,
        family: Family,
        layer: Layer,
        component: Component,
        form: Form,
    ) -> bool {
        let len = layer.offset.len();
        let [natural, link_slope, link_curvature] = self.work.columns_mut(0, len);
        combine(arch, natural, layer.offset, layer.covariates, component.coefficients);
        let linked = family.link != Link::Natural;
        if linked && !family.link.apply(arch, natural, link_slope, link_curvature) {
            return false;
        }

        let out = term_columns(&mut self.terms, component.position, len);
        if form == Form::Logged {
            family.distribution.fill(arch, layer.responses, natural, component.log_dispersion, out);
        } else if !family.distribution.fill_unlogged(arch, layer.responses.y, natural, out) {
            return false;
        }

        if linked {
            let out = term_columns(&mut self.terms, component.position, len);
            vectorised!(arch, |math| {
                for (slope, curvature, cross, &first, &second) in izip!(
                    out.slope,
                    out.curvature,
                    out.cross_curvature,
                    &*link_slope,
                    &*link_curvature
                ) {
                    *curvature = math.mul_add(*curvature * first, first, *slope * second);
                    *slope *= first;
                    *cross *= first;
                }
            });
        }
        true
    }
}

#[inline]
fn term_columns(terms: &mut Buffer, component: usize, len: usize) -> TermColumns<'_> {
    let [value, slope, curvature, dispersion_slope, cross_curvature, dispersion_curvature] =
        terms.columns_mut(TERMS * component, len);
    Terms { value, slope, curvature, dispersion_slope, cross_curvature, dispersion_curvature }
}
