//! The state at t = 0, from a config's formulas and arrays. Everything here is f64, and knows no device.

mod field;
mod given;
mod gridded;
mod species;
mod state;
mod survey;

pub(crate) use field::{divergent_share, divergent_share_of_b, keep_free_part};
pub(crate) use gridded::array_shape;
pub(crate) use species::InitialSpecies;
pub(crate) use state::{InitialState, evaluate_cells, strongest};
