//! Against closed forms, and roots of the kinetic dispersion relation.

use std::f64::consts::{PI, TAU};

use vlamp::{Config, Precision, Simulation};

use crate::common::*;

/// The bound that `docs/verification.md` gives.
const IN_THE_MANUAL: f64 = 1e-4;

/// Runs a config, fits its first mode, and compares rate and frequency.
#[track_caller]
fn assert_fit(config: &Config, window: &str, (rate, frequency): (f64, f64), rate_tolerance: f64) {
    let sandbox = Sandbox::new(config);
    sandbox.ok("run c.json --out o --backend cpu --threads 1 --no-plots");
    let fit: serde_json::Value =
        serde_json::from_str(&sandbox.ok(&format!("plot o --fit {window} --json"))).unwrap();
    let [found_rate, found_frequency] = ["rate", "frequency"].map(|key| fit[key].as_f64().unwrap());
    let errors = [
        found_rate / rate - 1.0,
        (found_frequency - frequency) / if frequency == 0.0 { rate } else { frequency },
    ];
    println!(
        "rate {found_rate:.6} ({:+.3} %), frequency {found_frequency:.6} ({:+.3} %)",
        100.0 * errors[0],
        100.0 * errors[1]
    );
    assert!(
        errors[0].abs() <= rate_tolerance && errors[1].abs() <= IN_THE_MANUAL && fit["reliable"] == true,
        "{fit}"
    );
}

pub const LANDAU: [(f64, (f64, f64)); 3] = [
    (0.3, (-0.0126203684, 1.1598464806)),
    (0.4, (-0.0661279587, 1.2850569697)),
    (0.5, (-0.1533594669, 1.4156618886)),
];

#[test]
fn linear_landau_damping() {
    for scheme in ["SL4", "4F"] {
        for (k, root) in LANDAU {
            assert_fit(
                &config("landau_linear", &format!("constants.k={k}; method.scheme={scheme}")),
                "12:40",
                root,
                IN_THE_MANUAL,
            );
        }
    }
}

#[test]
fn linear_landau_damping_in_the_modal_space() {
    for method in ["method.scheme=1; time.cfl=0.08", "method.scheme=3F"] {
        assert_fit(&config("landau_linear", &format!("{method}; time.end=30")), "12:30", LANDAU[2].1, 4e-4);
    }
}

#[test]
fn two_stream_instabilities() {
    for scheme in ["SL4", "4F"] {
        let papers = "x.cells=8; species.0.v.cells=64; species.0.initial=(1 + 1e-6*cos(0.5*x)) * v^2 * exp(-v^2/2) / sqrt(2*pi)";
        let method = format!("method.scheme={scheme}; time.dt=0.1");
        assert_fit(
            &config("two_stream", &format!("{papers}; {method}; time.end=40")),
            "28:40",
            (0.2592499317, 0.0),
            IN_THE_MANUAL,
        );
        assert_fit(
            &config("two_beams", &format!("{method}; time.end=48")),
            "34:48",
            (0.2258442550, 0.0),
            IN_THE_MANUAL,
        );
    }
}

#[test]
fn bump_on_tail_instability() {
    let initial = "(1 + 1e-6*cos(0.3*x)) * (0.9*exp(-v^2/2) + 0.2*exp(-2*(v - 4.5)^2)) / sqrt(2*pi)";
    let settings = format!(
        "x.cells=8; species.0.v.cells=128; species.0.initial={initial}; field.background_current=true; time.dt=0.1; time.end=50"
    );
    assert_fit(&config("bump_on_tail", &settings), "32:50", (0.1980979758, 1.0012178936), IN_THE_MANUAL);
}

#[test]
fn ion_acoustic_wave() {
    assert_fit(&config("ion_acoustic", ""), "100:300", (-0.0108349352, 0.1104781931), 2e-4);
}

/// The root is that of 1 + χ_e + χ_i for the config's two Maxwellians.
#[test]
fn buneman_instability() {
    assert_fit(&config("buneman", "time.end=50"), "35:50", BUNEMAN, IN_THE_MANUAL);
}

const BUNEMAN: (f64, f64) = (0.1801330610, 0.1310054032);

/// A weak drive, switched on slowly, must excite |1/ε - 1| = 1.007713 times its own field.
/// At full strength the wave outlives the drive, far below the plasma frequency.
#[test]
fn keen_wave() {
    let hardware = cpu(Precision::F64);
    let weak = "x.cells=8; time.end=200; field.drive=1e-7 * (1 + tanh((t - 100)/15))/2 * sin(k*x - w*t)";
    let response =
        2.0 * finished(&config("keen", weak), &hardware).diagnostics().unwrap().fields[0].modes[0] / 1e-7;
    assert!((response / 1.007713 - 1.0).abs() < 0.001, "{response}");

    let rows = history(&config("keen", "x.cells=24; species.0.v.cells=64"), &hardware, 1);
    assert_balanced(&rows, &hardware, "keen");
    let late = &rows[900..];
    let turned: f64 = late
        .array_windows()
        .map(|[a, b]| (a.fields[0].phases[0] - b.fields[0].phases[0] + PI).rem_euclid(TAU) - PI)
        .sum();
    let frequency = turned / (late[late.len() - 1].t - late[0].t);
    assert!(
        late.iter().all(|row| row.fields[0].modes[0] > 1e-3) && (0.3..0.45).contains(&frequency),
        "{frequency}"
    );
}

/// Uncharged particles stream freely, and the error falls as h^(degree + 1).
#[test]
fn free_streaming_converges_at_every_degree() {
    // The long shift lets its lines fall evenly on all fractions of a cell, on either mesh.
    for (scheme, dt, t) in [("SL2", 10.0, 10.0), ("4F", 0.002, 1.0), ("1", 0.0001, 1.0)] {
        for degree in 1..=5 {
            let error = |cells: usize| {
                let grid = format!(
                    "x.cells={cells}; species.0.v={{\"max\": 1, \"cells\": {cells}}}; species.0.charge=0; species.0.initial=2 + sin(x/2 + v)"
                );
                let f = finished(
                    &tiny(&format!(
                        "{grid}; method.scheme={scheme}; method.degree={degree}; time.dt={dt}; time.end={t}"
                    )),
                    &cpu(Precision::F64),
                )
                .phase_space(0)
                .unwrap();
                let exact = f.axes[0]
                    .points
                    .iter()
                    .flat_map(|x| f.axes[1].points.iter().map(move |v| 2.0 + ((x - v * t) / 2.0 + v).sin()));
                (exact.zip(&f.values).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / f.values.len() as f64)
                    .sqrt()
            };
            let order = (error(16) / error(32)).log2();
            println!("{scheme}, degree {degree}: order {order:.2}");
            assert!(order > degree as f64 + 0.5, "{scheme}, degree {degree}: order {order}");
        }
    }
}

/// A shift of many cells, or of several times the domain, is as exact as a short one.
#[test]
fn shifts_of_any_length() {
    for hardware in both_back_ends() {
        for t in [0.3, 7.0, 250.0] {
            let settings = format!(
                "x.cells=37; species.0.charge=0; species.0.initial=2 + sin(x/2); method.scheme=SL2; time.dt={t}; time.end={t}"
            );
            let f = finished(&tiny(&settings), &hardware).phase_space(0).unwrap();
            let exact: Vec<f64> = f.axes[0]
                .points
                .iter()
                .flat_map(|x| f.axes[1].points.iter().map(move |v| 2.0 + ((x - v * t) / 2.0).sin()))
                .collect();
            assert!(distance(&f.values, &exact) < 1e-4, "t = {t}");
        }
    }
}

/// A uniform drifting plasma oscillates exactly. With a negative density it grows as cosh and sinh.
#[test]
fn the_exact_kick_is_exact() {
    for hardware in both_back_ends() {
        for (density, t, field) in
            [(1.0, 2.0, 0.5 * 2.0_f64.sin()), (4.0, 10.0, 20.0_f64.sin()), (-1.0, 1.0, -0.5 * 1.0_f64.sinh())]
        {
            let initial = format!(
                "species.0.initial={density} * exp(-(v - 0.5)^2/2) / sqrt(2*pi); species.0.v={{\"max\": 12, \"cells\": 96}}"
            );
            let found = finished(
                &tiny(&format!("{initial}; method.scheme=SL2; time.dt={t}; time.end={t}")),
                &hardware,
            )
            .field_component("Ex")
            .unwrap()
            .values;
            assert!(found.iter().all(|found| (found - field).abs() < 1e-11), "{} for {field}", found[0]);
        }
    }
}

#[test]
fn the_first_row_has_its_closed_form() {
    for hardware in both_back_ends() {
        for scheme in ["4", "1"] {
            let settings = format!(
                "x.cells=60; species.0.v.cells=120; method.scheme={scheme}; time.dt=1e-3; species.0.mass=3"
            );
            let row = Simulation::new(&tiny(&settings), &hardware).unwrap().diagnostics().unwrap();
            // The mean of n ln n for n = 1 + a cos(x), with s = sqrt(1 - a²), is 1 - s + ln((1 + s)/2).
            let s = 0.75_f64.sqrt();
            let entropy = 4.0 * PI * (0.5 + 0.5 * TAU.ln() - (1.0 - s + ((1.0 + s) / 2.0).ln()));
            let found = [
                row.total.mass,
                row.total.kinetic_energy,
                row.field_energy,
                row.total.entropy,
                row.fields[0].modes[0],
                row.fields[0].modes[1],
                row.fields[0].phases[0],
                row.total.min_f,
            ];
            assert!(
                distance(&found, &[12.0 * PI, 6.0 * PI, PI, entropy, 0.5, 0.0, PI / 2.0, 0.0]) < 1e-6,
                "{scheme}: {found:?}"
            );
            assert!((row.max_field - 1.0).abs() < 2e-3 && row.gauss_residual < 1e-4, "{row:?}");
        }
    }
}

#[test]
#[ignore = "standard"]
fn two_halves_make_one_species() {
    let half = r#"{"v": {"max": 4, "cells": 15}, "initial": "0.5 * (1 + 0.5*cos(0.5*x)) * exp(-v^2/2) / sqrt(2*pi)"}"#;
    let all = ["1", "2", "2F", "3", "3F", "4", "4F", "SL2", "SL4"];
    for (hardware, schemes) in
        [(cpu(Precision::F64), &all[..]), (gpu(Precision::F64), &["1", "2", "4", "SL2"])]
    {
        for scheme in schemes {
            let method = format!(
                "method.scheme={scheme}; time.end=0.2; time.dt={}",
                if *scheme == "1" { 0.02 } else { 0.1 }
            );
            let mut whole =
                finished(&tiny(&format!("species.0.v={{\"max\": 4, \"cells\": 15}}; {method}")), &hardware);
            let mut halves = finished(&tiny(&format!("species=[{half}, {half}]; {method}")), &hardware);
            let doubled: Vec<f64> = halves.phase_space(1).unwrap().values.iter().map(|f| 2.0 * f).collect();
            let difference = distance(&doubled, &whole.phase_space(0).unwrap().values).max(distance(
                &halves.field_component("Ex").unwrap().values,
                &whole.field_component("Ex").unwrap().values,
            ));
            assert!(difference < 1e-13, "{scheme}: {difference:e}");
        }
    }
}

/// Scaling f by 1/q² and the drive by 1/q, and charge, mass and v so that q/m and the thermal
/// speed keep their ratio, must leave the motion as it was.
#[test]
fn charge_and_mass_enter_as_they_should() {
    for scheme in ["4", "SL2", "2"] {
        let field = |q: f64, m: f64| {
            let species = format!(
                "species.0.charge={q}; species.0.mass={m}; species.0.initial={} * (1 + 0.5*cos(0.5*x)) * exp(-v^2/2) / 2.5",
                m / (q * q)
            );
            let mut simulation = finished(
                &tiny(&format!(
                    "{species}; method.scheme={scheme}; field.drive={} * cos(0.5*x + t)",
                    0.1 * m / q
                )),
                &cpu(Precision::F64),
            );
            simulation
                .field_component("Ex")
                .unwrap()
                .values
                .iter()
                .map(|field| field * q / m)
                .collect::<Vec<_>>()
        };
        assert!(distance(&field(-1.0, 1.0), &field(3.0, 7.0)) < 1e-11, "{scheme}");
    }
}

/// Field energies from ADEPT (github.com/ergodicio/adept) would not be ours to ship, so this
/// measures against a converged run of our own, which is within 1e-4 of them.
#[test]
fn the_fast_landau_runs_meet_their_errors() {
    let energies = |preset: &str, overrides: &str, stride| {
        history(&config(preset, overrides), &cpu(Precision::F64), stride)[60..]
            .iter()
            .map(|row| row.field_energy)
            .collect::<Vec<_>>()
    };
    let converged = energies(
        "landau_fast",
        r#"method={"scheme": "SL4", "degree": 5}; x.cells=24; species.0.v={"max": 8, "cells": 256}; time.dt=0.125"#,
        4,
    );
    let composed = format!("{CUBIC}; method.scheme=4F; x.cells=14; time.dt=0.125");
    // The presets lie in a smooth stretch: a few cells more meet the same limit.
    for (preset, overrides, stride, limit) in [
        ("landau_fast", "", 1, 2.4e-3),
        ("landau_fast", "x.cells=34; species.0.v.cells=233", 1, 2.4e-3),
        (
            "landau_fast",
            r#"method={"scheme": "SL4", "degree": 4}; x.cells=8; species.0.v.cells=72"#,
            1,
            2.4e-3,
        ),
        ("landau_fast", composed.as_str(), 4, 2.9e-3),
        ("landau_precise", "", 1, 2.5e-4),
        ("landau_precise", "x.cells=67; species.0.v.cells=461", 1, 2.5e-4),
        (
            "landau_precise",
            r#"method={"scheme": "SL4", "degree": 4}; x.cells=16; species.0.v.cells=144"#,
            1,
            2.5e-4,
        ),
    ] {
        let found = energies(preset, overrides, stride);
        let error = relative_error(&found, &converged);
        println!("{preset} {overrides}: {error:.2e}");
        assert!(found.len() == 41 && error < limit, "{preset} {overrides}: {error:e}");
    }
}

/// `weibel_energy_Bz.txt` has a value every 2 from a Fourier-series solver on 32 x 96 x 64 points, good to about 1e-5.
#[test]
fn the_fast_weibel_run_meets_its_error() {
    let reference: Vec<f64> =
        include_str!("../data/weibel_energy_Bz.txt").lines().map(|line| line.parse().unwrap()).collect();
    let rows = history(&config("weibel_fast", ""), &cpu(Precision::F64), 2);
    let error = relative_error(&rows.iter().map(|row| row.fields[2].energy).collect::<Vec<_>>(), &reference);
    assert!(error < 1e-3, "{error:e}");
}

/// For a density of 1 + ½ cos(x/2), E is -sin(x/2).
#[test]
fn values_come_with_their_axes_and_weights() {
    let mut simulation =
        Simulation::new(&tiny("x.cells=40; species.0.v.cells=64; method.degree=4"), &cpu(Precision::F64))
            .unwrap();
    let (f, field) = (simulation.phase_space(0).unwrap(), simulation.field_component("Ex").unwrap());
    let weights = f.axes[0].weights.iter().flat_map(|x| f.axes[1].weights.iter().map(move |v| x * v));
    assert!((weights.zip(&f.values).map(|(weight, f)| weight * f).sum::<f64>() - 4.0 * PI).abs() < 1e-12);
    let exact: Vec<f64> = field.axes[0].points.iter().map(|x| -(x / 2.0).sin()).collect();
    assert!(field.axes == f.axes[..1] && distance(&field.values, &exact) < 1e-8);
    let own = &simulation.diagnostics().unwrap().fields[0];
    assert!(
        own.name == "Ex" && distance(&[own.energy, own.modes[0], own.phases[0]], &[PI, 0.5, PI / 2.0]) < 1e-8
    );
    assert_eq!(simulation.field_components(), ["Ex"]);
    assert!(simulation.field_component("work").unwrap_err().to_string().contains("it has Ex"));
}
