//! The time loop: which device, which steps, and what is measured along the way.

mod clock;
pub(crate) mod controller;
mod diagnostics;
mod fluid;
mod pictures;
mod replace;
mod simulation;
mod solver;
mod state;
mod steering;
pub(crate) mod time_step;

pub(crate) use clock::{Clock, Event};
pub(crate) use controller::{Controller, Fluids, Situation, oscillation_frequency, radians_in_a_step};
pub use diagnostics::{Diagnostics, FieldDiagnostics, LightDiagnostics, LossDiagnostics, SpeciesDiagnostics};
pub(crate) use diagnostics::{column_names, csv_header, mode_column, strongest_b_column};
pub(crate) use fluid::{field_names, fluid_names, profile_names};
pub(crate) use pictures::HostPictures;
pub use simulation::Simulation;
pub(crate) use simulation::{AllocatedDevice, Progress, SLICE};
pub use state::{Distribution, GridAxis, GridValues};
pub(crate) use time_step::{StepLimit, crossing_rate, round_down, row_interval};
