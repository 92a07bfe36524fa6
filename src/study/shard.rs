//! One process's share of a scan.

use crate::Result;
use crate::error::refuse;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shard {
    /// From 0.
    pub index: usize,
    pub count: usize,
}

/// The variables in which launchers give a process its rank and their number.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    // Unlike SLURM_NTASKS, this one is set only under srun.
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse().ok()
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// `I/N`, or `auto`.
    pub fn parse(text: &str) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            return Self::from_environment();
        }
        match text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse())) {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            _ => refuse!("--shard {text}: expected I/N with I from 0 to N - 1, as in 0/4, or auto"),
        }
    }

    /// Ranks within the tasks of an array divide each task's share again.
    fn from_environment() -> Result<Self> {
        let rank = LAUNCHERS
            .iter()
            .find_map(|[rank, size]| Some(Self { index: variable(rank)?, count: variable(size)? }));
        let task = match ["ID", "MIN", "MAX", "COUNT", "STEP"]
            .map(|part| variable(&format!("SLURM_ARRAY_TASK_{part}")))
        {
            [Some(id), min, max, Some(count), step] => {
                let (min, step) = (min.unwrap_or(0), step.unwrap_or(1).max(1));
                if id < min || max.is_some_and(|max| max.saturating_sub(min) / step + 1 != count) {
                    refuse!(
                        "--shard auto: this Slurm array has gaps; use a plain range such as --array=0-7, or give --shard I/N"
                    );
                }
                Some(Self { index: (id - min) / step, count })
            }
            _ => None,
        };
        if task.or(rank).is_none() {
            refuse!(
                "--shard auto: found no Slurm array, srun or MPI launcher around this process; give --shard I/N"
            );
        }
        let [task, rank] = [task, rank].map(|shard| shard.unwrap_or(Self::WHOLE));
        if task.index >= task.count || rank.index >= rank.count {
            refuse!(
                "--shard auto: the launcher's rank is not below its number of processes; give --shard I/N"
            );
        }
        Ok(Self {
            index: task.index.saturating_mul(rank.count).saturating_add(rank.index),
            count: task.count.saturating_mul(rank.count),
        })
    }

    /// This process's rank on its own machine, by which it picks one of several GPUs.
    pub fn local_rank() -> Option<usize> {
        ["OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "MV2_COMM_WORLD_LOCAL_RANK", "SLURM_LOCALID"]
            .into_iter()
            .find_map(variable)
    }

    pub fn holds(&self, run: usize) -> bool {
        run % self.count == self.index
    }
}
