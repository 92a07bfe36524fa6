//! Jobs made of many runs: checks against the paper, tests of a GPU, benchmarks, parameter scans and error estimates.

pub(crate) mod bench;
pub(crate) mod converge;
pub(crate) mod doctor;
pub(crate) mod points;
mod refinement;
pub(crate) mod scan;
pub(crate) mod shard;
pub(crate) mod target;
mod values;
pub(crate) mod verify;
