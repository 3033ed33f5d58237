/// A function's value, gradient and information (its negative Hessian) at one point.
#[derive(Clone, Debug, Default)]
pub struct Evaluation {
    /// NaN where the function is not defined.
    pub value: f64,
    /// A value that is no higher than this is of no interest, and may be given as minus infinity.
    pub floor: Option<f64>,
    pub gradient: Vec<f64>,
    /// The full symmetric matrix, row after row.
    pub information: Vec<f64>,
}

impl Evaluation {
    pub fn reset(&mut self, size: usize) {
        self.value = 0.0;
        for (entries, len) in [(&mut self.gradient, size), (&mut self.information, size * size)] {
            entries.clear();
            entries.resize(len, 0.0);
        }
    }

    #[inline]
    pub fn information_at(&self, i: usize, j: usize) -> f64 {
        self.information[i * self.gradient.len() + j]
    }

    #[inline]
    pub fn add_information(&mut self, i: usize, j: usize, amount: f64) {
        self.information[i * self.gradient.len() + j] += amount;
    }

    pub fn is_finite(&self) -> bool {
        (self.value + self.gradient.iter().chain(&self.information).sum::<f64>()).is_finite()
    }
}
