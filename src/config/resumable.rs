//! Which keys a resumed run may change.

use std::path::Path;

use serde_json::Value;

use super::Config;
use super::text::join;

/// The keys that a resumed run may change. None affects the stored state, the physics or the columns of `diagnostics.csv`.
const RESUMABLE: [&str; 21] = [
    "time",
    "method.accuracy",
    "method.accuracy_of",
    "method.accuracy_until",
    "method.max_work",
    "method.solver",
    "method.tolerance",
    "method.preconditioner",
    "method.restart",
    "method.max_iterations",
    "output.diagnostics_every",
    "output.fields_every",
    "output.snapshots",
    "output.snapshot_points",
    "output.snapshot_precision",
    "output.snapshot_coefficients",
    "output.snapshot_whole_f",
    "output.error_bar",
    "output.plots",
    "output.checkpoints",
    "output.checkpoint_seconds",
];

/// The first key at or below a `path` that differs between two configs, and that a resumed run may not change.
fn first_change(path: &str, before: &Value, now: &Value) -> Option<String> {
    match (before, now) {
        _ if before == now || RESUMABLE.contains(&path) => None,
        (Value::Object(old), Value::Object(new)) => old
            .keys()
            .chain(new.keys())
            .find_map(|key| first_change(&join(path, key), &before[key], &now[key])),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => (0..old.len())
            .find_map(|index| first_change(&join(path, &index.to_string()), &old[index], &new[index])),
        _ => Some(path.into()),
    }
}

impl Config {
    /// Why the run in `folder`, which was made with this config, cannot be resumed with the config `other`, if it cannot.
    pub(crate) fn obstacle_to_resuming(&self, other: &Self, folder: &Path) -> Option<String> {
        let [before, now] = [self, other].map(|config| config.relative_to(folder).to_tree());
        let key = first_change("", &before, &now)?;
        Some(format!("a resumed run cannot change {key}, only {}", RESUMABLE.join(", ")))
    }
}
