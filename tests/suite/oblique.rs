//! Light that crosses an open end at an angle, against plane waves and Poynting's flux.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use vlamp::{Config, Precision, Simulation};

use crate::common::*;
use crate::faults::fault;
use crate::light::error_of;

fn plane_wave(degrees: f64, length: f64, settings: &str) -> Config {
    let text = format!(
        r#"{{"constants": {{"k": {}}}, "x": {{"length": {length}, "cells": 12, "left": "absorb", "right": "absorb"}},
        "y": {{"length": "2*pi/k", "cells": 3}}, "field": {{"c": 1}}, "output": {{"snapshots": []}}, "time": {{"end": 1}}}}"#,
        degrees.to_radians().sin()
    );
    changed(&Config::from_json(&text, &[]).unwrap(), settings)
}

/// The largest error of the steady field, which the wave that returns from the far end would show in.
fn error_at(degrees: f64, length: f64, name: &str, settings: &str) -> f64 {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    // The switch must be slow beside the distance of the frequency from the cutoff.
    let ramp = 6.0 / (1.0 - sine);
    let end = 7.0 * ramp + 2.0 * length / cosine;
    let incoming = format!(
        "time.end={end}; field.incoming.left.{name}=(1 + erf(t/{ramp} - 3))/2 * sin(t - k*y); {settings}"
    );
    let mut simulation = finished(&plane_wave(degrees, length, &incoming), &cpu(Precision::F64));
    let error = error_of(&mut simulation, name, |x, y| (end - cosine * x - sine * y).sin());
    println!("{name} at {degrees}° in a box of {length}, {settings}: {error:.1e}");
    error
}

#[test]
#[ignore = "standard"]
fn oblique_light_crosses_a_box_of_one_wavelength() {
    assert!(error_at(30.0, 6.0, "Ey", "") < 3e-3);
}

#[test]
#[ignore = "full: takes minutes"]
fn so_it_does_a_shorter_one_and_up_to_grazing() {
    for (degrees, length, name, settings) in [
        (45.0, 1.0, "Ey", ""),
        (45.0, 3.0, "Ez", "method.scheme=SL4"),
        (60.0, 16.0, "Ez", "x.left=reflect; x.right=reflect; field.ends.left=open; field.ends.right=open"),
        (75.0, 6.0, "Ez", "method.scheme=SL2"),
        (84.0, 16.0, "Ey", ""),
    ] {
        assert!(error_at(degrees, length, name, settings) < 1e-2);
    }
}

#[test]
#[ignore = "standard"]
fn light_at_75_degrees_has_its_energy() {
    let (sandbox, summary) = ran(&fault("grazing_light", &[]), &cpu(Precision::F64));
    let energy = sandbox.column("o/diagnostics.csv", "field_energy").pop().unwrap();
    assert!((energy / 91.5 - 1.0).abs() < 0.01 && summary.warnings.is_empty(), "{energy}: {summary:?}");
}

/// Each colour brings c E²/2 cos θ over the wall's length of 2π / sin θ.
#[test]
#[ignore = "standard"]
fn two_colours_bring_their_own_fluxes() {
    let config = fault("two_colours", &["time.end=140", "output.snapshots=[60,100]"]);
    let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    let light = [60.0, 100.0, 140.0].map(|t| {
        simulation.advance_to(t).unwrap();
        simulation.diagnostics().unwrap().light.unwrap()
    });
    // The light takes 37 to cross the box.
    for gain in [light[1].entered - light[0].entered, light[2].out_right - light[1].out_right] {
        println!("{gain}");
        assert!((gain / (160.0 * PI) - 1.0).abs() < 0.01, "{light:?}");
    }
    assert_no_warnings(simulation.warnings());
}

/// Beside a conductor, all of an oblique wave comes back through the end that it entered by.
#[test]
#[ignore = "full: takes a minute"]
fn oblique_light_returns_from_a_conductor() {
    let settings = "field.ends.left=conducting; field.incoming.right.Ez=(1 + erf(t/12 - 3))/2 * sin(t - k*y); time.end=40*pi";
    let mut simulation = finished(&plane_wave(30.0, 8.0, settings), &cpu(Precision::F64));
    let along_x = 0.75_f64.sqrt();
    let phase = |y: f64| 20.0 * TAU - 0.5 * y - 8.0 * along_x;
    let error = error_of(&mut simulation, "Ez", |x, y| 2.0 * phase(y).cos() * (along_x * x).sin());
    assert!(error < 6e-3, "{error}");
}

/// Every mode of the grid is excited, and a steady current keeps a static field in the layer.
#[test]
#[ignore = "full: takes minutes"]
fn the_layer_feeds_no_wave() {
    for settings in [
        "method.scheme=SL2",
        "method.scheme=4F; x.left=reflect; x.right=reflect; field.ends.left=open; field.ends.right=open",
    ] {
        let noise = "field.initial.Ez=sin(pi*x/4)^8 * noise(k*y, 6, 1) * noise(pi*x/2, 12, 2);
            field.initial.Bz=sin(pi*x/4)^8 * noise(k*y, 6, 3) * noise(pi*x/2, 12, 4); field.current.Jz=0.1*exp(-4*(x - 2)^2)*cos(k*y)";
        let config =
            plane_wave(45.0, 4.0, &format!(r#"{noise}; time={{"end": 300, "dt": 0.5}}; {settings}"#));
        let rows = history(&config, &cpu(Precision::F64), 100);
        let energies: Vec<f64> = rows.iter().map(|row| row.field_energy).collect();
        assert!(
            energies[6] < 0.1 * energies[0] && energies[6] < 1.05 * energies[3],
            "{settings}: {energies:?}"
        );
    }
}

/// Format 3 kept the wave farther outside the box. The energy is the one that its own solver reached.
#[test]
fn light_in_a_checkpoint_of_format_3_comes_in_once() {
    let sandbox = Sandbox::new(&tiny(""));
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoint_v3/oblique_light");
    copy(&stored, &sandbox.path("o"));
    sandbox.ok("resume o --set time.end=16");
    let energy = sandbox.column("o/diagnostics.csv", "field_energy").pop().unwrap();
    assert!((energy / 110.41 - 1.0).abs() < 0.01, "{energy}");
}
