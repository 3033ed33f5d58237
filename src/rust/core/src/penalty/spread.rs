use crate::likelihood::{Likelihood, ShareDerivatives};
use crate::model::Layout;
use crate::model::parts::Parts;
use crate::optimise::Evaluation;
use crate::simd::inner;

/// κ S, where the *spread* S is the variance of the linear predictor between subgroups. On whitened
/// columns `S = Σ α |d|²`, with `d = R (θ - Σ α θ)`. The diagonal R is 1 for one outcome.
#[derive(Default)]
pub struct Spread {
    /// κ.
    weight: f64,
    roots: Vec<f64>,
    shares: Vec<f64>,
    /// Each component's d, and the squared lengths of those.
    deviations: Vec<f64>,
    distances: Vec<f64>,
    share_derivatives: ShareDerivatives,
    /// Per share parameter φ, how the mean θ moves with it: `Σ d ∂α/∂φ`.
    drifts: Vec<f64>,
}

impl Spread {
    pub fn new(weight: f64, layout: &Layout, parts: Option<&Parts>) -> Self {
        let root =
            |at: usize| parts.map_or(1.0, |all| all.scale(at) * all.entries[at].spread.sqrt());
        let roots: Vec<f64> = (0..layout.slots[0].coefficients.len()).map(root).collect();
        let applies = layout.slots.len() > 1 && roots.iter().any(|&root| root > 0.0);
        Self { weight: if applies { weight } else { 0.0 }, roots, ..Self::default() }
    }

    pub fn value(&mut self, likelihood: Likelihood, layout: &Layout, values: &[f64]) -> f64 {
        if self.weight == 0.0 {
            return 0.0;
        }
        let width = likelihood.data.dimensions.varying;
        likelihood.mean_shares(layout, values, &mut self.shares);
        self.deviations.clear();
        self.deviations.extend(&values[layout.varying.clone()]);
        for (column, root) in self.roots.iter().enumerate() {
            let entries = self.deviations[column..].iter().step_by(width);
            let mean: f64 = entries.zip(&self.shares).map(|(entry, share)| entry * share).sum();
            let entries = self.deviations[column..].iter_mut().step_by(width);
            entries.for_each(|entry| *entry = root * (*entry - mean));
        }
        self.distances.clear();
        self.distances.extend(self.deviations.chunks(width).map(|row| inner(row, row)));
        self.weight * inner(&self.shares, &self.distances)
    }

    /// Needs the state that [`Spread::value`] left at the same point. With drifts D, and R = 1:
    /// `S_θh = 2 α_h d_h`, `S_θhθk = 2 α_h (δ_hk - α_k)`, `S_φ = Σ |d|² α_φ`,
    /// `S_θhφ = 2 (d_h α_hφ - α_h D_φ)` and `S_φψ = Σ |d|² α_φψ - 2 D_φ'D_ψ`.
    pub fn subtract_derivatives(
        &mut self,
        likelihood: Likelihood,
        layout: &Layout,
        values: &[f64],
        out: &mut Evaluation,
    ) {
        if self.weight == 0.0 {
            return;
        }
        let (width, twice) = (likelihood.data.dimensions.varying, 2.0 * self.weight);
        for (at, deviation) in self.deviations.iter().enumerate() {
            let (share, root) = (self.shares[at / width], self.roots[at % width]);
            out.gradient[at] -= twice * share * deviation * root;
            let twice = twice * root * root;
            out.add_information(at, at, twice * share);
            for (other, other_share) in (at % width..).step_by(width).zip(&self.shares) {
                out.add_information(at, other, -twice * share * other_share);
            }
        }

        let parameters = layout.logits.start..layout.size();
        if parameters.is_empty() {
            return;
        }
        self.share_derivatives.update(likelihood, layout, values, &self.distances);
        let shares = &self.share_derivatives;
        self.drifts.clear();
        self.drifts.resize(parameters.len() * width, 0.0);
        for (parameter, drift) in parameters.clone().zip(self.drifts.chunks_mut(width)) {
            for (component, deviation) in self.deviations.chunks(width).enumerate() {
                let slope = shares.slope(component, parameter);
                out.gradient[parameter] -= 0.5 * twice * slope * self.distances[component];
                drift
                    .iter_mut()
                    .zip(deviation)
                    .for_each(|(drift, deviation)| *drift += slope * deviation);
            }
        }
        for (parameter, drift) in parameters.clone().zip(self.drifts.chunks(width)) {
            for (at, deviation) in self.deviations.iter().enumerate() {
                let component = at / width;
                let mixed = shares.slope(component, parameter) * deviation
                    - self.shares[component] * drift[at % width];
                let mixed = mixed * self.roots[at % width];
                out.add_information(at, parameter, twice * mixed);
                out.add_information(parameter, at, twice * mixed);
            }
            for (other, other_drift) in parameters.clone().zip(self.drifts.chunks(width)) {
                let overlap = inner(drift, other_drift);
                out.add_information(
                    parameter,
                    other,
                    twice * (0.5 * shares.cost_curvature(parameter, other) - overlap),
                );
            }
        }
    }
}
