//! The accuracy tables and the conservation theorems of "the paper": Cheng, Christlieb and Zhong (2014).
//!
//! `paper_tables.csv` holds the 40 rows of their five tables.

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use crate::checks::Drifts;
use crate::config::{Choice, Scheme};
use crate::forecast::Start;
use crate::grid::{PhaseSpace, resampled};
use crate::initial::evaluate_cells;
use crate::run::{crossing_rate, reverse_velocities};
use crate::{Config, Hardware, Precision, Result, Simulation};

/// The share by which the error of f in the time-reversal test may differ, either way, from that published by Cheng, Christlieb and Zhong.
pub(crate) const F_TOLERANCE: f64 = 0.03;
/// The share by which the error of E in the time-reversal test may exceed that published by Cheng, Christlieb and Zhong.
pub(crate) const E_TOLERANCE: f64 = 0.25;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PaperRow {
    pub scheme: String,
    pub degree: usize,
    pub cells: usize,
    pub cfl: f64,
    pub mesh_power: f64,
    #[serde(rename(serialize = "paper_f_error"))]
    pub f_error: f64,
    #[serde(rename(serialize = "paper_E_error", deserialize = "E_error"))]
    pub e_error: f64,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Reversal {
    #[serde(flatten)]
    pub paper: PaperRow,
    pub f_error: f64,
    #[serde(rename = "E_error")]
    pub e_error: f64,
    /// Whether the errors of f and E match the published ones. `None` where rounding in the run's precision is as large as the published errors.
    pub passed: Option<bool>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Conservation {
    pub scheme: &'static str,
    pub mass_drift: f64,
    /// The relative drift of the total energy. `None` for Scheme-3F, which does not conserve it.
    pub energy_drift: Option<f64>,
    /// The largest relative rise of ∫f² in one step. `None` for Scheme-1, in which ∫f² may grow.
    pub enstrophy_rise: Option<f64>,
    pub limit: f64,
    pub passed: bool,
}

/// The rows of Cheng, Christlieb and Zhong's tables of errors: all of them if `full`, and otherwise those that run quickly.
pub(crate) fn paper_rows(full: bool) -> Vec<PaperRow> {
    let rows =
        csv::Reader::from_reader(&include_bytes!("paper_tables.csv")[..]).into_deserialize::<PaperRow>();
    let quick = |row: &PaperRow| row.cells == 20 || (row.cells == 40 && row.cfl > 0.1);
    rows.map(|row| row.expect("the embedded table is well formed")).filter(|row| full || quick(row)).collect()
}

/// Runs the two-stream instability to t = 5, mirrors v, runs as long again, and measures the root
/// mean square distance from the exact start.
pub(crate) fn reversal(row: &PaperRow, hardware: &Hardware) -> Result<Reversal> {
    let settings = [
        format!("method={{\"scheme\": \"{}\", \"degree\": {}}}", row.scheme, row.degree),
        format!("x.cells={}", row.cells),
        format!("species.0.v.cells={}", row.cells),
        "time.end=10".into(),
        "output.snapshots=[5]".into(),
    ];
    let mut config = Config::preset("two_stream", &settings.each_ref().map(String::as_str))?;
    let space = PhaseSpace::new(&config);
    let field = Start::check(&config, hardware)?.initial.max_field();
    (config.time.cfl, config.time.dt) = (None, Some(row.cfl / crossing_rate(&space, field, row.mesh_power)));
    let mut simulation = Simulation::new(&config, hardware)?;
    simulation.advance_to(5.0)?;
    reverse_velocities(&simulation.model.space, simulation.solver.device())?;
    simulation.advance_to(10.0)?;

    let rule = space.form.sampling_rule(&space.basis);
    let points = rule.nodes.len();
    let share = |index: usize| 0.5 * rule.weights[index % points] / row.cells as f64;
    let found = simulation.sample(0, &rule.nodes).block_on()?;
    let f_squared: f64 = std::iter::zip(found, evaluate_cells(&config, &space, &rule.nodes)?)
        .enumerate()
        .map(|(at, (f, exact))| share(at) * share(at / (row.cells * points)) * (f - exact).powi(2))
        .sum();
    let field = simulation.field_component("Ex")?.values;
    let x = space.x();
    let found = resampled(space.basis.n, &field, &[space.basis.resampling(x, &x.in_every_cell(&rule.nodes))]);
    let exact = x.points(0..x.cells, &rule.nodes).into_iter().map(|x| -0.1 * (0.5 * x).sin());
    let e_squared = exact.enumerate().map(|(at, exact)| share(at) * (found[at] - exact).powi(2));
    let f_error = f_squared.sqrt();
    let e_error = e_squared.sum::<f64>().sqrt();
    // Rounding errors add up like a random walk, as the square root of the number of steps.
    let noise = hardware.precision.epsilon() * (simulation.steps() as f64).sqrt();
    let holds =
        (f_error / row.f_error - 1.0).abs() <= F_TOLERANCE && e_error <= (1.0 + E_TOLERANCE) * row.e_error;
    let passed = (row.f_error.min(row.e_error) > noise).then_some(holds);
    Ok(Reversal { paper: row.clone(), f_error, e_error, passed })
}

/// Checks the conservation laws after every step of strong Landau damping, on a velocity grid so narrow that particles leave it.
pub(crate) fn conservation(scheme: Scheme, hardware: &Hardware) -> Result<Conservation> {
    let method = format!("method={{\"scheme\": \"{}\", \"degree\": 2}}", scheme.name());
    let time = match scheme {
        Scheme::One => r#"time={"end": 0.5, "dt": 0.01}"#,
        _ => r#"time={"end": 2, "dt": 0.1}"#,
    };
    let config =
        Config::preset("landau", &["x.cells=12", r#"species.0.v={"max": 5, "cells": 20}"#, &method, time])?;
    let mut simulation = Simulation::new(&config, hardware)?;
    let mut drifts = Drifts::default();
    let mut rise = 0.0_f64;
    drifts.add(&simulation.diagnostics()?);
    while !simulation.is_finished() {
        let before = drifts.enstrophy;
        simulation.step()?;
        drifts.add(&simulation.diagnostics()?);
        rise = rise.max(drifts.enstrophy - before);
    }
    let limit = match hardware.precision {
        Precision::F32 => 1e-6,
        Precision::F32x2 => 1e-11,
        Precision::F64 => 1e-12,
    };
    let energy_drift = (scheme != Scheme::ThreeF).then_some(drifts.energy);
    let enstrophy_rise = (scheme != Scheme::One).then_some(rise);
    let passed =
        [Some(drifts.mass), energy_drift, enstrophy_rise].into_iter().flatten().all(|drift| drift <= limit);
    Ok(Conservation {
        scheme: scheme.name(),
        mass_drift: drifts.mass,
        energy_drift,
        enstrophy_rise,
        limit,
        passed,
    })
}
