//! The files of a run, and the right to write them.

use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::refuse;
use crate::{Error, Result};

pub(crate) struct Folder {
    pub path: PathBuf,
    /// The system releases the lock when the process ends, however it ends.
    _lock: Option<File>,
}

impl Folder {
    pub const CONFIG: &str = "config.json";
    pub const DIAGNOSTICS: &str = "diagnostics.csv";
    pub const SUMMARY: &str = "summary.json";
    pub const REPORT: &str = "report.html";
    pub const SNAPSHOTS: &str = "snapshots";
    pub const PLOTS: &str = "plots";
    /// The latest checkpoint and the one before it.
    pub const CHECKPOINTS: [&str; 2] = ["checkpoint.bin", "checkpoint.previous.bin"];
    pub const DAMAGED_CHECKPOINT: &str = "checkpoint.damaged.bin";

    /// Checkpoints go first, so that no half-cleared folder can be resumed.
    const FILES: [&str; 5] = [
        Self::CHECKPOINTS[1],
        Self::CHECKPOINTS[0],
        Self::DAMAGED_CHECKPOINT,
        Self::SUMMARY,
        Self::DIAGNOSTICS,
    ];

    /// For reading only.
    pub fn unlocked(path: &Path) -> Self {
        Self { path: path.into(), _lock: None }
    }

    /// Makes the folder if need be, and keeps other processes out of it.
    pub fn lock(path: &Path) -> Result<Self> {
        let unusable = |cause| {
            Error::Input(format!(
                "cannot write to {}: {cause}; choose another folder with --out",
                path.display()
            ))
        };
        fs::create_dir_all(path).map_err(unusable)?;
        let lock = open_for_update(&path.join(".lock")).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Self { path: path.into(), _lock: Some(lock) }),
            Err(TryLockError::WouldBlock) => refuse!(
                "another vlamp process is writing to {}; wait for it, or use another folder",
                path.display()
            ),
            Err(TryLockError::Error(cause)) => refuse!(
                "cannot lock {}: {cause}; use a file system with locks (for Lustre, the flock mount option)",
                path.display()
            ),
        }
    }

    /// Waits for the named lock, for work that several processes may do one after another.
    pub fn take_turn(&self, name: &str) -> Result<File> {
        let lock = fs::create_dir_all(&self.path).and_then(|()| open_for_update(&self.file(name)));
        lock.and_then(|file| file.lock().map(|()| file)).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn holds_run(&self) -> bool {
        Self::FILES.iter().any(|name| self.file(name).exists()) || !self.snapshots().is_empty()
    }

    /// Removes the files of a run, and leaves any others.
    pub fn clear(&self) -> Result<()> {
        Self::FILES.iter().try_for_each(|name| remove(&self.file(name)))?;
        self.snapshots().iter().try_for_each(|(_, path)| remove(path))?;
        super::plot::remove_all(self)
    }

    pub fn snapshot(&self, step: u64) -> PathBuf {
        self.file(Self::SNAPSHOTS).join(format!("data_{step:08}.h5"))
    }

    /// Each snapshot's step and file, in order.
    pub fn snapshots(&self) -> Vec<(u64, PathBuf)> {
        let step = |path: &Path| {
            path.file_name()?.to_str()?.strip_prefix("data_")?.strip_suffix(".h5")?.parse().ok()
        };
        let mut found: Vec<_> =
            self.list(Self::SNAPSHOTS).filter_map(|path| Some((step(&path)?, path))).collect();
        found.sort();
        found
    }

    pub(super) fn list(&self, folder: &str) -> impl Iterator<Item = PathBuf> + use<> {
        fs::read_dir(self.file(folder)).into_iter().flatten().flatten().map(|entry| entry.path())
    }

    pub fn remove_snapshots_after(&self, step: u64) -> Result<()> {
        self.snapshots().iter().filter(|(own, _)| *own > step).try_for_each(|(_, path)| remove(path))
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<()> {
        write_atomically(&self.file(name), text.as_bytes())
    }
}

/// Opens or makes a file, and keeps its content.
pub(super) fn open_for_update(path: &Path) -> std::io::Result<File> {
    File::options().create(true).write(true).truncate(false).open(path)
}

pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => Err(Error::writing(path, cause)),
        _ => Ok(()),
    }
}

/// A file under a temporary name. Unless it is published it disappears, so a full disk or a
/// crash never leaves half a file under a real name.
pub(super) struct Draft {
    temporary: PathBuf,
    target: PathBuf,
    pub file: BufWriter<File>,
}

impl Draft {
    /// The draft lies in `folder`, which must be on the target's file system.
    pub fn new(folder: &Path, target: &Path) -> Result<Self> {
        let temporary = folder.join(format!(".{}.tmp", target.extension().unwrap_or_default().display()));
        let file =
            fs::create_dir_all(target.parent().unwrap_or(folder)).and_then(|()| File::create(&temporary));
        Ok(Self {
            file: BufWriter::new(file.map_err(|cause| Error::writing(target, cause))?),
            temporary,
            target: target.into(),
        })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| Error::writing(&self.target, cause))
    }

    /// Makes the content survive a power cut.
    pub fn sync(&mut self) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| self.file.get_ref().sync_data())
            .map_err(|cause| Error::writing(&self.target, cause))
    }

    pub fn publish(mut self) -> Result<()> {
        self.file
            .flush()
            .and_then(|()| fs::rename(&self.temporary, &self.target))
            .map_err(|cause| Error::writing(&self.target, cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // After publishing there is nothing left to remove.
        fs::remove_file(&self.temporary).ok();
    }
}

pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::new(path.parent().unwrap_or(Path::new("")), path)?;
    draft.write(bytes)?;
    draft.publish()
}
