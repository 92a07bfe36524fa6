//! A mark inside a picture or a report, by which vlamp recognises its own files.
//!
//! The mark holds a checksum of the file's name and content. So a copy under another name, or a
//! picture that someone has drawn on, is no longer vlamp's to delete.

use std::path::Path;

use crate::Result;

pub(super) const LEAD: &str = "drawn by vlamp, checksum ";

/// The bytes that embed vlamp's checksum in a file whose content before them is `head`, and how many of the file's bytes follow them.
fn mark(path: &Path, head: &[u8]) -> (Vec<u8>, usize) {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let text = format!("{LEAD}{:08x}", crc32fast::hash(head) ^ crc32fast::hash(name)).into_bytes();
    match path.extension().and_then(|extension| extension.to_str()) {
        // A GIF holds vlamp's checksum in a comment block, before its one-byte trailer.
        Some("gif") => ([&[0x21, 0xfe, text.len() as u8], &text[..], &[0]].concat(), 1),
        Some("html" | "svg") => ([b"<!-- ", &text[..], b" -->\n"].concat(), 0),
        // A PNG holds vlamp's checksum in a text chunk, before its closing IEND chunk.
        _ => {
            let chunk = [b"tEXtComment\0", &text[..]].concat();
            let ends = [chunk.len() as u32 - 4, crc32fast::hash(&chunk)].map(u32::to_be_bytes);
            ([&ends[0], &chunk[..], &ends[1]].concat(), 12)
        }
    }
}

/// Writes a figure or a report with an embedded checksum, by which vlamp later recognises the file as its own.
pub(crate) fn write_signed(path: &Path, bytes: &[u8]) -> Result<()> {
    let (head, tail) = bytes.split_at(bytes.len().saturating_sub(mark(path, &[]).1));
    super::write_atomically(path, &[head, &mark(path, head).0, tail].concat())
}

pub(super) fn is_signed(path: &Path, bytes: &[u8]) -> bool {
    let (blank, tail) = mark(path, &[]);
    let head = bytes.len().checked_sub(blank.len() + tail);
    head.is_some_and(|head| bytes[head..].starts_with(&mark(path, &bytes[..head]).0))
}
