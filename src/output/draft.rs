//! Files that appear whole or not at all, even after a power cut or on a full disk.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// A file under a temporary name. Unless it is published, it disappears.
pub(super) struct Draft {
    pub temporary: PathBuf,
    target: PathBuf,
    pub file: BufWriter<File>,
}

impl Draft {
    /// For a large file of a locked `folder`. The draft lies there under a fixed name, so the next
    /// one clears away what a killed process has left.
    pub fn new(folder: &Path, target: &Path) -> Result<Self> {
        Self::at(
            folder.join(format!(".vlamp.{}.tmp", target.extension().unwrap_or_default().display())),
            target,
        )
    }

    fn at(temporary: PathBuf, target: &Path) -> Result<Self> {
        let file = make_folder(parent(target)).and_then(|()| File::create(&temporary));
        let file = BufWriter::new(file.map_err(|cause| Error::writing(target, cause))?);
        Ok(Self { file, temporary, target: target.into() })
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::writing(&self.target, cause)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| self.failure(cause))
    }

    /// Puts the content on the disk. That is also when a network file system reports a full quota,
    /// which would otherwise come out only on closing, where nobody hears it.
    pub fn sync(&mut self) -> Result<()> {
        let synced = self.file.flush().and_then(|()| self.file.get_ref().sync_data());
        synced.map_err(|cause| self.failure(cause))
    }

    pub fn publish(mut self) -> Result<()> {
        self.sync()?;
        fs::rename(&self.temporary, &self.target)
            .and_then(|()| sync_folder(parent(&self.target)))
            .map_err(|cause| self.failure(cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // After publishing there is nothing left to remove.
        fs::remove_file(&self.temporary).ok();
    }
}

/// For a small file, which several processes may write at once.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::at(parent(path).join(format!(".vlamp.{}.tmp", std::process::id())), path)?;
    draft.write(bytes)?;
    draft.publish()
}

/// Whether a file has the name of a draft.
pub(super) fn is_draft(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let middle = name.strip_prefix(".vlamp.").and_then(|rest| rest.strip_suffix(".tmp"));
    middle.is_some_and(|middle| ["bin", "h5"].contains(&middle) || middle.parse::<u32>().is_ok())
}

/// Makes a folder and those above it, so that they too outlast a power cut.
pub(super) fn make_folder(path: &Path) -> io::Result<()> {
    let missing: Vec<&Path> =
        path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()).collect();
    fs::create_dir_all(path)?;
    missing.into_iter().try_for_each(|folder| sync_folder(parent(folder)))
}

/// Puts a folder's list of names on the disk, where the system has a way to.
pub(super) fn sync_folder(path: &Path) -> io::Result<()> {
    let no_way = [ErrorKind::InvalidInput, ErrorKind::Unsupported, ErrorKind::PermissionDenied];
    match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(cause) if no_way.contains(&cause.kind()) => Ok(()),
        outcome => outcome,
    }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
