//! Reads checkpoints of format 1, which release 3ec96f1 wrote.
//!
//! Its arrays had no names: the ledger came node by node, with E, the work, the failed solves, and
//! each species' mass and energy lost at the velocity edge, and then came f.

use serde_json::{Value, json};

use super::format::transposed;
use crate::dg::PhaseSpace;
use crate::run::{Drifts, Watch};
use crate::{Config, Precision};

/// Rewrites a header of format 1 as one of format 2.
pub(super) fn header(header: &mut Value, config: &Config) -> Option<()> {
    let precision: Precision = serde_json::from_value(header.get("precision")?.clone()).ok()?;
    let Some(body) = header.get_mut("body")?.as_object_mut() else { return Some(()) };
    let space = PhaseSpace::new(config);
    let ledger_precision = body.remove("ledger_precision")?;
    let losses = (0..space.species.len())
        .flat_map(|index| ["mass", "energy"].map(|what| format!("velocity_edge/{what}/{index}")));
    let entries = ["Ex", "work", "unsolved"].map(String::from).into_iter().chain(losses);
    let mut arrays: Vec<Value> = entries
        .map(|name| json!({"name": name, "precision": ledger_precision, "shape": [space.nodes()]}))
        .collect();
    arrays.push(json!({"name": "f", "precision": precision, "shape": space.shape()}));
    body.insert("arrays".into(), arrays.into());

    let drifts: Drifts = serde_json::from_value(body.remove("drifts")?).ok()?;
    let progress = body.get_mut("progress")?.as_object_mut()?;
    progress.insert("watch".into(), json!(Watch::after(drifts, precision)));
    // A resume works these two out anew.
    let clock = progress.get_mut("clock")?.as_object_mut()?;
    clock.extend([("row_interval".into(), json!(0)), ("switches".into(), json!([]))]);
    Some(())
}

/// Puts the ledger of format 1 in the order of format 2: entry by entry.
pub(super) fn ledger(bytes: &[u8], entries: usize, precision: Precision) -> Vec<u8> {
    transposed(bytes, entries, precision.bytes())
}
