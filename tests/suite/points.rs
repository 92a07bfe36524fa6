//! Equally spaced points, against closed forms, linear theory and the balances. `maxwell.rs` has their rows with magnetic fields.

use std::f64::consts::TAU;

use vlamp::unstable::{self, Limits};
use vlamp::{Config, Hardware, Precision, Simulation};

use crate::common::*;
use crate::theory::LANDAU;

const STENCILS: [usize; 5] = [6, 8, 10, 12, 14];

/// 1D1V with two unlike species, much f at the edges, a drive and a background current.
pub fn rich(settings: &str) -> Config {
    on_points(&tiny(&format!("{RICH}; method.scheme=SL2; time.dt=0.25")), 3, settings)
}

/// The same kind of problem in 1D2V, or with [`WITH_Y`] among the `terms` in 2D2V.
pub fn rich_with_vy(terms: &str, settings: &str) -> Config {
    on_points(&with_vy(terms), 3, settings)
}

/// The lines move by many points, so every fraction and both directions occur.
#[test]
fn free_streaming_converges_at_the_order_of_the_stencil() {
    for stencil in STENCILS {
        let [coarse, fine] = [20, 40].map(|points| {
            let settings = format!(
                "method.stencil={stencil}; x.cells={points}; species.0.v.cells=501; species.0.charge=0; species.0.initial=cos(x);
                time.dt=3; time.end=3; method.scheme=SL2"
            );
            let mut simulation = finished(&on_points(&tiny(""), 1, &settings), &cpu(Precision::F64));
            error_of_f(&mut simulation, 0, |x, v| (x - 3.0 * v).cos())
        });
        let order = (coarse / fine).log2();
        assert!((order - stencil as f64).abs() < 0.4, "stencil {stencil}: {coarse:e} and {fine:e}");
    }
}

/// A faint species in a field that differs from place to place, which moves it by up to 12 points either way.
#[test]
fn a_kick_displaces_f_by_the_impulse() {
    let settings = r#"x={"length": "2e9*pi", "cells": 21}; field.drive=3*sin(x/1e9); time.dt=1; time.end=1; method.scheme=SL2;
        species.0={"v": {"max": 12, "cells": 96}, "initial": "1e-12*maxwellian(v, 0, 1)"}"#;
    for hardware in both_back_ends() {
        let mut simulation = finished(&on_points(&tiny(""), 1, settings), &hardware);
        let error = error_of_f(&mut simulation, 0, |x, v| 1e-12 * maxwellian(v, -3.0 * (x / 1e9).sin(), 1.0));
        assert!(error < 1e-12 * 2e-7, "{error:e} on {}", hardware.name());
    }
}

/// A preset, its settings on points, the window of the fit, and the root of the dispersion relation.
type Row = (&'static str, String, [f64; 2], (f64, f64));

/// With the bound that DG meets.
fn assert_rows(rows: &[Row], hardware: &Hardware, tolerance: f64) {
    for (preset, settings, [from, to], (rate, frequency)) in rows {
        let fit = ran(&on_points(&config(preset, ""), 1, settings), hardware).0.fit(*from, *to);
        let errors = [
            fit.rate / rate - 1.0,
            (fit.frequency - frequency) / if *frequency == 0.0 { rate } else { frequency },
        ];
        println!("{preset} on {}: {:+.4?} %", hardware.name(), errors.map(|error| 100.0 * error));
        assert!(
            errors.iter().all(|error| error.abs() < tolerance) && fit.reliable,
            "{preset}, {settings}: {fit:?}"
        );
    }
}

fn electrostatic_rows(hardware: &Hardware) {
    let landau = LANDAU.into_iter().zip(["ampere", "poisson", "ampere"]).map(|((k, root), model)| {
        let initial = format!("species.0.initial=(1 + 1e-4*cos({k}*x)) * maxwellian(v, 0, 1)");
        (
            "landau_linear",
            format!("x.length=2*pi/{k}; {initial}; field.model={model}; x.cells=12; species.0.v.cells=128"),
            [12.0, 40.0],
            root,
        )
    });
    let grid = "x.cells=12; species.0.v.cells=192; time.dt=0.1";
    let papers = "species.0.initial=(1 + 1e-6*cos(0.5*x)) * v^2 * exp(-v^2/2) / sqrt(2*pi)";
    let bump =
        "species.0.initial=(1 + 1e-6*cos(0.3*x)) * (0.9*exp(-v^2/2) + 0.2*exp(-2*(v - 4.5)^2)) / sqrt(2*pi)";
    let mut rows: Vec<Row> = landau.collect();
    rows.extend([
        ("two_stream", format!("{grid}; {papers}; time.end=40"), [28.0, 40.0], (0.2592499317, 0.0)),
        ("two_beams", format!("{grid}; time.end=48"), [34.0, 48.0], (0.2258442550, 0.0)),
        (
            "bump_on_tail",
            format!("{grid}; {bump}; field.background_current=true; time.end=50"),
            [32.0, 50.0],
            (0.1980979758, 1.0012178936),
        ),
        (
            "buneman",
            "x.cells=12; species.0.v.cells=256; species.1.v.cells=96; time.end=50".into(),
            [35.0, 50.0],
            (0.1801330610, 0.1310054032),
        ),
    ]);
    assert_rows(&rows, hardware, 1e-4);
    let grid = "x.cells=12; species.0.v.cells=768; species.1.v.cells=128";
    assert_rows(
        &[("ion_acoustic", grid.into(), [100.0, 300.0], (-0.0108349352, 0.1104781931))],
        hardware,
        2e-4,
    );
}

/// At the default step.
fn collisional_rows(hardware: &Hardware) {
    let row = |(operator, rate, root): (&str, f64, (f64, f64))| {
        let collisions = format!(r#"species.0.collisions={{"operator": "{operator}", "rate": {rate}}}"#);
        let initial = "species.0.initial=(1 + 1e-4*cos(x/2)) * maxwellian(v, 0, 1)";
        (
            "landau_collisional",
            format!("{collisions}; {initial}; x.cells=10; species.0.v.cells=80; time.end=36"),
            [12.0, 36.0],
            root,
        )
    };
    assert_rows(&crate::collisions::ROOTS.map(row), hardware, 5e-3);
}

#[test]
fn the_rows_of_linear_theory() {
    electrostatic_rows(&cpu(Precision::F64));
    collisional_rows(&cpu(Precision::F64));
}

#[test]
#[ignore = "full: long runs on a software adapter"]
fn linear_theory_on_the_gpu() {
    electrostatic_rows(&gpu(Precision::F64));
    collisional_rows(&gpu(Precision::F64));
}

/// The potential is 3 cos(kx), so the electrons' density varies by a factor of 55.
#[test]
fn boltzmann_electrons_far_from_linear() {
    for hardware in gpus_in_full(every_arithmetic()) {
        for (k, points) in [(0.2, 37), (1e-5, 300), (0.2, 3000)] {
            let settings = format!(
                r#"x={{"length": {}, "cells": {points}}}; field.boltzmann.temperature=1.5;
                species.0={{"charge": 1, "v": {{"max": 0.5, "cells": 1}}, "initial": "exp(2*cos({k}*x)) + 3*{k}^2*cos({k}*x)"}}"#,
                TAU / k
            );
            let mut simulation = Simulation::new(&on_points(&tiny(""), 1, &settings), &hardware).unwrap();
            simulation.diagnostics().unwrap();
            let field = simulation.field_component("Ex").unwrap();
            let exact: Vec<f64> = field.axes[0].points.iter().map(|x| 3.0 * k * (k * x).sin()).collect();
            let error = distance(&field.values, &exact) / (3.0 * k);
            let bound =
                if hardware.precision() == Precision::F32 { 1e-7 * f64::from(points + 100) } else { 1e-9 };
            assert!(error < bound, "k = {k} in {} on {}: {error:e}", hardware.precision(), hardware.name());
        }
    }
}

#[test]
fn an_ion_acoustic_wave_with_boltzmann_electrons() {
    for hardware in gpus_in_full(both_back_ends()) {
        let settings = "x.cells=12; species.0.v.cells=192".into();
        assert_rows(
            &[("ion_acoustic_boltzmann", settings, [30.0, 120.0], (-0.01621881, 0.54803420))],
            &hardware,
            5e-4,
        );
    }
}

/// Two beams relax as the Ornstein-Uhlenbeck process has it, and in one very long step become their Maxwellian.
#[test]
fn doughertys_operator_follows_its_exact_solution() {
    use crate::collisions::{TOGETHER, relaxed, uniform};
    for hardware in
        gpus_in_full(devices(&[Precision::F64, Precision::F32], &[Precision::F32x2, Precision::F32]))
    {
        let error = |rate: f64, steps: u32, points: u32| {
            let collisions = format!(r#"species.0.collisions={{"operator": "dougherty", "rate": {rate}}}"#);
            let config = on_points(
                &uniform(&collisions),
                1,
                &format!("species.0.v.cells={points}; time.dt=1/{steps}"),
            );
            assert_balanced(&history(&config, &hardware, 1), &hardware, "Dougherty");
            error_of_f(&mut finished(&config, &hardware), 0, |_, v| relaxed("dougherty", v, rate, TOGETHER))
        };
        let order = (error(1.0, 4, 160) / error(1.0, 8, 160)).log2();
        assert!((order - 2.0).abs() < 0.15 && error(1.0, 64, 160) < 1e-5, "order {order}");
        for points in [64, 2048] {
            let stiff = error(1e7, 1, points);
            assert!(
                stiff < if hardware.precision() == Precision::F32 { 1e-4 } else { 1e-6 },
                "{points} points: {stiff:e}"
            );
        }
    }
}

fn balances(hardware: &Hardware, stencils: &[usize], end: u32) {
    for stencil in stencils {
        let method = format!("method.stencil={stencil}; time.end={end}");
        let cases = [
            ("1D1V", rich(&format!("{method}; {DISSIPATION}; field.model=ampere; method.scheme=SL4"))),
            ("a drive that empties the grid", rich(&format!("{method}; field.drive=3*sin(x/2); time.dt=1"))),
            (
                "gyration by 3 radians",
                rich_with_vy("field.initial.Bz=1.5 + 0.3*cos(x/2)", &format!("{method}; time.dt=2")),
            ),
            (
                "2D2V",
                rich_with_vy(
                    &format!("{WITH_Y}; {MORE_COLLISIONS}; {MORE_SOURCES}"),
                    &format!("{method}; time.dt=1"),
                ),
            ),
        ];
        for (name, config) in cases {
            let rows = history(&config, hardware, 1);
            assert!(
                rows[rows.len() - 1].species[0].mass_lost.abs() > 1e-4 * rows[0].species[0].mass,
                "{name} loses nothing"
            );
            assert_balanced(&rows, hardware, &format!("{name}, stencil {stencil}"));
        }
    }
}

#[test]
fn the_balances_hold_where_f_reaches_the_edge() {
    for hardware in [cpu(Precision::F64), cpu(Precision::F32)] {
        balances(&hardware, &STENCILS, 8);
    }
}

#[test]
#[ignore = "full: compiles many shaders"]
fn the_balances_hold_on_the_gpu() {
    for precision in [Precision::F64, Precision::F32x2, Precision::F32] {
        balances(&gpu(precision), &[12], 8);
    }
}

/// Rounding that had the same sign at every step would show here.
#[test]
fn the_balances_hold_over_ten_thousand_steps() {
    let config = on_points(
        &config("two_stream", "method.scheme=SL2"),
        1,
        "x.cells=16; species.0.v.cells=64; time.dt=0.1; time.end=1000",
    );
    for hardware in gpus_in_full(every_arithmetic()) {
        assert_balanced(&history(&config, &hardware, 100), &hardware, "two streams");
    }
}

fn assert_agrees(config: &Config, hardware: &Hardware, tolerance: f64) {
    let [expected, found] = [&cpu(Precision::F64), hardware].map(|hardware| {
        let mut simulation = finished(config, hardware);
        let row = simulation.diagnostics().unwrap();
        let resolution = simulation.resolution();
        let others = [
            row.gauss_residual,
            resolution.highest_mode_x,
            resolution.highest_mode_v,
            resolution.highest_mode_field,
        ];
        [state(&mut simulation), others.into()].concat()
    });
    let difference = distance(&expected, &found);
    println!("{} on {}: {difference:.1e}", hardware.precision(), hardware.name());
    assert!(difference < tolerance, "{difference:e} for {}", config.to_json());
}

/// In as many buffers as the stencil allows, with every line in spans.
fn cut(hardware: &Hardware) -> Hardware {
    unstable::with_limits(hardware, Limits { slab_bytes: 1, span: 7, groups: 7, ..Limits::default() })
}

#[test]
#[ignore = "standard"]
fn the_gpu_agrees_with_the_cpu() {
    let terms =
        format!("{DISSIPATION}; field.model=poisson; field.background_current=false; time.dt=1; time.end=2");
    assert_agrees(&rich(&terms), &cut(&gpu(Precision::F64)), 1e-11);
}

#[test]
#[ignore = "full: compiles many shaders"]
fn the_gpu_agrees_with_every_term_and_precision() {
    let poisson = format!("{WITH_Y}; {IN_A_FIXED_B}; {MORE_SOURCES}; field.background_current=false");
    for (precision, stencil, tolerance) in
        [(Precision::F64, 14, 1e-11), (Precision::F32x2, 6, 1e-10), (Precision::F32, 10, 3e-5)]
    {
        let stencil = format!("method.stencil={stencil}");
        let configs = [
            rich(&format!("{stencil}; method.scheme=SL4")),
            rich(&format!("{stencil}; {BOLTZMANN}; field.background_current=false")),
            rich_with_vy(
                &format!("{WITH_Y}; {MORE_COLLISIONS}"),
                &format!("{stencil}; x.cells=29; time.dt=0.5"),
            ),
            rich_with_vy(&poisson, &stencil),
        ];
        for config in configs {
            assert_agrees(&config, &gpu(precision), tolerance);
            assert_agrees(&config, &cut(&gpu(precision)), tolerance);
        }
    }
}

#[test]
fn neither_threads_nor_rows_nor_the_instruction_set_change_a_result() {
    let config = rich_with_vy(&format!("{WITH_Y}; {MORE_COLLISIONS}"), "method.scheme=SL4; time.dt=0.5");
    let expected = state(&mut finished(&config, &cpu(Precision::F64)));
    let threads = Hardware::open(&options(vlamp::Backend::Cpu, None, 3)).unwrap();
    let mut watched = Simulation::new(&config, &threads).unwrap();
    while !watched.is_finished() {
        watched.diagnostics().and_then(|_| watched.step()).unwrap();
    }
    assert_eq!(state(&mut watched), expected);
    for hardware in unstable::on_each_instruction_set(&cpu(Precision::F64)) {
        assert!(
            distance(&state(&mut finished(&config, &hardware)), &expected) < 1e-12,
            "{}",
            hardware.name()
        );
    }
}

/// `tests/data/landau_4d_field_energy.txt` is from an independent solver, on 28² x 120² points, at every third of a time unit.
#[test]
#[ignore = "standard"]
fn the_error_of_landau_4d() {
    let reference: Vec<f64> = include_str!("../data/landau_4d_field_energy.txt")
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    let rows = history(&config("landau_4d", ""), &cpu(Precision::F64), 1);
    let late: Vec<_> = rows.iter().filter(|row| row.t > 9.99).collect();
    let expected: Vec<f64> = late.iter().map(|row| reference[(3.0 * row.t).round() as usize]).collect();
    let error = relative_error(&late.iter().map(|row| row.field_energy).collect::<Vec<_>>(), &expected);
    println!("{error:.2e}");
    assert!(late.len() >= 10 && error < 5e-4, "{error:e}");
}

#[test]
#[ignore = "full: compiles many shaders"]
fn the_self_test_catches_planted_faults() {
    const FAULTS: [[[&str; 2]; 1]; 4] = [
        [["let downstream = REACH + min", "let downstream = 1u + min"]],
        [["return after[((cell - params.cells)", "return before[((cell - params.cells)"]],
        [["first += LANES * run", "first += 2u * LANES * run"]],
        [["+ line_index - params.first_group * LINES", "+ line_index / 2u"]],
    ];
    let config = rich(DISSIPATION);
    for fault in &FAULTS {
        let faulty =
            unstable::with_limits(&gpu(Precision::F64), Limits { patches: fault, ..Limits::default() });
        let outcome = Simulation::new(&config, &faulty).err();
        assert!(outcome.is_some_and(|error| error.to_string().contains("self-test")), "{fault:?}");
    }
}
