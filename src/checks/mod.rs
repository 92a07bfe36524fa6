//! The checks for signs of a wrong answer.

pub(crate) mod advice;
mod faults;
mod light_advice;
pub(crate) mod range;
pub(crate) mod refusals;
mod velocity_edge;
mod watch;

pub(crate) use range::{check_peak, range_of_f};
pub use watch::Resolution;
pub(crate) use watch::{Drifts, Sighting, Watch, wants_ripples};
