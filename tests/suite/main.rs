//! All tests, in one binary to keep the build short. `tests/run` runs them with what they need.
//!
//! An unmarked test is in the quick tier, which needs only Rust. `#[ignore = "standard"]` leaves one to `tests/run`,
//! and `#[ignore = "full: WHY"]` to `tests/run --full`.

mod accuracy;
mod checks;
mod choice;
mod cli;
mod coarse;
mod collisions;
mod common;
mod config;
mod conservation;
mod controller;
mod converge;
mod cpu;
mod cures;
mod defaults;
#[cfg(all(feature = "mpi", target_os = "linux"))]
mod distributed;
mod doctor;
mod error_bar;
mod external;
mod faults;
mod features;
mod figures;
mod files;
mod fit;
mod folders;
mod gpu;
mod light;
mod live;
mod maxwell;
mod memory_budget;
mod nonblocking;
mod oblique;
mod pairs;
mod points;
mod points_in_use;
mod poisson;
mod positive;
mod reactions;
mod reference;
mod release;
mod restart;
mod resumable;
mod scan;
mod second_release;
mod self_test;
mod setting;
mod shaders;
mod sources;
mod step;
mod symptoms;
mod terms;
mod theorems;
mod theory;
mod third_release;
mod three_velocities;
mod two_velocities;
mod walls;
mod walls_in_more_axes;
mod watch;
