use crate::Generator;
use itertools::izip;

use super::gamma::draw_unit_mean;
use super::poisson::{Poisson, draw_count};
use super::special::{digamma, trigamma};
use super::{Distribution, Law, Responses, Scale, TermColumns, Terms, fill_rows};
use crate::simd::{Arch, Math, vectorised};

/// The dispersion parameter is the shape θ: the variance is `μ + μ² / θ`.
pub struct NegativeBinomial;

/// Counts below this have their gamma functions summed term by term, which is exact for any θ.
const TABULATED: usize = 128;

impl Distribution for NegativeBinomial {
    fn scale(&self) -> Scale {
        Scale::Log
    }

    fn is_discrete(&self) -> bool {
        true
    }

    fn auxiliary(&self, y: f64, trials: f64) -> f64 {
        Poisson.auxiliary(y, trials)
    }

    fn fill(&self, arch: Arch, rows: Responses, natural: &[f64], log_shape: f64, out: TermColumns) {
        let shape = log_shape.exp();
        let mean_terms = Terms {
            value: &mut *out.value,
            dispersion_slope: &mut *out.dispersion_slope,
            dispersion_curvature: &mut *out.dispersion_curvature,
            slope: out.slope,
            curvature: out.curvature,
            cross_curvature: out.cross_curvature,
        };
        vectorised!(arch, |math| fill_rows::<true>(
            rows,
            natural,
            mean_terms,
            #[inline(always)]
            |row| {
                // `excess` is μ / (μ + θ).
                let (log_ratio, excess, rest) = math.softplus(row.natural - log_shape);
                let total = row.y + shape;
                let spread = total * excess * rest;
                Terms {
                    value: row.y * row.natural - total * log_ratio - row.auxiliary,
                    slope: row.y * rest - shape * excess,
                    curvature: -spread,
                    dispersion_slope: total * excess - shape * log_ratio,
                    cross_curvature: spread - shape * excess,
                    dispersion_curvature: shape * (2.0 * excess - log_ratio) - spread,
                }
            }
        ));

        let mut rising = RisingFactorial::new(shape);
        for (&y, value, slope, curvature) in
            izip!(rows.y, out.value, out.dispersion_slope, out.dispersion_curvature)
        {
            let terms = rising.at(y);
            *value += terms[0];
            *slope += terms[1];
            *curvature += terms[2];
        }
    }

    fn start(&self, y: f64, trials: f64) -> f64 {
        Poisson.start(y, trials)
    }

    fn moments(&self, law: Law) -> (f64, f64) {
        let mean = law.natural.exp();
        (mean, mean + mean * mean * (-law.log_dispersion).exp())
    }

    fn information(&self, law: Law) -> f64 {
        1.0 / ((-law.natural).exp() + (-law.log_dispersion).exp())
    }

    fn draw(&self, law: Law, rng: &mut Generator) -> f64 {
        draw_count(law.natural.exp() * draw_unit_mean(law.log_dispersion.exp(), rng), rng)
    }

    fn dispersion_power(&self) -> f64 {
        -1.0
    }

    fn start_dispersion(&self, pearson: f64) -> f64 {
        -pearson.clamp(1e-3, 1e3).ln()
    }

    /// Poisson data send θ to infinity. At a million the two laws cannot be told apart.
    fn dispersion_range(&self, _: f64) -> (f64, f64) {
        (f64::NEG_INFINITY, 1e6f64.ln())
    }
}

/// `ln Γ(y + θ) - ln Γ(θ) - y ln θ` and its two derivatives in `ln θ`.
struct RisingFactorial {
    shape: f64,
    table: [[f64; 3]; TABULATED],
    filled: usize,
}

impl RisingFactorial {
    fn new(shape: f64) -> Self {
        Self { shape, table: [[0.0; 3]; TABULATED], filled: 1 }
    }

    fn at(&mut self, y: f64) -> [f64; 3] {
        let shape = self.shape;
        if y >= TABULATED as f64 {
            let slope = shape * (digamma(y + shape) - digamma(shape));
            return [
                libm::lgamma(y + shape) - libm::lgamma(shape) - y * shape.ln(),
                slope - y,
                slope + shape * shape * (trigamma(y + shape) - trigamma(shape)),
            ];
        }
        while self.filled <= y as usize {
            let [value, slope, curvature] = self.table[self.filled - 1];
            let count = (self.filled - 1) as f64;
            let part = count / (count + shape);
            self.table[self.filled] =
                [value + (count / shape).ln_1p(), slope - part, curvature + part * (1.0 - part)];
            self.filled += 1;
        }
        self.table[y as usize]
    }
}
