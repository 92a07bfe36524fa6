//! The promises of release e53dffb: its commands still work, and what it stored opens. Those of its Python
//! package are in `tests/test_python.py`.
//!
//! That release wrote everything in `tests/data/release_e53dffb`, in a folder that was then moved. Never regenerate it.

use std::path::{Path, PathBuf};

use serde_json::Value;
use vlamp::Summary;

use crate::common::*;
use crate::release::{assert_flags_remain, assert_same_rows_but};

/// Between them they have both kinds of wall and of collisions, an inflow, a source, a sponge, a voltage, Boltzmann electrons,
/// 1D2V, 2D2V, and a start from another run.
const RUNS: [&str; 5] = ["walls", "boltzmann", "maxwell", "two_axes", "inherited"];

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release_e53dffb").join(name)
}

fn stored_json(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(stored(name)).unwrap()).unwrap()
}

/// With the run in `o`, and in `longer` what that release made of it by t = 0.8.
fn with_run(name: &str) -> Sandbox {
    let sandbox = Sandbox::new(&tiny(""));
    copy(&stored(name), &sandbox.path("o"));
    copy(&stored("longer").join(name), &sandbox.path("longer"));
    sandbox
}

/// With Poisson's equation and two velocities, that release took charge that had left the grid for a residual of Gauss's law, and
/// did not count its work.
fn corrected(run: &str) -> &'static [&'static str] {
    if run == "two_axes" { &["gauss_residual", "external_work"] } else { &[] }
}

/// The later half of a `fields.nc`, which is all rows. A quantity that is not defined counts as zero.
fn late_fields(sandbox: &Sandbox, folder: &str) -> Vec<f64> {
    let bytes = std::fs::read(sandbox.path(folder).join("fields.nc")).unwrap();
    let values = bytes.as_rchunks().1.iter().rev().take(bytes.len() / 24).copied().map(f64::from_be_bytes);
    values.map(|value| if value.is_nan() { 0.0 } else { value }).collect()
}

fn goes_on_as_it_would_have(runs: &[&str], backend: &str) {
    for name in runs {
        let sandbox = with_run(name);
        sandbox.ok(&format!("resume o --backend {backend} --set time.end=0.8"));
        assert_same_rows_but(&sandbox, "o/diagnostics.csv", "longer/diagnostics.csv", corrected(name));
        assert!(distance(&late_fields(&sandbox, "o"), &late_fields(&sandbox, "longer")) < 1e-11, "{name}");
    }
}

#[test]
fn its_checkpoints_go_on_as_they_would_have() {
    goes_on_as_it_would_have(&RUNS, "cpu");
}

#[test]
#[ignore = "full: compiles the shaders of every kind of physics"]
fn so_they_do_on_the_gpu() {
    goes_on_as_it_would_have(&RUNS, "gpu");
}

#[test]
fn its_folders_rerun_plot_and_start_others() {
    for name in RUNS {
        let sandbox = with_run(name);
        sandbox.ok("run o/config.json --out again --backend cpu");
        assert_same_rows_but(&sandbox, "again/diagnostics.csv", "o/diagnostics.csv", corrected(name));
        let summary = sandbox.json("o/summary.json");
        assert!(
            summary
                .as_object()
                .unwrap()
                .keys()
                .all(|key| sandbox.json("again/summary.json").get(key).is_some())
        );
        assert_eq!(serde_json::from_value::<Summary>(summary).unwrap().steps, 4);
        sandbox.ok("run o/config.json --from o --out next --backend cpu");
        sandbox.ok("run o/config.json --out o --force --backend cpu");
    }
    let sandbox = with_run("maxwell");
    sandbox.ok("plot o");
    assert!(sandbox.path("o/plots/projections_electrons.png").exists());
}

/// Its mark covers only the header, so the checkpoint has to tell.
#[test]
fn its_history_of_the_fields_is_the_users_once_it_is_changed() {
    let add_rows: fn(&Sandbox) =
        |sandbox| copy(&sandbox.path("longer/fields.nc"), &sandbox.path("o/fields.nc"));
    let edit: fn(&Sandbox) = |sandbox| {
        let mut bytes = std::fs::read(sandbox.path("o/fields.nc")).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        sandbox.write("o/fields.nc", bytes);
    };
    for change in [add_rows, edit] {
        let sandbox = with_run("walls");
        change(&sandbox);
        let before = contents(&sandbox.path("o"));
        assert_fails(sandbox.run("resume o --set time.end=0.8"), 2, "fields.nc");
        assert_fails(sandbox.run("run o/config.json --out o --force"), 2, "fields.nc");
        assert!(contents(&sandbox.path("o")) == before);
    }
}

#[test]
fn its_flags_and_config_keys_remain() {
    assert_flags_remain(stored_json("flags.json").as_object().unwrap().clone());
    let schema: Value = serde_json::from_str(&vlamp_ok(&["schema"])).unwrap();
    for path in stored_json("keys.json").as_array().unwrap() {
        let (section, key) = path.as_str().unwrap().split_once('.').unwrap();
        let section = if section == "Config" { &schema } else { &schema["$defs"][section] };
        assert!(section["properties"].get(key).is_some(), "{path}");
    }
}
