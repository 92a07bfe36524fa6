//! What a config and its initial state say of a run before its first step: its scales, its supplies and its jumps in time.

mod drive;
mod jumps;
mod scales;
mod start;
mod supply;
mod time_dependence;

pub(crate) use scales::{PlasmaScales, Scales, imposed_frequency};
pub(crate) use start::{Start, check_sizes, initial_records, resolved};
pub(crate) use supply::{Supply, supplies};
