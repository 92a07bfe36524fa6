//! Files that appear whole or not at all, even after a power cut or on a full disk.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::{Error, Result};

/// A file that is written under a temporary name. It is deleted on drop, unless it has been renamed to its final name.
pub(super) struct Draft {
    pub file: BufWriter<File>,
    pub temporary: TempPath,
    target: PathBuf,
}

impl Draft {
    /// Opens a temporary file that will be renamed to the large file `target`, in a `folder` that this process has locked. The temporary
    /// name is fixed, so it replaces any such file that a killed process has left.
    pub fn new(folder: &Path, target: &Path) -> Result<Self> {
        let prefix = format!(".vlamp.{}", target.extension().unwrap_or_default().display());
        Self::named(Builder::new().prefix(&prefix).rand_bytes(0), folder, target)
    }

    fn named(name: &mut Builder, folder: &Path, target: &Path) -> Result<Self> {
        // `File::create` gives ordinary permissions, whereas a file that the `tempfile` crate opened would be private to its owner.
        let made = make_folder(parent(target))
            .and_then(|()| name.suffix(".tmp").make_in(folder, |path| File::create(path)));
        let (file, temporary) = made.map_err(|cause| Error::writing(target, cause))?.into_parts();
        Ok(Self { file: BufWriter::new(file), temporary, target: target.into() })
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        Error::writing(&self.target, cause)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| self.failure(cause))
    }

    /// Puts the temporary file's content on the disk. A network file system reports a full quota here, or
    /// else on closing the file, where the error would be lost.
    pub fn sync(&mut self) -> Result<()> {
        let synced = self.file.flush().and_then(|()| self.file.get_ref().sync_data());
        synced.map_err(|cause| self.failure(cause))
    }

    pub fn publish(mut self) -> Result<()> {
        self.sync()?;
        // Rename with `fs::rename`: tempfile's `persist` would bypass libc, where the power-cut tests watch the order of syncs and renames.
        fs::rename(&self.temporary, &self.target)
            .and_then(|()| sync_folder(parent(&self.target)))
            .map_err(|cause| self.failure(cause))
    }
}

/// Replaces a small file by renaming a temporary one. Its name is random, because several processes may write the same file at once.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut draft = Draft::named(Builder::new().prefix(".vlamp.draft-"), parent(path), path)?;
    draft.write(bytes)?;
    draft.publish()
}

/// Whether a file is named like vlamp's temporary files, which are renamed once complete. Earlier releases put the process number in the name.
pub(super) fn is_draft(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let middle = name.strip_prefix(".vlamp.").and_then(|rest| rest.strip_suffix(".tmp"));
    middle.is_some_and(|middle| {
        ["bin", "h5"].contains(&middle) || middle.starts_with("draft-") || middle.parse::<u32>().is_ok()
    })
}

/// Makes a folder and any missing parents, and syncs them so that they outlast a power cut.
pub(super) fn make_folder(path: &Path) -> io::Result<()> {
    let missing: Vec<&Path> =
        path.ancestors().take_while(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()).collect();
    fs::create_dir_all(path)?;
    missing.into_iter().try_for_each(|folder| sync_folder(parent(folder)))
}

/// Puts a folder's list of names on the disk, if the file system can sync a folder.
pub(super) fn sync_folder(path: &Path) -> io::Result<()> {
    let unsupported = [ErrorKind::InvalidInput, ErrorKind::Unsupported, ErrorKind::PermissionDenied];
    match File::open(path).and_then(|folder| folder.sync_all()) {
        Err(cause) if unsupported.contains(&cause.kind()) => Ok(()),
        outcome => outcome,
    }
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
