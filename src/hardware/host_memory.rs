//! The memory that this process can have.

use crate::Result;
use crate::error::refuse;

/// Needs below this many bytes are not worth asking the system about.
const SMALL: f64 = 1e8;

/// Refuses a need that the machine, or the job or container that we run in, cannot meet.
pub(super) fn check_host_memory(bytes: f64, what: &str, cure: &str) -> Result<()> {
    match (bytes >= SMALL).then(available_memory).flatten() {
        Some((available, whose)) if bytes > available as f64 => refuse!(
            "{what} needs {:.2} GB of memory, and {whose} {:.2} GB; {cure}",
            bytes / 1e9,
            available as f64 / 1e9
        ),
        _ => Ok(()),
    }
}

/// The bytes that a device may take of the host's memory, if a need of so many is worth asking. A tenth is left for the rest of the run.
pub(super) fn host_memory_for(bytes: f64) -> Option<f64> {
    (bytes >= SMALL).then(available_memory).flatten().map(|(available, _)| 0.9 * available as f64)
}

/// The bytes to be had and what limits them, if the system will say.
#[cfg(feature = "files")]
fn available_memory() -> Option<(u64, &'static str)> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

    let mut system = System::new().ok()?;
    let us = sysinfo::get_current_pid().ok()?;
    system.refresh_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[us]), false, ProcessRefreshKind::nothing());
    // The process's own control group is the job's. The system's is only the root.
    let job = system.process(us).and_then(sysinfo::Process::cgroup_limits).or_else(|| system.cgroup_limits());
    let limits = [
        (system.available_memory(), "the machine has"),
        (job.map_or(0, |job| job.total_memory), "this job is limited to"),
    ];
    limits.into_iter().filter(|(bytes, _)| *bytes > 0).min()
}

#[cfg(not(feature = "files"))]
fn available_memory() -> Option<(u64, &'static str)> {
    None
}
