//! The `defaults` section of a resolved config.
//!
//! Some defaults follow other keys, as `v.min` follows `v.max`. A resolved config shows such a default at its
//! key, and lists it again in the section `defaults`. A key that still has the listed value counts as not given, so
//! it goes on following the other keys.

use serde_json::{Map, Value};

use super::text::{Document, pointer};
use crate::Result;
use crate::error::refuse;

pub(super) const SECTION: &str = "defaults";

/// The dotted paths of the config keys that took a default which depends on another key, as `v.min` does on `v.max`.
#[derive(Debug, Clone)]
pub(super) struct Followers(pub Vec<String>);

/// Which keys took a default plays no part in comparing configs: a value gives the same run whether it was typed or is a default.
impl PartialEq for Followers {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Adds to a config's `json` the section `defaults`, which lists the keys that the user did not type, with their values. `paths` names
/// such keys that `json` already has. `more` has further ones with their values, which are also inserted into the config itself.
pub(super) fn record(json: &mut Value, paths: &[String], more: &[(&str, f64)]) {
    let mut listed: Map<String, Value> =
        paths.iter().filter_map(|path| Some((path.clone(), json.pointer(&pointer(path))?.clone()))).collect();
    for &(path, value) in more {
        *path.split('.').fold(&mut *json, |section, key| &mut section[key]) = value.into();
        listed.insert(path.into(), value.into());
    }
    if !listed.is_empty() {
        json[SECTION] = listed.into();
    }
}

/// Removes the section `defaults` from a config, and each key that still has the default listed there, so that its default is derived anew.
pub(super) fn forget(document: &mut Document) -> Result<()> {
    let listed = match document.root.as_object_mut().and_then(|root| root.shift_remove(SECTION)) {
        None | Some(Value::Null) => return Ok(()),
        Some(Value::Object(listed)) => listed,
        Some(_) => {
            refuse!("{SECTION}: expected paths with their values, as `vlamp check` prints; or remove the key")
        }
    };
    for (path, default) in listed {
        document.root.pointer_mut(&pointer(&path)).filter(|value| **value == default).map(Value::take);
    }
    Ok(())
}
