//! The checksums, or *mark*, by which vlamp knows that a `fields.nc` is still as it wrote it.
//!
//! The mark lies in the free space after the header, and is renewed at each output time. A program that saves the file anew drops the mark. A program
//! that adds times or changes values in place leaves a mark that no longer fits.

use std::path::Path;

use super::Extent;
use super::netcdf::{self, ROOM_FOR_A_MARK};
use super::ownership::start_of;

/// The start of vlamp's signature in a `fields.nc` with data. The header's checksum, the count of times, and the file's length and checksum follow.
const LEAD: &[u8; 12] = b"vlamp wrote ";
/// The start of vlamp's signature in a `fields.nc` where it checksums only the header: in a file with no data, or one from release e53dffb.
const LEAD_OF_A_HEADER: &[u8; 28] = b"written by vlamp, checksum: ";
const LONGEST_HEADER: u64 = 1 << 20;

/// The CRC-32 of a NetCDF header without its count of stored times, which changes as the file grows.
fn checksum(header: &[u8]) -> [u8; 4] {
    crc32fast::hash(&header[netcdf::start(0).len()..]).to_be_bytes()
}

/// The header of a `fields.nc` with no data yet, followed by vlamp's signature. The file's checksum covers these bytes in place of the
/// current header and signature, which change with each time that is appended.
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
    /// The count of output times in `fields.nc`, and its length and checksum, at vlamp's last write. None if vlamp checksummed only the header.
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

    /// The number of stored times that the NetCDF header declares.
    pub fn rows(&self) -> u32 {
        u32::from_be_bytes(self.header.as_chunks().0[1])
    }

    /// Whether `fields.nc` still begins with the bytes whose length and checksum are in `extent`.
    pub fn continues(&self, path: &Path, extent: Extent) -> bool {
        extent.matches(path, &unfilled(&self.header))
    }

    /// Whether no other program has appended to `fields.nc` or changed its values. `None` if vlamp's checksum in the file covers only the header.
    pub fn is_unchanged(&self, path: &Path) -> Option<bool> {
        let (rows, extent) = self.written?;
        // A `fields.nc` shorter than the length that vlamp noted in it is still vlamp's own: a power cut may have lost its last data.
        let is_cut_short = path.metadata().is_ok_and(|file| file.len() < extent.bytes);
        Some(self.rows() == rows && (is_cut_short || self.continues(path, extent)))
    }
}
