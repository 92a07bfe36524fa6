//! Equally spaced points as a user meets them: the keys, the warnings, the files and the commands.

use vlamp::{Config, Precision, Simulation};

use crate::common::*;
use crate::points::{rich, rich_with_vy};

const LAGRANGE: &str = "method.basis=lagrange";

#[test]
fn what_needs_cells_is_refused_with_the_reason() {
    for (preset, settings, reason) in [
        ("sheath", "", "method.basis: f jumps at a wall"),
        ("landau_linear", "method.scheme=4F", "method.scheme: Scheme-4F needs the fluxes between DG cells"),
        ("landau_linear", "method.flux=central", "method.flux: SL4 shifts f exactly"),
        ("landau_linear", "method.velocity_boundary=closed", "no wall can hold it"),
        ("landau_linear", "method.stencil=7", "6, 8, 10, 12 or 14"),
        ("landau_linear", "method.stencil=16", "6, 8, 10, 12 or 14"),
    ] {
        let settings: Vec<&str> = [LAGRANGE, settings].into_iter().filter(|text| !text.is_empty()).collect();
        let error = Config::preset(preset, &settings).unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn the_key_of_the_other_basis_is_warned_of() {
    let warnings = |settings: &str| {
        Simulation::new(&config("landau_linear", settings), &cpu(Precision::F64))
            .unwrap()
            .warnings()
            .join("\n")
    };
    assert!(warnings(LAGRANGE).contains("method.degree: it is not used"));
    assert!(warnings("method.stencil=10").contains("method.stencil: it is not used"));
    assert_eq!(warnings(r#"method={"basis": "lagrange"}"#), "");
}

/// Each setting alone makes the result wrong, and its cure makes the warning go.
#[test]
fn each_way_to_a_wrong_answer_has_its_warning() {
    let landau = on_points(&config("landau_linear", ""), 1, "x.cells=12; species.0.v.cells=96; time.dt=0.5");
    let strong = "species.0.initial=(1 + 0.5*cos(x/2)) * maxwellian(v, 0, 1); time.end=12";
    let beam = "species.0.initial=maxwellian(v, 0, 1) + 0.1*maxwellian(v, 3.03, 0.04); field.background_current=true; time.end=0.1";
    for (problem, fault, needle, cure) in [
        // The wave comes back at t = 75, and spoils the field well before that.
        ("time.end=68", "", "has brought back a wave", "species.0.v.cells=256"),
        // The same, where no row sees the ripple on its way.
        ("time.end=90; output.diagnostics_every=15", "", "has brought back a wave", "species.0.v.cells=256"),
        // Its second harmonic comes back at t = 38.
        (
            "species.0.initial=(1 + 0.05*cos(x/2)) * maxwellian(v, 0, 1); time.end=44",
            "",
            "has brought back a wave",
            "species.0.v.cells=256",
        ),
        (strong, "x.cells=4", "raise x.cells", "x.cells=24"),
        (
            "species.0.initial=(1 + 0.1*cos(5*x)) * maxwellian(v, 0, 1); time.end=0.1",
            "",
            "too sharply in x",
            "x.cells=64",
        ),
        (beam, "", "too sharply in v", "species.0.v.cells=800"),
        (strong, "x.cells=24; species.0.v.cells=24", "raise species.0.v.cells", "species.0.v.cells=160"),
    ] {
        let config = changed(&landau, &format!("{problem}; {fault}"));
        let warnings = warnings_of(&config, &cpu(Precision::F64));
        assert!(warnings.contains(needle), "{problem}; {fault}: {warnings}");
        assert_eq!(warnings_of(&changed(&config, cure), &cpu(Precision::F64)), "", "{problem}; {cure}");
    }
}

#[test]
fn collisions_that_damp_a_recurrence_end_its_warning() {
    let config =
        on_points(&config("landau_collisional", ""), 1, "x.cells=10; species.0.v.cells=40; time.end=60");
    assert_eq!(warnings_of(&config, &cpu(Precision::F64)), "");
}

#[test]
fn a_resumed_run_is_the_same_run() {
    let boltzmann = rich(&format!("{DISSIPATION}; {BOLTZMANN}; field.background_current=false"));
    for config in [boltzmann, rich_with_vy(WITH_Y, "")] {
        let sandbox = Sandbox::new(&changed(&config, "output.diagnostics_every=0.25"));
        sandbox.ok("run c.json --out whole --backend cpu");
        sandbox.ok("run c.json --out o --backend cpu --set time.end=0.5");
        assert_fails(
            sandbox.run("resume o --set time.end=1 --set method.stencil=8"),
            2,
            "cannot change method.stencil",
        );
        sandbox.ok("resume o --set time.end=1");
        assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"));
    }
}

/// A run that changes its basis twice ends where one that stays does, with its mass and its energy.
#[test]
fn a_state_goes_from_one_basis_to_the_other() {
    let cells = config(
        "landau",
        r#"x.cells=12; species.0.v.cells=48; method={"scheme": "SL4", "degree": 4}; time={"end": 2, "dt": 0.25}; output.plots=false"#,
    );
    let sandbox = Sandbox::new(&cells);
    sandbox.write("p.json", on_points(&cells, 3, "").to_json());
    sandbox.ok("run c.json --out whole --backend cpu --set time.end=8");
    sandbox.ok("run c.json --out a --backend cpu");
    for (config, from, to) in [("p", "a", "b"), ("p", "b", "c"), ("c", "c", "d")] {
        assert!(
            !sandbox
                .notices(&format!("run {config}.json --from {from} --out {to} --backend cpu"))
                .contains("left out")
        );
    }
    let last = |folder: &str, name: &str| {
        *sandbox.column(&format!("{folder}/diagnostics.csv"), name).last().unwrap()
    };
    for (name, tolerance) in [("mass", 1e-11), ("kinetic_energy", 1e-6), ("field_energy", 1e-4)] {
        let error = last("d", name) / last("whole", name) - 1.0;
        assert!(error.abs() < tolerance, "{name}: {error:e}");
    }
    // On the same points, nothing is lost at all.
    assert!(
        (sandbox.column("c/diagnostics.csv", "enstrophy")[0] / last("b", "enstrophy") - 1.0).abs() < 1e-14
    );
}

#[test]
fn check_says_when_points_would_be_cheaper() {
    let sandbox = Sandbox::new(&config("weibel", ""));
    let advice = sandbox.ok("check c.json --backend cpu");
    let (_, settings) = advice.split_once("times fewer: ").expect(&advice);
    let on_points = sandbox.ok(&format!("check c.json --backend cpu {settings}"));
    assert!(
        on_points.contains("lagrange")
            && on_points.contains("for 93150 values")
            && !on_points.contains("times fewer"),
        "{on_points}"
    );
    let top_hat = "--set species.0.initial=(abs(vx)<0.05)*(abs(vy)<0.1)";
    assert!(!sandbox.ok(&format!("check c.json --backend cpu {top_hat}")).contains("times fewer"));
}

#[test]
#[ignore = "standard"]
fn converge_goes_on_to_points_where_they_are_cheaper() {
    let settings = r#"x.cells=3; species.0.vx={"max": 0.09, "cells": 6}; species.0.vy={"max": 0.3, "cells": 6}; time={"end": 30, "dt": 1}"#;
    let sandbox = Sandbox::new(&config("weibel", settings));
    let report: serde_json::Value = serde_json::from_str(
        &sandbox.ok("converge c.json --backend cpu --column energy_Bz --target 1e-3 --json"),
    )
    .unwrap();
    assert_eq!(report["config"]["method"]["basis"], "lagrange", "{report}");
    let found = Config::from_json(&report["config"].to_string(), &[]).unwrap();
    let rows = history(&found, &cpu(Precision::F64), 1);
    let finer =
        format!("method.degree=5; species.0.vx.cells=12; species.0.vy.cells=10; time.dt={}", rows[1].t / 3.0);
    let truth = history(&config("weibel", &format!("{settings}; {finer}")), &cpu(Precision::F64), 3);
    let [found, truth] =
        [rows, truth].map(|rows| rows.iter().map(|row| row.fields[2].energy).collect::<Vec<_>>());
    assert!(relative_error(&found, &truth) < 1e-3, "{:e}", relative_error(&found, &truth));
}

#[test]
fn bench_times_points() {
    let sandbox = Sandbox::new(&tiny(""));
    let line = "bench --backend cpu --precision f64 --cells 16x32,8x8x12x12 --seconds 0.001";
    let report: serde_json::Value =
        serde_json::from_str(&sandbox.ok(&format!("{line} --basis lagrange --json"))).unwrap();
    let results = report["results"].as_array().unwrap();
    assert_eq!(
        results.iter().map(|result| [&result["stencil"], &result["values"]]).collect::<Vec<_>>(),
        [[12, 512], [12, 9216]]
    );
    assert_fails(sandbox.run(&format!("{line} --stencil 8 --degree 2")), 2, "one basis at a time");
}
