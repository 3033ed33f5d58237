use rand::RngExt;

use crate::Generator;

/// The basic random numbers that every draw is built from. The bootstrap takes them from its own
/// streams, and `simulate()` from R's. Each is NaN if its parameters are too extreme.
pub trait Variates {
    fn uniform(&mut self) -> f64;

    fn normal(&mut self) -> f64;

    /// A gamma value with this shape and a mean of 1.
    fn gamma(&mut self, shape: f64) -> f64;

    fn poisson(&mut self, mean: f64) -> f64;

    fn binomial(&mut self, trials: f64, chance: f64) -> f64;
}

impl Variates for Generator {
    fn uniform(&mut self) -> f64 {
        self.random()
    }

    fn normal(&mut self) -> f64 {
        self.sample(rand_distr::StandardNormal)
    }

    fn gamma(&mut self, shape: f64) -> f64 {
        rand_distr::Gamma::new(shape, 1.0 / shape).map_or(f64::NAN, |gamma| self.sample(gamma))
    }

    fn poisson(&mut self, mean: f64) -> f64 {
        if mean < 1e-15 {
            return 0.0;
        }
        rand_distr::Poisson::new(mean).map_or(f64::NAN, |poisson| self.sample(poisson))
    }

    fn binomial(&mut self, trials: f64, chance: f64) -> f64 {
        if trials == 1.0 {
            return f64::from(self.uniform() < chance);
        }
        rand_distr::Binomial::new(trials as u64, chance)
            .map_or(f64::NAN, |binomial| self.sample(binomial) as f64)
    }
}
