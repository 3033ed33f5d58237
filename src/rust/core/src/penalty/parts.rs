//! What keeps the parameters of several outcomes finite, beside the spread.

use crate::model::parts::{Kind, Parts};
use crate::model::{Block, Layout, Role};
use crate::optimise::Evaluation;

#[derive(Default)]
pub struct PartPenalties {
    /// The position, weight and centre of each term `weight (value - centre)²`.
    ridges: Vec<(usize, f64, f64)>,
    /// For each dispersion that varies, its place in θ and the fall of t with it.
    dispersions: Vec<(usize, f64)>,
    /// a in `a Σ ω (eᵗ - 1)`, where `eᵗ` is the components' geometric mean variance over each one's
    /// own. A child of a split has ω = ½, so that a split alone changes nothing.
    variance_weight: f64,
}

impl PartPenalties {
    /// The weights are those of the spread, of the shapes and of unequal variances.
    pub fn new(parts: &Parts, layout: &Layout, [spread, shape, variance]: [f64; 3]) -> Self {
        let mut penalties = Self { variance_weight: variance, ..Self::default() };
        for (place, entry) in parts.entries.iter().enumerate() {
            let scale = parts.scale(place);
            let weight = spread * entry.spread + entry.centre.map_or(0.0, |_| shape);
            if !entry.varies && weight > 0.0 {
                let centre = entry.centre.unwrap_or(0.0) / scale;
                penalties.ridges.push((
                    layout.slots[0].index[place],
                    weight * scale * scale,
                    centre,
                ));
            }
            if let (true, Kind::Of(Block::Dispersion), Some(at)) =
                (entry.varies, entry.kind, entry.outcome)
            {
                let power = parts.outcomes[at].model.table.family.dispersion_power();
                penalties.dispersions.push((place, scale / power));
            }
        }
        penalties
    }

    /// The position, ω and `eᵗ` of one dispersion in each component.
    fn ratios(
        layout: &Layout,
        values: &[f64],
        (place, rate): (usize, f64),
    ) -> Vec<(usize, f64, f64)> {
        let slots = (layout.slots.iter())
            .map(|slot| (slot.index[place], if slot.role == Role::Whole { 1.0 } else { 0.5 }));
        let mean =
            slots.clone().map(|(at, own)| own * values[at]).sum::<f64>() / layout.groups as f64;
        slots.map(|(at, own)| (at, own, (rate * (mean - values[at])).exp())).collect()
    }

    pub fn value(&self, layout: &Layout, values: &[f64]) -> f64 {
        let ridges =
            self.ridges.iter().map(|&(at, weight, centre)| weight * (values[at] - centre).powi(2));
        let ratios = self.dispersions.iter().flat_map(|&one| Self::ratios(layout, values, one));
        ridges.sum::<f64>()
            + self.variance_weight * ratios.map(|(_, own, ratio)| own * (ratio - 1.0)).sum::<f64>()
    }

    /// The slope of a component's t in the dispersion of component i is `rate (ω_i / m - δ)`.
    pub fn subtract_derivatives(&self, layout: &Layout, values: &[f64], out: &mut Evaluation) {
        for &(at, weight, centre) in &self.ridges {
            out.gradient[at] -= 2.0 * weight * (values[at] - centre);
            out.add_information(at, at, 2.0 * weight);
        }
        for &(place, rate) in &self.dispersions {
            let ratios = Self::ratios(layout, values, (place, rate));
            for &(component, own, ratio) in &ratios {
                let size = self.variance_weight * own * ratio;
                let slopes = ratios.iter().map(|&(at, share, _)| {
                    (at, rate * (share / layout.groups as f64 - f64::from(at == component)))
                });
                for (i, left) in slopes.clone() {
                    out.gradient[i] -= size * left;
                    slopes
                        .clone()
                        .for_each(|(j, right)| out.add_information(i, j, size * left * right));
                }
            }
        }
    }
}
