//! The coarser twin, and the error bar that it gives every run with a folder. `coarse` measures how good that bar is.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use pollster::FutureExt;
use serde_json::Value;
use vlamp::live::LiveRun;
use vlamp::{Config, Precision, Report, RunOptions, Status};

use crate::common::*;

/// A config with its twin, which [`config`] switches off.
fn with_twin(preset: &str, overrides: &str) -> Config {
    config(preset, &format!("output.error_bar=true; output.plots=false; {overrides}"))
}

fn coarse_landau(overrides: &str) -> Config {
    with_twin("landau_fast", &format!("x.cells=12; species.0.v.cells=48; time.end=20; {overrides}"))
}

#[test]
fn the_bound_covers_the_error_and_says_how_long_the_accuracy_holds() {
    // The twin's velocities recur at t = 37, and the run's own at 55.
    let coarse = coarse_landau("time.end=50");
    let (fine, _) = ran(&config("landau_precise", ""), &cpu(Precision::F64));
    for hardware in both_back_ends() {
        let (sandbox, summary) = ran(&coarse, &hardware);
        let accuracy = summary.accuracy.unwrap();
        let [found, truth] = [&sandbox, &fine].map(|run| run.column("o/diagnostics.csv", "field_energy"));
        let error = relative_error(&found, &truth);
        assert!(error > 0.01 && error < accuracy.error && !accuracy.is_met(), "{error}, {accuracy:?}");
        let rows = (accuracy.holds_until / 0.5) as usize + 1;
        assert!(rows > 10 && relative_error(&found[..rows], &truth[..rows]) < 0.01, "{accuracy:?}");
        assert_eq!(
            (summary.status, sandbox.json("o/summary.json")["accuracy"]["column"].as_str()),
            (Status::Done, Some("field_energy"))
        );
    }
}

#[test]
fn the_bound_sees_a_run_of_two_steps_and_a_range_that_cuts_f_off() {
    let history = |overrides: &str| {
        let (sandbox, summary) = ran(
            &with_twin("landau_fast", &format!("output.diagnostics_every=1; {overrides}")),
            &cpu(Precision::F64),
        );
        (sandbox.column("o/diagnostics.csv", "field_energy"), summary.accuracy.unwrap().error)
    };
    for (fault, right) in [
        ("method.scheme=SL2; time.end=2; time.dt=1", "time.end=2; time.dt=0.25"),
        ("time.end=10; species.0.v.max=2.5", "time.end=10"),
    ] {
        let [(found, bound), (truth, _)] = [fault, right].map(history);
        let error = relative_error(&found, &truth);
        assert!(error > 0.02 && bound > 0.5 * error, "{fault}: {bound:e} for {error:e}");
    }
}

#[test]
fn the_twin_changes_nothing_of_the_run_and_can_be_switched_off() {
    let [(with, of_with), (without, of_without)] = ["true", "false"]
        .map(|flag| ran(&coarse_landau(&format!("output.error_bar={flag}")), &cpu(Precision::F64)));
    assert_eq!(with.read("o/diagnostics.csv"), without.read("o/diagnostics.csv"));
    assert_eq!(
        (of_with.steps, of_with.dofs, &of_with.warnings),
        (of_without.steps, of_without.dofs, &of_without.warnings)
    );
    assert!(of_without.accuracy.is_none() && !without.path("o/twin").exists());
    let twin = with.json("o/twin/summary.json");
    let work = twin["dofs"].as_f64().unwrap() * twin["steps"].as_f64().unwrap();
    assert_within(work / (of_with.dofs * of_with.steps) as f64, 0.28, 0.33);
}

#[track_caller]
fn assert_within(value: f64, low: f64, high: f64) {
    assert!((low..=high).contains(&value), "{value} is not within {low} to {high}");
}

#[test]
fn every_kind_of_run_has_a_twin_that_reaches_its_end() {
    let on = "output.error_bar=true";
    let light = r#"{"x": {"length": 10, "cells": 12}, "field": {"c": 1, "initial": {"Bz": "sin(pi*x/5)"}}, "time": {"end": 3}, "output": {"plots": false}}"#;
    let configs = [
        tiny(&format!("{on}; method.scheme=1; time={{\"end\": 1}}")),
        tiny(&format!("{on}; method.scheme=2; x.cells=1; method.degree=3")),
        tiny(&format!("{on}; {RICH}; {WALLS}; output.snapshots=[0.33]")),
        tiny(&format!(
            "{on}; field.drive=0.1*(t > 0.45)*sin(x/2); time={{\"end\": 2}}; output.diagnostics_every=0.7"
        )),
        with_vy(&format!("{on}; {WITH_Y}")),
        with_vz(on),
        Config::from_json(light, &[]).unwrap(),
    ];
    for config in configs {
        let (sandbox, summary) = ran(&config, &cpu(Precision::F64));
        assert_eq!(sandbox.json("o/twin/summary.json")["time"], summary.time, "{summary:?}");
        assert_within(summary.accuracy.unwrap().error, 1e-12, 0.9);
    }
}

#[test]
fn the_column_is_another_where_the_field_says_nothing_and_a_mean_b_hides_nothing() {
    let accuracy = |config: &Config| ran(config, &cpu(Precision::F64)).1.accuracy.unwrap();
    let uniform = r#"species.0.initial=maxwellian(v, 0, 1); species.0.collisions={"operator": "bgk", "rate": 0.1, "temperature": 0.7}"#;
    assert_eq!(accuracy(&coarse_landau(uniform)).column, "kinetic_energy");
    assert_eq!(accuracy(&coarse_landau("method.accuracy_of=mode_2")).column, "mode_2");
    let waves = accuracy(&with_twin(
        "bernstein",
        "x.cells=3; species.0.vx.cells=6; species.0.vy.cells=6; time.end=8",
    ));
    // c²B²/2 over a box of 2π/0.4.
    assert_within(waves.baseline / (0.5 * 16.0 * std::f64::consts::TAU / 0.4), 1.0 - 1e-12, 1.0 + 1e-12);
    assert!(waves.error > 1e-3, "{waves:?}");
    let sandbox = Sandbox::new(&coarse_landau("method.accuracy_of=field_energi"));
    assert_fails(sandbox.run("run c.json --out o --backend cpu"), 2, "did you mean \"field_energy\"");
    assert_fails(sandbox.run("check c.json --set method.accuracy=1"), 2, "method.accuracy");
    assert_eq!(sandbox.list(""), ["c.json"]);
}

#[test]
fn a_twin_that_is_stopped_resumes_and_follows_a_run_that_is_extended() {
    let hardware = cpu(Precision::F64);
    let (_, whole) = ran(&coarse_landau(""), &hardware);
    let sandbox = Sandbox::new(&coarse_landau(""));
    let mut stopping = RunOptions::default();
    let (interrupt, is_in_the_twin) =
        (Arc::clone(&stopping.interrupt), std::sync::atomic::AtomicBool::new(false));
    stopping.listener = Some(Arc::new(move |report| match report {
        Report::Phase(_) => is_in_the_twin.store(true, Ordering::Relaxed),
        Report::Progress { t, .. } if t > 8.0 && is_in_the_twin.load(Ordering::Relaxed) => {
            interrupt.store(true, Ordering::Relaxed)
        }
        _ => {}
    }));
    let stopped = vlamp::run(&coarse_landau(""), &hardware, sandbox.path("o"), &stopping).unwrap();
    assert_eq!((stopped.status, stopped.time, stopped.accuracy), (Status::Interrupted, 20.0, None));
    assert_within(sandbox.json("o/twin/summary.json")["time"].as_f64().unwrap(), 8.0, 10.0);
    sandbox.ok("resume o");
    assert_eq!(sandbox.json("o/summary.json")["accuracy"]["error"], whole.accuracy.unwrap().error);

    let before = sandbox.read("o/twin/diagnostics.csv");
    sandbox.ok("resume o --set time.end=40");
    assert!(sandbox.read("o/twin/diagnostics.csv").starts_with(&before));
    let (_, longer) = ran(&coarse_landau("time.end=40"), &hardware);
    let extended = &sandbox.json("o/summary.json")["accuracy"];
    assert_eq!(extended["judged_until"], 40.0);
    assert_within(extended["error"].as_f64().unwrap() / longer.accuracy.unwrap().error, 0.8, 1.25);
}

#[test]
fn the_twin_replaces_no_file_of_the_user_and_goes_with_its_run() {
    let sandbox = Sandbox::new(&coarse_landau("time.end=2"));
    sandbox.write("o/twin/summary.json", "mine");
    assert_fails(sandbox.run("run c.json --out o --backend cpu"), 2, "summary.json");
    assert_eq!((sandbox.read("o/twin/summary.json").as_str(), sandbox.list("o/twin").len()), ("mine", 1));
    sandbox.ok("run c.json --out p --backend cpu");
    sandbox.write("p/twin/notes.txt", "mine");
    sandbox.ok("run c.json --out p --backend cpu --force --set output.error_bar=false");
    assert_eq!(sandbox.list("p/twin"), [".lock", "notes.txt"]);

    sandbox.ok("run c.json --out q/twin --backend cpu");
    let own_run = contents(&sandbox.path("q/twin"));
    assert_fails(sandbox.run("run c.json --out q --backend cpu --force"), 2, "a run of its own");
    sandbox.ok("run c.json --out q --backend cpu --set output.error_bar=false");
    assert!(contents(&sandbox.path("q/twin")) == own_run);
}

#[test]
fn a_fitted_rate_the_closing_lines_the_report_a_scan_and_the_page_have_the_error() {
    let linear = with_twin("landau_linear", r#"x.cells=3; time={"end": 30, "dt": 0.5}; output.plots=true"#);
    let sandbox = Sandbox::new(&linear);
    let printed = sandbox.ok("run c.json --out o --backend cpu");
    let sentence = printed.lines().find_map(|line| line.strip_prefix("error bar")).unwrap().trim();
    assert!(
        sentence.contains("field_energy is below") && sandbox.read("o/report.html").contains(sentence),
        "{printed}"
    );
    assert!(sandbox.path("o/plots/error_bar.png").exists());

    let fit: Value = serde_json::from_str(&sandbox.ok("plot o --fit 12:30 --json")).unwrap();
    for (name, theory) in [("rate", -0.153_359), ("frequency", 1.415_662)] {
        let error = (fit[name].as_f64().unwrap() - theory).abs();
        assert_within(fit[format!("{name}_error")].as_f64().unwrap() / error, 1.0, 100.0);
    }

    sandbox.ok("scan c.json --out s --backend cpu --no-plots --set x.cells=3,6 --fit 12:30");
    let [errors, of_rates] = ["error", "rate_error"].map(|name| sandbox.column("s/scan.csv", name));
    assert_eq!(
        (errors[0], of_rates[0]),
        (
            sandbox.json("o/summary.json")["accuracy"]["error"].as_f64().unwrap(),
            fit["rate_error"].as_f64().unwrap()
        )
    );
    assert!(errors[1] < errors[0] && sandbox.column("s/scan.csv", "holds_until")[1] == 30.0);

    let mut live = LiveRun::start(&linear.to_json(), &cpu(Precision::F64), 1e9, &|_| {}).block_on().unwrap();
    assert_eq!(live.error_bar().block_on().unwrap(), None);
    while !live.take_a_turn(30.0, 1.0).block_on().is_finished {}
    assert!(live.error_bar().block_on().unwrap().unwrap().contains(sentence));
}
