use crate::model::Layout;
use crate::optimise::Evaluation;

/// The variance over the units of each logit about the mean logit, summed, times `weight`. On
/// whitened columns that is `Σ (b - b̄)²` over the slopes b. The two logits of a split are ±δ/2.
pub struct MembershipSlopes {
    pub weight: f64,
}

/// Where the groups' slopes in one membership column are. The first group's is 0.
fn slopes(layout: &Layout, column: usize) -> impl Iterator<Item = usize> + Clone + use<> {
    layout.logits.clone().skip(1 + column).step_by(1 + layout.membership)
}

impl MembershipSlopes {
    pub fn value(&self, layout: &Layout, values: &[f64]) -> f64 {
        let about_mean = (0..layout.membership).map(|column| {
            let slopes = slopes(layout, column).map(|at| values[at]);
            slopes.clone().map(|slope| slope * slope).sum::<f64>()
                - slopes.sum::<f64>().powi(2) / layout.groups as f64
        });
        let tilts = values[layout.tilts.clone()].iter().map(|tilt| 0.5 * tilt * tilt);
        self.weight * about_mean.chain(tilts).sum::<f64>()
    }

    /// The gradient in a slope is `2 (b - b̄)`, and in a tilt δ.
    pub fn subtract_derivatives(&self, layout: &Layout, values: &[f64], out: &mut Evaluation) {
        let (weight, groups) = (self.weight, layout.groups as f64);
        for slopes in (0..layout.membership).map(|column| slopes(layout, column)) {
            let mean = slopes.clone().map(|at| values[at]).sum::<f64>() / groups;
            for at in slopes.clone() {
                out.gradient[at] -= 2.0 * weight * (values[at] - mean);
                out.add_information(at, at, 2.0 * weight);
                slopes
                    .clone()
                    .for_each(|other| out.add_information(at, other, -2.0 * weight / groups));
            }
        }
        for at in layout.tilts.clone() {
            out.gradient[at] -= weight * values[at];
            out.add_information(at, at, weight);
        }
    }
}
