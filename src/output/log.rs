//! A file that grows by one whole entry per output time, and that a resumed run can cut back to its length at the checkpoint.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::draft::write_atomically;
use super::folder::open_for_update;
use crate::{Error, Result};

/// The length and the CRC-32 of the part of a file that had been written at some time.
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

    /// The length and the checksum of all the bytes that a reader gives.
    pub(super) fn of(reader: impl Read) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(1 << 20, reader);
        let mut extent = Self::default();
        while let piece @ [_, ..] = reader.fill_buf()? {
            extent.extend(piece);
            let count = piece.len();
            reader.consume(count);
        }
        Ok(extent)
    }

    /// Whether a file still begins with bytes of this length and checksum. `start` stands in for the file's first
    /// bytes, which suits a header that is rewritten as the file grows.
    pub fn matches(&self, path: &Path, start: &[u8]) -> bool {
        let found = File::open(path).and_then(|mut file| {
            file.seek(SeekFrom::Start(start.len() as u64))?;
            Self::of(start.chain(file).take(self.bytes))
        });
        found.is_ok_and(|found| found == *self)
    }
}

/// A file to which the data of each output time are appended in one piece, so that the file can be read while the run goes on.
pub(crate) struct Log {
    path: PathBuf,
    file: File,
    pub extent: Extent,
}

impl Log {
    /// Opens a file and cuts it back to the length in `extent`. If that length is zero, starts a new file with the `header`.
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

    /// Truncates the file to the length of its completely written entries.
    fn cut(&mut self) -> io::Result<()> {
        self.file.set_len(self.extent.bytes)?;
        self.file.seek(SeekFrom::End(0)).map(drop)
    }

    pub fn append(&mut self, row: &[u8]) -> Result<()> {
        if let Err(cause) = self.file.write_all(row) {
            // Remove the half-written entry from the end of the file. If the removal fails too, `vlamp resume` cuts it off.
            self.cut().ok();
            return Err(Error::writing(&self.path, cause));
        }
        self.extent.extend(row);
        Ok(())
    }

    /// Overwrites the file's first bytes, without changing the length and the checksum that are kept for checkpoints.
    pub fn rewrite_start(&mut self, start: &[u8]) -> Result<()> {
        let written = self.file.rewind().and_then(|()| self.file.write_all(start));
        written
            .and(self.file.seek(SeekFrom::End(0)).map(drop))
            .map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Makes all that has been appended survive a power cut, and returns the file's length and checksum.
    pub fn sync(&mut self) -> Result<Extent> {
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause)).map(|()| self.extent)
    }
}
