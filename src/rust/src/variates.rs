//! R's own random numbers, so that `set.seed()` and `RNGkind()` govern simulated data.

use emtest_core::family::Variates;

// SAFETY: these are the signatures in R's headers. They are safe on R's main thread between
// `GetRNGstate` and `PutRNGstate`, and give NaN for bad parameters without raising anything.
unsafe extern "C" {
    fn GetRNGstate();
    fn PutRNGstate();
    safe fn unif_rand() -> f64;
    safe fn norm_rand() -> f64;
    safe fn Rf_rgamma(shape: f64, scale: f64) -> f64;
    safe fn Rf_rpois(mean: f64) -> f64;
    safe fn Rf_rbinom(trials: f64, chance: f64) -> f64;
}

struct RVariates;

/// Call it from R's main thread only.
pub fn with_r_variates<T>(work: impl FnOnce(&mut dyn Variates) -> T) -> T {
    // SAFETY: this raises an error only for a corrupt `.Random.seed`, and R has always just drawn
    // from that state itself.
    unsafe { GetRNGstate() };
    let result = work(&mut RVariates);
    // SAFETY: it follows `GetRNGstate` on the same thread.
    unsafe { PutRNGstate() };
    result
}

impl Variates for RVariates {
    fn uniform(&mut self) -> f64 {
        unif_rand()
    }

    fn normal(&mut self) -> f64 {
        norm_rand()
    }

    fn gamma(&mut self, shape: f64) -> f64 {
        Rf_rgamma(shape, 1.0 / shape)
    }

    fn poisson(&mut self, mean: f64) -> f64 {
        Rf_rpois(mean)
    }

    fn binomial(&mut self, trials: f64, chance: f64) -> f64 {
        // At 0 or 1, R would use no random number. The links of `glm()` stop short of both too.
        Rf_rbinom(trials, chance.clamp(f64::EPSILON, 1.0 - f64::EPSILON))
    }
}
