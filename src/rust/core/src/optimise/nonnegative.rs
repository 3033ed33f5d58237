use faer::linalg::solvers::Solve;
use faer::{Col, Mat, MatRef, Side};

/// Minimises `v'Gv / 2 - c'v` over `v >= 0` by the active-set method of Lawson and Hanson.
///
/// `G` is positive semi-definite. An entry that depends on the positive ones stays 0.
pub fn nonnegative_minimum(gram: MatRef<f64>, linear: &[f64]) -> Vec<f64> {
    let size = linear.len();
    let mut solution = vec![0.0; size];
    let mut positive: Vec<usize> = Vec::new();
    let mut barred = vec![false; size];
    let scale = |i: usize| gram[(i, i)].sqrt();
    let usable = |i: &usize| gram[(*i, *i)] > 0.0;
    let threshold =
        1e-11 * (0..size).filter(usable).map(|i| linear[i].abs() / scale(i)).fold(0.0, f64::max);

    for _ in 0..4 * size {
        let pull = |i: usize| {
            (linear[i] - positive.iter().map(|&j| gram[(i, j)] * solution[j]).sum::<f64>())
                / scale(i)
        };
        let candidates = (0..size).filter(usable).filter(|&i| !barred[i] && !positive.contains(&i));
        let strongest = candidates.map(|i| (i, pull(i))).max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((entering, _)) = strongest.filter(|&(_, pull)| pull > threshold) else { break };
        positive.push(entering);

        while !positive.is_empty() {
            let block = Mat::from_fn(positive.len(), positive.len(), |i, j| {
                gram[(positive[i], positive[j])] * if i == j { 1.0 + 1e-13 } else { 1.0 }
            });
            let Ok(cholesky) = block.llt(Side::Lower) else {
                positive.retain(|&i| i != entering);
                solution[entering] = 0.0;
                break;
            };
            let target = cholesky.solve(Col::from_fn(positive.len(), |i| linear[positive[i]]));
            // Walk towards the unconstrained minimum until an entry reaches 0.
            let crossings = positive.iter().zip(target.iter()).filter(|&(_, &aim)| aim <= 0.0);
            let first = crossings
                .map(|(&i, aim)| (i, solution[i] / (solution[i] - aim).max(f64::MIN_POSITIVE)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            for (&i, aim) in positive.iter().zip(target.iter()) {
                solution[i] += first.map_or(1.0, |(_, length)| length) * (aim - solution[i]);
            }
            let Some((leaving, _)) = first else { break };
            solution[leaving] = 0.0;
            positive.retain(|&i| i != leaving);
        }
        barred[entering] = !positive.contains(&entering);
    }
    solution
}
