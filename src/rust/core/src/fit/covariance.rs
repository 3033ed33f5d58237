use faer::{Mat, MatRef, Side};

use crate::{Error, Result};

/// The inverse of the information, where it has one.
pub struct Covariance {
    /// A generalised inverse. Its entries mean something only between identified parameters.
    pub matrix: Mat<f64>,
    pub identified: Vec<bool>,
}

/// A symmetric matrix as `root * root'` inverted over the eigenvalues above `floor`, and the
/// eigenvectors left out.
pub fn pseudo_inverse(matrix: MatRef<f64>, floor: f64) -> Result<(Mat<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).map_err(|_| Error::Numerical)?;
    let (size, values) = (matrix.nrows(), eigen.S().column_vector());
    let flat = values.iter().take_while(|&&value| value <= floor).count();
    let root =
        Mat::from_fn(size, size - flat, |i, j| eigen.U()[(i, flat + j)] / values[flat + j].sqrt());
    Ok((root, eigen.U().get(.., ..flat).to_owned()))
}

impl Covariance {
    /// `information` is in the parameters' yardsticks, and `map` takes those to the reported ones.
    pub(super) fn new(information: MatRef<f64>, map: MatRef<f64>) -> Result<Self> {
        // A standard error of 300 yardsticks, where one yardstick moves a row by a standard deviation, says
        // that the objective is flat: the estimate is at infinity, or anywhere on a ridge.
        let (root, flat) = pseudo_inverse(information, 1e-5)?;
        let (root, loadings) = (map * root, map * flat);
        let identified =
            (0..map.nrows()).map(|i| loadings.row(i).norm_l2() < 1e-3 * map.row(i).norm_l2());
        let matrix = &root * root.transpose();
        if !matrix.is_all_finite() {
            return Err(Error::Numerical);
        }
        Ok(Self { identified: identified.collect(), matrix })
    }
}
