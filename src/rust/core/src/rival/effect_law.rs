//! Skewed, heavy-tailed and flat-topped laws of a rival's random effects.

use faer::{Col, Mat};
use itertools::{Itertools, izip};

use super::effect_cells::{Cells, between, normal_tail, telling_direction};
use super::row_laws::RowLaws;
use crate::family::{Variates, gamma_tails};
use crate::fit::Problem;
use crate::model::Mixture;
use crate::optimise::{Constraint, Evaluation, Newton, Objective};
use crate::simd::{Arch, inner};
use crate::{Monitor, Result};

/// What a law must pay for, and which laws may be had.
#[derive(Clone, Copy)]
pub struct LawRules {
    /// What AICc charges for a law with one shape, and with two.
    pub charges: [f64; 2],
    /// A flat top comes close to two real subgroups. Unless this is set, it counts only if it wins.
    pub allows_flat: bool,
}

/// A law of the standard effects along one direction. Across it they stay normal.
#[derive(Clone, Debug)]
pub struct EffectLaw {
    /// How much it lowers the rival's AICc.
    pub gain: f64,
    pub is_flat: bool,
    direction: Vec<f64>,
    /// See [`Weighing`].
    values: Vec<f64>,
    /// The ends of the range over which it was fitted.
    reach: [f64; 2],
}

impl EffectLaw {
    /// The law that helps a rival most against a challenger whose AICc is `lead` lower, if any does.
    /// It changes in the direction in which the challenger's subgroups differ.
    pub fn best(
        (rival, fit): (&Problem, &Mixture),
        (challenger, challenger_fit): (&Problem, &Mixture),
        lead: f64,
        rules: LawRules,
    ) -> Result<Option<Self>> {
        let (effects, own) = (RowLaws::new(rival, fit).effects()?, rival.posteriors(fit)?);
        let other = challenger.posteriors(challenger_fit)?;
        let direction = telling_direction(&effects, own.as_ref(), other.as_ref())?;
        let cells = Cells::new(&effects, own.as_ref(), &direction);
        let best_of = |starts: &[(Vec<f64>, &[[f64; 2]])], is_flat: bool| -> Result<Self> {
            let mut best = (f64::NEG_INFINITY, Vec::new());
            for (start, ranges) in starts {
                let (value, values) =
                    climb(&cells, start, ranges, rival.settings.arch, rival.monitor)?;
                let gain = 2.0 * value - rules.charges[ranges.len() - 1];
                if gain > best.0 {
                    best = (gain, values);
                }
            }
            let reach = [cells.edges[0], cells.edges[cells.edges.len() - 1]];
            Ok(Self { gain: best.0, is_flat, direction: direction.clone(), values: best.1, reach })
        };
        let from = |skew: f64, tail: f64| vec![-skew, -0.3, skew, tail];
        let (heavy, light): (&[_], &[_]) = (&[[-3.0, 3.0], [0.2, 1.0]], &[[-3.0, 3.0], [1.0, 2.0]]);
        let skewed = best_of(&[(from(-0.5, 0.9), heavy), (from(0.5, 0.9), heavy)], false)?;
        let flat = best_of(
            &[
                (vec![0.0, 0.6, 5.0], &[[2.0, 12.0]]),
                (from(-0.5, 1.125), light),
                (from(0.5, 1.125), light),
            ],
            true,
        )?;
        let is_flat = (rules.allows_flat || flat.gain > lead) && flat.gain > skewed.gain + 0.01;
        Ok(Some(if is_flat { flat } else { skewed }).filter(|law| law.gain > 0.0))
    }

    /// Turns standard normal effects into a draw from this law.
    pub fn reshape(&self, effects: &mut [f64], variates: &mut dyn Variates) {
        let normal = inner(effects, &self.direction);
        let standard = match self.values[2..] {
            [power] => (variates.gamma(power.recip()) / power).powf(power.recip()).copysign(normal),
            ref shapes => ((normal.asinh() + shapes[0]) / shapes[1]).sinh(),
        };
        let drawn =
            (self.values[0] + self.values[1].exp() * standard).clamp(self.reach[0], self.reach[1]);
        izip!(effects, &self.direction)
            .for_each(|(effect, along)| *effect += (drawn - normal) * along);
    }
}

/// The most that a law adds to the log-likelihood, with its shapes in these ranges, and where.
fn climb(
    cells: &Cells,
    start: &[f64],
    shapes: &[[f64; 2]],
    arch: Arch,
    monitor: &Monitor,
) -> Result<(f64, Vec<f64>)> {
    let ranges = [[-5.0, 5.0], [-4.0, 1.0]].iter().chain(shapes);
    let yardsticks =
        ranges.clone().map(|[least, most]| (0.3 * (most - least)).min(0.5)).collect_vec();
    let mut newton = Newton::new(arch, &yardsticks, 0..start.len(), monitor);
    newton.tolerance = 1e-6;
    newton.constrain(ranges.enumerate().flat_map(|(at, &[least, most])| {
        [(-1.0, -least), (1.0, most)]
            .map(|(sign, bound)| Constraint { terms: vec![(at, sign)], bound })
    }));
    let mut values = start.to_vec();
    Ok((newton.maximise(&mut Weighing(cells), &mut values)?.0, values))
}

/// What a law adds to the log-likelihood, as a function of its location, its log scale and its
/// shapes. With one shape, its density is in proportion to `exp(-|z|^power)`. With two it is the
/// sinh-arcsinh law, with a skew and a tail weight that is above 1 for light tails.
struct Weighing<'a>(&'a Cells);

impl Weighing<'_> {
    /// The law's chance of each cell, after each of the `moves` of one value by so much.
    fn chances(&self, values: &[f64], moves: &[(usize, f64)]) -> Col<f64> {
        let mut values = values.to_vec();
        moves.iter().for_each(|&(at, step)| values[at] += step);
        let scale = values[1].exp();
        let tail = |edge: &f64| {
            let z = (edge - values[0]) / scale;
            match values[2..] {
                [power] => {
                    (0.5 * gamma_tails(power.recip(), z.abs().powf(power))[1].exp()).copysign(z)
                }
                ref shapes => normal_tail((shapes[1] * z.asinh() - shapes[0]).sinh()),
            }
        };
        between(self.0.edges.iter().map(tail))
            .into_iter()
            .map(|chance| chance.max(1e-300))
            .collect()
    }
}

impl Objective for Weighing<'_> {
    /// The derivatives of the cells' chances are differences, and the rest is the chain rule.
    fn evaluate(&mut self, values: &[f64], out: &mut Evaluation) -> Result<()> {
        const STEP: f64 = 1e-5;
        let (ratios, size) = (&self.0.ratios, values.len());
        out.reset(size);
        let centre = self.chances(values, &[]);
        let [up, down] = [STEP, -STEP]
            .map(|step| (0..size).map(|at| self.chances(values, &[(at, step)])).collect_vec());
        let factors = ratios * &centre;
        let inverse = Col::from_iter(factors.iter().map(|factor| factor.recip()));
        let slopes = Mat::from_fn(centre.nrows(), size, |cell, at| {
            (up[at][cell] - down[at][cell]) / (2.0 * STEP)
        });
        let scores = inverse.as_diagonal() * (ratios * slopes);
        let (squares, weights) = (scores.transpose() * &scores, ratios.transpose() * inverse);
        out.value = factors.iter().map(|factor| factor.ln()).sum();
        for i in 0..size {
            out.gradient[i] = scores.col(i).sum();
            for j in 0..=i {
                let second = if i == j {
                    &up[i] + &down[i] - &centre * 2.0
                } else {
                    self.chances(values, &[(i, STEP), (j, STEP)]) - &up[i] - &up[j] + &centre
                };
                let entry = squares[(i, j)] - weights.transpose() * second / (STEP * STEP);
                (out.information[i * size + j], out.information[j * size + i]) = (entry, entry);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::Generator;
    use crate::evaluate::Conditional;

    fn cells(effects: Vec<Conditional>) -> Cells {
        let own = Mat::ones(effects.len(), 1);
        Cells::new(&[effects], own.as_ref(), &[1.0])
    }

    fn normal(mean: f64, variance: f64) -> Conditional {
        Conditional { mean: vec![mean], covariance: vec![variance], ..Conditional::default() }
    }

    const LAWS: [(&[f64], &[[f64; 2]]); 2] =
        [(&[-0.3, -0.4, 0.5, 0.8], &[[-3.0, 3.0], [0.2, 1.0]]), (&[0.1, 0.5, 5.0], &[[2.0, 12.0]])];

    #[test]
    fn no_law_gains_where_the_rows_say_nothing() {
        let nodes = (-24..=24).map(|at| f64::from(at) / 3.0).collect_vec();
        let total: f64 = nodes.iter().map(|u| (-0.5 * u * u).exp()).sum();
        let on_grid = || Conditional {
            mean: vec![0.0],
            nodes: nodes.clone(),
            chances: nodes.iter().map(|u| (-0.5 * u * u).exp() / total).collect(),
            ..Conditional::default()
        };
        for silent in [&(|| normal(0.0, 1.0)) as &dyn Fn() -> Conditional, &on_grid] {
            let cells = cells((0..1000).map(|_| silent()).collect());
            for (start, shapes) in LAWS {
                let (gain, _) =
                    climb(&cells, start, shapes, Arch::Scalar, &Monitor::default()).unwrap();
                assert!(gain.abs() < 0.01, "{gain}");
            }
        }
    }

    #[test]
    fn a_law_is_recovered_from_its_own_draws() {
        let generator = &mut Generator::seed_from_u64(1);
        for (truth, shapes) in LAWS {
            let (direction, values) = (vec![1.0], truth.to_vec());
            let law =
                EffectLaw { gain: 0.0, is_flat: false, direction, values, reach: [-35.0, 35.0] };
            let draw = |_| {
                let mut effect = [generator.normal()];
                law.reshape(&mut effect, generator);
                normal(effect[0], 1e-6)
            };
            let cells = cells((0..5000).map(draw).collect());
            let start = truth.iter().map(|value| 0.8 * value).collect_vec();
            let (_, found) =
                climb(&cells, &start, shapes, Arch::Scalar, &Monitor::default()).unwrap();
            for (found, truth) in izip!(found, truth) {
                assert!((found - truth).abs() < 0.1 * truth.abs().max(1.0), "{found} for {truth}");
            }
        }
    }
}
