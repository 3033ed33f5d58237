//! Simulated data and mixtures for the tests and benchmarks.

use emtest_core::Generator;
use emtest_core::Monitor;
use emtest_core::family::{Family, Law};
use emtest_core::fit::{Input, Model, Partition, Problem, Settings};
use emtest_core::likelihood::Mixture;
use emtest_core::simd::Arch;
use faer::Mat;
use rand::{RngExt, SeedableRng};

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rows: usize,
    pub varying: usize,
    pub shared: usize,
    pub membership: usize,
    pub clustered: bool,
    /// Whether rows get weights, offsets and several trials.
    pub untidy: bool,
}

pub struct Sample {
    family: Family,
    varying: usize,
    covariates: Mat<f64>,
    membership: Mat<f64>,
    y: Vec<f64>,
    trials: Vec<f64>,
    offset: Vec<f64>,
    weights: Vec<f64>,
    clusters: Option<Vec<usize>>,
}

impl Sample {
    /// One subgroup, with a linear predictor between 0.5 and 2 so that every link is valid.
    pub fn new(family: Family, shape: Shape, seed: u64) -> Self {
        let rng = &mut Generator::seed_from_u64(seed);
        let unit = |row: usize| if shape.clustered { (row as f64).powf(0.8) as usize } else { row };
        let mut with_intercept = |columns| {
            Mat::from_fn(shape.rows, columns, |_, j| if j == 0 { 1.0 } else { rng.random() })
        };
        let covariates = with_intercept(shape.varying + shape.shared);
        let by_unit = with_intercept(1 + shape.membership);
        let mut column = |plain: f64, step: f64| -> Vec<f64> {
            let steps = if shape.untidy { 3 } else { 1 };
            (0..shape.rows).map(|_| plain + step * f64::from(rng.random_range(0..steps))).collect()
        };
        let (trials, offset, weights) = (column(1.0, 2.0), column(0.0, 0.05), column(1.0, 1.0));
        let y = (0..shape.rows).map(|row| {
            let predictor =
                0.5 + offset[row] + covariates.row(row).sum() / covariates.ncols() as f64;
            let law = Law {
                natural: family.link.natural(predictor)[0],
                log_dispersion: -1.0,
                trials: trials[row],
            };
            family.distribution.draw(law, rng)
        });
        Self {
            family,
            varying: shape.varying,
            y: y.collect(),
            membership: Mat::from_fn(shape.rows, by_unit.ncols(), |row, j| by_unit[(unit(row), j)]),
            clusters: shape.clustered.then(|| (0..shape.rows).map(unit).collect()),
            covariates,
            trials,
            offset,
            weights,
        }
    }

    pub fn model<'a>(&'a self, spread: f64, arch: Arch, monitor: &'a Monitor) -> Model<'a> {
        let input = Input {
            family: self.family,
            covariates: self.covariates.as_ref(),
            varying: self.varying,
            membership: self.membership.as_ref(),
            y: &self.y,
            trials: &self.trials,
            offset: &self.offset,
            weights: &self.weights,
            clusters: self.clusters.clone(),
            levels: Vec::new(),
        };
        let settings = Settings {
            spread,
            membership_penalty: 0.1,
            partition: Partition::Nearest,
            starts: 8,
            prune: true,
            max_iterations: 300,
            tolerance: 1e-7,
            arch,
        };
        Model::new(input, settings, monitor).expect("the sample is valid")
    }
}

/// A mixture near the one-group fit, in which the first `splits` of its groups are split.
pub fn mixture(problem: &Problem, groups: usize, splits: usize, seed: u64) -> Mixture {
    let rng = &mut Generator::seed_from_u64(seed);
    let mut mixture = problem.one_group.mixture.clone();
    mixture.groups = vec![mixture.groups[0].clone(); groups];
    mixture.groups.iter_mut().take(splits).for_each(|group| group.divide(0.3));
    let layout = problem.layout(&mixture);
    let mut values = layout.pack(&mixture);
    for (at, value) in values.iter_mut().enumerate() {
        *value += rng.random_range(-1.0..1.0) * if at < layout.shared.end { 0.03 } else { 0.5 };
    }
    layout.unpack(&values)
}
