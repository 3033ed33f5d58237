//! Mixtures of generalized linear models, and the EM test of how many subgroups they have.
//!
//! Each module uses only those before it in this list: [`simd`], [`family`], [`likelihood`],
//! [`fit`], [`emtest`], [`calibrate`]. Only `calibrate` draws random numbers.

#![forbid(unsafe_code)]

pub mod calibrate;
pub mod emtest;
mod error;
pub mod family;
pub mod fit;
pub mod likelihood;
mod monitor;
pub mod simd;

pub use error::{Error, Result};
pub use faer::MatRef;
pub use monitor::Monitor;

/// Named by its algorithm, since every seeded p-value depends on it and rand's `StdRng` may change.
pub type Generator = chacha20::ChaCha12Rng;
