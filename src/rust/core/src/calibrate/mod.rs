//! The null distribution of the statistic: by parametric bootstrap, from a limit law, or by flips.

mod bootstrap;
mod chi_bar;
mod cone;
mod flips;
mod moments;
mod patients;
mod pilot;
mod recorder;
mod rival;
mod sampler;
mod sequence;
mod visits;

use crate::Generator;
use rand::SeedableRng;

pub use bootstrap::bootstrap;
pub use chi_bar::{ChiBar, chi_bar};
pub use cone::cone_limit;
pub use flips::{FlipTest, flip_test};
pub use patients::PatientSampler;
pub use pilot::allowances;
pub use rival::Contest;
pub use sequence::{Replicate, Sequence};

/// The random numbers of one replicate or draw. They depend on its index alone, and not on the
/// thread or machine that runs it.
pub fn stream(seed: u64, index: usize) -> Generator {
    let mut key = [0; 32];
    key[..8].copy_from_slice(&seed.to_le_bytes());
    key[8..16].copy_from_slice(&(index as u64).to_le_bytes());
    Generator::from_seed(key)
}
