//! `--set PATH=VALUE`.

use serde_json::{Map, Value};

use super::text::{Document, MAX_DEPTH};
use crate::error::refuse;
use crate::{Error, Result};

pub(super) fn apply(document: &mut Document, overrides: &[&str]) -> Result<()> {
    let mut changes = Vec::new();
    for text in overrides {
        match text.split_once('=') {
            Some((path, value)) if !path.trim().is_empty() => changes.push((path.trim(), value.trim())),
            _ => refuse!("--set {text}: expected PATH=VALUE, as in --set method.degree=3"),
        }
    }
    // The step has two spellings, and setting either replaces the one in the file.
    if changes.iter().any(|(path, _)| matches!(*path, "time.dt" | "time.cfl"))
        && let Some(Value::Object(time)) = document.root.get_mut("time")
    {
        time.retain(|key, _| key != "dt" && key != "cfl");
    }
    for (path, text) in changes {
        let blame = |error: Error| Error::Input(format!("--set {path}: {error}"));
        let value = match Document::parse(text) {
            Ok(parsed) => parsed.root,
            Err(error) if text.starts_with(['[', '{']) => return Err(blame(error)),
            Err(_) => text.into(),
        };
        *place(&mut document.root, path).map_err(blame)? = value;
        let inside = format!("{path}.");
        document.lines.retain(|known, _| known != path && !known.starts_with(&inside));
    }
    Ok(())
}

/// The value at a dotted path, made if it is missing. A list may grow by one.
fn place<'a>(mut value: &'a mut Value, path: &str) -> Result<&'a mut Value> {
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
