//! Jobs made of many runs: checks against the paper, benchmarks and parameter scans.

pub(crate) mod bench;
pub(crate) mod scan;
pub(crate) mod shard;
pub(crate) mod verify;
