//! The paper's theorems, over seeded random smooth states, meshes and steps.

use fastrand::Rng;
use vlamp::{Config, Diagnostics, Precision};

use crate::common::*;

const IMPLICIT: [&str; 6] = ["2", "2F", "3", "3F", "4", "4F"];

/// One or two species of drifting, modulated beams. With `wide`, f is negligible at the edge.
fn random(rng: &mut Rng, scheme: &str, flux: &str, least_degree: usize, wide: bool, extra: &str) -> Config {
    let (length, degree) = (between(rng, 4.0, 14.0), rng.usize(least_degree..=if wide { 3 } else { 5 }));
    let species = (0..rng.usize(1..=2)).map(|index| {
        let beams = (0..2).map(|_| {
            let [size, depth, phase, drift, width] = [(0.1, 0.3), (0.0, 0.5), (0.0, 6.0), (-0.8, 0.8), (0.6, 1.0)].map(|(low, high)| between(rng, low, high));
            format!("{size} * (1 + {depth} * cos({}*2*pi*x/{length} + {phase})) * exp(-((v - {drift})/{width})^2/2)", rng.usize(1..=2))
        });
        let initial = beams.collect::<Vec<_>>().join(" + ");
        let (max, cells) = if wide { (11.0, rng.usize(60..80)) } else { (between(rng, 2.5, 6.0), rng.usize(3..14)) };
        let (charge, mass) = (between(rng, 0.5, 1.2) * if index == 0 { -1.0 } else { 1.0 }, between(rng, 1.0, 4.0));
        serde_json::json!({"charge": charge, "mass": mass, "v": {"min": -max * between(rng, 0.9, 1.1), "max": max, "cells": cells}, "initial": initial})
    });
    let species: Vec<_> = species.collect();
    let dt = if scheme == "1" {
        between(rng, 2e-4, 5e-4)
    } else {
        between(rng, 0.01, if wide { 0.04 } else { 0.15 })
    };
    let json = serde_json::json!({
        "x": {"length": length, "cells": rng.usize(1..9)}, "species": species,
        "method": {"scheme": scheme, "degree": degree, "flux": flux}, "time": {"end": 4.0 * dt, "dt": dt},
        "field": {"model": "ampere"},
    });
    Config::from_json(&json.to_string(), &extra.split_terminator(';').collect::<Vec<_>>()).unwrap()
}

fn for_random_runs(
    seed: u64,
    schemes: &[&str],
    fluxes: &[&str],
    least_degree: usize,
    wide: bool,
    holds: impl Fn(&[Diagnostics]) -> bool,
) {
    let mut rng = Rng::with_seed(seed);
    for (scheme, flux) in schemes.iter().flat_map(|scheme| fluxes.iter().map(move |flux| (scheme, flux))) {
        for _ in 0..if wide { 4 } else { 10 } {
            let config = random(&mut rng, scheme, flux, least_degree, wide, "");
            let rows = history(&config, &cpu(Precision::F64), 1);
            assert!(holds(&rows), "{}{rows:#?}", config.to_json());
        }
    }
}

#[test]
fn mass_is_conserved() {
    let holds = |rows: &[Diagnostics]| drift(rows, Diagnostics::mass_balance) < 1e-13;
    for_random_runs(1, &["1", "2", "2F", "3", "3F", "4", "4F"], &["upwind", "central"], 1, false, holds);
    for_random_runs(2, &["SL2", "SL4"], &["upwind"], 1, false, holds);
}

/// For Scheme-3 the balance is that of its modified energy.
#[test]
fn energy_is_conserved_from_degree_2() {
    let holds = |rows: &[Diagnostics]| drift(rows, Diagnostics::energy_balance) < 1e-13;
    for_random_runs(3, &["1", "2", "2F", "4", "4F"], &["upwind", "central"], 2, false, holds);
    for_random_runs(4, &["SL2", "SL4"], &["upwind"], 2, false, holds);
    let only_modified = |rows: &[Diagnostics]| {
        drift(rows, Diagnostics::energy_balance) < 1e-12 && drift(rows, Diagnostics::total_energy) > 1e-11
    };
    for_random_runs(5, &["3"], &["upwind", "central"], 2, false, only_modified);
}

#[test]
fn a_closed_boundary_loses_nothing() {
    let mut rng = Rng::with_seed(6);
    for (scheme, flux) in [
        ("1", "upwind"),
        ("2", "upwind"),
        ("2", "central"),
        ("4", "upwind"),
        ("4F", "upwind"),
        ("4", "central"),
    ] {
        for _ in 0..6 {
            let rows = history(
                &random(&mut rng, scheme, flux, 2, false, "method.velocity_boundary=closed"),
                &cpu(Precision::F64),
                1,
            );
            assert!(
                drift(&rows, |row| row.total.mass) < 1e-13 && drift(&rows, Diagnostics::total_energy) < 1e-13,
                "{scheme} {flux}"
            );
        }
    }
}

#[test]
fn the_central_flux_keeps_enstrophy() {
    for_random_runs(7, &IMPLICIT, &["central"], 1, false, |rows| {
        drift(rows, |row| row.total.enstrophy) < 2e-11
    });
}

#[test]
fn the_upwind_flux_never_raises_enstrophy() {
    let falls = |rows: &[Diagnostics]| {
        enstrophy_rise(rows) < 1e-12 && rows[4].total.enstrophy < rows[0].total.enstrophy
    };
    for_random_runs(8, &IMPLICIT, &["upwind"], 1, false, falls);
    for_random_runs(9, &["SL2", "SL4"], &["upwind"], 1, false, falls);
}

fn gauss_change(rows: &[Diagnostics]) -> f64 {
    rows.iter().map(|row| (row.gauss_residual - rows[0].gauss_residual).abs()).fold(0.0, f64::max)
}

/// It holds for Scheme-3 and 3F too: their two half steps of E add up to the midpoint current.
#[test]
fn the_central_flux_keeps_gauss_law() {
    for_random_runs(10, &["1", "2", "2F", "3", "3F"], &["central"], 1, true, |rows| {
        gauss_change(rows) < 1e-12
    });
    let upwind = history(&tiny("method.scheme=2; species.0.v.cells=64"), &cpu(Precision::F64), 1);
    assert!(gauss_change(&upwind) > 1e-6, "the residual must be able to change");
}

/// The order at which E converges as the step is halved, on one mesh.
fn temporal_order(scheme: &str, dt: f64, extra: &str) -> f64 {
    let field = |dt: f64| {
        let settings = format!(
            "x.cells=12; species.0.v.cells=48; method.scheme={scheme}; method.degree=4; time.end=2; time.dt={dt}; {extra}"
        );
        finished(&tiny(&settings), &cpu(Precision::F64)).field_component("Ex").unwrap().values
    };
    let [coarse, middle, fine] = [dt, dt / 2.0, dt / 4.0].map(field);
    let order = (distance(&coarse, &middle) / distance(&middle, &fine)).log2();
    println!("{scheme} {extra}: order {order:.2}");
    order
}

#[test]
fn temporal_orders_are_two_and_four() {
    for drive in ["", "field.drive=0.3*sin(0.5*x - 1.3*t)"] {
        let fine = "x.cells=24; species.0.v.cells=96; method.degree=5";
        for (scheme, dt, mesh, order) in [
            ("1", 0.004, "method.degree=2", 2.0),
            ("2", 0.1, "method.degree=2", 2.0),
            ("3", 0.1, "method.degree=2", 2.0),
            ("4", 0.1, "", 2.0),
            ("SL2", 0.2, "", 2.0),
            // A backward sub-step takes the downwind flux, which leaves a second-order error in the
            // numerical dissipation. A fine mesh hides that, and the central flux has none.
            ("2F", 0.1, "method.flux=central", 4.0),
            ("3F", 0.1, "method.flux=central", 4.0),
            ("4F", 0.2, fine, 4.0),
            ("SL4", 0.5, fine, 4.0),
        ] {
            let measured = temporal_order(scheme, dt, &format!("{mesh}; {drive}"));
            assert!((measured - order).abs() < 0.25, "{scheme} {drive}: {measured}");
        }
    }
}
