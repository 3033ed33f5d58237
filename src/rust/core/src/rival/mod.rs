//! What the rival test needs beside fits: the choice of a rival's terms, and the law of its random
//! effects.

mod basis;
mod effect_cells;
mod effect_law;
mod row_laws;
mod screen;

pub use basis::clearest_step;
pub use effect_law::{EffectLaw, LawRules};
pub use screen::Screen;
