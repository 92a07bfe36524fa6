//! The names of a run's files, and the locks on them.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::draft::{is_draft, make_folder, write_atomically};
use crate::config::ArrayFile;
use crate::error::refuse;
use crate::{Error, Result};

/// The file that a process keeps locked while it runs in a folder.
const LOCK: &str = ".lock";

/// The folder of a run or a scan. Its clones share any lock that it holds.
#[derive(Clone)]
pub(crate) struct Folder {
    pub path: PathBuf,
    /// A warning for the user, if the file system cannot lock the run's folder against other processes.
    pub notice: Option<String>,
    /// The operating system releases the lock when the process ends, however it ends.
    _lock: Option<Arc<File>>,
}

impl Folder {
    pub const CONFIG: &str = "config.json";
    pub const DIAGNOSTICS: &str = "diagnostics.csv";
    pub const FIELDS: &str = "fields.nc";
    pub const SUMMARY: &str = "summary.json";
    pub const REPORT: &str = "report.html";
    pub const SNAPSHOTS: &str = "snapshots";
    pub const PLOTS: &str = "plots";
    /// The folder of the run's coarser twin, which is a run like any other.
    pub const TWIN: &str = "twin";
    /// The empty file by which a twin's folder is known from that of a user's run with the same name.
    pub const TWIN_MARK: &str = ".twin";
    /// The finished runs of the search that chooses the grid.
    pub const SEARCH: &str = "search.jsonl";
    /// The latest checkpoint and the one before it.
    pub const CHECKPOINTS: [&str; 2] = ["checkpoint.bin", "checkpoint.previous.bin"];
    /// The table of a scan, in the folder above its runs.
    pub const SCAN: &str = "scan.csv";
    /// The file that says which task of a Slurm array runs which share of a scan.
    pub const SHARDS: &str = ".scan.shards";

    /// The lock files that a process holds while it draws a run's figures, or writes a scan's files.
    pub const PLOT_LOCK: &str = ".plot.lock";
    pub const SCAN_LOCK: &str = ".scan.lock";

    /// A folder to read from, without taking its lock.
    pub fn unlocked(path: &Path) -> Self {
        Self { path: path.into(), notice: None, _lock: None }
    }

    /// Makes the folder if need be, and keeps other processes out of it.
    pub fn lock(path: &Path) -> Result<Self> {
        let unusable = |cause| {
            Error::Input(format!(
                "cannot write to {}: {cause}; choose another folder with `out`",
                path.display()
            ))
        };
        make_folder(path).map_err(unusable)?;
        let lock = open_for_update(&path.join(LOCK)).map_err(unusable)?;
        // Retry for a while, because a reader takes the lock for an instant to see whether the run is alive.
        let mut attempt = lock.try_lock();
        for _ in 0..10 {
            if let Err(TryLockError::WouldBlock) = attempt {
                std::thread::sleep(Duration::from_millis(10));
                attempt = lock.try_lock();
            }
        }
        let notice = match attempt {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                refuse!(
                    "another vlamp process is writing to {}; wait for it, or use another folder",
                    path.display()
                )
            }
            Err(TryLockError::Error(cause)) => Some(without_locks(&cause)),
        };
        Ok(Self { path: path.into(), notice, _lock: Some(lock.into()) })
    }

    /// Waits for the named lock, so that several processes can do the same work in turn. The returned folder
    /// holds the lock.
    pub fn take_turn(&self, name: &str) -> Result<Self> {
        let lock = make_folder(&self.path).and_then(|()| open_for_update(&self.file(name)));
        let lock = lock.map_err(|cause| Error::writing(&self.path, cause))?;
        let notice = lock.lock().err().map(|cause| without_locks(&cause));
        Ok(Self { path: self.path.clone(), notice, _lock: Some(lock.into()) })
    }

    /// A shared lock that keeps a run from starting in the folder, if no process is running there.
    pub(super) fn lock_if_idle(&self) -> Option<File> {
        File::open(self.file(LOCK)).ok().filter(|lock| lock.try_lock_shared().is_ok())
    }

    /// Removes the unfinished files that killed processes have left in a run's folder. The caller holds the folder's lock.
    pub fn remove_drafts(&self) -> Result<()> {
        let drafts = || {
            ["", Self::PLOTS, ArrayFile::STORE]
                .into_iter()
                .flat_map(|name| self.list(name))
                .filter(|path| is_draft(path))
        };
        if drafts().next().is_none() {
            return Ok(());
        }
        // Wait for any process that is drawing the figures, because its temporary files are still in use.
        let _turn = self.take_turn(Self::PLOT_LOCK)?;
        drafts().try_for_each(|path| fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause)))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The folder of this run's twin, without its lock.
    pub fn twin(&self) -> Self {
        Self::unlocked(&self.file(Self::TWIN))
    }

    pub fn snapshot(&self, step: u64) -> PathBuf {
        self.file(Self::SNAPSHOTS).join(format!("data_{step:08}.h5"))
    }

    /// The step and the path of each file that has a snapshot's name, in order of step.
    pub(super) fn named_as_snapshots(&self) -> Vec<(u64, PathBuf)> {
        let step = |path: &Path| {
            let step =
                path.file_name()?.to_str()?.strip_prefix("data_")?.strip_suffix(".h5")?.parse().ok()?;
            (self.snapshot(step) == path).then_some(step)
        };
        let mut found: Vec<_> =
            self.list(Self::SNAPSHOTS).filter_map(|path| Some((step(&path)?, path))).collect();
        found.sort();
        found
    }

    pub(super) fn list(&self, folder: &str) -> impl Iterator<Item = PathBuf> + use<> {
        fs::read_dir(self.file(folder)).into_iter().flatten().flatten().map(|entry| entry.path())
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        write_atomically(&self.file(name), text.as_bytes())
    }
}

fn without_locks(cause: &std::io::Error) -> String {
    format!(
        "this file system cannot lock files ({cause}), so take care that no two processes write the same run"
    )
}

/// Opens or makes a file, and keeps its content.
pub(super) fn open_for_update(path: &Path) -> std::io::Result<File> {
    File::options().create(true).write(true).truncate(false).open(path)
}
