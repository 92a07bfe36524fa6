//! The memory that this process can have.

use crate::Result;
use crate::error::refuse;

/// Refuses a run that needs more `bytes` of memory than the machine, or the job or container around this process, has available.
pub(super) fn check_host_memory(bytes: f64, what: &str, cure: &str) -> Result<()> {
    match available_memory(bytes) {
        Some((available, whose)) if bytes > available as f64 => refuse!(
            "{what} needs {:.2} GB of memory, and {whose} {:.2} GB; {cure}",
            bytes / 1e9,
            available as f64 / 1e9
        ),
        _ => Ok(()),
    }
}

/// The bytes that the process can have, and words for what limits them. `None` if the system will not say, or if under 100 MB are `needed`.
#[cfg(feature = "files")]
pub(super) fn available_memory(needed: f64) -> Option<(u64, &'static str)> {
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

    let mut system = (needed >= 1e8).then(System::new)?.ok()?;
    let us = sysinfo::get_current_pid().ok()?;
    system.refresh_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[us]), false, ProcessRefreshKind::nothing());
    // A scheduler limits a job through the control group of its processes. `System::cgroup_limits` reads only the root group.
    let job = system.process(us).and_then(sysinfo::Process::cgroup_limits).or_else(|| system.cgroup_limits());
    let limits = [
        (system.available_memory(), "the machine has"),
        (job.map_or(0, |job| job.total_memory), "this job is limited to"),
    ];
    limits.into_iter().filter(|(bytes, _)| *bytes > 0).min()
}

#[cfg(not(feature = "files"))]
pub(super) fn available_memory(_: f64) -> Option<(u64, &'static str)> {
    None
}
