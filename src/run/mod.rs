//! A run: its state, the time loop that advances the state, the choice of the step, and the diagnostics.

mod clock;
pub(crate) mod controller;
mod diagnostics;
mod fluid;
mod launch;
mod phase_space;
mod pictures;
mod readings;
mod simulation;
mod solver;
mod state;
mod steering;
mod table;
mod time_loop;
pub(crate) mod time_step;

pub(crate) use clock::{Clock, Due};
pub(crate) use controller::{Controller, Fluids, Situation, oscillation_frequency, radians_in_a_step};
pub use diagnostics::{Diagnostics, FieldDiagnostics, LightDiagnostics, LossDiagnostics, SpeciesDiagnostics};
pub(crate) use diagnostics::{column_names, csv_header, mode_column, strongest_b_column};
pub(crate) use fluid::{field_names, fluid_names, profile_names};
pub(crate) use launch::AllocatedDevice;
pub use phase_space::{GridAxis, GridValues};
pub(crate) use phase_space::{reverse_velocities, visit_nodes};
pub(crate) use pictures::HostPictures;
pub use simulation::Simulation;
pub(crate) use solver::Solver;
pub(crate) use state::{Progress, State, StateArrays};
pub(crate) use table::Table;
pub(crate) use time_loop::{Pause, Run, Writers};
pub(crate) use time_step::{StepLimit, crossing_rate, round_down, row_interval};
