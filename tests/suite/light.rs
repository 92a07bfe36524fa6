//! Light between walls: conductors, open ends, incoming waves and antennas.

use std::f64::consts::{PI, TAU};

use vlamp::{Config, Hardware, Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;
use crate::maxwell::{assert_close, peak};

/// Four wavelengths of vacuum between open ends. Light at ω = 1 has c = 2, in a permittivity of 3.
fn vacuum(settings: &str) -> Config {
    let text = r#"{"x": {"length": "16*pi", "cells": 24, "left": "absorb", "right": "absorb"},
        "field": {"c": 2, "permittivity": 3}, "method": {"scheme": "SL2", "degree": 3},
        "time": {"end": "40*pi", "dt": "pi/8"}, "output": {"snapshots": [], "plots": false}}"#;
    changed(&Config::from_json(text, &[]).unwrap(), settings)
}

/// The mean power that enters, that leaves on the left and that leaves on the right, in the last two periods of a run.
fn powers(simulation: &mut Simulation, end: f64) -> [f64; 3] {
    let [before, after] = [end - 2.0 * TAU, end].map(|t| {
        simulation.advance_to(t).unwrap();
        let light = simulation.diagnostics().unwrap().light.unwrap();
        [light.entered, light.out_left, light.out_right]
    });
    [0, 1, 2].map(|which| (after[which] - before[which]) / (2.0 * TAU))
}

/// The largest difference of a component from a function of x and y.
pub fn error_of(simulation: &mut Simulation, name: &str, exact: impl Fn(f64, f64) -> f64) -> f64 {
    let field = simulation.field_component(name).unwrap();
    let ys = field.axes.get(1).map_or(vec![0.0], |y| y.points.clone());
    let places = field.axes[0].points.iter().flat_map(|&x| ys.iter().map(move |&y| (x, y)));
    largest(places.zip(&field.values).map(|((x, y), found)| found - exact(x, y)))
}

fn head_on(hardware: &Hardware) {
    for (name, side, scheme) in [("Ey", "left", "SL2"), ("Ez", "right", "SL4"), ("Ez", "left", "4")] {
        let config =
            vacuum(&format!("field.incoming.{side}.{name}=tanh(t/10)^2 * sin(t); method.scheme={scheme}"));
        let mut simulation = Simulation::new(&config, hardware).unwrap();
        let [entered, left, right] = powers(&mut simulation, 40.0 * PI);
        let [returned, passed] = if side == "left" { [left, right] } else { [right, left] };
        let delay = |x: f64| if side == "left" { x / 2.0 } else { 8.0 * PI - x / 2.0 };
        let error = error_of(&mut simulation, name, |x, _| -delay(x).sin());
        println!(
            "{name} from the {side}, {scheme}: {:.1e} returns, and the field is off by {error:.1e}",
            returned / entered
        );
        assert!((entered / 3.0 - 1.0).abs() < 1e-6, "c ε E² / 2 is 3, and not {entered}");
        assert!((returned / entered).abs() < 1e-4 && (passed / entered - 1.0).abs() < 1e-4 && error < 2e-3);
        assert_no_warnings(simulation.warnings());
    }
}

#[test]
fn an_open_end_lets_light_in_and_out() {
    head_on(&cpu(Precision::F64));
}

fn oblique(hardware: &Hardware) {
    let k = 0.5 / 2_f64.sqrt();
    for (name, admittance) in [("Ey", 2_f64.sqrt()), ("Ez", 0.5_f64.sqrt())] {
        let config = vacuum(&format!(
            r#"y={{"length": "2*pi/{k}", "cells": 4}}; time.end=60*pi; field.incoming.left.{name}=tanh(t/20)^2 * sin(t - {k}*y)"#
        ));
        let mut simulation = Simulation::new(&config, hardware).unwrap();
        let [entered, returned, passed] = powers(&mut simulation, 60.0 * PI);
        // What returns from the far end shows in the field at once, and in the power only as its square.
        let error = error_of(&mut simulation, name, |x, y| -(k * (x + y)).sin());
        println!(
            "{name} at 45°: {:.1e} returns by the columns, and {:.1e} by the field",
            returned / entered,
            error * error
        );
        assert!((entered / (3.0 * admittance * TAU / k) - 1.0).abs() < 3e-3, "{entered}");
        assert!(
            (returned / entered).abs() < 1e-2
                && (passed / entered - 1.0).abs() < 1e-2
                && error * error < 1e-2
        );
        assert_no_warnings(simulation.warnings());
    }
}

#[test]
fn light_crosses_an_open_end_at_an_angle() {
    oblique(&cpu(Precision::F64));
}

#[test]
fn a_conductor_sends_all_light_back() {
    for (name, side, other) in [("Ey", "left", "right"), ("Ez", "right", "left")] {
        let config = vacuum(&format!(
            "field.ends.{other}=conducting; field.incoming.{side}.{name}=tanh(t/10)^2 * sin(t)"
        ));
        let mut simulation =
            Simulation::new(&changed(&config, "time.end=40.5*pi"), &cpu(Precision::F64)).unwrap();
        let [entered, left, right] = powers(&mut simulation, 40.0 * PI);
        assert!(
            ((left + right) / entered - 1.0).abs() < 1e-4 && left * right == 0.0,
            "{entered}, {left}, {right}"
        );
        // The standing wave has its node at the conductor. At t = 40π it has its peak.
        let from_source = |x: f64| if side == "left" { x } else { 16.0 * PI - x };
        assert!(error_of(&mut simulation, name, |x, _| -2.0 * (from_source(x) / 2.0).sin()) < 4e-3);
    }
}

/// A current sheet of strength K radiates E = K / 2εc to each side.
#[test]
fn an_antenna_radiates_as_a_current_sheet_does() {
    let config = vacuum(
        "field.current.Jy=maxwellian(x, 8*pi, 2) * tanh(t/10)^2 * sin(t); method.scheme=SL4; x.cells=32",
    );
    let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    let [entered, left, right] = powers(&mut simulation, 40.0 * PI);
    let amplitude = (-0.5_f64).exp() / 12.0;
    [left, right]
        .into_iter()
        .for_each(|power| assert_close("power", simulation.hardware(), power, 3.0 * amplitude.powi(2)));
    let row = simulation.diagnostics().unwrap();
    assert!(entered == 0.0 && (row.energy_balance() / row.external_work).abs() < 1e-12);
}

fn uniform_fields(hardware: &Hardware) {
    let names = ["Bx", "By", "Bz", "Ey"];
    for (left, right) in
        [("open", "open"), ("open", "conducting"), ("conducting", "open"), ("conducting", "conducting")]
    {
        // A conductor shorts out Ey.
        let values = [0.3, -0.4, 0.5, if left == "open" && right == "open" { 0.2 } else { 0.0 }];
        let initial: String =
            names.iter().zip(values).map(|(name, value)| format!("field.initial.{name}={value};")).collect();
        let config =
            vacuum(&format!("{initial} field.ends.left={left}; field.ends.right={right}; time.end=40"));
        let mut simulation = finished(&config, hardware);
        let worst = largest(
            names.iter().zip(values).map(|(name, value)| error_of(&mut simulation, name, |_, _| value)),
        );
        println!("a uniform field between {left} and {right} ends changes by {worst:.1e}");
        assert!(worst < balance_limit(hardware));
    }
}

#[test]
fn a_uniform_field_stays() {
    uniform_fields(&cpu(Precision::F64));
}

/// Cold electrons of some `density` on fixed ions, between walls that reflect them, with c = 1.
fn cold(density: &str, has_vz: bool, settings: &str) -> Config {
    let grid = r#"{"max": 6e-3, "cells": 6}"#;
    // With vz, nothing happens along vy, and f is flat there.
    let (across, shape) = match has_vz {
        true => {
            (format!(r#""vy": {{"max": 5e-3, "cells": 1}}, "vz": {grid}"#), "100 * maxwellian(vz, 0, 1e-3)")
        }
        false => (format!(r#""vy": {grid}"#), "maxwellian(vy, 0, 1e-3)"),
    };
    vacuum(&format!(
        r#"x.left=reflect; x.right=reflect; field={{"c": 1, "background_charge": "initial"}}; method.scheme=SL4;
        species=[{{"vx": {grid}, {across}, "initial": "{density} * maxwellian(vx, 0, 1e-3) * {shape}"}}]; {settings}"#
    ))
}

fn epstein(hardware: &Hardware, name: &str) {
    let settings = format!(
        r#"x.min=-8; x.length=16; x.cells=16; field.ends={{"left": "open", "right": "open"}}; time={{"end": "24*pi", "dt": "pi/6"}};
        field.incoming.left.{name}=1e-5 * tanh(t/10)^2 * sin(t)"#
    );
    let mut simulation = Simulation::new(&cold("sech(x)^2", name == "Ez", &settings), hardware).unwrap();
    let [entered, reflected, passed] = powers(&mut simulation, 24.0 * PI);
    let [error, surplus] = [reflected / entered / 0.303772 - 1.0, (reflected + passed) / entered - 1.0];
    println!(
        "Epstein's layer, {name} on {}: off by {:.3} %, and the sum by {surplus:.1e}",
        hardware.name(),
        100.0 * error
    );
    assert!(error.abs() < 1e-2 && surplus.abs() < 5e-3);
}

#[test]
fn epsteins_layer_reflects_its_share() {
    ["Ey", "Ez"].into_iter().for_each(|name| epstein(&cpu(Precision::F64), name));
}

fn cavity(hardware: &Hardware) {
    let config = cold(
        "1",
        false,
        r#"x.length=2; x.cells=3; field.initial.Ey=1e-5*sin(pi*x/2); time={"end": 30, "dt": 0.25}"#,
    );
    let rows = history(&config, hardware, 1);
    assert_close("the cavity", hardware, peak(&rows, 1, 1.86), (1.0 + PI * PI / 4.0).sqrt());
    assert_balanced(&rows, hardware, "the cavity");
}

#[test]
fn a_cavity_rings_at_its_frequency() {
    cavity(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn theory_on_the_gpu() {
    let hardware = gpu(Precision::F64);
    cavity(&hardware);
    epstein(&hardware, "Ey");
    head_on(&hardware);
    uniform_fields(&hardware);
}

#[test]
#[ignore = "full: takes minutes"]
fn more_theory_on_the_gpu() {
    epstein(&gpu(Precision::F64), "Ez");
    oblique(&gpu(Precision::F64));
}

#[test]
fn light_that_cannot_be_trusted_is_warned_of() {
    let in_plane =
        r#"y={"length": "2*pi/k", "cells": 3}; field.incoming.left.Ez=tanh(t/10)^2 * sin(t - k*y)"#;
    for (settings, needle) in [
        (
            "x.cells=8; x.length=8*pi; field.incoming.left.Ey=tanh(t/10)^2 * sin(t)".into(),
            "has as many cells as the box",
        ),
        ("field.incoming.left.Ey=tanh(t/10)^2 * sin(4*t); time.dt=0.1".into(), "values to a wavelength"),
        ("field.incoming.left.Ey=cos(t)".into(), "starts with a jump"),
        ("field.initial.Bz=cos(x/2)".into(), "varies at the open left end"),
        ("field.initial.Ey=1; field.ends.right=conducting".into(), "not zero at the conducting right wall"),
        (format!("constants.k=0.6; {in_plane}"), "too fast for light"),
        (format!("constants.k=0.5; {in_plane}"), "within 3° of the wall"),
        (format!("constants.k=0.3; {in_plane}; y.length=17"), "is not periodic"),
        (
            "x.left=reflect; x.right=reflect; field.current.Jx=exp(-(x - 25)^2/20) * sin(t)".into(),
            "charge gathers",
        ),
    ] {
        let warnings = complaints_of(&vacuum(&format!("time.end=30; {settings}")), &cpu(Precision::F64));
        assert!(warnings.contains(needle), "{settings}: {warnings}");
    }
}

#[test]
fn what_light_cannot_do_is_refused() {
    let text = vacuum("").to_json();
    for (settings, needles) in [
        (
            &["field.ends.left=conducting", "field.incoming.left.Ey=t"][..],
            ["field.incoming.left", "open end"],
        ),
        (
            &["x.left=periodic", "x.right=periodic", "field.ends.left=conducting"],
            ["field.ends", "between walls"],
        ),
        (&["field.incoming.left.Ey=x"], ["field.incoming.left.Ey", "x"]),
        (&["field.initial.Ex=1"], ["field.initial", "follows from the charge"]),
        (&["field.current.Jx=1"], ["field.current", "would do nothing"]),
        (&["y.length=1", "y.cells=1", "field.voltage=1"], ["field.voltage", "let the walls float"]),
        (&["y.length=1", "y.cells=1", "y.left=reflect", "y.right=reflect"], ["y.left", "periodic"]),
        (&["field.c=null"], ["species", "empty box"]),
    ] {
        assert_refused(Config::from_json(&text, settings), &needles);
    }
    assert_refused(Config::preset("weibel", &["field.current.Jz=1"]), &["field.current.Jz", "vz"]);
    assert_refused(
        Simulation::new(&vacuum("field.c=1e9"), &cpu(Precision::F64)),
        &["time.dt", "cross the box"],
    );
}

#[test]
fn an_empty_box_resumes_and_shows_no_species() {
    let sandbox = Sandbox::new(&vacuum(
        r#"y={"length": 20, "cells": 2}; field.incoming.left.Ez=tanh(t/10)^2 * sin(t - pi*y/10); time={"end": 40, "dt": 0.25};
        output={"snapshots": [20, 40], "fields_every": 1, "diagnostics_every": 1, "snapshot_whole_f": true}"#,
    ));
    sandbox.ok("run c.json --out whole --backend cpu");
    sandbox.ok("run c.json --out parts --backend cpu --no-plots --set time.end=20");
    sandbox.ok("resume parts --set time.end=40");
    assert_eq!(sandbox.read("whole/diagnostics.csv"), sandbox.read("parts/diagnostics.csv"));
    assert_eq!(sandbox.json("whole/config.json")["species"], serde_json::json!([]));
    let figures = sandbox.list("whole/plots");
    assert!(
        figures.contains(&"light.png".into()) && !figures.iter().any(|name| name.contains("density")),
        "{figures:?}"
    );
}
