//! Mixtures of generalized linear models, and the EM test of how many subgroups they have.
//!
//! Each module uses only those before it in this list: [`simd`], [`optimise`], [`family`],
//! [`model`], [`evaluate`], [`likelihood`], [`penalty`], [`fit`], [`emtest`], [`rival`],
//! [`calibrate`], [`describe`].
//! No fit or statistic depends on a seed.

#![forbid(unsafe_code)]

pub mod calibrate;
pub mod describe;
pub mod emtest;
mod error;
pub mod evaluate;
pub mod family;
pub mod fit;
pub mod likelihood;
pub mod model;
mod monitor;
pub mod optimise;
pub mod penalty;
pub mod rival;
pub mod simd;

pub use error::{Error, Result};
pub use faer::{Mat, MatRef};
pub use monitor::Monitor;

/// Named by its algorithm, since every seeded p-value depends on it and rand's `StdRng` may change.
pub type Generator = chacha20::ChaCha12Rng;
