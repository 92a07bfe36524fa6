//! The mark by which vlamp knows that a `fields.nc` is still as it wrote it.
//!
//! The mark lies in the free space after the header, and is renewed with each row. A program that saves the file anew
//! drops the mark. A program that adds rows or changes values in place leaves a mark that no longer fits.

use std::path::Path;

use super::Extent;
use super::netcdf::{self, ROOM_FOR_A_MARK};
use super::ownership::start_of;

/// The start of a mark that covers the rows. The header's checksum follows, then the count of rows and their extent.
const LEAD: &[u8; 12] = b"vlamp wrote ";
/// The start of a mark that covers only the header. A file with no rows has such a mark, as do the files of release e53dffb.
const LEAD_OF_A_HEADER: &[u8; 28] = b"written by vlamp, checksum: ";
const LONGEST_HEADER: u64 = 1 << 20;

/// The CRC-32 of a NetCDF header without its count of rows, which changes as the file grows.
fn checksum(header: &[u8]) -> [u8; 4] {
    crc32fast::hash(&header[netcdf::start(0).len()..]).to_be_bytes()
}

/// The header and the mark of a file with no rows. The checksum of an [`Extent`] covers these bytes, and not the current
/// header and mark, which change with each row.
pub(super) fn unfilled(header: &[u8]) -> Vec<u8> {
    let start = netcdf::start(0);
    [&start, &header[start.len()..], LEAD_OF_A_HEADER, &checksum(header)].concat()
}

pub(super) fn of_rows(header: &[u8], rows: u32, extent: Extent) -> Vec<u8> {
    let of_extent = [&extent.bytes.to_be_bytes()[..], &extent.checksum.to_be_bytes()].concat();
    [&LEAD[..], &checksum(header), &rows.to_be_bytes(), &of_extent].concat()
}

/// A `fields.nc` whose header vlamp wrote.
pub(super) struct Marked {
    pub header: Vec<u8>,
    /// The number of rows that vlamp has written and their extent, if the mark covers the rows.
    written: Option<(u32, Extent)>,
}

impl Marked {
    pub fn open(path: &Path) -> Option<Self> {
        let bytes = start_of(path, LONGEST_HEADER);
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

    /// The number of rows that the NetCDF header declares.
    pub fn rows(&self) -> u32 {
        u32::from_be_bytes(self.header.as_chunks().0[1])
    }

    /// Whether the file still begins with the rows that `extent` covers.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        extent.matches(path, &unfilled(&self.header))
    }

    /// Whether no other program has added rows or changed values. `None` if the mark covers only the header.
    pub fn is_unchanged(&self, path: &Path) -> Option<bool> {
        let (rows, extent) = self.written?;
        // After a power cut, the mark may be on the disk without the last rows.
        let is_cut_short = path.metadata().is_ok_and(|file| file.len() < extent.bytes);
        Some(self.rows() == rows && (is_cut_short || self.continues(path, extent)))
    }
}
