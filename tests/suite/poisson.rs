//! Poisson's equation, with a uniform background and with Boltzmann electrons.

use std::f64::consts::{PI, TAU};

use vlamp::{Diagnostics, Hardware, Precision, Simulation};

use crate::common::*;
use crate::faults::fault;

fn stays_sound(hardware: &Hardware) {
    let config =
        fault("false_instability", &["field.model=poisson", "time.dt=0.32", "output={\"snapshots\": []}"]);
    let mut simulation = Simulation::new(&config, hardware).unwrap();
    simulation.diagnostics().unwrap();
    simulation.advance_to(500.0).unwrap();
    let last = simulation.diagnostics().unwrap();
    // A field in mode 1 alone has the energy L mode_1².
    let in_mode_1 = 20.0 * PI / 3.0 * last.fields[0].modes[0].powi(2) / last.field_energy;
    println!(
        "field energy {:.3}, {in_mode_1:.3} of it in mode 1, Gauss's law to {:.1e}",
        last.field_energy, last.gauss_residual
    );
    assert!(last.field_energy < 1.0 && in_mode_1 > 0.9 && last.gauss_residual < 1e-13);
    assert_no_warnings(simulation.warnings());
}

#[test]
fn long_shifts_raise_no_false_instability() {
    stays_sound(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: takes a minute"]
fn long_shifts_raise_no_false_instability_on_the_gpu() {
    stays_sound(&gpu(Precision::F64));
}

/// Against a far shorter step, at which an undriven run agrees with Ampère's law. The drive jumps at the
/// seam of two steps.
#[test]
fn each_scheme_has_its_order() {
    let problem = "x.cells=24; species.0.v={\"max\": 7, \"cells\": 32}; method.degree=5; time.end=2; field.drive=0.2*sin(x/2 - t)*(t > 1)";
    let field = |settings: &str, hardware: &Hardware| {
        finished(&tiny(&format!("{problem}; {settings}")), hardware).field_component("Ex").unwrap().values
    };
    let reference = field("field.model=poisson; method.scheme=SL4; time.dt=0.02", &cpu(Precision::F64));
    let ampere = field("method.scheme=SL4; time.dt=0.02; field.drive=null", &cpu(Precision::F64));
    assert!(
        distance(
            &ampere,
            &field(
                "field.model=poisson; method.scheme=SL4; time.dt=0.02; field.drive=null",
                &cpu(Precision::F64)
            )
        ) < 1e-6
    );
    for hardware in gpus_in_full(both_back_ends()) {
        for (scheme, dt, order) in
            [("SL4", 0.25, 4.0), ("4F", 0.125, 4.0), ("SL2", 0.25, 2.0), ("4", 0.25, 2.0)]
        {
            let errors = [dt, dt / 2.0].map(|dt| {
                distance(
                    &field(&format!("field.model=poisson; method.scheme={scheme}; time.dt={dt}"), &hardware),
                    &reference,
                )
            });
            let found = (errors[0] / errors[1]).log2();
            println!("{scheme} on {}: {errors:?}, order {found:.2}", hardware.name());
            assert!((found - order).abs() < 0.3);
        }
    }
}

/// The field energy from t = 30 on. The reference is Ampère's law on a grid that is twice as fine, at a quarter of the step.
#[test]
fn strong_landau_damping_at_long_steps() {
    let energies = |settings: &str, hardware: &Hardware, stride| -> Vec<f64> {
        let rows = history(
            &config(
                "landau_fast",
                &format!(
                    "{CUBIC}; x.cells=8; species.0.v.cells=72; method.degree=4; species.0.v.max=6; {settings}"
                ),
            ),
            hardware,
            stride,
        );
        rows.iter().filter(|row| row.t >= 30.0).map(|row| row.field_energy).collect()
    };
    let reference = energies("x.cells=48; species.0.v.cells=288; time.dt=0.125", &cpu(Precision::F64), 4);
    for hardware in gpus_in_full(both_back_ends()) {
        let found = energies("x.cells=24; species.0.v.cells=144; field.model=poisson", &hardware, 1);
        let error = relative_error(&found, &reference);
        println!("{}: {error:.2e}", hardware.name());
        assert!(error < 3e-4);
    }
}

/// With all the work counted, what is left of the balance is the scheme's error.
#[test]
fn the_energy_balance_converges() {
    for terms in ["field.model=poisson", DISSIPATION, WALLS, BOLTZMANN] {
        let drifts = [0.04, 0.02].map(|dt| {
            let settings = format!("{RICH}; {terms}; species.0.v={{\"max\": 8, \"cells\": 32}}; species.1.v={{\"max\": 3.5, \"cells\": 24}}; x.cells=24; method={{\"scheme\": \"SL2\", \"degree\": 4}}; time={{\"end\": 3, \"dt\": {dt}}}");
            let rows = history(&tiny(&settings), &cpu(Precision::F64), 5);
            assert!(drift(&rows, Diagnostics::mass_balance) < 1e-12 && rows.iter().all(|row| row.gauss_residual < 1e-11));
            assert!(rows.iter().any(|row| row.external_work.abs() > 1e-2));
            drift(&rows, Diagnostics::energy_balance)
        });
        println!("{drifts:?}");
        assert!(drifts[1] < 1e-4 && (3.5..4.5).contains(&(drifts[0] / drifts[1])), "{terms}");
    }
}

#[test]
fn an_ion_acoustic_wave_with_boltzmann_electrons() {
    for hardware in gpus_in_full(both_back_ends()) {
        let (sandbox, _) = ran(&config("ion_acoustic_boltzmann", "x.cells=4"), &hardware);
        let fit = sandbox.fit(30.0, 120.0);
        let errors =
            [fit.rate / -0.01621881 - 1.0, fit.frequency / 0.54803420 - 1.0].map(|error| 100.0 * error);
        println!("{}: {errors:+.4?} %", hardware.name());
        assert!(errors.iter().all(|error| error.abs() < 0.05) && fit.reliable);
    }
}

/// The ions are given the charge that φ = 2T cos(kx) needs, from boxes of a few Debye lengths to
/// cells of thousands.
#[test]
fn boltzmann_electrons_far_from_linear() {
    for hardware in gpus_in_full(every_arithmetic()) {
        for (k, cells, ends, permittivity) in
            [(0.2, 37, "periodic", 1.0), (1e-5, 300, "periodic", 1.0), (0.4, 16, "reflect", 0.25)]
        {
            let length = if ends == "periodic" { TAU / k } else { PI / k };
            let config = tiny(&format!(
                r#"x={{"length": {length}, "cells": {cells}, "left": "{ends}", "right": "{ends}"}}; method.degree=5; species.0.v.cells=1; species.0.charge=1;
                field={{"permittivity": {permittivity}, "boltzmann": {{"temperature": 1.5}}}}; species.0.v.max=0.5;
                species.0.initial=exp(2*cos({k}*x)) + {permittivity}*3*{k}^2*cos({k}*x)"#
            ));
            let mut simulation = Simulation::new(&config, &hardware).unwrap();
            let field = simulation.field_component("Ex").unwrap();
            let exact: Vec<f64> = field.axes[0].points.iter().map(|x| 3.0 * k * (k * x).sin()).collect();
            let error = distance(&field.values, &exact) / (3.0 * k);
            println!("k = {k} in {} on {}: {error:.1e}", hardware.precision(), hardware.name());
            assert!(error < if hardware.precision() == Precision::F32 { 2e-3 } else { 1e-8 });
        }
    }
}

/// E²/2 is exp(φ) - φ - 1 among uniform ions, and exp(φ) in the vacuum beside them. So φ is -1 at their edge.
#[test]
fn boltzmann_electrons_at_the_edge_of_a_vacuum() {
    for hardware in gpus_in_full(every_arithmetic()) {
        let config = tiny(
            r#"x={"min": -40, "length": 440, "cells": 440, "left": "reflect", "right": "absorb"}; method.degree=5; field.boltzmann.temperature=1;
            species.0={"charge": 1, "v": {"max": 0.5, "cells": 1}, "initial": "x < 0"}"#,
        );
        let field = Simulation::new(&config, &hardware).unwrap().field_component("Ex").unwrap();
        let within = || field.values.iter().zip(&field.axes[0].weights).take(40 * 6);
        let fall: f64 = within().map(|(field, weight)| field * weight).sum();
        assert!((fall - 1.0).abs() < 1e-3, "{fall} in {} on {}", hardware.precision(), hardware.name());
    }
}

/// A second velocity on which nothing acts changes nothing, not even the work of the charge that leaves the velocity grid.
#[test]
fn lost_charge_does_the_same_work_with_two_velocities() {
    let along = |v: &str| {
        format!(r#""{v}": {{"max": 3, "cells": 12}}, "initial": "(1 + 0.5*cos(x/2)) * maxwellian({v}, 0, 1)"#)
    };
    let species = [along("v"), format!(r#""vy": {{"max": 1, "cells": 1}}, {} / 2"#, along("vx"))];
    for hardware in both_back_ends() {
        let [one, two] = species.each_ref().map(|species| {
            let config =
                tiny(&format!(r#"species=[{{{species}"}}]; field.model=poisson; method.scheme=SL2"#));
            unjudged_history(&config, &hardware, 100).pop().unwrap().external_work
        });
        assert!(one.abs() > 1e-5 && (two / one - 1.0).abs() < 1e-8, "{one:e}, {two:e}");
    }
}
