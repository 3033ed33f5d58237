//! What the rival test needs beside fits: the scores of terms that a model lacks, and the law of a
//! rival's random effects.

mod effect_cells;
mod effect_law;
mod further;
mod row_laws;
mod screen;
mod step;

pub use effect_law::{EffectLaw, LawRules};
pub use further::FurtherScores;
pub use screen::Screen;
pub use step::clearest_step;
