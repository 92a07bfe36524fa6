//! The checks of a config and its initial state, before the first step.

pub(crate) mod advice;
mod light;
pub(crate) mod range;
pub(crate) mod refusals;
