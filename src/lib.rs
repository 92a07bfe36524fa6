//! An energy-conserving discontinuous Galerkin solver for the Vlasov equation from 1D1V to 2D3V, on any
//! GPU and on the CPU.
//!
//! A [`Config`] describes a plasma and a method, and a [`Hardware`] is an open device. [`run()`]
//! does with them what `vlamp run` does. A [`Simulation`] is the same run in memory, to step and
//! to look at:
//!
//! ```
//! use vlamp::{Config, Hardware, HardwareOptions, Simulation};
//!
//! let config = Config::preset("landau", &["x.cells=16", "species.0.v.cells=32", "time.end=5"])?;
//! let hardware = Hardware::open(&HardwareOptions::default())?;
//! let mut simulation = Simulation::new(&config, &hardware)?;
//!
//! let start = simulation.diagnostics()?;
//! simulation.advance_to(5.0)?;
//! let end = simulation.diagnostics()?;
//! assert!(end.field_energy < 0.1 * start.field_energy);
//! assert!((end.energy_balance() / start.energy_balance() - 1.0).abs() < 1e-11);
//!
//! let f = simulation.phase_space(0)?;
//! assert_eq!((f.axes[0].name, f.axes[1].name), ("x", "v"));
//! assert_eq!(f.values.len(), f.axes[0].points.len() * f.axes[1].points.len());
//! # Ok::<(), vlamp::Error>(())
//! ```
//!
//! The default feature `files` has all that reads or writes a file: [`run()`], [`resume`] and the command.

// Some items of the solver are used only by the modules of the feature `files`.
#![cfg_attr(not(feature = "files"), allow(dead_code, unused_imports))]

// Data flows from `config` through `initial`, `forecast` and `scheme` to a device, and then through `run` and `checks` to `output`.
mod accuracy;
mod checks;
mod config;
mod cpu;
mod distributed;
mod error;
mod field;
mod forecast;
mod gpu;
mod grid;
mod hardware;
mod initial;
#[doc(hidden)]
pub mod live;
mod number;
mod paper;
mod run;
mod scheme;
#[doc(hidden)]
pub mod unstable;

#[cfg(feature = "files")]
mod cli;
#[cfg(feature = "files")]
mod job;
#[cfg(feature = "files")]
mod output;
#[cfg(feature = "files")]
mod study;

pub use accuracy::{Accuracy, Choice};
pub use checks::Resolution;
pub use config::Config;
pub use error::{Error, Result};
pub use hardware::{Backend, Hardware, HardwareOptions};
#[cfg(feature = "files")]
pub use job::{Report, RunOptions, resume, run};
pub use number::Precision;
#[cfg(feature = "files")]
pub use output::{Status, Summary};
pub use run::{
    Diagnostics, FieldDiagnostics, GridAxis, GridValues, LightDiagnostics, LossDiagnostics, Simulation,
    SpeciesDiagnostics,
};

#[cfg(target_endian = "big")]
compile_error!("arrays move between devices and files as little-endian bytes");
