//! `vlamp converge`, against runs far finer than any that it makes.

use serde_json::Value;
use vlamp::{Config, Precision};

use crate::common::*;

/// The relative L² error of a column over the config's own rows, against SL4 at degree 5 with
/// steps of at most 0.05, twice the cells, and half as much velocity range again.
fn true_error(config: &Config, column: &str, from: f64) -> f64 {
    let (coarse, _) = ran(config, &cpu(Precision::F64));
    let times = coarse.column("o/diagnostics.csv", "t");
    let json = coarse.json("o/config.json");
    let mut settings = vec![
        r#"method={"scheme": "SL4", "degree": 5}"#.to_owned(),
        "time.dt=0.1".into(),
        format!("x.cells={}", 2 * json["x"]["cells"].as_u64().unwrap().max(8)),
        format!(r#"output={{"snapshots": {times:?}}}"#),
    ];
    for (index, species) in json["species"].as_array().unwrap().iter().enumerate() {
        let [min, max] = ["min", "max"]
            .map(|end| format!("\"1.5*({})\"", species["v"][end].to_string().trim_matches('"')));
        let cells = 3 * species["v"]["cells"].as_u64().unwrap().max(48);
        settings.push(format!(r#"species.{index}.v={{"min": {min}, "max": {max}, "cells": {cells}}}"#));
    }
    let fine = Config::from_json(&config.to_json(), &settings.iter().map(String::as_str).collect::<Vec<_>>())
        .unwrap();
    let (mut simulation, mut squares) =
        (vlamp::Simulation::new(&fine, &cpu(Precision::F64)).unwrap(), [0.0; 2]);
    for (&t, found) in
        times.iter().zip(coarse.column("o/diagnostics.csv", column)).filter(|(t, _)| **t >= from)
    {
        simulation.advance_to(t).unwrap();
        let row = simulation.diagnostics().unwrap();
        let exact = if column == "mode_1" { row.fields[0].modes[0] } else { row.field_energy };
        squares = [squares[0] + (found - exact).powi(2), squares[1] + exact * exact];
    }
    (squares[0] / squares[1]).sqrt()
}

fn converge(config: &Config, options: &str) -> Value {
    serde_json::from_str(
        &Sandbox::new(config).ok(&format!("converge c.json --backend cpu --threads 1 --json {options}")),
    )
    .unwrap()
}

#[test]
#[ignore = "full: refines a dozen runs"]
fn the_estimate_is_within_a_factor_of_3_and_names_the_culprit() {
    let small = "x.cells=12; species.0.v.cells=48; time.end=25";
    let cases = [
        ("landau_fast", format!("{CUBIC}; time.end=30; method.scheme=SL2; time.dt=0.25"), Some("time")),
        ("landau_fast", format!("{CUBIC}; time.end=30; x.cells=4; time.dt=0.25"), Some("x")),
        ("landau_fast", format!("{CUBIC}; time.end=40; species.0.v.cells=24"), Some("v")),
        (
            "landau_fast",
            format!("{CUBIC}; time.end=30; species.0.v={{\"max\": 3.5, \"cells\": 56}}"),
            Some("v_range"),
        ),
        ("landau_linear", "time.end=60; species.0.v.cells=24".into(), Some("v")),
        ("two_stream", format!("{small}; method.degree=2"), None),
        ("two_stream", format!("{small}; method.scheme=1; method.degree=2"), None),
        ("bump_on_tail", format!("{small}; method.scheme=4; field.background_current=true"), None),
        (
            "landau",
            "x.cells=10; species.0.v.cells=32; time.end=12; method.scheme=2; method.degree=2".into(),
            None,
        ),
        ("two_beams", "x.cells=6; species.0.v.cells=24; time.end=80; time.dt=0.5".into(), None),
        (
            "buneman",
            "x.cells=6; species.0.v.cells=40; species.1.v.cells=40; time.end=60; time.dt=0.5".into(),
            None,
        ),
        ("keen", "x.cells=6; species.0.v.cells=24; time.end=120".into(), None),
    ];
    for (case, settings, culprit) in cases {
        let config = config(case, &settings);
        let (report, exact) = (converge(&config, ""), true_error(&config, "field_energy", 0.0));
        let estimate = report["error"].as_f64().unwrap();
        println!("{case}, {settings}: {estimate:.2e} for {exact:.2e}, a ratio of {:.2}", estimate / exact);
        assert!(
            (1.0 / 1.5..1.5).contains(&(estimate / exact)),
            "{case}, {settings}: {estimate:e} for {exact:e}"
        );
        let parts = report["parts"].as_object().unwrap();
        let largest =
            parts.keys().max_by(|a, b| parts[*a].as_f64().unwrap().total_cmp(&parts[*b].as_f64().unwrap()));
        assert!(culprit.is_none_or(|culprit| culprit == largest.unwrap()), "{settings}: {report}");
    }
}

#[test]
#[ignore = "standard"]
fn a_target_is_met_by_refining_or_by_coarsening() {
    for (settings, options, target, is_cheaper) in [
        ("x.cells=4; species.0.v={\"max\": 4, \"cells\": 16}; time.dt=1", "", 1e-3, false),
        (
            "x.cells=32; species.0.v={\"max\": 12, \"cells\": 256}; time.dt=0.1",
            "--column mode_1 --window 10:20",
            1e-2,
            true,
        ),
    ] {
        let report = converge(
            &config("landau_fast", &format!("{CUBIC}; time.end=20; {settings}")),
            &format!("--target {target} {options}"),
        );
        let found = Config::from_json(&report["config"].to_string(), &[]).unwrap();
        let error = if is_cheaper {
            true_error(&found, "mode_1", 10.0)
        } else {
            true_error(&found, "field_energy", 0.0)
        };
        println!("{error:.1e} for a target of {target}, at {} times the work", report["relative_work"]);
        assert!(error < target && error > target / 20.0, "{error:e}: {report}");
        assert_eq!(report["relative_work"].as_f64().unwrap() < 0.1, is_cheaper, "{report}");
    }
}

#[test]
#[ignore = "standard"]
fn the_printed_command_runs_and_bad_requests_are_refused() {
    let sandbox = Sandbox::new(&tiny("time.end=5"));
    let printed = sandbox.ok("converge c.json --backend cpu --target 1e-3");
    let command = printed.lines().find_map(|line| line.trim().strip_prefix("vlamp ")).unwrap();
    assert!(printed.contains("The relative error of field_energy") && printed.contains('█'), "{printed}");
    assert_eq!(sandbox.list(""), ["c.json"]);
    succeeded(
        sandbox.command("").args(shlex::split(command).unwrap()).args(["--backend", "cpu"]).output().unwrap(),
    );
    for (options, needle) in [
        ("--column field_energi", "did you mean \"field_energy\""),
        ("--column external_work", "zero throughout"),
        ("--column phase_1", "mode_1"),
        ("--window 7:9", "--window"),
        ("--target 1e-8 --precision f32", "rounding"),
    ] {
        assert_fails(sandbox.run(&format!("converge c.json --backend cpu {options}")), 2, needle);
    }
    let [on_cpu, on_gpu] = ["cpu", "gpu"]
        .map(|backend| sandbox.ok(&format!("converge c.json --window 0:1 --backend {backend}")));
    assert_eq!(on_cpu, on_gpu);
}

/// The array keeps its own velocities when the range is widened.
#[test]
fn an_initial_array_is_not_stretched() {
    let sandbox = Sandbox::new(&tiny("time.end=3"));
    let f = |at: usize| {
        let (x, v) = (((at / 128) as f64 + 0.5) / 32.0, ((at % 128) as f64 + 0.5) / 8.0 - 8.0);
        (1.0 + 0.1 * (std::f64::consts::TAU * x).cos()) * 0.4 * (-0.5 * v * v).exp()
    };
    sandbox.write(
        "f.npy",
        npy("<f8", false, "32, 128", &(0..32 * 128).flat_map(|at| f(at).to_le_bytes()).collect::<Vec<_>>()),
    );
    let report: Value = serde_json::from_str(
        &sandbox.ok("converge c.json --backend cpu --json --set species.0.initial=f.npy"),
    )
    .unwrap();
    assert!(
        report["parts"]["v_range"].as_f64().unwrap() < 1e-6 && report["parts"]["v"].as_f64().unwrap() > 1e-5,
        "{report}"
    );
}

/// At a wall the error falls slowly with the cells, so the truth here has 64 times as many.
#[test]
fn the_estimate_holds_at_an_absorbing_wall() {
    let base = crate::faults::fault("converge_wall", &[]);
    for settings in [
        "",
        "x.cells=8; method.degree=2",
        "x.right=absorb; method.scheme=4",
        "x.cells=3; method.degree=4; time.end=3.2",
    ] {
        let config = changed(&base, settings);
        let cells = serde_json::from_str::<Value>(&config.to_json()).unwrap()["x"]["cells"].as_u64().unwrap();
        let fine = changed(&config, &format!("x.cells={}; time.dt=0.025", 64 * cells));
        let energies =
            |config: &Config| ran(config, &cpu(Precision::F64)).0.column("o/diagnostics.csv", "field_energy");
        let exact = relative_error(&energies(&config), &energies(&fine));
        let estimate = converge(&config, "")["error"].as_f64().unwrap();
        println!("{settings}: {estimate:.2e} for {exact:.2e}, a ratio of {:.2}", estimate / exact);
        assert!((0.86..1.25).contains(&(estimate / exact)), "{settings}: {estimate:e} for {exact:e}");
    }
}
