//! Overrides of single keys, as `--set PATH=VALUE` gives them.

use serde_json::{Map, Value};

use super::text::{Document, MAX_DEPTH, join};
use crate::error::refuse;
use crate::{Error, Result};

pub(super) fn apply(document: &mut Document, overrides: &[&str]) -> Result<()> {
    let mut changes = Vec::new();
    for text in overrides {
        match text.split_once('=') {
            Some((path, value)) if !path.trim().is_empty() => changes.push((path.trim(), value.trim())),
            _ => refuse!("`overrides` {text}: expected PATH=VALUE, as in method.degree=3"),
        }
    }
    let is_set = |wanted: &str| changes.iter().any(|(path, _)| *path == wanted);
    for &(path, text) in &changes {
        // `time.dt` and `time.cfl` both set the step, so an override of one removes the other from the file's keys.
        if let ("time.dt" | "time.cfl", Some(Value::Object(time))) = (path, document.root.get_mut("time")) {
            time.retain(|key, _| !["dt", "cfl"].contains(&key.as_str()) || is_set(&join("time", key)));
        }
        let blame = |error: Error| Error::Input(format!("`overrides` {path}: {error}"));
        let value = match Document::parse(text) {
            Ok(parsed) => parsed.root,
            Err(error) if text.starts_with(['[', '{']) => return Err(blame(error)),
            Err(_) => text.into(),
        };
        *value_at(&mut document.root, path).map_err(blame)? = value;
        let inside = format!("{path}.");
        document.places.retain(|known, _| known != path && !known.starts_with(&inside));
    }
    Ok(())
}

/// Refuses an override of a constant that no expression uses. A scan over such a constant would repeat one run.
pub(super) fn check_constants_are_used(document: &Document, overrides: &[&str]) -> Result<()> {
    let mut names = overrides
        .iter()
        .filter_map(|text| Some(text.trim().strip_prefix("constants.")?.split_once('=')?.0.trim()));
    match names.find(|name| !document.notes.borrow().used_constants.contains(*name)) {
        Some(name) => {
            refuse!("`overrides` constants.{name}: no expression of the config uses {name}; check the name")
        }
        None => Ok(()),
    }
}

/// The value at a dotted path, which is created if it is missing. A list may grow by one item.
fn value_at<'a>(mut value: &'a mut Value, path: &str) -> Result<&'a mut Value> {
    if path.split('.').count() > MAX_DEPTH {
        refuse!("a path may have at most {MAX_DEPTH} parts");
    }
    for key in path.split('.') {
        if !value.is_object() && !value.is_array() {
            *value = Map::new().into();
        }
        value = match value {
            Value::Array(items) => match key.parse::<usize>() {
                Ok(index) if index <= items.len() => {
                    items.resize(items.len().max(index + 1), Value::Null);
                    &mut items[index]
                }
                _ => refuse!(
                    "\"{key}\" is not a place in a list of {}; count from 0, as in species.0.v.cells",
                    items.len()
                ),
            },
            object => &mut object[key],
        };
    }
    Ok(value)
}

/// Splits at the commas that lie outside brackets, so that `max(1,2),[3,4]` has two items.
pub(crate) fn split_list(text: &str) -> Vec<&str> {
    let mut depth = 0;
    text.split(|c| {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0
    })
    .map(str::trim)
    .collect()
}
