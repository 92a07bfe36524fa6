//! A file that grows by whole rows, and that a checkpoint can vouch for.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::draft::write_atomically;
use super::folder::open_for_update;
use crate::{Error, Result};

/// How much of a file a checkpoint stands for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub checksum: u32,
}

impl Extent {
    fn extend(&mut self, bytes: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum);
        hasher.update(bytes);
        *self = Self { bytes: self.bytes + bytes.len() as u64, checksum: hasher.finalize() };
    }

    /// Whether the file still starts with what this stands for. Its first bytes count as `start`, where it rewrites those.
    pub fn matches(&self, path: &Path, start: &[u8]) -> bool {
        let read = || -> std::io::Result<Self> {
            let mut file = File::open(path)?;
            let mut found = Self::default();
            file.seek(SeekFrom::Start(start.len() as u64))?;
            let mut reader = BufReader::with_capacity(1 << 20, start.chain(file).take(self.bytes));
            while let piece @ [_, ..] = reader.fill_buf()? {
                found.extend(piece);
                let count = piece.len();
                reader.consume(count);
            }
            Ok(found)
        };
        read().is_ok_and(|found| found == *self)
    }
}

/// Writes each row whole and at once, so the file is good to read at any time.
pub(super) struct Log {
    path: PathBuf,
    file: File,
    pub extent: Extent,
}

impl Log {
    /// Keeps `extent` of the file and drops the rest. An empty extent starts it afresh, with the `header`.
    pub fn open(path: &Path, header: &[u8], mut extent: Extent) -> Result<Self> {
        if extent.bytes == 0 {
            write_atomically(path, header)?;
            extent.extend(header);
        }
        let file = open_for_update(path).map_err(|cause| Error::writing(path, cause))?;
        let mut log = Self { path: path.into(), file, extent };
        log.cut().map_err(|cause| Error::writing(path, cause))?;
        Ok(log)
    }

    /// Drops whatever follows the extent.
    fn cut(&mut self) -> std::io::Result<()> {
        self.file.set_len(self.extent.bytes)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    pub fn append(&mut self, row: &[u8]) -> Result<()> {
        if let Err(cause) = self.file.write_all(row) {
            // Take back any part of the row. If that fails too, `resume` cuts it off.
            self.cut().ok();
            return Err(Error::writing(&self.path, cause));
        }
        self.extent.extend(row);
        Ok(())
    }

    /// Replaces the first bytes, and leaves the extent as it is.
    pub fn rewrite_start(&mut self, start: &[u8]) -> Result<()> {
        let written = self.file.rewind().and_then(|()| self.file.write_all(start));
        written
            .and(self.file.seek(SeekFrom::End(0)).map(drop))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Makes the rows so far survive a power cut, and says how far they go.
    pub fn sync(&mut self) -> Result<Extent> {
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause)).map(|()| self.extent)
    }
}
