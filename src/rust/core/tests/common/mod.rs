//! Simulated data and mixtures for the tests and benchmarks.

#![allow(dead_code, reason = "each test file uses a part of this")]

use emtest_core::family::{Baseline, DISTRIBUTIONS, Dispersion, Family, Law, Spline, Support};
use emtest_core::fit::{Context, Penalised, Prepared, Problem, Settings};
use emtest_core::likelihood::{Rule, Workspace};
use emtest_core::model::{Input, Mixture, Model, Partition};
use emtest_core::optimise::{Evaluation, Objective};
use emtest_core::simd::Arch;
use emtest_core::{Generator, Monitor};
use faer::Mat;
use rand::{RngExt, SeedableRng};

/// A family with a baseline if it needs one.
pub fn family(name: &str, link: &str, dispersion: Dispersion) -> Family {
    let mut family = Family::new(name, link, dispersion).unwrap();
    if family.distribution.has_baseline() {
        family.baseline = match family.is_discrete() {
            true => Baseline::Thresholds(5),
            false => Baseline::Spline(Spline::new(&[-3.0, -1.2, -0.8, 0.5]).unwrap()),
        };
    }
    family
}

pub fn baseline(family: &Family) -> &'static [f64] {
    &[0.9, 1.4, 0.8][..family.baseline.size()]
}

/// Every registered distribution with each link, each kind of dispersion, and a shape held fixed.
pub fn families() -> Vec<(String, Family)> {
    let mut families = Vec::new();
    for distribution in DISTRIBUTIONS {
        let description = distribution.description();
        let mut add = |link: &str, dispersion: Dispersion, known_shape: Option<f64>| {
            let mut family = family(description.name, link, dispersion);
            family.known_shapes[0] = known_shape;
            families.push((
                format!("{} {link} {dispersion:?} {known_shape:?}", description.name),
                family,
            ));
        };
        // A baseline leaves no scale to estimate.
        let usual =
            if distribution.has_baseline() { Dispersion::Fixed(0.0) } else { Dispersion::Shared };
        description.links.iter().for_each(|link| add(link, usual, None));
        if description.dispersion.is_some() && !distribution.has_baseline() {
            add(description.links[0], Dispersion::Unequal, None);
            add(description.links[0], Dispersion::Fixed(-1.0), None);
        }
        if let Some(shape) = description.shapes.first() {
            add(description.links[0], Dispersion::Shared, Some(shape.centre - 0.3));
        }
    }
    families
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub rows: usize,
    pub varying: usize,
    pub shared: usize,
    pub membership: usize,
    pub clustered: bool,
    /// Whether rows get weights, offsets and several trials.
    pub untidy: bool,
    /// Whether the dispersion gets columns, and a continuous response every kind of censoring.
    pub extended: bool,
    /// The number of random effects. With more than one, nothing is censored.
    pub random: usize,
    /// Whether most survival times have a delayed entry. They are then censored on the right only.
    pub delayed: bool,
}

pub struct Sample {
    family: Family,
    varying: usize,
    covariates: Mat<f64>,
    dispersion: Option<Mat<f64>>,
    membership: Mat<f64>,
    random: Option<Mat<f64>>,
    y: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    entries: Vec<f64>,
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
        let dispersion =
            (shape.extended && family.description.dispersion.is_some()).then(|| with_intercept(3));
        let random = (shape.random > 0).then(|| with_intercept(shape.random));
        let mut column = |plain: f64, step: f64| -> Vec<f64> {
            let steps = if shape.untidy { 3 } else { 1 };
            (0..shape.rows).map(|_| plain + step * f64::from(rng.random_range(0..steps))).collect()
        };
        let more_trials = if family.description.support == Support::Successes { 2.0 } else { 0.0 };
        let (trials, offset, weights) =
            (column(1.0, more_trials), column(0.0, 0.05), column(1.0, 1.0));
        let centres: Vec<f64> = family.free_shapes().map(|(_, shape)| shape.centre).collect();
        let y = (0..shape.rows).map(|row| {
            let predictor =
                0.5 + offset[row] + covariates.row(row).sum() / covariates.ncols() as f64;
            let law = Law {
                natural: family.link.natural(predictor)[0],
                log_dispersion: if family.distribution.has_baseline() { 0.0 } else { -1.0 },
                shapes: family.shapes(&centres),
                trials: trials[row],
            };
            family.draw(law, baseline(&family), rng)
        });
        let y: Vec<f64> = y.collect();
        let censor = |(row, &y): (usize, &f64)| match row % 12 {
            0 | 2 if shape.delayed => [y, f64::INFINITY],
            0 => [f64::NEG_INFINITY, y + 0.2],
            1 => [y - 0.1 * y.abs(), f64::INFINITY],
            2 => [y, y + 0.3],
            _ => [y, y],
        };
        let entry = |(row, y): (usize, &f64)| 0.2 * (row % 5) as f64 * y;
        let censored = shape.extended && !family.is_discrete() && shape.random < 2;
        Self {
            family,
            varying: shape.varying,
            bounds: y.iter().enumerate().filter(|_| censored).map(censor).collect(),
            entries: y.iter().enumerate().filter(|_| shape.delayed).map(entry).collect(),
            y,
            membership: Mat::from_fn(shape.rows, by_unit.ncols(), |row, j| by_unit[(unit(row), j)]),
            clusters: shape.clustered.then(|| (0..shape.rows).map(unit).collect()),
            covariates,
            dispersion,
            random,
            trials,
            offset,
            weights,
        }
    }

    /// The same data, but for a change of 1e-10 that hides that the random effect is an intercept.
    pub fn without_plain_intercept(mut self) -> Self {
        self.random.iter_mut().for_each(|columns| columns[(0, 0)] += 1e-10);
        self
    }

    pub fn input(&self) -> Input<'_> {
        Input {
            family: self.family,
            covariates: self.covariates.as_ref(),
            varying: self.varying,
            dispersion: self
                .dispersion
                .as_ref()
                .map(|columns| (columns.as_ref(), &self.offset[..])),
            membership: self.membership.as_ref(),
            random: self.random.as_ref().map(Mat::as_ref),
            y: &self.y,
            bounds: self.bounds.clone(),
            entries: &self.entries,
            trials: &self.trials,
            offset: &self.offset,
            weights: &self.weights,
            clusters: self.clusters.clone(),
            levels: Vec::new(),
        }
    }

    pub fn with_problem<T>(&self, spread: f64, arch: Arch, work: impl FnOnce(&Problem) -> T) -> T {
        let (input, settings) = (self.input(), &settings(spread, arch));
        let (monitor, workspace) = (&Monitor::default(), &Workspace::default());
        let context = Context { settings, monitor, workspace, parallel: true };
        let model = Model::new(input, Partition::Nearest, monitor).expect("the sample is valid");
        let prepared = Prepared::new(model, context).expect("one subgroup fits");
        let mut problem = prepared.problem(context);
        // The tests move far from the fit for which the rule was chosen.
        problem.rule = Rule::all().nth(5).unwrap();
        work(&problem)
    }
}

pub fn settings(spread: f64, arch: Arch) -> Settings {
    Settings {
        no_effect: Vec::new(),
        spread,
        membership_penalty: 0.1,
        shape_penalty: 0.1,
        variance_penalty: None,
        starts: 8,
        prune: true,
        max_iterations: 300,
        tolerance: 1e-7,
        arch,
    }
}

/// A mixture near the one-group fit, in which the first `splits` of its groups are split.
pub fn mixture(problem: &Problem, groups: usize, splits: usize, seed: u64) -> Mixture {
    let rng = &mut Generator::seed_from_u64(seed);
    let mut mixture = problem.one_group.mixture.clone();
    mixture.groups = vec![mixture.groups[0].clone(); groups];
    mixture.groups.iter_mut().take(splits).for_each(|group| group.divide(0.3));
    // A fitted shape can be so extreme that a small move leaves rows with no density to speak of.
    mixture.shapes = problem.data.family.free_shapes().map(|(_, shape)| shape.centre).collect();
    // Random effects reproduce the copies of a weighted row exactly, so the fit may have collapsed.
    if problem.has_random_effects() {
        if problem.data.family.estimates_dispersion() {
            mixture.subgroups_mut().for_each(|subgroup| subgroup.log_dispersion = 0.0);
        }
        mixture.set_anchor(0.0);
        mixture.dispersion_slopes.fill(0.0);
        mixture.random.fill(0.15);
    }
    mixture.baseline = baseline(&problem.data.family).to_vec();
    let layout = problem.layout(&mixture);
    let mut values = layout.pack(&mixture);
    for (at, value) in values.iter_mut().enumerate() {
        *value += rng.random_range(-1.0..1.0)
            * if at < layout.shared.end || layout.random.contains(&at) { 0.03 } else { 0.5 };
    }
    layout.unpack(&values)
}

pub fn evaluate(objective: &mut Penalised, values: &[f64]) -> Evaluation {
    let mut out = Evaluation::default();
    objective.evaluate(values, &mut out).unwrap();
    assert!(out.is_finite());
    out
}

/// The largest difference, relative to the largest entry.
pub fn discrepancy(left: &[f64], right: &[f64]) -> f64 {
    let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
    largest(&mut left.iter().zip(right).map(|(a, b)| a - b)) / largest(&mut right.iter().copied())
}

/// The discrepancies of the gradient and of the information, near the one-group fit.
pub fn derivative_errors(
    problem: &Problem,
    (groups, splits): (usize, usize),
    expected: bool,
    seed: u64,
) -> [f64; 2] {
    const STEP: f64 = 1e-5;
    let point = mixture(problem, groups, splits, seed);
    let mut objective = Penalised::new(problem, problem.layout(&point));
    let mut values = objective.layout.pack(&point);
    // Data on the edge of a link's range leave no room for a mixture around their fit.
    if !objective.crossed_edges(&values).is_empty() {
        objective.layout.slots.iter().for_each(|slot| values[slot.coefficients.start] += 0.3);
    }
    if expected {
        objective.given =
            Some(problem.likelihood().posteriors(&objective.layout, &values).unwrap().1);
    }

    let exact = evaluate(&mut objective, &values);
    let (mut gradient, mut information) = (Vec::new(), Vec::new());
    for at in 0..values.len() {
        let [up, down] = [STEP, -STEP].map(|step| {
            let mut moved = values.clone();
            moved[at] += step;
            evaluate(&mut objective, &moved)
        });
        gradient.push((up.value - down.value) / (2.0 * STEP));
        information.extend(
            down.gradient.iter().zip(&up.gradient).map(|(down, up)| (down - up) / (2.0 * STEP)),
        );
    }
    [discrepancy(&exact.gradient, &gradient), discrepancy(&exact.information, &information)]
}
