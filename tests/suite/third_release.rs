//! What release 4a3f5ac stored opens, and goes on as it would have.
//!
//! That release wrote everything in `tests/data/release_4a3f5ac`. Never regenerate it.

use std::path::Path;

use crate::common::*;
use crate::release::assert_same_rows_but;

/// Equally spaced points; three velocities; light at an open end; and terms that follow the plasma, with the limiter.
const RUNS: [&str; 4] = ["points", "three_velocities", "light", "reactions"];

/// With the run in `o`, and in `longer.csv` the rows that the release reached by t = 0.8.
fn with_run(name: &str) -> Sandbox {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/release_4a3f5ac");
    let sandbox = Sandbox::new(&tiny(""));
    copy(&stored.join(name), &sandbox.path("o"));
    copy(&stored.join(format!("longer/{name}.csv")), &sandbox.path("longer.csv"));
    sandbox
}

#[test]
fn its_checkpoints_go_on_as_they_would_have_and_keep_their_warnings() {
    for name in RUNS {
        let sandbox = with_run(name);
        let warnings = || sandbox.json("o/summary.json")["warnings"].as_array().unwrap().clone();
        let before = warnings();
        sandbox.ok("resume o --backend cpu --set time.end=0.8");
        assert_same_rows_but(&sandbox, "o/diagnostics.csv", "longer.csv", &[]);
        assert!(!before.is_empty() && warnings().starts_with(&before), "{name}");
    }
}

#[test]
fn its_folders_rerun_plot_and_start_others() {
    for name in RUNS {
        let sandbox = with_run(name);
        sandbox.ok("run o/config.json --out again --backend cpu");
        assert_same_rows_but(&sandbox, "again/diagnostics.csv", "o/diagnostics.csv", &[]);
        sandbox.ok("run o/config.json --from o --out next --backend cpu");
        sandbox.ok("plot o");
    }
}
