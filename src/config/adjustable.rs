//! The constants of a config that a slider on the web page can change.

use std::ops::Range;

use serde::Serialize;

use super::text::{Document, join};
use super::{defaults, resolve};
use crate::Result;

/// A constant of a config that a slider on the web page can change: some expression uses it, and it depends on no other constant.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct AdjustableConstant {
    /// The constant's key in the section `constants`.
    pub name: String,
    /// The constant's value, with any formula evaluated.
    pub value: f64,
    /// Where the value stands in the config's text, in the UTF-16 units by which a browser counts.
    pub place: Range<usize>,
}

/// The constants of a config that a slider on the web page can change, in the order of its text.
pub(crate) fn adjustable_constants(text: &str) -> Result<Vec<AdjustableConstant>> {
    // Parsing would drop a byte-order mark and the CR of each CRLF. Spaces in their stead keep each value's offset in the config's text.
    let text = text.replace('\u{feff}', " ").replace("\r\n", " \n");
    let mut document = Document::parse(&text)?;
    defaults::forget(&mut document)?;
    let config = resolve::config(&document)?;
    let notes = document.notes.take();
    let in_utf16 = |byte: usize| text[..byte].encode_utf16().count();

    let mut adjustable = Vec::new();
    for (name, value) in config.constants {
        let path = join("constants", &name);
        let is_free = notes.used_constants.contains(&name) && !notes.formulas.contains_key(&path);
        if let Some(place) = document.places.get(&path).filter(|_| is_free) {
            let Range { start, end } = place.bytes;
            adjustable.push(AdjustableConstant { name, value, place: in_utf16(start)..in_utf16(end) });
        }
    }
    adjustable.sort_by_key(|constant| constant.place.start);
    Ok(adjustable)
}
