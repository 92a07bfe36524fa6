//! The checks for signs of a wrong answer: in `start` before the first step, and in `watch` at each row of diagnostics.
//!
//! What a check has seen is a [`Finding`]. A result that is plainly wrong is an error instead, and stops the run.

mod findings;
mod start;
mod watch;

pub(crate) use findings::{Finding, Findings, Kind, finding};
pub(crate) use start::{advice, range, refusals};
pub use watch::Resolution;
pub(crate) use watch::{Drifts, Observation, Watch, not_finite, wants_ripples};
