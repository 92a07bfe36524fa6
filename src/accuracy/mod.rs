//! The error bar of a run, and the choice of what its config leaves out.
//!
//! A run's *twin* is the same problem on fewer cells and with longer steps. The *gap* between their histories is mostly the twin's error,
//! and so bounds that of the run. To choose a grid, a [`Search`] climbs a ladder of cheap runs, the *rungs*, until it can propose
//! a run whose twin meets the accuracy. A rung that is only compared with its neighbours is a *trial*. A proposed run with its twin is a *proof*.

mod climb;
mod edges;
mod extent;
mod first_rung;
mod goal;
mod host;
mod ladder;
mod search;
mod shortfall;
mod trial;
mod twin;

pub use goal::Accuracy;
pub(crate) use goal::{Goal, check_column};
pub(crate) use host::{Blocking, Host};
pub use search::Choice;
pub(crate) use search::{Chosen, Outcome, Record, Search, Task, choose, completed};
pub(crate) use trial::Trial;
pub(crate) use twin::{measure_error, twin_of};
