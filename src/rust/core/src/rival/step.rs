use faer::MatRef;
use itertools::{Itertools, izip};

use crate::optimise::Basis;
use crate::simd::inner;

/// The one of `values` past which a step in `y` adds most to its regression on the `columns`, if
/// that is beyond chance. Each side keeps a twentieth of the weight.
pub fn clearest_step(
    columns: MatRef<f64>,
    y: &[f64],
    weights: &[f64],
    values: &[f64],
) -> Option<f64> {
    let roots: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
    let basis = Basis::scaled(columns, &roots);
    let mut residuals: Vec<f64> = izip!(y, &roots).map(|(y, root)| y * root).collect();
    basis.remove_from(&mut residuals);

    let total: f64 = weights.iter().sum();
    // The best of many steps reaches about 10 by chance.
    let mut best = (15.0 * inner(&residuals, &residuals) / total, None);
    let (mut below, mut sum, mut along) = (0.0, 0.0, vec![0.0; basis.0.len()]);
    let sorted = (0..y.len()).sorted_by(|&a, &b| values[a].total_cmp(&values[b]));
    for (row, next) in sorted.tuple_windows() {
        below += weights[row];
        sum += roots[row] * residuals[row];
        izip!(&mut along, &basis.0).for_each(|(along, own)| *along += roots[row] * own[row]);
        let (rest, is_cut) = (below - inner(&along, &along), values[next] > values[row]);
        if is_cut && below.min(total - below) >= total / 20.0 && rest > 1e-9 * below {
            let score = sum * sum / rest;
            if score > best.0 {
                best = (score, Some(0.5 * (values[row] + values[next])));
            }
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use rand::SeedableRng;

    use super::clearest_step;
    use crate::Generator;
    use crate::family::Variates;

    #[test]
    fn a_step_is_found_beside_dependent_columns_and_noise_has_none() {
        let generator = &mut Generator::seed_from_u64(1);
        let x: Vec<f64> = (0..200).map(f64::from).collect();
        let columns = Mat::from_fn(200, 3, |row, column| [1.0, x[row], 2.0 - x[row]][column]);
        let mut step_in = |height: f64| {
            let y: Vec<f64> = x
                .iter()
                .map(|&x| x / 50.0 + height * f64::from(x > 70.0) + generator.normal())
                .collect();
            clearest_step(columns.as_ref(), &y, &[1.0; 200], &x)
        };
        assert_eq!(step_in(10.0), Some(70.5));
        assert!((0..100).filter(|_| step_in(0.0).is_some()).count() < 6);
    }
}
