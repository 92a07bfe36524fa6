//! Collisions between two species.

use vlamp::{Config, Diagnostics, Hardware, Precision};

use crate::common::*;
use crate::config::assert_refused;

/// Two uniform, neutral species with so many axes of velocity. The light one has density 1 and temperature 1. The other has
/// density 0.5 and temperature 0.6, and a grid that scales with its thermal speed.
fn mixture(axes: usize, mass: f64, flow: f64, more: &str) -> Config {
    let names = [&["v"][..], &["vx", "vy"], &["vx", "vy", "vz"]][axes - 1];
    let cells = [24, 10, 7][axes - 1];
    let species = |name: &str, mass: f64, density: f64, temperature: f64, flow: f64| {
        let grids =
            names.iter().map(|v| format!(r#""{v}": {{"max": {}, "cells": {cells}}}"#, 7.0 / mass.sqrt()));
        let spread = (temperature / mass).sqrt();
        let shape = names
            .iter()
            .zip([flow, -0.5 * flow, 0.3 * flow])
            .map(|(v, u)| format!("maxwellian({v}, {u}, {spread})"));
        format!(
            r#"{{"name": "{name}", "charge": 0, "mass": {mass}, {}, "initial": "{density} * {}"}}"#,
            grids.collect::<Vec<_>>().join(", "),
            shape.collect::<Vec<_>>().join(" * ")
        )
    };
    let both = [species("light", 1.0, 1.0, 1.0, flow), species("heavy", mass, 0.5, 0.6, 0.0)].join(", ");
    let pair = r#"collisions=[{"between": ["light", "heavy"], "rate": 0.3}]"#;
    config(
        "landau",
        &format!(
            r#"x.cells=1; species=[{both}]; {pair}; method={{"scheme": "SL2"}}; time={{"end": 1}}; {more}"#
        ),
    )
}

type Gap = fn(&Diagnostics) -> f64;

fn flow_gap(row: &Diagnostics) -> f64 {
    row.species[0].momentum / row.species[0].mass - row.species[1].momentum / row.species[1].mass
}

/// Without flows, up to a constant factor.
fn temperature_gap(row: &Diagnostics) -> f64 {
    row.species[0].kinetic_energy - row.species[1].kinetic_energy / 0.5
}

fn relaxation(hardware: &Hardware, axes: usize, basis: &dyn Fn(Config) -> Config) {
    for mass in [4.0, 1836.0] {
        let other_rate = 0.3 / (0.5 * mass);
        let cases: [(f64, Gap, f64); 2] = [
            (0.4, flow_gap, 0.3 + other_rate),
            (0.0, temperature_gap, 2.0 * (0.3 + mass * other_rate) / (1.0 + mass)),
        ];
        for (flow, gap, exact) in cases {
            let rows = history(&basis(mixture(axes, mass, flow, "")), hardware, u64::MAX);
            let error = (gap(&rows[0]) / gap(&rows[1])).ln() / exact - 1.0;
            println!(
                "{axes}V, mass {mass}, flow {flow} on {}: the rate is off by {error:.1e}",
                hardware.name()
            );
            assert!(error.abs() < 5e-3);
        }
    }
}

#[test]
fn flows_and_temperatures_relax_as_theory_says() {
    for axes in 1..=3 {
        relaxation(&cpu(Precision::F64), axes, &|config| config);
        relaxation(&cpu(Precision::F64), axes, &|config| on_points(&config, 4, ""));
    }
}

/// The closed equations of the flows and the temperatures in one dimension, by small steps.
#[test]
fn friction_heats_each_species_by_its_share() {
    let (masses, rates) = ([1.0, 4.0], [0.3, 0.15]);
    let (mut flows, mut temperatures) = ([1.0, 0.0], [1.0, 0.6]);
    for _ in 0..300_000 {
        let (u, t): ([f64; 2], [f64; 2]) = (flows, temperatures);
        for (s, r) in [(0, 1), (1, 0)] {
            let toward = (masses[r] * t[s] + masses[s] * t[r] + 4.0 * (u[s] - u[r]).powi(2)) / 5.0;
            flows[s] += 1e-5 * rates[s] * (u[r] - u[s]);
            temperatures[s] += 2e-5 * rates[s] * (toward - t[s]);
        }
    }
    for hardware in both_back_ends() {
        for dt in [0.1, 3.0] {
            let mut simulation =
                finished(&mixture(1, 4.0, 1.0, &format!("time.end=3; time.dt={dt}")), &hardware);
            // Dougherty's operator keeps a Maxwellian one, but a single long step does so only roughly.
            for (s, density) in [1.0, 0.5].into_iter().enumerate() {
                let own = &simulation.diagnostics().unwrap().species[s];
                let flow = own.momentum / own.mass;
                let temperature = masses[s] * (2.0 * own.kinetic_energy / own.mass - flow * flow);
                assert!(
                    distance(&[flow, temperature], &[flows[s], temperatures[s]]) < 1e-5,
                    "{dt}: {flow}, {temperature}"
                );
                let exact = |_, v| density * maxwellian(v, flows[s], temperatures[s] / masses[s]);
                let error = error_of_f(&mut simulation, s, exact);
                assert!(error < if dt < 1.0 { 1e-4 } else { 0.03 }, "{dt}: {error}");
            }
        }
    }
}

fn conservation(hardware: &Hardware, axes: usize, masses: &[f64], basis: &dyn Fn(Config) -> Config) {
    for (mass, product) in
        masses.iter().flat_map(|&mass| [1e-4, 1e-2, 1.0, 100.0].map(|product| (mass, product)))
    {
        let settings = format!("collisions.0.rate={product}; time.dt=1; time.end=20");
        let rows = history(&basis(mixture(axes, mass, 0.5, &settings)), hardware, 5);
        let momentum =
            drift(&rows, |row| row.total.momentum).max(drift(&rows, |row| 1.0 + row.total.momentum_y));
        println!("{axes}V, mass {mass}, ν dt = {product}: momentum {momentum:.1e}");
        assert_balanced(&rows, hardware, "a pair");
        // The heavy species' momentum is a small difference of those of its two halves.
        let digits = if hardware.precision() == Precision::F32 { mass.sqrt() } else { 1.0 };
        assert!(momentum < digits * balance_limit(hardware));
        let left = flow_gap(&rows[rows.len() - 1]) / flow_gap(&rows[0]);
        assert!((left - (-20.0 * product * (1.0 + 2.0 / mass)).exp()).abs() < 1e-5, "{left}");
    }
}

#[test]
fn momentum_and_energy_hold_at_any_rate() {
    for hardware in every_arithmetic() {
        conservation(&hardware, 1, &[4.0, 1836.0], &|config| config);
    }
    for axes in 2..=3 {
        conservation(&cpu(Precision::F64), axes, &[1836.0], &|config| config);
    }
    conservation(&cpu(Precision::F64), 2, &[4.0], &|config| on_points(&config, 4, ""));
}

#[test]
#[ignore = "full: compiles many shaders"]
fn theory_and_conservation_on_the_gpu() {
    let hardware = gpu(Precision::F64);
    for axes in 1..=3 {
        relaxation(&hardware, axes, &|config| config);
        conservation(&hardware, axes, &[1836.0], &|config| config);
    }
    relaxation(&hardware, 2, &|config| on_points(&config, 4, ""));
    conservation(&hardware, 1, &[4.0], &|config| on_points(&config, 4, ""));
}

/// In a uniform box Poisson's equation has no field, so the drive alone acts.
#[test]
fn a_steady_drive_gives_drudes_current() {
    let charged =
        r#"species.0.charge=-1; species.1.charge=2; field={"model": "poisson", "drive": 0.03}; time.end=40"#;
    for hardware in both_back_ends() {
        let row = finished(&mixture(1, 1836.0, 0.0, charged), &hardware).diagnostics().unwrap();
        let length = row.species[0].mass;
        let current = (2.0 * row.species[1].momentum / 1836.0 - row.species[0].momentum) / length;
        println!("Drude's current is off by {:.1e}", current / 0.1 - 1.0);
        assert!((current / 0.1 - 1.0).abs() < 1e-3);
    }
}

#[test]
fn collisions_that_cannot_happen_fail_the_run() {
    let hardware = cpu(Precision::F64);
    assert_eq!(warnings_of(&mixture(1, 4.0, 0.4, ""), &hardware), "");
    let warnings = failure_of(&mixture(1, 4.0, 0.4, "species.1.initial=0"), &hardware);
    assert!(warnings.contains("collisions a particle with heavy"), "{warnings}");
    let warnings = warnings_of(&mixture(1, 4.0, 0.4, "collisions.0.rate=3; time.dt=0.25"), &hardware);
    assert!(warnings.contains("too long for collisions.0"), "{warnings}");
}

#[test]
fn a_bad_pair_is_refused() {
    let json = mixture(1, 4.0, 0.0, "").to_json();
    for (setting, needle) in [
        (r#"collisions.0.between=["light", "haevy"]"#, "heavy"),
        (r#"collisions.0.between=["light", "light"]"#, "species.0.collisions"),
        (r#"collisions.0.between=["light"]"#, "two species"),
        (r#"collisions.1={"between": ["heavy", "light"], "rate": 1}"#, "listed already"),
        ("collisions.0.rate=-1", "negative"),
        ("method.scheme=2", "not split"),
    ] {
        assert_refused(Config::from_json(&json, &[setting]), &["collisions", needle]);
    }
}
