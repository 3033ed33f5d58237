//! An increasing map from the response to the *level* of a latent variable, which all subgroups share.
//!
//! It is linear in its parameters, and increases when they are positive. A row's likelihood needs
//! two levels, so each observation has two sets of columns on the same parameters.

use super::spline::Spline;

#[derive(Clone, Copy)]
#[allow(clippy::large_enum_variant, reason = "a family is copied once for each data set")]
pub enum Baseline {
    /// The distribution is that of the response itself.
    None,
    /// The categories are 1 to this number. The first threshold is 0, and the parameters are the
    /// gaps to the later ones.
    Thresholds(usize),
    /// A spline in log time.
    Spline(Spline),
}

impl Baseline {
    pub fn size(&self) -> usize {
        match self {
            Self::None => 0,
            Self::Thresholds(categories) => categories - 2,
            Self::Spline(spline) => spline.size(),
        }
    }

    pub fn yardstick(&self) -> f64 {
        match self {
            Self::Spline(spline) => spline.typical_slope(),
            _ => 2.0,
        }
    }

    /// The least value of a parameter. A category that a replicate lacks has this gap.
    pub fn least(&self) -> f64 {
        1e-6 * self.yardstick()
    }

    /// One column of the two levels of a response within these bounds. They are the thresholds below
    /// and above a category, and the spline at both ends of an interval. For an event or a time
    /// censored on the right, they are the spline and its slope.
    pub fn columns(&self, column: usize, [lower, upper]: [f64; 2]) -> [f64; 2] {
        match self {
            Self::None => [0.0; 2],
            Self::Thresholds(_) => [3, 2].map(|first| f64::from(lower >= (column + first) as f64)),
            Self::Spline(spline) if lower == upper || upper == f64::INFINITY => {
                spline.basis(column, lower.ln())
            }
            Self::Spline(spline) => [lower, upper]
                .map(|time| if time > 0.0 { spline.basis(column, time.ln())[0] } else { 0.0 }),
        }
    }

    /// Those two levels, for a response that is known exactly.
    pub fn levels(&self, y: f64, parameters: &[f64]) -> [f64; 2] {
        parameters.iter().enumerate().fold([0.0; 2], |[first, second], (column, parameter)| {
            let columns = self.columns(column, [y, y]);
            [first + parameter * columns[0], second + parameter * columns[1]]
        })
    }

    /// The level below which the latent variable lies when the response is at most `y`.
    pub fn level(&self, y: f64, parameters: &[f64]) -> f64 {
        match self {
            Self::None => y,
            Self::Thresholds(_) => self.levels(y.floor(), parameters)[1],
            Self::Spline(spline) => spline.at(y.ln(), parameters)[0],
        }
    }

    /// The response that a value of the latent variable gives.
    pub fn response(&self, latent: f64, parameters: &[f64]) -> f64 {
        match self {
            Self::Thresholds(categories) if !latent.is_nan() => {
                let passed =
                    (1..*categories).take_while(|&y| latent > self.level(y as f64, parameters));
                1.0 + passed.count() as f64
            }
            Self::Spline(spline) => spline.invert(latent, parameters).exp(),
            _ => latent,
        }
    }
}
