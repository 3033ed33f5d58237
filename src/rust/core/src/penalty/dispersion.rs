use crate::family::Dispersion;
use crate::likelihood::Data;
use crate::model::Layout;
use crate::optimise::Evaluation;

/// `a Σ (eᵗ - t - 1)`, where `eᵗ` is the variance at a component's anchor over its own. It keeps
/// the likelihood bounded as one variance goes to 0.
pub struct UnequalDispersions {
    /// a; 0 if the dispersions are equal.
    weight: f64,
    /// The fall of t with the log dispersion.
    rate: f64,
}

impl UnequalDispersions {
    /// In a fit, a is `in_fits` or else `1 / n`, where more would visibly inflate a small subgroup's
    /// variance. It is `1 / √n` in a split, where it also keeps the children near their parent.
    pub fn new(data: &Data, layout: &Layout, in_fits: Option<f64>) -> Self {
        let rows = data.row_total;
        let weight =
            if layout.is_split() { 1.0 / rows.sqrt() } else { in_fits.unwrap_or(1.0 / rows) };
        Self {
            weight: if data.family.dispersion == Dispersion::Unequal { weight } else { 0.0 },
            rate: data.family.dispersion_power().recip(),
        }
    }

    /// Each log dispersion's position, with its t.
    fn ratios(&self, layout: &Layout, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let slots = layout.slots.iter().filter(|_| self.weight > 0.0);
        slots.map(|slot| {
            (slot.dispersion.start, self.rate * (slot.anchor - values[slot.dispersion.start]))
        })
    }

    pub fn value(&self, layout: &Layout, values: &[f64]) -> f64 {
        self.weight * self.ratios(layout, values).map(|(_, t)| t.exp_m1() - t).sum::<f64>()
    }

    pub fn subtract_derivatives(&self, layout: &Layout, values: &[f64], out: &mut Evaluation) {
        for (at, t) in self.ratios(layout, values) {
            out.gradient[at] += self.rate * self.weight * t.exp_m1();
            out.add_information(at, at, self.rate * self.rate * self.weight * t.exp());
        }
    }
}
