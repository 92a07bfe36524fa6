//! Every way into a run passes through the same checks, before any work.

use fastrand::Rng;
use serde_json::Value;
use vlamp::{Config, Error, Precision, Simulation};

use crate::common::*;
use crate::faults::fault;

#[test]
fn a_resume_refuses_the_precision_that_a_run_would() {
    for density in ["1e-19", "1e25"] {
        let (sandbox, _) =
            ran(&fault("resume_f32", &[&format!("constants.n={density}")]), &cpu(Precision::F64));
        let before = contents(&sandbox.path("o"));
        let direct = sandbox.run("run c.json --out direct --precision f32");
        let resumed = sandbox.run("resume o --precision f32 --set time.end=5");
        assert_eq!(text(&resumed.stderr).lines().last(), text(&direct.stderr).lines().last());
        assert_fails(resumed, 2, "f32 needs it from");
        assert!(contents(&sandbox.path("o")) == before);
    }
}

#[test]
fn a_longer_run_has_the_warnings_of_a_direct_one() {
    let late_source = "species.0.inflow=null; species.0.source=(t > 12) * 0.01*maxwellian(v, 3.5, 0.03)";
    let weak_pulse = "species.0.inflow.left=(2 - (t > 11))*maxwellian(v, 0, 1) + (t > 12)*(t < 14)*0.02*maxwellian(v, 3.5, 0.03)";
    let late_drive = "x.left=periodic; x.right=periodic; species.0.inflow=null; field.drive=(t > 12)*sin(x)";
    for (settings, needle) in [
        ("", "too sharply in v"),
        (late_source, "too sharply in v"),
        (weak_pulse, "too sharply in v"),
        (late_drive, "not periodic"),
    ] {
        let config = changed(&fault("resume_late_inflow", &[]), settings);
        let direct = warnings_of(&changed(&config, "time.end=20"), &cpu(Precision::F64));
        let expected = direct.lines().find(|line| line.contains(needle)).expect(settings);
        let (sandbox, summary) = ran(&config, &cpu(Precision::F64));
        assert!(!summary.warnings.concat().contains(needle), "{summary:?}");
        assert!(sandbox.notices("resume o --set time.end=20").contains(expected), "{settings}");
    }
}

#[test]
fn a_rate_that_is_briefly_negative_is_refused_at_the_start() {
    let config = tiny("time.end=100; species.0.sponge=1 - 2*(t > 41.3)*(t < 41.31)");
    assert!(
        matches!(Simulation::new(&config, &cpu(Precision::F64)), Err(Error::Input(text)) if text.contains("species.0.sponge"))
    );
}

#[test]
fn units_that_f32_cannot_hold_are_refused_by_name() {
    let sandbox = Sandbox::new(&fault("si_f32", &[]));
    for line in
        ["check c.json", "run c.json --out o", "converge c.json", "scan c.json --out o --set x.cells=4,5"]
    {
        assert_fails(sandbox.run(&format!("{line} --precision f32")), 2, "units");
    }
    assert!(!sandbox.path("o").exists());
    sandbox.ok("run c.json --out o");
    assert_fails(sandbox.run("resume o --precision f32"), 2, "units");
}

/// One problem in random units of length, time, mass and density. The truth is the same problem in units near 1.
#[test]
fn in_any_units_f32_is_right_or_refuses() {
    const PROBLEM: &str = r#"{
        "constants": {"L": 1, "T": 1, "M": 1, "N": 1, "s": "L/T"},
        "x": {"length": "4*pi*L", "cells": 4},
        "species": [{"charge": "-sqrt(M/N)/T", "mass": "M", "v": {"max": "6*s", "cells": 16},
            "initial": "N*(1 + 0.1*cos(x/(2*L)))*maxwellian(v, 0, s)", "collisions": {"operator": "dougherty", "rate": "0.1/T"}}],
        "method": {"degree": 2}, "time": {"end": "2*T", "dt": "0.25*T"}}"#;
    let mut rng = Rng::with_seed(20);
    let mut accepted = 0;
    for round in 0..600 {
        let scheme = ["method.scheme=SL2", "method.scheme=4"][round % 2];
        let model = ["field.model=ampere", "field.model=poisson"][round / 2 % 2];
        let damping = |units: &[String], precision| {
            let settings: Vec<&str> = units.iter().map(String::as_str).chain([scheme, model]).collect();
            let mut simulation = Simulation::new(&Config::from_json(PROBLEM, &settings)?, &cpu(precision))?;
            let first = simulation.diagnostics()?;
            simulation.advance_to(f64::INFINITY)?;
            let last = simulation.diagnostics()?;
            Ok([
                last.field_energy / first.field_energy,
                last.total.kinetic_energy / first.total.kinetic_energy,
            ])
        };
        let [length, time, mass] = [20, 20, 35].map(|most| rng.i32(-most..=most));
        let density = length - time + rng.i32(-6..=15);
        let units = [("L", length), ("T", time), ("M", mass), ("N", density)]
            .map(|(name, power)| format!("constants.{name}=1e{power}"));
        match damping(&units, Precision::F32) {
            Err(Error::Input(text)) => assert!(text.contains("units"), "{units:?}: {text}"),
            found => {
                let found = found.unwrap_or_else(|error| panic!("{units:?}: {error}"));
                assert!(
                    distance(&found, &damping(&[], Precision::F64).unwrap()) < 1e-4,
                    "{units:?}: {found:?}"
                );
                accepted += 1;
            }
        }
    }
    assert!(accepted > 60, "{accepted}");
}

/// `check` only surveys an f of this size.
#[test]
fn check_gives_the_step_and_the_warnings_of_a_large_run() {
    let in_1d1v = "x.cells=800; species.0.v.cells=700; method.degree=3";
    let in_2d2v = r#"x.cells=18; y={"length": "4*pi", "cells": 18}; species.0.vx={"max": 7, "cells": 18}; species.0.vy={"max": 7, "cells": 18}; species.0.v=null"#;
    for settings in [
        format!(
            "{in_1d1v}; species.0.initial=(1 + 0.3*cos(20*x))*maxwellian(v, 0, 1) + 0.1*maxwellian(v, 4, 0.05)"
        ),
        format!("{in_1d1v}; species.0.initial=maxwellian(v, sin(x/2), 1.5 + 0.3*cos(x))*(2 + sin(x))"),
        format!("{in_1d1v}; species.0.initial=exp(-((x - 5)/0.05)^2)*maxwellian(v, 3, 0.05)"),
        format!(
            "{in_2d2v}; species.0.initial=(1 + 0.5*cos(x)*cos(y/2))*maxwellian(vx, 0, 1)*maxwellian(vy, 0.3*cos(x), 1)"
        ),
    ] {
        let config = tiny(&format!("{settings}; time={{\"end\": 0}}; output.checkpoints=false"));
        let (sandbox, summary) = ran(&config, &cpu(Precision::F64));
        let output = sandbox.run("check c.json --backend cpu --set time.end=1");
        let said = text(&output.stderr);
        // The figures in brackets may differ.
        let gist = |warning: &str| warning.split('(').next().unwrap().to_owned();
        let warned: Vec<String> =
            said.lines().filter_map(|line| line.strip_prefix("warning: ")).map(gist).collect();
        assert_eq!(warned, summary.warnings.iter().map(|text| gist(text)).collect::<Vec<_>>(), "{settings}");
        let printed: String = succeeded(output).lines().filter(|line| !line.starts_with("//")).collect();
        let [forecast, run] =
            [serde_json::from_str::<Value>(&printed).unwrap(), sandbox.json("o/config.json")]
                .map(|json| json["time"]["cfl"].as_f64().unwrap());
        assert!((forecast / run - 1.0).abs() < 1e-3, "{settings}: {forecast} for {run}");
    }
}

#[test]
fn check_surveys_billions_of_values() {
    let config =
        fault("check_slow", &["x.cells=48", "y.cells=48", "species.0.vx.cells=42", "species.0.vy.cells=42"]);
    let printed = Sandbox::new(&config).ok("check c.json --backend cpu --precision f32");
    assert!(printed.contains("for 1040449536 values") && printed.contains("steps: 2,"), "{printed}");
}

#[cfg(target_os = "linux")]
#[test]
fn check_counts_the_arrays_over_space() {
    // The state is 104 MB, and the whole run peaks at about 400.
    let printed = Sandbox::new(&fault("memory_wide", &[])).ok("check c.json --backend cpu --threads 2");
    let forecast: f64 =
        printed.split_once("// memory: ").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!((365.0..450.0).contains(&forecast), "{printed}");
}

#[test]
fn converge_refuses_at_once_what_cannot_fit() {
    let sandbox = Sandbox::new(&fault("converge_too_big", &["x.cells=4000", "y.cells=4000"]));
    assert_fails(sandbox.run("converge c.json --backend cpu"), 2, "GB of memory");
}

#[test]
#[ignore = "full: takes minutes and gigabytes"]
fn converge_measures_a_run_that_cannot_be_refined_along_every_axis_at_once() {
    let printed = Sandbox::new(&fault("converge_too_big", &[])).ok("converge c.json --backend cpu --json");
    assert!(serde_json::from_str::<Value>(&printed).unwrap()["error"].as_f64().unwrap() < 1e-3, "{printed}");
}

#[test]
fn a_new_f_before_the_first_step_needs_no_file_of_the_field() {
    let sandbox = Sandbox::new(&with_vy(""));
    sandbox.write("b.npy", npy("<f8", false, "4,", &[0.5_f64; 4].map(f64::to_le_bytes).concat()));
    let config = Config::load(sandbox.path("c.json"), &["field.initial.Bz=b.npy"]).unwrap();
    let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    std::fs::remove_file(sandbox.path("b.npy")).unwrap();
    let f = simulation.phase_space(0).unwrap().values;
    simulation.set_distribution(0, &f).unwrap();
    assert!((simulation.diagnostics().unwrap().max_magnetic_field - 0.5).abs() < 1e-12);
}
