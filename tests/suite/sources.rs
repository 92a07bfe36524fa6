//! Sources and sponges.

use vlamp::{Precision, Simulation};

use crate::common::*;
use crate::config::assert_refused;

/// The source is f_t + v f_x for a Maxwellian whose flow is a travelling wave.
#[test]
fn a_manufactured_solution_at_second_order() {
    let gas = "maxwellian(v, sin(x/2 - t), 1)";
    for hardware in both_back_ends() {
        let errors = [0.1, 0.05].map(|dt| {
            let config = tiny(&format!(
                "x.cells=12; method.degree=5; method.scheme=SL2; species.0.charge=0; species.0.initial=maxwellian(v, sin(x/2), 1); time.dt={dt};
                species.0.source=(v/2 - 1) * cos(x/2 - t) * (v - sin(x/2 - t)) * {gas}"
            ));
            let mut simulation = Simulation::new(&config, &hardware).unwrap();
            let start = simulation.diagnostics().unwrap();
            simulation.advance_to(1.0).unwrap();
            assert_balanced(&[start, simulation.diagnostics().unwrap()], &hardware, "a source");
            error_of_f(&mut simulation, 0, |x, v| maxwellian(v, (x / 2.0 - 1.0).sin(), 1.0))
        });
        println!("{}: {errors:?}", hardware.name());
        assert!(errors[1] < 2e-4 && (3.8..4.2).contains(&(errors[0] / errors[1])));
    }
}

/// The same wave across a box with two axes of velocity, and obliquely through one with two of space.
#[test]
fn a_manufactured_solution_in_more_dimensions() {
    for (hardware, ky) in gpus_in_full(both_back_ends())
        .into_iter()
        .flat_map(|hardware| [(hardware.clone(), 0.0), (hardware, 0.25)])
    {
        let (y, phase) = match ky {
            0.0 => ("", "x/2 - t"),
            _ => (r#"y={"length": "8*pi", "cells": 4}"#, "x/2 + y/4 - t"),
        };
        let gas = format!("maxwellian(vx, 0, 1) * maxwellian(vy, 0.5*sin({phase}), 1)");
        let errors = [0.5, 0.25].map(|dt| {
            let config = with_vy(&format!(
                r#"{y}; x.cells=4; method.degree=4; field={{}}; time.dt={dt};
                species=[{{"charge": 0, "vx": {{"max": 5, "cells": 4}}, "vy": {{"max": 5.5, "cells": 4}}, "initial": "{}",
                "source": "(vx/2 + {ky}*vy - 1) * 0.5*cos({phase}) * (vy - 0.5*sin({phase})) * {gas}"}}]"#,
                gas.replace(" - t", "")
            ));
            let mut simulation = Simulation::new(&config, &hardware).unwrap();
            let start = simulation.diagnostics().unwrap();
            simulation.advance_to(1.0).unwrap();
            assert_balanced(&[start, simulation.diagnostics().unwrap()], &hardware, "a source");
            let f = simulation.phase_space(0).unwrap();
            let exact = |at: usize| {
                let mut rest = at;
                let mut point = [0.0; 4];
                for (place, axis) in point.iter_mut().zip(f.axes.iter().rev()) {
                    *place = axis.points[rest % axis.points.len()];
                    rest /= axis.points.len();
                }
                let [vy, vx, inner, outer] = point;
                let phase = if ky == 0.0 { inner / 2.0 } else { outer / 2.0 + ky * inner };
                maxwellian(vx, 0.0, 1.0) * maxwellian(vy, 0.5 * (phase - 1.0).sin(), 1.0)
            };
            relative_error(&f.values, &(0..f.values.len()).map(exact).collect::<Vec<_>>())
        });
        println!("{}, ky = {ky}: {errors:?}", hardware.name());
        assert!(errors[1] < 3e-3 && (3.5..4.5).contains(&(errors[0] / errors[1])));
    }
}

/// With f Maxwellian in vy and the same at every y, a charged source and a sponge do just what they do in 1D1V. That
/// includes the work of placing their charge in the field.
#[test]
fn more_axes_change_nothing_of_a_source_and_a_sponge() {
    let settings = |velocities: &str, v: &str, across: &str| {
        format!(
            r#"x={{"length": "4*pi", "cells": 6}}; method={{"scheme": "SL2", "degree": 3}}; time={{"end": 2, "dt": 0.25}}; field={{}};
            species=[{{{velocities}, "initial": "(1 + 0.2*cos(x/2)) * maxwellian({v}, 0, 1) * {across}", "sponge": "0.3 + 0.2*sin(x/2)",
            "source": "0.1*(1 + sin(x/2 - t)) * maxwellian({v}, cos(x/2), 1) * {across}"}}]"#
        )
    };
    let grid = r#"{"max": 7, "cells": 10}"#;
    let line = history(&tiny(&settings(&format!(r#""v": {grid}"#), "v", "1")), &cpu(Precision::F64), 8)
        .pop()
        .unwrap();
    assert!(line.external_work.abs() > 0.1 * line.field_energy);
    // The Gauss rule is exact for this profile, whose integral is 1.
    let plane =
        settings(&format!(r#""vx": {grid}, "vy": {{"max": 1, "cells": 1}}"#), "vx", "0.75*(1 - vy^2)");
    for hardware in gpus_in_full(both_back_ends()) {
        for y in ["", r#"y={"length": 1, "cells": 1}"#] {
            let row = history(&with_vy(&format!("{plane}; {y}")), &hardware, 8).pop().unwrap();
            let parts = |row: &vlamp::Diagnostics| {
                [
                    row.total.mass,
                    row.total.mass_lost,
                    row.total.momentum,
                    row.field_energy,
                    row.external_work,
                    row.energy_balance(),
                ]
            };
            let mut expected = parts(&line);
            expected[5] += 0.1 * line.mass_balance();
            assert!(distance(&parts(&row), &expected) < 1e-10, "{y}: {:?} is not {expected:?}", parts(&row));
        }
    }
}

/// In a box so long that nothing moves, a unit of time leaves the source itself.
#[test]
fn every_function_of_both_x_and_v() {
    let formulas = [
        "3",
        "v",
        "x",
        "x - v",
        "-(x + v) / (2 + x*v^2)",
        "(x - v)^3 + (2 + x*v^2)^-2 + (1 + x + v^2)^0.3 + 2^(x*v)",
        "(x < v) + 2*(x > v) + 4*(x <= v) + 8*(x >= v)",
        "min(x, v) + 2*max(x, v) + abs(x - v) + sign(v - x) + floor(3*x*v)",
        "where(v > x, sqrt(v - x), log(x - v))",
        "exp(x*v) + exp(-1e4*x*v^2)",
        "sin(9*x*v) + 2*cos(7*x - 5*v)",
        "maxwellian(v, x, 1 + x)",
        "sinh(x*v) + cosh(x - v) + tanh(300*x*v) + sech(x + v)",
        "(x*v/3)^71 + (abs(x*v) * 1e-25)^0.1 + log(x*v^2 * 1e25) / 50",
        "erf(x) * atan(v) + gamma(1 + x)",
    ];
    for formula in formulas {
        let (formula, grid) = (
            formula.replace("exp", "EXP").replace("max", "MAX").replace('x', "(x/1e30)"),
            "x.length=1e30; x.cells=3; species.0.v.max=2; species.0.charge=0",
        );
        let expected =
            Simulation::new(&tiny(&format!("{grid}; species.0.initial={formula}")), &cpu(Precision::F64));
        let expected = expected.unwrap().phase_space(0).unwrap().values;
        for hardware in every_arithmetic() {
            let config = tiny(&format!(
                "{grid}; species.0.initial=0; species.0.source={formula}; time.dt=1; method.scheme=SL2"
            ));
            let error = distance(&finished(&config, &hardware).phase_space(0).unwrap().values, &expected);
            assert!(
                error < 30.0 * balance_limit(&hardware),
                "{formula} in {} on {}: {error:e}",
                hardware.precision(),
                hardware.name()
            );
        }
    }
}

#[test]
#[ignore = "standard"]
fn a_gpu_names_the_function_that_it_cannot_take() {
    let config = tiny("species.0.source=erf(x - v) * exp(-v^2)");
    assert_refused(
        Simulation::new(&config, &gpu(Precision::F64)),
        &["species.0.source", "erf of both position and velocity", "`backend` cpu"],
    );
    finished(&config, &cpu(Precision::F64));
}

/// Each stage adds a twentieth of the last digit of f.
#[test]
#[ignore = "standard"]
fn a_faint_source_is_not_rounded_away() {
    for hardware in [cpu(Precision::F32), gpu(Precision::F32)] {
        let config = tiny(
            "species.0.charge=0; species.0.source=1e-7 * maxwellian(v, 0, 1); method.scheme=SL2; time.end=20",
        );
        let added = -finished(&config, &hardware).diagnostics().unwrap().total.mass_lost;
        assert!((added / (20.0 * 1e-7 * 4.0 * std::f64::consts::PI) - 1.0).abs() < 0.1, "{added:e}");
    }
}

/// Along each characteristic, f relaxes to f₀ at the rate σ: a wave in f settles to σ / (σ + ikv) of its start.
#[test]
fn a_sponge_pulls_f_to_its_start() {
    for hardware in both_back_ends() {
        let config = tiny(
            "method.degree=4; method.scheme=SL2; species.0.charge=0; species.0.v.cells=7; species.0.sponge=2; time={\"end\": 8, \"dt\": 0.02}",
        );
        let exact = |x: f64, v: f64| {
            let wave = 2.0 * (2.0 * (x / 2.0).cos() + v / 2.0 * (x / 2.0).sin()) / (4.0 + v * v / 4.0);
            (1.0 + 0.5 * wave) * maxwellian(v, 0.0, 1.0)
        };
        let error = error_of_f(&mut finished(&config, &hardware), 0, exact);
        assert!(error < 2e-5, "{error:e}");
    }
}

#[test]
fn a_sponge_keeps_its_start_in_the_checkpoint() {
    let sandbox =
        Sandbox::new(&tiny("species.0.sponge=1 + sin(x/2); species.0.charge=0; output.snapshots=[1]"));
    let values = (0..100).flat_map(|at| (1.0 + f64::from(at % 7)).to_le_bytes());
    sandbox.write("f.npy", npy("<f8", false, "10, 10", &values.collect::<Vec<u8>>()));
    sandbox.ok("run c.json --out whole --backend cpu --set species.0.initial=f.npy --set time.end=2");
    sandbox.ok("run c.json --out o --backend cpu --set species.0.initial=f.npy");
    std::fs::remove_file(sandbox.path("f.npy")).unwrap();
    sandbox.ok("resume o --set time.end=2");
    assert_eq!(sandbox.read("o/diagnostics.csv"), sandbox.read("whole/diagnostics.csv"));
}

/// The start looks at a few times only, and misses this moment.
#[test]
fn a_source_that_is_briefly_undefined_fails_the_run() {
    for hardware in every_arithmetic() {
        let config =
            tiny("species.0.charge=0; species.0.source=sqrt((t^2 - 0.140625)^2 - 1e-9*x*v^2); time.dt=0.5");
        let mut simulation = Simulation::new(&config, &hardware).unwrap();
        let error = simulation.advance_to(1.0).and_then(|()| simulation.diagnostics()).unwrap_err();
        assert!(error.to_string().contains("not finite"), "{error}");
    }
}

/// f settles at S / σ, and a thousand times its mass passes through.
#[test]
fn the_default_step_lets_a_sponge_balance_a_source() {
    let config = tiny(
        "species.0.charge=0; species.0.initial=0; species.0.source=maxwellian(v, 0, 1); species.0.sponge=1000; time={\"end\": 1}",
    );
    let mut simulation = Simulation::new(&config, &cpu(Precision::F64)).unwrap();
    simulation.diagnostics().unwrap();
    simulation.advance_to(1.0).unwrap();
    let density = simulation.diagnostics().unwrap().total.mass / (4.0 * std::f64::consts::PI);
    assert!((1000.0 * density - 1.0).abs() < 5e-3 && simulation.warnings().is_empty(), "{density}");
}

#[test]
#[ignore = "standard"]
fn a_gpu_keeps_the_range_of_f64_inside_a_source() {
    let config = tiny(
        "species.0.charge=0; species.0.source=1e-3 * log(1 + exp(30*(v - x + 12))) * exp(-v^2) + (1e-200*x*v^2)^0.01",
    );
    let [cpu, gpu] = [cpu(Precision::F64), gpu(Precision::F64)]
        .map(|hardware| finished(&config, &hardware).phase_space(0).unwrap().values);
    assert!(distance(&cpu, &gpu) < 1e-12);
}
