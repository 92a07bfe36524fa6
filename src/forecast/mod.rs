//! What a config and its initial state say of a run before its first step: its scales, its inflows and sources, and its jumps in time.

mod drive;
mod incidence;
mod jumps;
mod scales;
mod start;
mod supply;
mod time_dependence;

pub(crate) use scales::{PlasmaScales, Scales, Setup, imposed_frequency};
pub(crate) use start::{Start, initial_records};
pub(crate) use supply::{Supply, supplies};

/// A formula that fails before the first step is a fault of the input, and not of the run.
fn refusal(error: crate::Error) -> crate::Error {
    crate::Error::Input(error.to_string())
}
