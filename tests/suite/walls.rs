//! Absorbing and reflecting walls, inflow and bias.

use std::f64::consts::TAU;

use vlamp::{Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;

/// The rows of the sheath. No warning may come, and the mass balance must hold to 1e-11 of the mass.
fn sheath(settings: &str, hardware: &Hardware) -> [Diagnostics; 2] {
    let mut simulation = Simulation::new(&config("sheath", settings), hardware).unwrap();
    let rows = [0.0, 380.0, 400.0].map(|t| {
        simulation.advance_to(t).unwrap();
        simulation.diagnostics().unwrap()
    });
    let [_, before, last] = rows;
    let balance = last.mass_balance() / last.total.mass;
    println!("{settings} in {} on {}: mass balance {balance:.1e}", hardware.precision(), hardware.name());
    assert!(balance.abs() < if hardware.precision() == Precision::F32 { 2e-5 } else { 1e-11 });
    assert_no_warnings(simulation.warnings());
    [before, last]
}

/// Equal fluxes need exp(-drop) to be the ratio of the thermal speeds.
fn floating(settings: &str, hardware: &Hardware) {
    let error = sheath(settings, hardware)[1].potential_drop.unwrap() / 5_f64.ln() - 1.0;
    println!("the drop is off by {:+.3} %", 100.0 * error);
    assert!(error.abs() < 5e-3);
}

fn biased(settings: &str, hardware: &Hardware) {
    let rows = sheath(&format!("{settings}; field.voltage=-2.5"), hardware);
    assert!((rows[1].potential_drop.unwrap() - 2.5).abs() < 1e-5);
    for (species, mass, exact) in [(0, 1.0, (-2.5_f64).exp() / TAU.sqrt()), (1, 25.0, 0.2 / TAU.sqrt())] {
        let [before, after] = rows
            .each_ref()
            .map(|row| row.losses.iter().find(|loss| loss.cause == "right_wall").unwrap().mass[species]);
        let error = (after - before) / (rows[1].t - rows[0].t) / mass / exact - 1.0;
        println!("the flux of species {species} is off by {:+.3} %", 100.0 * error);
        assert!(error.abs() < 5e-3);
    }
}

#[test]
fn the_sheath_on_the_cpu() {
    for (scheme, precision) in
        [("SL2", Precision::F64), ("4", Precision::F64), ("SL4", Precision::F64), ("SL2", Precision::F32)]
    {
        floating(&format!("method.scheme={scheme}"), &cpu(precision));
        biased(&format!("method.scheme={scheme}"), &cpu(precision));
    }
}

#[test]
#[ignore = "full: a long run on a software adapter"]
fn the_sheath_on_the_gpu() {
    floating("time.dt=0.25", &gpu(Precision::F64));
}

#[test]
#[ignore = "full: takes minutes"]
fn the_sheath_on_the_gpu_in_full() {
    for (scheme, precision) in
        [("SL2", Precision::F64), ("4", Precision::F64), ("SL2", Precision::F32x2), ("4", Precision::F32)]
    {
        floating(&format!("method.scheme={scheme}"), &gpu(precision));
        biased(&format!("method.scheme={scheme}"), &gpu(precision));
    }
}

/// Even in x and v together, about both x = 0 and x = 2π. The ions' middle column does not move.
const MIRRORED: &str = r#"field.model=poisson; species.0.v={"max": 5, "cells": 9};
    species.0.initial=(1 + 0.3*cos(x/2)) * maxwellian(v, 0.4*sin(x), 1);
    species.1={"charge": 1, "mass": 4, "v": {"max": 2, "cells": 5}, "initial": "(1 + 0.1*cos(x)) * maxwellian(v, 0, 0.4)"}"#;

/// Compares a run on x from 0 to 2π with the right half of one from -2π to 2π.
fn assert_is_half(settings: &str, [whole, half]: [&str; 2], hardware: &Hardware) {
    let grids = [format!("x.min=-2*pi; x.cells=14; {whole}"), format!("x.length=2*pi; x.cells=7; {half}")];
    let [mut whole, mut half] =
        grids.map(|grid| finished(&tiny(&format!("{MIRRORED}; {settings}; {grid}")), hardware));
    let arrays = |simulation: &mut Simulation| {
        [
            simulation.field_component("Ex").unwrap().values,
            simulation.phase_space(0).unwrap().values,
            simulation.phase_space(1).unwrap().values,
        ]
    };
    let pairs = arrays(&mut whole).into_iter().zip(arrays(&mut half));
    let difference = pairs.map(|(whole, half)| distance(&whole[half.len()..], &half)).fold(0.0, f64::max);
    println!("{settings:.40} on {}: {difference:.1e}", hardware.name());
    assert!(difference < 1e-12);
}

#[test]
fn reflecting_walls_are_a_periodic_box_of_twice_the_length() {
    for hardware in gpus_in_full(both_back_ends()) {
        for (scheme, dt) in [("4", 0.2), ("4", 4.0), ("4F", 0.4), ("SL2", 1.0), ("SL4", 0.5)] {
            let walls = "x.left=reflect; x.right=reflect; field.background_charge=true";
            assert_is_half(
                &format!("method.scheme={scheme}; time={{\"end\": 4, \"dt\": {dt}}}"),
                ["", walls],
                &hardware,
            );
        }
    }
}

/// The plasma has a net charge, whose field must leave through the open end alone.
#[test]
fn one_reflecting_wall_is_a_plane_of_symmetry() {
    for hardware in both_back_ends() {
        for scheme in ["4", "4F", "SL2", "SL4"] {
            let settings = format!(
                "method.scheme={scheme}; time={{\"end\": 2, \"dt\": 0.25}}; species.1.charge=1.2; field.background_charge=false;
                x.right=absorb; species.0.inflow.right=maxwellian(v, -0.5, 1)"
            );
            assert_is_half(
                &settings,
                ["x.left=absorb; species.0.inflow.left=maxwellian(v, 0.5, 1)", "x.left=reflect"],
                &hardware,
            );
        }
    }
}

/// A neutral gas enters on the right, is turned back on the left, and leaves again.
#[test]
fn an_inflow_follows_its_characteristics() {
    let pulse = |t: f64| (-(t - 2.0).powi(2) * 4.0).exp();
    let exact = |x: f64, v: f64| {
        (-8.0 * (v.abs() - 1.5).powi(2)).exp() * pulse(5.0 - (3.0 + x * v.signum()) / v.abs())
    };
    for hardware in gpus_in_full(both_back_ends()) {
        for scheme in ["4", "SL2"] {
            let errors = [0.04, 0.02].map(|dt| {
                let config = tiny(&format!(
                    r#"x={{"length": 3, "cells": 12, "left": "reflect", "right": "absorb"}}; method={{"scheme": "{scheme}", "degree": 5}};
                    species.0={{"charge": 0, "v": {{"max": 3, "cells": 2}}, "initial": 0, "inflow": {{"right": "exp(-8*(v + 1.5)^2 - 4*(t - 2)^2)"}}}};
                    time={{"end": 5, "dt": {dt}}}"#
                ));
                error_of_f(&mut finished(&config, &hardware), 0, exact)
            });
            println!("{scheme} on {}: {errors:?}", hardware.name());
            assert!(errors[1] < 1e-3 && errors[0] > 3.0 * errors[1]);
        }
    }
}

/// A uniform gas with the same gas outside stays as it is, even on a lopsided grid and in steps that cross
/// the box many times.
#[test]
fn each_wall_counts_the_one_way_fluxes() {
    for hardware in gpus_in_full(every_arithmetic()) {
        for (scheme, dt) in [("4", 5), ("4F", 1), ("SL2", 5), ("SL4", 1)] {
            let gas = r#""maxwellian(v, 0, 1)""#;
            let config = tiny(&format!(
                r#"x={{"length": 2, "cells": 3, "left": "absorb", "right": "absorb"}}; method.scheme={scheme}; time={{"end": 5, "dt": {dt}}};
                species.0={{"charge": 0, "mass": 2, "v": {{"min": -6, "max": 9, "cells": 30}}, "initial": {gas}, "inflow": {{"left": {gas}, "right": {gas}}}}}"#
            ));
            let mut simulation = finished(&config, &hardware);
            let row = simulation.diagnostics().unwrap();
            // A half Maxwellian carries T with each particle.
            let one_way = 2.0 * 5.0 / TAU.sqrt();
            for (loss, (cause, share)) in row.losses.iter().zip([
                ("velocity_edge", 0.0),
                ("left_wall", 1.0),
                ("right_wall", 1.0),
                ("inflow", -2.0),
            ]) {
                assert!(
                    loss.cause == cause
                        && distance(&[loss.mass[0], loss.energy[0]], &[share * one_way; 2]) < 2e-4,
                    "{scheme}: {loss:?}"
                );
            }
            assert!(error_of_f(&mut simulation, 0, |_, v| maxwellian(v, 0.0, 1.0)) < 1e-5, "{scheme}");
        }
    }
}

#[test]
fn an_array_is_not_wrapped_around_between_walls() {
    let sandbox = Sandbox::new(&tiny("x.left=reflect; x.right=reflect; species.0.charge=0"));
    for (points, offset, steps) in [("centres", 0.5, 9.0), ("edges", 0.0, 8.0)] {
        let ramp = (0..9 * 6).flat_map(|at| (1.0 + (f64::from(at / 6) + offset) / steps).to_le_bytes());
        sandbox.write("f.npy", npy("<f8", false, "9, 6", &ramp.collect::<Vec<u8>>()));
        let initial = format!(r#"species.0.initial={{"file": "f.npy", "points": "{points}"}}"#);
        let config = vlamp::Config::load(sandbox.path("c.json"), &[&initial]).unwrap();
        let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
        assert!(error_of_f(&mut simulation, 0, |x, _| 1.0 + x / (2.0 * TAU)) < 1e-13);
    }
}
