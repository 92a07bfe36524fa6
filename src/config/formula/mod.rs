//! The formulas of a config: their grammar, their functions, and their evaluation on a grid.

pub(super) mod expression;
mod functions;
pub(super) mod measured;
pub(super) mod parser;
pub(super) mod program;
pub(super) mod separated;
pub(super) mod table;
