//! The run that the browser page shows. `web/tests` drives the page itself.

use pollster::FutureExt;
use vlamp::live::{LiveRun, Picture, Turn};
use vlamp::{Config, Hardware, Precision};

use crate::common::*;

fn start(config: &Config, hardware: &Hardware) -> LiveRun {
    LiveRun::start(&config.to_json(), hardware, 1e9, &|_| {}).block_on().unwrap()
}

fn refusal(config: &Config, hardware: &Hardware, most_bytes: f64) -> String {
    LiveRun::start(&config.to_json(), hardware, most_bytes, &|_| {}).block_on().err().unwrap().to_string()
}

/// Takes turns to the end or to a failure, and looks at the run after each. Returns the CSV and the last turn.
fn watched(run: &mut LiveRun, stride: f64) -> (String, Turn) {
    let mut csv = String::new();
    let mut until = 0.0;
    loop {
        let turn = run.take_a_turn(until, 1.0).block_on();
        csv += &turn.rows.csv;
        if turn.is_finished || turn.failure.is_some() {
            return (csv, turn);
        }
        run.phase_space(0).block_on().unwrap();
        run.profile(0).block_on().unwrap();
        until += stride;
    }
}

/// The largest difference from a function of the picture's coordinates.
fn error(picture: &Picture, exact: impl Fn(&[f64]) -> f64) -> f64 {
    assert_eq!(picture.values.len(), picture.axes.iter().map(|axis| axis.samples).product::<usize>());
    largest(picture.values.iter().enumerate().map(|(mut at, value)| {
        let mut place = Vec::new();
        for axis in picture.axes.iter().rev() {
            let share = ((at % axis.samples) as f64 + 0.5) / axis.samples as f64;
            place.insert(0, axis.min + share * (axis.max - axis.min));
            at /= axis.samples;
        }
        (value - exact(&place)).abs()
    }))
}

#[test]
fn a_watched_run_gives_the_csv_and_the_balances_of_the_command() {
    let sparse = "method.scheme=SL2; output.diagnostics_every=0.3";
    let configs = [
        tiny(&format!("{RICH}; {sparse}; output.snapshots=[0.25]")),
        tiny(&format!("{sparse}; field.model=poisson")),
    ];
    for hardware in both_back_ends() {
        for config in &configs {
            let (sandbox, summary) = ran(config, &hardware);
            let expected = std::fs::read_to_string(sandbox.path("o/diagnostics.csv")).unwrap();
            for stride in [0.07, 10.0] {
                let (csv, last) = watched(&mut start(config, &hardware), stride);
                assert_eq!(csv, expected, "{} by {stride}", hardware.name());
                let balances: Vec<f64> =
                    last.rows.balances.iter().map(|curve| *curve.values.last().unwrap()).collect();
                assert_eq!(balances, [summary.mass_drift, summary.energy_drift]);
            }
        }
    }
}

#[test]
fn a_failure_comes_with_the_rows_before_it() {
    let config = Config::from_json(include_str!("../data/faults/boltzmann_negative.json"), &[]).unwrap();
    let (csv, last) = watched(&mut start(&config, &cpu(Precision::F64)), 100.0);
    assert!(last.failure.unwrap().contains("net charge of the species has turned negative"));
    // The negative species gains 0.2 of the ions' density in unit time.
    let last_time: f64 = csv.lines().last().unwrap().split(',').next().unwrap().parse().unwrap();
    assert!((4.5..=5.0).contains(&last_time), "{last_time}");
}

/// For a density of 1 + ½ cos(x/2), E is -sin(x/2).
#[test]
fn pictures_in_1d1v_show_the_initial_formulas() {
    let density = |x: f64| 1.0 + 0.5 * (x / 2.0).cos();
    let drifting =
        "species.0.initial=(1 + 0.5*cos(x/2)) * maxwellian(v, 1, 1); x.cells=24; species.0.v.cells=72";
    for hardware in both_back_ends() {
        for method in [r#"{"degree": 4}"#, r#"{"scheme": "SL2", "basis": "lagrange", "stencil": 14}"#] {
            let mut run = start(&tiny(&format!("{drifting}; method={method}")), &hardware);
            assert_eq!(run.outline().profiles, ["Ex", "density of electrons"]);
            let f = run.phase_space(0).block_on().unwrap();
            assert!(error(&f, |at| density(at[0]) * maxwellian(at[1], 1.0, 1.0)) < 1e-5);
            assert!(error(&run.profile(0).block_on().unwrap(), |at| -(at[0] / 2.0).sin()) < 1e-5);
            assert!(error(&run.profile(1).block_on().unwrap(), |at| density(at[0])) < 1e-5);
        }
    }
}

#[test]
fn pictures_in_2d2v_show_the_plane_and_the_species_that_they_name() {
    let text = r#"{
        "x": {"length": "2*pi", "cells": 12}, "y": {"min": -1, "length": "4*pi", "cells": 14},
        "species": [
            {"name": "a", "vx": {"max": 6, "cells": 16}, "vy": {"max": 6, "cells": 16},
             "initial": "maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"},
            {"name": "b", "vx": {"max": 6, "cells": 28}, "vy": {"min": -5, "max": 7, "cells": 30},
             "initial": "(2 + sin(y/2) + 0.5*cos(x)) * maxwellian(vx, 0, 1) * maxwellian(vy, 1, 1)"}],
        "field": {"c": 3, "initial": {"Bz": "sin(x) * cos(y/2)"}},
        "method": {"scheme": "SL2", "basis": "lagrange", "stencil": 14},
        "time": {"end": 1}
    }"#;
    for hardware in gpus_in_full(both_back_ends()) {
        let mut run = start(&Config::from_json(text, &[]).unwrap(), &hardware);
        let outline = run.outline();
        let place = |names: &[String], name: &str| names.iter().position(|own| own == name).unwrap();
        let f = run.phase_space(place(&outline.phase_spaces, "b: y, vy")).block_on().unwrap();
        let exact =
            |at: &[f64]| std::f64::consts::TAU * (2.0 + (at[0] / 2.0).sin()) * maxwellian(at[1], 1.0, 1.0);
        assert!(error(&f, exact) < 1e-3);
        let b = run.profile(place(&outline.profiles, "Bz")).block_on().unwrap();
        assert!(error(&b, |at| at[0].sin() * (at[1] / 2.0).cos()) < 1e-5);
        let n = run.profile(place(&outline.profiles, "density of b")).block_on().unwrap();
        assert!(error(&n, |at| 2.0 + (at[1] / 2.0).sin() + 0.5 * at[0].cos()) < 1e-5);
    }
}

#[test]
fn only_free_constants_that_are_used_can_be_adjusted() {
    let text = "\u{feff}{ // ω → 𝑘\r\n\"constants\": {\"k\": \"1/2\", \"idle\": 1, \"L\": \"2*pi/k\", \"a\": -1e-2},
        \"x\": {\"length\": \"L\", \"cells\": 4}, \"time\": {\"end\": 1},
        \"species\": [{\"v\": {\"max\": 6, \"cells\": 16}, \"initial\": \"(1 + a*cos(k*x)) * exp(-v^2/2)\"}]}";
    let run = LiveRun::start(text, &cpu(Precision::F64), 1e9, &|_| {}).block_on().unwrap();
    let units: Vec<u16> = text.encode_utf16().collect();
    let describe = |own: vlamp::live::AdjustableConstant| {
        format!("{} = {} at {}", own.name, own.value, String::from_utf16(&units[own.place]).unwrap())
    };
    let found: Vec<String> = run.outline().constants.into_iter().map(describe).collect();
    assert_eq!(found, ["k = 0.5 at \"1/2\"", "a = -0.01 at -1e-2"]);
}

#[test]
fn a_grid_beyond_the_allowed_memory_is_refused() {
    // The state takes 0.1 GB, and GMRES needs many copies of it.
    let config = tiny("x.cells=1000; species.0.v.cells=1400; method.scheme=2");
    for most_bytes in [5e7, 5e8] {
        let said = refusal(&config, &cpu(Precision::F64), most_bytes);
        assert!(said.contains(&format!("a run may take {:.2} GB", most_bytes / 1e9)), "{said}");
    }
}

#[test]
#[ignore = "standard"]
fn methods_that_wait_within_a_step_are_left_to_the_cpu() {
    for settings in ["method.scheme=1; time.dt=0.01", "method.scheme=2", "method.flux=central"] {
        let config = tiny(settings);
        assert!(refusal(&config, &gpu(Precision::F64), 1e9).contains("use `backend` cpu"));
        let (_, last) = watched(&mut start(&config, &cpu(Precision::F64)), 1.0);
        assert!(last.is_finished && last.failure.is_none());
    }
}
