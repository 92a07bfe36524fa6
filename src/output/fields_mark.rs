//! The mark by which vlamp knows that a `fields.nc` is still as it wrote it.
//!
//! The mark lies in the free space after the header, and is renewed with each row. A program that saves the file anew
//! drops it. One that adds rows or changes values in place leaves a mark that no longer fits.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::Extent;
use super::netcdf::{self, ROOM_FOR_A_MARK};

/// Starts the mark of the rows. The checksum of the header follows, then the count of rows, and then their extent.
const LEAD: &[u8; 12] = b"vlamp wrote ";
/// Starts the mark of a header alone, which is all that a new file, or one from release e53dffb, has.
const LEAD_OF_A_HEADER: &[u8; 28] = b"written by vlamp, checksum: ";
const LONGEST_HEADER: u64 = 1 << 20;

/// It leaves out the count of rows, which changes.
fn checksum(header: &[u8]) -> [u8; 4] {
    crc32fast::hash(&header[netcdf::start(0).len()..]).to_be_bytes()
}

/// A header with no rows, and its mark. An [`Extent`] counts these bytes in place of those that the file has by now.
pub(super) fn unfilled(header: &[u8]) -> Vec<u8> {
    let start = netcdf::start(0);
    [&start, &header[start.len()..], LEAD_OF_A_HEADER, &checksum(header)].concat()
}

pub(super) fn of_rows(header: &[u8], rows: u32, extent: Extent) -> Vec<u8> {
    let of_extent = [&extent.bytes.to_be_bytes()[..], &extent.checksum.to_be_bytes()].concat();
    [&LEAD[..], &checksum(header), &rows.to_be_bytes(), &of_extent].concat()
}

/// A file whose header vlamp wrote.
pub(super) struct Marked {
    header: Vec<u8>,
    /// The rows that vlamp has written and their extent, if the mark tells.
    written: Option<(u32, Extent)>,
}

impl Marked {
    pub fn open(path: &Path) -> Option<Self> {
        let mut bytes = Vec::new();
        File::open(path).ok()?.take(LONGEST_HEADER).read_to_end(&mut bytes).ok()?;
        let is_lead =
            |at: &usize| bytes[*at..].starts_with(LEAD) || bytes[*at..].starts_with(LEAD_OF_A_HEADER);
        let (header, rest) = bytes.split_at((netcdf::start(0).len()..bytes.len()).find(is_lead)?);
        let mark = rest.get(..ROOM_FOR_A_MARK)?;
        if unfilled(header).ends_with(mark) {
            return Some(Self { header: header.into(), written: None });
        }
        let numbers = &mark[LEAD.len() + 4..];
        let rows = u32::from_be_bytes(*numbers.first_chunk()?);
        let extent = Extent {
            bytes: u64::from_be_bytes(*numbers[4..].first_chunk()?),
            checksum: u32::from_be_bytes(*numbers.last_chunk()?),
        };
        (of_rows(header, rows, extent) == mark)
            .then(|| Self { header: header.into(), written: Some((rows, extent)) })
    }

    /// The rows that a reader sees.
    pub fn rows(&self) -> u32 {
        u32::from_be_bytes(self.header.as_chunks().0[1])
    }

    pub fn has_header(&self, header: &[u8]) -> bool {
        unfilled(&self.header) == unfilled(header)
    }

    /// Whether the file still starts with what an extent stands for.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        extent.matches(path, &unfilled(&self.header))
    }

    /// Whether no other program has added rows or changed values. There is no answer if the mark is that of a header alone.
    pub fn is_unchanged(&self, path: &Path) -> Option<bool> {
        let (rows, extent) = self.written?;
        // After a power cut, the mark may be on the disk without the last rows.
        let is_cut_short = path.metadata().is_ok_and(|file| file.len() < extent.bytes);
        Some(self.rows() == rows && (is_cut_short || self.continues(path, extent)))
    }
}
