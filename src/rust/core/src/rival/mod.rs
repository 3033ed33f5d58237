//! What the rival test needs beside fits: the choice of a rival's terms, and the law of its random
//! effects.

mod effect_cells;
mod effect_law;
mod row_laws;
mod screen;
mod step;

pub use effect_law::{EffectLaw, LawRules};
pub use screen::Screen;
pub use step::clearest_step;
