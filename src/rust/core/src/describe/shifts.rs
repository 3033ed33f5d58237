//! A variable that is missing more often in one subgroup than another.
//!
//! If subgroup k has it with a chance proportional to `exp(s[k])`, then among the units that have it
//! the prior and the posterior are both multiplied by that. The shifts s are estimated from the
//! outcomes of those units, against the first subgroup.

use faer::Mat;
use itertools::{Itertools, iproduct, izip};

use super::Membership;
use crate::optimise::{Evaluation, Newton, Objective};
use crate::simd::Arch;
use crate::{Monitor, Result};

/// It keeps a shift finite if a subgroup never has the variable, and at 0 if the outcomes of those
/// who have it say nothing.
const PENALTY: f64 = 1e-4;

impl Membership<'_> {
    /// The shifts, and their information.
    pub fn shifts(mut self, monitor: &Monitor) -> Result<(Vec<f64>, Mat<f64>)> {
        let size = self.prior.ncols() - 1;
        let (mut shifts, mut at) = (vec![0.0; size], Evaluation::default());
        let mut newton = Newton::new(Arch::Scalar, &vec![1.0; size], 0..size, monitor);
        newton.tolerance = 1e-12;
        newton.maximise(&mut self, &mut shifts)?;
        self.evaluate(&shifts, &mut at)?;
        Ok((shifts, Mat::from_fn(size, size, |i, j| at.information_at(i, j))))
    }
}

impl Objective for Membership<'_> {
    fn evaluate(&mut self, shifts: &[f64], out: &mut Evaluation) -> Result<()> {
        out.reset(shifts.len());
        let odds = [0.0].iter().chain(shifts).map(|shift| shift.exp()).collect_vec();
        let units = self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        for ((unit, weight), (sign, chances)) in
            iproduct!(units, [(1.0, self.posterior), (-1.0, self.prior)])
        {
            let moved = izip!(chances.row(unit).iter(), &odds)
                .map(|(chance, odds)| chance * odds)
                .collect_vec();
            let total: f64 = moved.iter().sum();
            out.value += sign * weight * total.ln();
            for (i, own) in moved[1..].iter().enumerate() {
                let pull = sign * weight * own / total;
                out.gradient[i] += pull;
                for (j, other) in moved[1..].iter().enumerate() {
                    out.add_information(i, j, pull * (other / total - f64::from(i == j)));
                }
            }
        }
        for (i, shift) in shifts.iter().enumerate() {
            out.value -= 0.5 * PENALTY * shift * shift;
            out.gradient[i] -= PENALTY * shift;
            out.add_information(i, i, PENALTY);
        }
        Ok(())
    }
}
