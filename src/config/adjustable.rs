//! The constants of a config that a slider can change.

use std::ops::Range;
use std::path::Path;

use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions};
use serde::Serialize;

use super::text::{Document, join};
use super::{defaults, resolve};
use crate::Result;

/// A constant that some expression uses, and that follows from no other constant.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct AdjustableConstant {
    /// Its key in the section `constants`.
    pub name: String,
    /// The number that its expression gives.
    pub value: f64,
    /// Where its value stands in the text, in the UTF-16 units by which a browser counts.
    pub place: Range<usize>,
}

/// In the order of the text.
pub(crate) fn adjustable_constants(text: &str) -> Result<Vec<AdjustableConstant>> {
    let mut document = Document::parse(text)?;
    defaults::forget(&mut document)?;
    let config = resolve::config(&document, Path::new(""))?;
    let used = document.used_constants.borrow();

    // A document has lost the places in its text, and any mark of the byte order.
    let text = text.replace('\u{feff}', " ");
    let tree = jsonc_parser::parse_to_ast(&text, &CollectOptions::default(), &ParseOptions::default());
    let root = tree.ok().and_then(|tree| tree.value);
    let section = root.as_ref().and_then(|root| root.as_object()?.get_object("constants"));
    let in_utf16 = |byte: usize| text[..byte].encode_utf16().count();

    let mut adjustable = Vec::new();
    for property in section.iter().flat_map(|section| &section.properties) {
        let name = property.name.as_str();
        let follows_another = config.formulas.contains_key(&join("constants", name));
        if let Some(&value) = config.constants.get(name).filter(|_| used.contains(name) && !follows_another) {
            let place = in_utf16(property.value.start())..in_utf16(property.value.end());
            adjustable.push(AdjustableConstant { name: name.into(), value, place });
        }
    }
    Ok(adjustable)
}
