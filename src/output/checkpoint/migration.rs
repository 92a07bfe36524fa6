//! Reads checkpoints of earlier formats.
//!
//! In format 1 the arrays had no names. First came a record for each node of space, with E, the work, the failed solves,
//! and each species' mass and energy lost at the velocity edge. Then came f.

use serde_json::{Value, json};

use crate::checks::{Drifts, Finding, Watch};
use crate::grid::PhaseSpace;
use crate::number::Numbers;
use crate::scheme::{Background, Model, Outside, outside_entries};
use crate::{Config, Precision};

/// Rewrites a header of format 1 as one of format 2.
pub(super) fn from_first_format(header: &mut Value, config: &Config) -> Option<()> {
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
    // Store 0 for the interval between rows of diagnostics, since a resumed run computes it anew.
    progress.get_mut("clock")?.as_object_mut()?.insert("row_interval".into(), json!(0));
    Some(())
}

/// Rewrites a header of format 2 as one of format 3, which has the background current as a vector.
pub(super) fn from_second_format(header: &mut Value) -> Option<()> {
    let Some(body) = header.get_mut("body")?.as_object_mut() else { return Some(()) };
    let background = body.get_mut("progress")?.get_mut("background")?.as_object_mut()?;
    let current =
        [background.remove("current")?, background.remove("current_y").unwrap_or(json!(0)), json!(0)];
    background.insert("current".into(), json!(current));
    Some(())
}

/// Up to checkpoint format 3 a header had its warnings only as text. Turns each into a structured finding, of the kind notice.
pub(super) fn warnings_to_findings(header: &mut Value) -> Option<()> {
    let watch = header.pointer_mut("/body/progress/watch")?.as_object_mut()?;
    let texts: Vec<String> = serde_json::from_value(watch.remove("warnings")?).ok()?;
    watch.insert("findings".into(), texts.into_iter().map(|text| json!(Finding::notice(text))).collect());
    Some(())
}

/// Up to checkpoint format 3, light that entered a box in x and y was launched from farther outside it than in later formats. Removes the light
/// stored out there, which would otherwise enter twice. `records` holds each entry of the nodes' records in turn, over all nodes.
pub(super) fn narrow_incoming_light(
    records: Numbers,
    config: &Config,
    model: &Model,
    background: Background,
) -> Numbers {
    let comes_into_a_plane = config.field.incoming.is_some() && config.y.is_some();
    let Some((outside, first)) = Outside::new(config, model, background)
        .zip(model.node_fields.place(outside_entries::FIRST))
        .filter(|_| comes_into_a_plane)
    else {
        return records;
    };
    let mut values = records.values();
    outside.put_under_the_window(&mut values[(first + outside_entries::FIELDS) * model.space.nodes()..]);
    Numbers::new(records.precision, &values)
}
