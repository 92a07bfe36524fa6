//! A run's folder when it is moved, changed by another program, read while it is written, or left by a kill.

use std::process::{Child, Stdio};

use vlamp::Precision;

use crate::common::*;
use crate::faults::fault;

fn spawn(sandbox: &Sandbox, line: &str) -> Child {
    let mut child = sandbox.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_for_lines(sandbox, &mut child, 20);
    child
}

fn kill(mut child: Child) {
    child.kill().and_then(|()| child.wait()).unwrap();
}

#[test]
fn a_folder_with_stored_arrays_can_be_moved_and_copied() {
    let sandbox = Sandbox::new(&with_vy(""));
    sandbox.ok("run c.json --out first --backend cpu");
    sandbox.ok("run c.json --from first --out second --backend cpu");
    assert!(sandbox.read("second/config.json").contains(r#""file": "initial/"#));
    std::fs::rename(sandbox.path("second"), sandbox.path("moved")).unwrap();
    sandbox.ok("run moved/config.json --out again --backend cpu");
    assert_eq!(sandbox.read("again/diagnostics.csv"), sandbox.read("moved/diagnostics.csv"));
    // The repeated run has arrays of its own.
    std::fs::remove_dir_all(sandbox.path("moved")).unwrap();
    sandbox.ok("run again/config.json --out once_more --backend cpu");
    copy(&sandbox.path("again"), &sandbox.path("copied"));
    std::fs::remove_dir_all(sandbox.path("copied/initial")).unwrap();
    sandbox.ok("resume copied --set time.end=2");
}

#[test]
fn a_history_with_more_rows_or_other_values_is_the_users() {
    let add_a_row: fn(&mut Vec<u8>) = |bytes| {
        bytes[7] += 1;
        bytes.extend([0; 8 * (1 + 6 * 24)]);
    };
    let edit: fn(&mut Vec<u8>) = |bytes| *bytes.last_mut().unwrap() ^= 1;
    for change in [add_a_row, edit] {
        let (sandbox, _) = ran(&tiny("output.fields_every=0.2"), &cpu(Precision::F64));
        let mut bytes = std::fs::read(sandbox.path("o/fields.nc")).unwrap();
        change(&mut bytes);
        sandbox.write("o/fields.nc", bytes);
        let before = contents(&sandbox.path("o"));
        assert_fails(sandbox.run("resume o --set time.end=2"), 2, "fields.nc");
        assert_fails(sandbox.run("run c.json --out o --force"), 2, "fields.nc");
        assert!(contents(&sandbox.path("o")) == before);
    }
}

#[test]
fn the_advice_for_a_folder_without_a_checkpoint_works() {
    let (sandbox, _) = ran(&tiny(""), &cpu(Precision::F64));
    for name in ["checkpoint.bin", "checkpoint.previous.bin", "summary.json"] {
        std::fs::remove_file(sandbox.path("o").join(name)).unwrap();
    }
    for line in ["run c.json --out o", "resume o"] {
        let output = sandbox.run(line);
        assert!(!text(&output.stderr).contains("vlamp resume"));
        assert_fails(output, 2, "--force");
    }
    sandbox.ok("run c.json --out o --force");
}

#[test]
fn a_start_from_a_run_in_progress_reads_a_whole_checkpoint() {
    let sandbox = Sandbox::new(&tiny("time.end=1e7; output.checkpoint_seconds=1e-4"));
    let child = spawn(&sandbox, "run c.json --out o --backend cpu");
    while !std::fs::metadata(sandbox.path("o/checkpoint.previous.bin")).is_ok_and(|file| file.len() > 9000) {
        std::thread::yield_now();
    }
    for _ in 0..30 {
        let said = sandbox.notices("run c.json --from o --out next --force --backend cpu --set time.end=0");
        assert!(!said.contains("damaged"), "{said}");
    }
    // The folder of the run in progress is locked, and the refusal adds nothing to it.
    assert_fails(sandbox.run("run c.json --from next --out o --force"), 2, "another vlamp process");
    assert!(!sandbox.path("o/initial").exists());
    kill(child);
}

#[test]
fn a_refused_start_from_another_run_writes_nothing() {
    let (sandbox, _) = ran(&tiny(""), &cpu(Precision::F64));
    assert_fails(sandbox.run("run c.json --from o --out next --set field.drive=log(1-t)"), 2, "field.drive");
    assert!(!sandbox.path("next").exists());
}

#[test]
fn readers_are_told_of_a_kill_and_a_resume_clears_up() {
    let sandbox = Sandbox::new(&tiny("time.end=1e7"));
    let child = spawn(&sandbox, "run c.json --out o --backend cpu");
    let status = || vlamp::unstable::bridge::summary(&sandbox.path("o")).unwrap()["status"].clone();
    assert_eq!(status(), "running");
    kill(child);
    assert_eq!(status(), "killed");
    assert!(
        sandbox.notices("plot o").contains("was killed")
            && sandbox.read("o/report.html").contains("was killed")
    );

    let drafts =
        ["o/.vlamp.12345.tmp", "o/.vlamp.h5.tmp", "o/plots/.vlamp.77.tmp", "o/plots/.vlamp.draft-a1B2c3.tmp"];
    drafts.iter().chain(&["o/.vlamp.notes.tmp"]).for_each(|name| sandbox.write(name, "half"));
    sandbox.ok("resume o --wall-limit 0");
    assert!(
        drafts.iter().all(|name| !sandbox.path(name).exists()) && sandbox.path("o/.vlamp.notes.tmp").exists()
    );
    assert_eq!(status(), "time_limit");
}

#[test]
fn a_runs_files_have_ordinary_permissions() {
    let (sandbox, _) = ran(&tiny("output.snapshots=[0]"), &cpu(Precision::F64));
    sandbox.write("ordinary", "");
    let permissions = |name: &str| std::fs::metadata(sandbox.path(name)).unwrap().permissions();
    for name in ["o/summary.json", "o/checkpoint.bin", "o/snapshots/data_00000000.h5"] {
        assert_eq!(permissions(name), permissions("ordinary"), "{name}");
    }
}

#[test]
fn snapshots_that_would_overflow_are_refused_at_the_start() {
    let sandbox = Sandbox::new(&fault("f16_overflow", &[]));
    assert_fails(sandbox.run("run c.json --out o"), 2, "output.snapshot_precision");
    assert!(!sandbox.path("o").exists());
    sandbox.ok("run c.json --out o --set output.snapshot_precision=f32 --set time.end=1");
    assert_fails(sandbox.run("resume o --set output.snapshot_precision=f16 --set time.end=10"), 2, "65504");
}

/// A cold bath makes f three times as high as it starts.
#[test]
fn a_snapshot_that_fails_later_leaves_a_checkpoint() {
    for end in [5, 6] {
        let sandbox = Sandbox::new(&tiny(&format!(
            r#"species.0={{"charge": 0, "v": {{"max": 6, "cells": 24}}, "initial": "1e5*maxwellian(v, 0, 1)",
                "collisions": {{"operator": "bgk", "rate": 1, "temperature": 0.1}}}};
            time.end={end}; output.snapshots=[5]; output.snapshot_precision=f16"#
        )));
        assert_fails(sandbox.run("run c.json --out o --backend cpu"), 1, "output.snapshot_precision");
        let said = sandbox.ok("resume o --wall-limit 0 --set output.snapshot_precision=f32");
        let summary = sandbox.json("o/summary.json");
        assert!(summary["steps"].as_u64().unwrap() >= 50, "{said}");
        assert!(end > 5 || sandbox.list("o/snapshots") == ["data_00000050.h5"]);
    }
}
