//! What a launcher such as `mpirun` or `srun` tells the processes that it starts.

/// The variables that give a process its rank and the number of processes. Slurm's come last: inside a batch job,
/// `mpirun` starts its daemons with `srun`, and its ranks inherit variables that count those daemons.
const VARIABLES: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    // SLURM_STEP_NUM_TASKS is set only under srun, whereas SLURM_NTASKS is also set in a batch script.
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// The value of an environment variable, if it is a whole number.
pub(crate) fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

/// The rank of this process, and the number of processes that the launcher has started.
pub(crate) fn rank_and_size() -> Option<(usize, usize)> {
    VARIABLES.iter().find_map(|[rank, size]| Some((variable(rank)?, variable(size)?)))
}

/// The number of processes that the launcher has started, and the name of the variable that gives it.
#[cfg(feature = "mpi")]
pub(super) fn size() -> Option<(usize, &'static str)> {
    VARIABLES.iter().find_map(|[_, size]| Some((variable(size)?, *size)))
}
