//! The time loop: which device, which steps, and what is measured along the way.

mod clock;
mod diagnostics;
mod hardware;
mod problem;
pub(crate) mod self_test;
mod simulation;
mod state;

pub(crate) use clock::{Clock, Event};
pub use diagnostics::{Diagnostics, SpeciesDiagnostics};
pub(crate) use diagnostics::{Drifts, column_names};
pub(crate) use hardware::Engine;
pub use hardware::{Backend, Hardware, HardwareOptions};
pub(crate) use problem::{Outline, crossing_rate, snapshot_points};
pub(crate) use simulation::Progress;
pub use simulation::Simulation;
pub use state::Distribution;
