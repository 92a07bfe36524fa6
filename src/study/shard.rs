//! Divides the runs of a parameter scan among processes, such as the tasks of a Slurm array. A *shard* is one process's share.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::distributed::launcher::{rank_and_size, variable};
use crate::error::refuse;
use crate::output::Folder;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shard {
    /// This process does the scan's runs numbered `index`, `index + count`, `index + 2 count`, ..., counted from 0.
    pub index: usize,
    pub count: usize,
}

/// The tasks of a Slurm array, as recorded in the scan's folder. Slurm's variables do not tell the members of a list such as
/// `--array=1,4,9`, nor that `--array=2` is a second try at part of a larger array.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Array {
    first_task: usize,
    /// The ID of the Slurm task that does each share of the scan. For a list such as `1,4,9`, an ID is `None` until its task starts.
    tasks: Vec<Option<usize>>,
    last_task: usize,
}

impl Array {
    /// The Slurm array that this process belongs to, if any, and the ID of its own task.
    fn from_environment() -> Option<(Self, usize)> {
        let [id, min, max, count, step] =
            ["ID", "MIN", "MAX", "COUNT", "STEP"].map(|part| variable(&format!("SLURM_ARRAY_TASK_{part}")));
        let first_task = min.unwrap_or(0);
        let step = step.unwrap_or(1).max(1);
        let count = count?.min(1 << 22);
        let task = |share: usize| first_task.saturating_add(share.saturating_mul(step));
        let last_task = max.unwrap_or(task(count.saturating_sub(1)));
        let is_range = last_task == task(count.saturating_sub(1));
        let mut tasks: Vec<_> = (0..count).map(|share| is_range.then(|| task(share))).collect();
        tasks.last_mut().into_iter().for_each(|last| *last = Some(last_task));
        tasks.first_mut().into_iter().for_each(|first| *first = Some(first_task));
        Some((Self { first_task, tasks, last_task }, id?))
    }

    /// Whether this Slurm job array is the one `recorded` in the scan's folder, or a second try at some of its tasks. A shorter range from the same
    /// first task counts as a new division of the whole scan.
    fn continues(&self, recorded: &Self) -> bool {
        let is_within =
            [self.first_task, self.last_task].iter().all(|task| recorded.tasks.contains(&Some(*task)));
        let is_its_start = self.tasks.len() > 1
            && self.tasks.iter().all(Option::is_some)
            && recorded.tasks.starts_with(&self.tasks);
        is_within && self.tasks.len() <= recorded.tasks.len() && !is_its_start
    }

    fn shard(self, task: usize, out: &Path) -> Result<Shard> {
        let folder = Folder::unlocked(out).take_turn(Folder::SCAN_LOCK)?;
        folder.check_names(&[Folder::SHARDS], "")?;
        let json = std::fs::read(folder.file(Folder::SHARDS)).unwrap_or_default();
        let recorded = serde_json::from_slice(&json).ok();
        let mut array = recorded.filter(|recorded| self.continues(recorded)).unwrap_or(self);
        let place = |wanted: Option<usize>| array.tasks.iter().position(|&known| known == wanted);
        let Some(index) = place(Some(task)).or(place(None)) else {
            refuse!("`shard` auto: task {task} is not one of this scan's Slurm array; give `shard` I/N");
        };
        array.tasks[index] = Some(task);
        folder.write_text(Folder::SHARDS, &serde_json::json!(array).to_string())?;
        Ok(Shard { index, count: array.tasks.len() })
    }
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    /// Parses this process's share of a scan, given as `I/N` or `auto`. For `auto`, any Slurm job array is recorded in the scan's folder `out`.
    pub fn parse(text: &str, out: &Path) -> Result<Self> {
        if text.eq_ignore_ascii_case("auto") {
            return Self::from_environment(out);
        }
        match text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse())) {
            Some((Ok(index), Ok(count))) if index < count => Ok(Self { index, count }),
            _ => refuse!("`shard` {text}: expected I/N with I from 0 to N - 1, as in 0/4, or auto"),
        }
    }

    /// The share of a scan's runs that a Slurm array or an MPI launcher gives this process. With both, the ranks divide their task's share again.
    fn from_environment(out: &Path) -> Result<Self> {
        let rank = rank_and_size().map(|(index, count)| Self { index, count });
        let task = Array::from_environment().map(|(array, task)| array.shard(task, out)).transpose()?;
        if task.or(rank).is_none() {
            refuse!(
                "`shard` auto: found no Slurm array, srun or MPI launcher around this process; give `shard` I/N"
            );
        }
        let [task, rank] = [task, rank].map(|shard| shard.unwrap_or(Self::WHOLE));
        if task.index >= task.count || rank.index >= rank.count {
            refuse!(
                "`shard` auto: the launcher's rank is not below its number of processes; give `shard` I/N"
            );
        }
        Ok(Self {
            index: task.index.saturating_mul(rank.count).saturating_add(rank.index),
            count: task.count.saturating_mul(rank.count),
        })
    }
}
