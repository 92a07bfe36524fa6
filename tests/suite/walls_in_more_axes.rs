//! Walls with several velocities, with a periodic y, and in a magnetic field.

use std::f64::consts::PI;

use vlamp::{Config, Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;
use crate::two_velocities::{config_agrees_with_the_cpu, cut};

/// For [`with_vy`]: a mirror on the left, and on the right a wall with an inflow.
pub const TWO_WALLS: &str = "x.left=reflect; x.right=absorb; species.0.vx.min=null; field.background_current=false;
    field.background_charge=initial; species.0.inflow.right=(1 + 0.2*sin(t)) * maxwellian(vx, -0.3, 1) * maxwellian(vy, 0.2, 1)";
/// To follow those: all else that can come from outside with Maxwell's equations.
pub const FROM_OUTSIDE: &str =
    "field.ends.right=open; field.outside.right.Bz=0.7; field.incoming.right.Ey=0.2*sin(1.5*t); field.current.Jy=0.1*sin(x/2 + t);
    field.drive.Bz=0.2*cos(x/2 - t); species.1.magnetised=false";
const MIRRORS: &str = "x.right=reflect; species.0.inflow=null";

/// A 1D1V config with more axes, along which f is uniform. The further velocities span 1, so the density stays.
fn with_idle_axes(config: &Config, velocities: usize, has_y: bool) -> Config {
    let mut json: serde_json::Value = serde_json::from_str(&config.to_json()).unwrap();
    json["defaults"].take();
    for species in json["species"].as_array_mut().unwrap() {
        *species = serde_json::from_str(&species.to_string().replace("(v,", "(vx,")).unwrap();
        species["vx"] = species["v"].take();
        for name in &["vy", "vz"][..velocities - 1] {
            species[name] = serde_json::json!({"max": 0.5, "cells": 1});
        }
    }
    if has_y {
        json["y"] = serde_json::json!({"length": 3, "cells": 1});
    }
    Config::from_json(&json.to_string(), &[]).unwrap()
}

/// The drop of the potential, the mass and each cause's losses, for a unit of the walls' area.
fn outcome(config: &Config, area: f64, hardware: &Hardware) -> Vec<f64> {
    let row = finished(config, hardware).diagnostics().unwrap();
    let masses = row
        .losses
        .iter()
        .flat_map(|loss| &loss.mass)
        .chain([&row.total.mass])
        .map(|mass| mass / area / 100.0);
    [row.potential_drop.unwrap(), row.max_field, row.external_work / area].into_iter().chain(masses).collect()
}

fn idle_axes(hardware: &Hardware, cases: &[(&str, &str)], shapes: &[(usize, bool)]) {
    for (preset, settings) in cases {
        let flat = config(preset, settings);
        let expected = outcome(&flat, 1.0, hardware);
        for &(velocities, has_y) in shapes.iter().filter(|(_, has_y)| *preset != "shock" || !has_y) {
            let found =
                outcome(&with_idle_axes(&flat, velocities, has_y), if has_y { 3.0 } else { 1.0 }, hardware);
            let difference = distance(&found, &expected);
            println!(
                "{settings}, {velocities} velocities, y: {has_y}, on {}: {difference:.1e}",
                hardware.name()
            );
            assert!(difference < 1e-10, "{found:?} for {expected:?}");
        }
    }
}

const SHAPES: [(usize, bool); 3] = [(2, false), (3, false), (2, true)];

#[test]
fn the_sheath_and_the_shock_are_those_of_one_velocity() {
    let cases = [
        ("sheath", r#"time={"end": 10, "dt": 0.25}"#),
        ("sheath", r#"time={"end": 5, "dt": 0.25}; method.scheme=4; x.right=reflect; field.voltage=-t/2"#),
        ("shock", r#"time={"end": 1, "dt": 0.25}; x.cells=40; species.0.v.cells=24"#),
    ];
    idle_axes(&cpu(Precision::F64), &cases, &SHAPES);
}

#[test]
#[ignore = "full: takes a minute"]
fn so_is_the_steady_sheath() {
    idle_axes(&cpu(Precision::F64), &[("sheath", "time.dt=0.25")], &SHAPES);
}

#[test]
#[ignore = "full: takes minutes"]
fn so_is_the_sheath_on_the_gpu() {
    idle_axes(&gpu(Precision::F64), &[("sheath", r#"time={"end": 10, "dt": 0.25}"#)], &SHAPES);
}

/// With light, Gauss's law gives Ex before each kick along one axis, and corrects it after each step in a plane.
#[test]
#[ignore = "standard"]
fn maxwells_equations_give_the_same_sheath() {
    let hardware = cpu(Precision::F64);
    let flat = config("sheath", r#"time={"end": 30, "dt": 0.125}"#);
    let expected = outcome(&flat, 1.0, &hardware);
    for (has_y, area, tolerance) in [(false, 1.0, 1e-10), (true, 3.0, 3e-3)] {
        let found = outcome(
            &changed(&with_idle_axes(&flat, 2, has_y), "field.c=10; field.model=maxwell"),
            area,
            &hardware,
        );
        println!("y: {has_y}: {:.1e}", distance(&found, &expected));
        assert!(distance(&found, &expected) < tolerance, "{found:?} for {expected:?}");
    }
}

fn grounded_walls(hardware: &Hardware) {
    let config = with_vy(
        r#"x={"length": 3, "cells": 3, "left": "absorb", "right": "reflect"}; y={"length": "pi", "cells": 4}; method.degree=3;
        species=[{"charge": 1, "vx": {"max": 0.5, "cells": 1}, "vy": {"max": 0.5, "cells": 1}, "initial": "1 + sin(pi*x/3) * cos(2*y)"}];
        field={"voltage": 0, "background_charge": true}"#,
    );
    let mut simulation = Simulation::new(&config, hardware).unwrap();
    let k = PI / 3.0;
    let exact: [&dyn Fn(f64, f64) -> f64; 2] =
        [&|x, y| -k * (k * x).cos() * (2.0 * y).cos(), &|x, y| 2.0 * (k * x).sin() * (2.0 * y).sin()];
    for (name, exact) in ["Ex", "Ey"].into_iter().zip(exact) {
        let field = simulation.field_component(name).unwrap();
        let places =
            field.axes[0].points.iter().flat_map(|&x| field.axes[1].points.iter().map(move |&y| (x, y)));
        let error = relative_error(
            &field.values,
            &places.map(|(x, y)| exact(x, y) / (k * k + 4.0)).collect::<Vec<_>>(),
        );
        println!("{name} between grounded walls is off by {error:.1e} on {}", hardware.name());
        assert!(error < 3e-3);
    }
}

#[test]
fn the_field_between_grounded_walls() {
    grounded_walls(&cpu(Precision::F64));
}

/// A smooth plasma that drifts to the walls across B, with a voltage that rises.
fn magnetised(settings: &str) -> Config {
    with_vy(&format!(
        r#"x={{"length": 12, "cells": 12, "left": "reflect", "right": "absorb"}}; method.degree=4; time.end=2;
        species=[{{"vx": {{"max": 8, "cells": 10}}, "vy": {{"max": 8, "cells": 8}},
            "initial": "exp(-(x - 6)^2/8) * maxwellian(vx, 0.3, 1) * maxwellian(vy, 0.2, 1.1)"}}];
        field={{"initial": {{"Bz": 0.5}}, "background_charge": "initial", "voltage": "0.2*t^2"}}; {settings}"#
    ))
}

fn convergence_of_the_energy(hardware: &Hardware, cases: &[&str]) {
    for settings in cases {
        let balances = [0.125, 0.0625, 0.03125].map(|dt| {
            let rows = history(&magnetised(&format!("{settings}; time.dt={dt}")), hardware, 1000);
            assert!(drift(&rows, Diagnostics::mass_balance) < 1e-11);
            rows[1].energy_balance() / rows[0].energy_balance() - 1.0
        });
        let orders = [0, 1].map(|index| (balances[index] / balances[index + 1]).log2());
        println!(
            "{settings} on {}: the energy is off by {:.1e}, at orders {orders:.2?}",
            hardware.name(),
            balances[2]
        );
        assert!(orders.iter().all(|order| (order - 2.0).abs() < 0.25));
    }
}

const IN_A_PLANE: &str = r#"y={"length": "4*pi", "cells": 2}; x.cells=8;
    species.0.initial=(1 + 0.2*cos(y/2)) * exp(-(x - 6)^2/8) * maxwellian(vx, 0.3, 1) * maxwellian(vy, 0.2, 1.1)"#;

#[test]
#[ignore = "standard"]
fn in_a_magnetic_field_the_mass_balances_and_the_energy_converges() {
    let with_light = format!("{IN_A_PLANE}; field.c=3; field.voltage=null");
    convergence_of_the_energy(
        &cpu(Precision::F64),
        &["", "method.scheme=4", "field.c=3", IN_A_PLANE, &with_light],
    );
}

#[test]
fn between_mirrors_light_keeps_the_energy_to_rounding() {
    let conducting = "field.ends.right=conducting; field.incoming=null; field.outside=null";
    for hardware in [cpu(Precision::F64), cpu(Precision::F32)] {
        for settings in [
            "",
            "field.ends.left=open; field.outside.left.Bz=0.7; method.scheme=4F",
            conducting,
            WITH_Y,
            &format!("{WITH_Y}; {conducting}"),
        ] {
            let config = with_vy(&format!("{TWO_WALLS}; {FROM_OUTSIDE}; {MIRRORS}; time.end=4; {settings}"));
            assert_balanced(&history(&config, &hardware, 1), &hardware, settings);
        }
    }
}

fn uniform_plasma(hardware: &Hardware) {
    let config = magnetised(
        r#"x.cells=4; x.right=reflect; field={"c": 5, "initial": {"Bz": 0.5}, "background_charge": true}; time={"end": 25, "dt": 0.25};
        species.0.vx.cells=20; species.0.vy.cells=20; species.0.initial=maxwellian(vx, 0, 1) * maxwellian(vy, 0, 1)"#,
    );
    let mut simulation = Simulation::new(&config, hardware).unwrap();
    let first = simulation.phase_space(0).unwrap().values;
    simulation.advance_to(f64::INFINITY).unwrap();
    let change = relative_error(&simulation.phase_space(0).unwrap().values, &first);
    let row = simulation.diagnostics().unwrap();
    println!(
        "in two gyrations f changes by {change:.1e} and B by {:.1e}; E is {:.1e}",
        row.max_magnetic_field - 0.5,
        row.max_field
    );
    assert!(change < 1e-3 && row.max_field < 1e-5 && (row.max_magnetic_field - 0.5).abs() < 1e-5);
}

#[test]
fn a_uniform_plasma_between_conducting_mirrors_stays() {
    uniform_plasma(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn theory_on_the_gpu() {
    uniform_plasma(&gpu(Precision::F64));
    grounded_walls(&gpu(Precision::F64));
    convergence_of_the_energy(&gpu(Precision::F64), &["field.c=3"]);
}

#[test]
#[ignore = "standard"]
fn the_gpu_agrees_with_the_cpu() {
    let config = with_vy(&format!("{TWO_WALLS}; {FROM_OUTSIDE}; {WITH_Y}; time.end=0.5"));
    config_agrees_with_the_cpu(&config, "light in a plane", &gpu(Precision::F32));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_gpu_agrees_with_every_kind_of_wall() {
    let [f64, pairs] = [Precision::F64, Precision::F32x2].map(gpu);
    let conducting = format!("{MIRRORS}; field.ends.right=conducting");
    for (settings, hardware) in [
        (
            format!(
                "{FROM_OUTSIDE}; field.ends.left=open; field.outside.left.Bz=0.7; field.voltage=t; method.scheme=SL4"
            ),
            &pairs,
        ),
        (format!("{FROM_OUTSIDE}; {WITH_Y}; x.cells=5"), &cut(&f64)),
        (format!("{WITH_Y}; {IN_A_FIXED_B}; method.scheme=4; field.voltage=t"), &cut(&f64)),
        (format!("{conducting}; method.scheme=4F"), &f64),
    ] {
        config_agrees_with_the_cpu(&with_vy(&format!("{TWO_WALLS}; {settings}")), &settings, hardware);
    }
}

/// The mean of Ex between two mirrors is that of the charge, and must not be added to it a second time.
#[test]
fn a_run_from_another_between_mirrors_has_its_field() {
    let settings = r#"x.right=reflect; field.voltage=null; field.c=3; field.background_charge=true; time={"end": 0.5, "dt": 0.05}"#;
    let sandbox = Sandbox::new(&magnetised(&format!("{settings}; x.min=2")));
    sandbox.ok("run c.json --out first --backend cpu");
    sandbox.ok("run c.json --out second --backend cpu --from first");
    let [first, second] =
        ["first", "second"].map(|name| sandbox.column(&format!("{name}/diagnostics.csv"), "potential_drop"));
    assert!(
        second[0].abs() > 1.0 && (second[0] / first[first.len() - 1] - 1.0).abs() < 1e-3,
        "{first:?}, {second:?}"
    );
}
