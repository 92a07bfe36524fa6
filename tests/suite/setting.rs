//! States that come from memory or from another run, and the number of Fourier modes.

use vlamp::{Config, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;

const QUIET: &str = r#"x.cells=16; method.degree=4; species.0.v={"max": 8, "cells": 24}; species.0.initial=maxwellian(v, 0, 1)"#;

#[test]
fn a_new_charge_brings_its_field() {
    let cases = [
        ("method.scheme=SL4", 1e-8),
        ("field.model=poisson", 1e-8),
        ("method.scheme=1; time.dt=0.004", 1e-7),
    ];
    for hardware in gpus_in_full(both_back_ends()) {
        for ((settings, limit), steps) in cases.into_iter().flat_map(|case| [(case, 0), (case, 2)]) {
            let mut simulation = Simulation::new(&tiny(&format!("{QUIET}; {settings}")), &hardware).unwrap();
            (0..steps).for_each(|_| simulation.step().unwrap());
            let f = simulation.phase_space(0).unwrap();
            let wave = |x: &f64| {
                f.axes[1]
                    .points
                    .iter()
                    .map(|&v| (1.0 + 0.01 * (x / 2.0).cos()) * maxwellian(v, 0.0, 1.0))
                    .collect::<Vec<_>>()
            };
            simulation
                .set_distribution(0, &f.axes[0].points.iter().flat_map(wave).collect::<Vec<_>>())
                .unwrap();
            let exact: Vec<f64> = f.axes[0].points.iter().map(|x| -0.02 * (x / 2.0).sin()).collect();
            let error = distance(&simulation.field_component("Ex").unwrap().values, &exact);
            assert!(error < limit, "{settings} after {steps} steps: {error:e}");
            // A row fails if a balance is broken.
            (0..3).for_each(|_| _ = simulation.step().and_then(|()| simulation.diagnostics()).unwrap());
            assert_no_warnings(simulation.warnings());
        }
    }
}

#[test]
fn an_f_without_mass_has_not_left_the_grid() {
    for (amplitude, expected) in [(0.0, 0), (0.01, 1)] {
        let mut simulation = Simulation::new(&tiny(QUIET), &cpu(Precision::F64)).unwrap();
        simulation.advance_to(0.5).unwrap();
        let f = simulation.phase_space(0).unwrap();
        let wave = f.axes[0].points.iter().flat_map(|x| {
            f.axes[1].points.iter().map(move |&v| amplitude * (x / 2.0).cos() * maxwellian(v, 0.0, 1.0))
        });
        simulation.set_distribution(0, &wave.collect::<Vec<_>>()).unwrap();
        simulation.advance_to(1.0).and_then(|()| simulation.diagnostics()).unwrap();
        let said = simulation.warnings();
        assert!(said.len() == expected && said.iter().all(|text| text.contains("is negative")), "{said:?}");
    }
}

#[test]
fn setting_what_is_there_changes_nothing() {
    // With Poisson's equation, the rule that sums the work gains a point.
    for (config, limit) in
        [(tiny(RICH), 0.0), (with_vy(WITH_Y), 0.0), (tiny(&format!("{RICH}; {DISSIPATION}")), 1e-4)]
    {
        let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
        simulation.advance_to(0.5).unwrap();
        let mut f = simulation.phase_space(1).unwrap().values;
        simulation.set_distribution(1, &f).unwrap();
        assert_refused(simulation.set_distribution(2, &f), &["no species 2"]);
        assert_refused(simulation.set_distribution(0, &f), &["has the shape"]);
        f[5] = f64::NAN;
        assert_refused(simulation.set_distribution(1, &f), &["value 5", "finite"]);
        simulation.advance_to(1.0).unwrap();
        let change = distance(&state(&mut simulation), &state(&mut finished(&config, &cpu(Precision::F64))));
        assert!(change <= limit, "{change:e}");
    }
}

/// Two runs to t = 1, the second from the first and with other `settings`, against one to t = 2.
fn in_two_parts(config: &Config, settings: &str, columns: &[&str], limit: f64) {
    let sandbox = Sandbox::new(config);
    sandbox.ok("run c.json --out whole --set time.end=2");
    sandbox.ok("run c.json --out first");
    sandbox.ok(&format!("run c.json --out second --from first {settings}"));
    std::fs::remove_dir_all(sandbox.path("first")).unwrap();
    sandbox.ok("run second/config.json --out again");
    assert_eq!(sandbox.read("second/diagnostics.csv"), sandbox.read("again/diagnostics.csv"));
    sandbox.ok("run second/config.json --out other --set method.degree=2 --set time.end=0");
    let [mass, other] =
        ["second", "other"].map(|folder| sandbox.column(&format!("{folder}/diagnostics.csv"), "mass")[0]);
    assert!((other / mass - 1.0).abs() < 1e-6, "{other} and {mass}");
    for name in columns {
        let [parts, whole] = ["second", "whole"]
            .map(|folder| sandbox.column(&format!("{folder}/diagnostics.csv"), name).pop().unwrap());
        assert!((parts / whole - 1.0).abs() < limit, "{name}: {parts} and {whole}");
    }
}

#[test]
fn a_run_starts_from_another_on_a_new_mesh() {
    // The net current makes a uniform field, which no charge accounts for.
    let drifting = tiny(&format!(
        "{QUIET}; species.0.v.cells=48; time.dt=0.02; method.scheme=SL4; species.0.initial=(1 + 0.2*cos(x/2)) * maxwellian(v, 0.3, 1)"
    ));
    let other = "--set x.cells=13 --set method.degree=5 --set species.0.v.max=9";
    in_two_parts(&drifting, other, &["field_energy", "momentum", "mode_1"], 1e-5);
    let light = config(
        "bernstein",
        r#"time={"end": 1, "dt": 0.25}; output.plots=false; field.initial.Ey=0.01*sin(k*x)"#,
    );
    in_two_parts(&light, "--set x.cells=9", &["energy_Ey", "mode_1_Bz", "kinetic_energy"], 2e-3);
}

#[test]
fn what_a_start_from_another_run_loses_is_said() {
    let sandbox = Sandbox::new(&tiny(RICH));
    sandbox.ok("run c.json --out o");
    let said =
        sandbox.notices("run c.json --from o --out a --set species.0.v.max=2 --set species.1.name=helium");
    assert!(said.contains("beyond the new velocity grid") && said.contains("no species \"ions\""), "{said}");
    assert_fails(sandbox.run("run c.json --from o --out b --set x.length=5"), 2, "give this config the same");
    assert_fails(sandbox.run("run c.json --from absent --out b"), 2, "--from");
    sandbox.write("with_vy.json", with_vy("").to_json());
    assert_fails(sandbox.run("run with_vy.json --from o --out b"), 2, "is 1D1V, and this config is 1D2V");
}

/// The truth is one run that goes on for twice as long.
#[test]
fn a_run_from_another_has_its_walls_backgrounds_and_sponges() {
    let flowing =
        "species.0.initial=(1 + 0.2*cos(x/2)) * maxwellian(v, 0.3, 1); species.0.v.cells=32; time.dt=0.02";
    let walls = "x.left=absorb; x.right=absorb; method.scheme=SL2";
    for settings in [
        format!("{walls}; field.background_charge=true"),
        format!("{walls}; field.background_charge=initial; field.permittivity=2; x.left=reflect"),
        format!("{walls}; field.background_charge=true; field.voltage=0.3"),
        "field.background_charge=initial; field.model=poisson".into(),
        "field.background_current=true; field.drive=0.1; field.permittivity=3".into(),
        "species.0.sponge=1 + sin(x/2)".into(),
    ] {
        println!("{settings}");
        in_two_parts(
            &tiny(&format!("{QUIET}; {flowing}; {settings}")),
            "",
            &["field_energy", "momentum", "mass"],
            1e-5,
        );
    }
}

/// The pulse is halfway out when the first run ends, and the guide field must stay.
#[test]
fn a_run_from_another_lets_its_light_out() {
    let text = r#"{"x": {"length": 16, "cells": 32, "left": "absorb", "right": "absorb"}, "time": {"end": 8, "dt": 0.1},
        "field": {"c": 1, "permittivity": 2, "initial": {"Ey": "exp(-(x - 8)^2/2)", "Bz": "0.01 + exp(-(x - 8)^2/2)"}}, "output": {"plots": false}}"#;
    let sandbox = Sandbox::new(&vlamp::Config::from_json(text, &[]).unwrap());
    sandbox.ok("run c.json --out first");
    assert!(!sandbox.notices("run c.json --out second --from first").contains("warning"));
    let energy = sandbox.column("second/diagnostics.csv", "field_energy").pop().unwrap();
    assert!((energy / (16.0 * 1e-4) - 1.0).abs() < 1e-3, "{energy}");
}

#[test]
fn a_new_bz_is_taken_or_said_not_to_be() {
    for (model, expected) in [("", 0.8), ("--set field.c=null", 0.4)] {
        let sandbox =
            Sandbox::new(&config("bernstein", "time.end=0.1; output.plots=false; field.initial.Bz=0.8"));
        sandbox.ok(&format!("run c.json --out a {model}"));
        assert!(!sandbox.notices(&format!("run c.json --out b --from a {model}")).contains("--from"));
        let said =
            sandbox.notices(&format!("run c.json --out c --from a --set field.initial.Bz=0.4 {model}"));
        assert!((sandbox.column("c/diagnostics.csv", "max_Bz")[0] - expected).abs() < 1e-3);
        assert_eq!(said.contains("field.initial.Bz is not used"), model.is_empty(), "{said}");
    }
}

#[test]
fn an_array_says_where_its_points_lie() {
    for (keys, needle) in [
        (r#""points": "gauss""#, "has a degree if"),
        (r#""degree": 3"#, "has a degree if"),
        (r#""points": "gauss", "degree": 6"#, "degree"),
        (r#""covers": [-8, 8]"#, "of which this array has 1"),
        (r#""covers": [[8, -8]]"#, "min below max"),
    ] {
        let setting = format!(r#"species.0.initial={{"file": "f.npy", {keys}}}"#);
        assert_refused(Config::from_json(&tiny("").to_json(), &[&setting]), &[needle]);
    }
}

#[test]
fn a_row_has_as_many_modes_as_asked_for() {
    let config = tiny(&format!(
        "{QUIET}; x.cells=40; output.modes=7; species.0.initial=(1 + 0.01*cos(3.5*x + 1)) * maxwellian(v, 0, 1)"
    ));
    for hardware in both_back_ends() {
        let (sandbox, _) = ran(&config, &hardware);
        let first = |name: &str| sandbox.column("o/diagnostics.csv", name)[0];
        assert!((first("mode_7") * 700.0 - 1.0).abs() < 1e-6 && first("mode_6") < 1e-12);
        assert!((first("phase_7") - 1.0 - std::f64::consts::FRAC_PI_2).abs() < 1e-6);
        assert!(!sandbox.read("o/diagnostics.csv").contains("mode_8"));
    }
}
