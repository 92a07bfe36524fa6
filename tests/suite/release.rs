//! The promises of release 3ec96f1: its commands still work, and what it stored opens.
//!
//! That release wrote everything in `tests/data/release_3ec96f1`. Never regenerate it.

use std::path::{Path, PathBuf};

use serde_json::Value;
use vlamp::{Status, Summary};

use crate::common::*;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release_3ec96f1").join(name)
}

fn stored_json(name: &str) -> serde_json::Map<String, Value> {
    serde_json::from_slice(&std::fs::read(stored(name)).unwrap()).unwrap()
}

/// A sandbox with a copy of a stored folder or file.
fn with_stored(names: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new(&tiny(""));
    names.iter().for_each(|(name, to)| copy(&stored(name), &sandbox.path(to)));
    sandbox
}

fn columns(sandbox: &Sandbox, file: &str) -> Vec<String> {
    sandbox.read(file).lines().next().unwrap().split(',').map(Into::into).collect()
}

#[track_caller]
fn assert_same_rows(sandbox: &Sandbox, file: &str, expected: &str) {
    assert_same_rows_but(sandbox, file, expected, &[]);
}

/// Leaves out the columns whose stored values were wrong.
#[track_caller]
pub fn assert_same_rows_but(sandbox: &Sandbox, file: &str, expected: &str, corrected: &[&str]) {
    let names = columns(sandbox, expected);
    assert_eq!(columns(sandbox, file)[..names.len()], names);
    // The first row has no phase but for its first mode.
    for name in names
        .iter()
        .filter(|name| !corrected.contains(&name.as_str()))
        .filter(|name| !name.starts_with("phase") || *name == "phase_1")
    {
        assert!(distance(&sandbox.column(file, name), &sandbox.column(expected, name)) < 1e-11, "{name}");
    }
}

/// Its config has constants named `y`, `vx`, `gamma`, `noise` and the like.
#[test]
fn a_stored_run_resumes_reruns_and_plots() {
    for &backend in backend_names() {
        let sandbox = with_stored(&[("run", "o")]);
        assert_eq!(
            sandbox.ok(&format!("run o/config.json --out again --backend {backend} --no-plots -q")),
            ""
        );
        assert_same_rows(&sandbox, "again/diagnostics.csv", "o/diagnostics.csv");
        let (old, new) = (sandbox.json("o/summary.json"), sandbox.json("again/summary.json"));
        assert!(old.as_object().unwrap().keys().all(|key| new.get(key).is_some()));
        assert_eq!(serde_json::from_value::<Summary>(old).unwrap().status, Status::Done);

        sandbox.ok("plot o");
        assert!(sandbox.path("o/plots/phase_space_ions.png").exists());
        let snapshot =
            std::fs::read(sandbox.path("o/snapshots").join(&sandbox.list("o/snapshots")[0])).unwrap();
        sandbox.ok(&format!(
            "resume o --backend {backend} --no-plots --set time.end=0.7 --set output.snapshots=[0.4]"
        ));
        assert_eq!(std::fs::read(sandbox.path("o/checkpoint.bin")).unwrap()[8], 4);
        assert!(
            std::fs::read(sandbox.path("o/snapshots").join(&sandbox.list("o/snapshots")[0])).unwrap()
                == snapshot
        );
    }
}

#[test]
fn a_stored_checkpoint_goes_on_as_that_release_would_have() {
    for &backend in backend_names() {
        let sandbox = with_stored(&[("run", "o"), ("longer.csv", "longer.csv")]);
        sandbox.ok(&format!("resume o --backend {backend} --no-plots --set time.end=1"));
        assert_same_rows(&sandbox, "o/diagnostics.csv", "longer.csv");
    }
    // The checkpoint of a run's start has no state.
    let sandbox = with_stored(&[
        ("run/checkpoint.previous.bin", "checkpoint.bin"),
        ("run/diagnostics.csv", "whole.csv"),
    ]);
    sandbox.ok("resume . --no-plots");
    assert_same_rows(&sandbox, "diagnostics.csv", "whole.csv");
}

#[test]
fn its_unsigned_figures_are_still_known() {
    let sandbox = with_stored(&[("figures", "o")]);
    std::fs::copy(sandbox.path("o/plots/modes.png"), sandbox.path("o/plots/density_vs_time.png")).unwrap();
    sandbox.ok("run c.json --out o --force --backend cpu");
    assert!(sandbox.list("o/plots") == ["density_vs_time.png"] && !sandbox.path("o/report.html").exists());

    let sandbox = with_stored(&[("figures", "o")]);
    sandbox.write("o/plots/modes.png", "mine");
    assert_fails(sandbox.run("plot o"), 2, "modes.png");
    std::fs::remove_file(sandbox.path("o/plots/modes.png")).unwrap();
    sandbox.ok("plot o");
}

#[test]
fn a_stored_scan_is_reused() {
    let sandbox = with_stored(&[("scan", "o"), ("scan/scan.csv", "old.csv")]);
    let settings = r#"time={"end": 0.3}; x.cells=100; species.0.v.cells=4; output={"snapshots": [], "checkpoints": false}"#;
    sandbox.write("c.json", config("landau_linear", &format!("{settings}; method.scheme=4F")).to_json());
    let said = sandbox.notices("scan c.json --out o --backend cpu --set method.degree=2,3 --fit 0:1");
    assert_eq!(said.matches("finished before").count(), 2, "{said}");
    assert!(columns(&sandbox, "old.csv").iter().all(|name| columns(&sandbox, "o/scan.csv").contains(name)));
}

pub fn assert_flags_remain(commands: serde_json::Map<String, Value>) {
    for (command, flags) in commands {
        let help = vlamp_ok(&[&command, "--help"]);
        let words: Vec<&str> = help.split_whitespace().collect();
        assert!(
            flags.as_array().unwrap().iter().all(|flag| words.contains(&flag.as_str().unwrap())),
            "{command}"
        );
    }
}

#[test]
#[ignore = "standard"]
fn its_commands_flags_and_json_keys_remain() {
    assert_flags_remain(stored_json("flags.json"));
    let sandbox = with_stored(&[("run", "old"), ("run/config.json", "c.json")]);
    for (line, pointers) in stored_json("json_keys.json") {
        let printed: String = sandbox.ok(&line).lines().filter(|line| !line.starts_with("//")).collect();
        let json: Value = serde_json::from_str(&printed).unwrap();
        for pointer in pointers.as_array().unwrap() {
            assert!(json.pointer(pointer.as_str().unwrap()).is_some(), "{line}: {pointer}");
        }
    }
}

#[test]
fn each_preset_gives_its_diagnostics_with_the_same_step() {
    for (name, entry) in stored_json("presets.json") {
        let dt = entry["dt"].as_f64().unwrap();
        // Two presets have since been given other grids.
        let grid = match name.as_str() {
            "landau_fast" => CUBIC,
            "keen" => "species.0.v.cells=128",
            _ => "",
        };
        let config = config(&name, &format!(r#"{grid}; time={{"dt": {dt}, "end": {}}}"#, 8.0 * dt));
        for hardware in gpus_in_full(both_back_ends()) {
            let (sandbox, _) = ran(&config, &hardware);
            let expected = |column: &str| entry["last_row"][column].as_f64().unwrap();
            for column in entry["last_row"].as_object().unwrap().keys() {
                let error = sandbox.column("o/diagnostics.csv", column).last().unwrap() - expected(column);
                // A phase is as uncertain as its mode is small.
                let weight = column.strip_prefix("phase").map_or(1.0, |n| expected(&format!("mode{n}")));
                assert!(
                    (error * weight).abs() < 2e-12 * expected(column).abs().max(1.0),
                    "{name}, {column}: {error:e}"
                );
            }
        }
    }
}
