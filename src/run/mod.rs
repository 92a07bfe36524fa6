//! The time loop: which device, which steps, and what is measured along the way.

mod advice;
pub(crate) mod autotuner;
mod clock;
mod diagnostics;
mod fluid;
mod hardware;
mod host_memory;
mod host_needs;
mod launch;
mod range;
pub(crate) mod ranks;
mod replace;
mod resources;
mod scales;
pub(crate) mod self_test;
mod simulation;
mod solver;
mod start;
mod state;
mod supply;
mod time_dependence;
pub(crate) mod time_step;
mod trial;
mod velocity_edge;
mod watch;

pub(crate) use clock::{Clock, Event};

pub use diagnostics::{Diagnostics, FieldDiagnostics, LossDiagnostics, SpeciesDiagnostics};
pub(crate) use diagnostics::{column_names, mode_column};
pub(crate) use fluid::{field_names, fluid_names};
pub(crate) use hardware::Engine;
pub use hardware::{Backend, Hardware, HardwareOptions};
pub(crate) use host_needs::{WAITING_PIECES, snapshot_bytes};
pub(crate) use launch::tested;
use resources::check_resources;
pub(crate) use resources::snapshot_points;
pub(crate) use scales::imposed_frequency;
use scales::{PlasmaScales, Scales};
pub use simulation::Simulation;
pub(crate) use simulation::{Progress, SLICE};
pub(crate) use start::Start;
pub use state::{Distribution, GridAxis, GridValues};
pub(crate) use time_step::crossing_rate;
pub use trial::trial;
pub use watch::Resolution;
pub(crate) use watch::{Drifts, Watch};
