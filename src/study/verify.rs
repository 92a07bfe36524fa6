//! The accuracy tables and the conservation theorems of Cheng, Christlieb and Zhong (2014).
//!
//! `paper_tables.csv` holds the 40 rows of their five tables.

use pollster::FutureExt;
use serde::{Deserialize, Serialize};

use crate::checks::Drifts;
use crate::config::{Choice, Scheme};
use crate::forecast::Start;
use crate::grid::PhaseSpace;
use crate::initial::evaluate_cells;
use crate::run::crossing_rate;
use crate::run::reverse_velocities;
use crate::{Config, Hardware, Precision, Result, Simulation};

/// How far f's error may lie from the paper's, and how far above the paper's E's may.
pub(crate) const F_TOLERANCE: f64 = 0.03;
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
    /// `None` where the precision cannot resolve the paper's errors.
    pub passed: Option<bool>,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Conservation {
    pub scheme: &'static str,
    pub mass_drift: f64,
    /// `None` where the scheme has no such law.
    pub energy_drift: Option<f64>,
    /// The largest relative rise in one step.
    pub enstrophy_rise: Option<f64>,
    pub limit: f64,
    pub passed: bool,
}

/// All rows, or those that take little time.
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
    let share = |index: usize| 0.5 * rule.weights[index % rule.nodes.len()] / row.cells as f64;
    let pairs = simulation.sample(0, &rule.nodes).block_on()?.into_iter().zip(evaluate_cells(
        &config,
        &space,
        &rule.nodes,
    )?);
    let f_squared: f64 = pairs
        .enumerate()
        .map(|(at, (f, exact))| share(at) * share(at / (row.cells * points)) * (f - exact).powi(2))
        .sum();
    let field = simulation.field_component("Ex")?.values;
    let e_squared = space.x().in_every_cell(&rule.nodes).into_iter().enumerate().map(|(at, (cell, xi))| {
        let exact = -0.1 * (0.5 * space.x().point(cell, xi)).sin();
        share(at)
            * (space.basis.interpolate(&field[cell * space.basis.n..][..space.basis.n], xi) - exact).powi(2)
    });
    let f_error = f_squared.sqrt();
    let e_error = e_squared.sum::<f64>().sqrt();
    // Each step adds its own rounding, as in a random walk.
    let noise = hardware.precision.epsilon() * (simulation.steps() as f64).sqrt();
    let holds =
        (f_error / row.f_error - 1.0).abs() <= F_TOLERANCE && e_error <= (1.0 + E_TOLERANCE) * row.e_error;
    Ok(Reversal {
        paper: row.clone(),
        f_error,
        e_error,
        passed: (row.f_error.min(row.e_error) > noise).then_some(holds),
    })
}

/// Strong Landau damping in a box so narrow that particles leave it, checked after every step.
pub(crate) fn conservation(scheme: Scheme, hardware: &Hardware) -> Result<Conservation> {
    let method = format!("method={{\"scheme\": \"{}\", \"degree\": 2}}", scheme.name());
    let time = if scheme == Scheme::One {
        "time={\"end\": 0.5, \"dt\": 0.01}"
    } else {
        "time={\"end\": 2, \"dt\": 0.1}"
    };
    let config =
        Config::preset("landau", &["x.cells=12", "species.0.v={\"max\": 5, \"cells\": 20}", &method, time])?;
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
