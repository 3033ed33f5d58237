//! Every p-value rests on the samplers, so each is held against an independent cdf.

use emtest_core::Generator;
use emtest_core::family::{Dispersion, Family, Law};
use rand::{RngExt, SeedableRng};
use statrs::distribution::{self as peer, ContinuousCDF, DiscreteCDF};
use statrs::function::erf::erfc;

const DRAWS: usize = 20_000;

/// The Kolmogorov distance of the draws from `cdf`, in units of its standard size.
fn distance(name: &str, link: &str, law: Law, cdf: impl Fn(f64) -> f64) -> f64 {
    let distribution = Family::new(name, link, Dispersion::Shared).unwrap().distribution;
    let rng = &mut Generator::seed_from_u64(1);
    let mut draws: Vec<f64> = (0..DRAWS).map(|_| distribution.draw(law, rng)).collect();
    assert!(draws.iter().all(|draw| draw.is_finite()));
    draws.sort_by(f64::total_cmp);
    let gap =
        |y: f64| (cdf(y) - draws.partition_point(|&draw| draw <= y) as f64 / DRAWS as f64).abs();
    draws.iter().step_by(20).map(|&y| gap(y)).fold(0.0, f64::max) * (DRAWS as f64).sqrt()
}

fn assert_follows(
    name: &str,
    link: &str,
    [natural, dispersion, trials]: [f64; 3],
    cdf: impl Fn(f64) -> f64,
) {
    let law = Law { natural, log_dispersion: dispersion.ln(), trials };
    let distance = distance(name, link, law, cdf);
    // A right sampler exceeds this once in 10,000 times.
    assert!(distance < 2.23, "{name} at {natural}, {dispersion}, {trials}: {distance}");
}

#[test]
fn continuous_draws_follow_their_laws() {
    let normal = peer::Normal::new(3.0, 0.5).unwrap();
    assert_follows("gaussian", "identity", [3.0, 0.5, 1.0], |y| normal.cdf(y));
    for dispersion in [1e-3, 0.4, 4.0] {
        let gamma = peer::Gamma::new(1.0 / dispersion, 1.0 / (7.0 * dispersion)).unwrap();
        assert_follows("Gamma", "log", [7f64.ln(), dispersion, 1.0], |y| gamma.cdf(y));
    }
    for mean in [0.02, 1.0, 1e4, 1e12, 1e40] {
        let below = |z: f64| 0.5 * erfc(-z / 2f64.sqrt());
        assert_follows("inverse.gaussian", "log", [f64::ln(mean), 1.0, 1.0], |y| {
            let root = y.sqrt().recip();
            below(root * (y / mean - 1.0)) + (2.0 / mean).exp() * below(-root * (y / mean + 1.0))
        });
    }
}

#[test]
fn discrete_draws_follow_their_laws() {
    for mean in [0.01, 3.0, 40.0, 1e5] {
        let poisson = peer::Poisson::new(mean).unwrap();
        assert_follows("poisson", "log", [mean.ln(), 1.0, 1.0], |y| poisson.cdf(y as u64));
        for shape in [0.2, 30.0] {
            let law = peer::NegativeBinomial::new(shape, shape / (shape + mean)).unwrap();
            assert_follows("negbin", "log", [mean.ln(), shape, 1.0], |y| law.cdf(y as u64));
        }
    }
    for (chance, trials) in [(0.3, 1), (0.02, 12), (0.9, 400), (0.5, 10_000)] {
        let (law, logit) =
            (peer::Binomial::new(chance, trials).unwrap(), f64::ln(chance / (1.0 - chance)));
        assert_follows("binomial", "logit", [logit, 1.0, trials as f64], |y| law.cdf(y as u64));
    }
}

#[test]
fn a_wrong_law_is_noticed() {
    let (law, other) =
        (Law { natural: 0.0, log_dispersion: 0.0, trials: 1.0 }, peer::Poisson::new(1.1).unwrap());
    assert!(distance("poisson", "log", law, |y| other.cdf(y as u64)) > 2.23);
}

/// The first word of ChaCha12's keystream under a key of zeros (Strömbergson, 2013).
#[test]
fn the_generator_is_chacha12() {
    let word: u64 = Generator::from_seed([0; 32]).random();
    assert_eq!(word.to_le_bytes(), [0x9b, 0xf4, 0x9a, 0x6a, 0x07, 0x55, 0xf9, 0x53]);
}
