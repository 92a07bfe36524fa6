//! What the Python package needs beyond the public API. Structured answers are JSON.

use std::path::Path;
use std::time::Instant;

use serde_json::{Value, json};

use crate::config::Field;
use crate::dg::{Axis, PhaseSpace};
use crate::error::refuse;
use crate::output::{Fit, FitRequest, Folder, Table, Window, plot, profile_names};
use crate::run::{SLICE, Start};
use crate::study::converge::Study;
use crate::study::search;
use crate::{Config, Hardware, Result, RunOptions, Simulation, Summary, job};

/// The text of a case of `vlamp init`.
pub fn preset(name: &str) -> Result<&'static str> {
    crate::config::presets::text(name)
}

/// The axes of a config, each with the Gauss points of cells that are `finer` times as many, and its end.
pub fn grid(config: &Config, hardware: &Hardware, finer: usize) -> Result<Value> {
    Start::check_resources(config, hardware)?;
    let space = PhaseSpace::new(config);
    let axes = |axes: &[Axis]| {
        let describe = |axis: Axis| {
            let points = space.points(&axis);
            let weights: Vec<f64> = (0..points.len()).map(|node| space.weight(&axis, node)).collect();
            json!({"name": axis.name, "min": axis.min, "max": axis.max, "periodic": axis.ends == crate::dg::Ends::Periodic, "points": points, "weights": weights})
        };
        axes.iter().map(|axis| describe(Axis { cells: finer * axis.cells, ..*axis })).collect::<Vec<_>>()
    };
    let species = space.species.iter().map(|own| json!({"name": own.name, "axes": axes(&own.axes)}));
    Ok(
        json!({"axes": axes(&space.axes), "species": species.collect::<Vec<_>>(), "degree": config.method.degree, "end": config.time.end}),
    )
}

/// The resolved config of a simulation.
pub fn resolved(simulation: &Simulation) -> Result<String> {
    simulation.resolved(&simulation.config)
}

/// Steps toward `t` as [`Simulation::advance_to`] does, but only for a moment. Says whether it is there.
pub fn advance_briefly(simulation: &mut Simulation, t: f64) -> Result<bool> {
    let start = Instant::now();
    if !simulation.has_reached(t) {
        simulation.advance(|simulation, _| simulation.has_reached(t) || start.elapsed() >= SLICE)?;
    }
    if simulation.has_reached(t) { simulation.wait().map(|()| true) } else { Ok(false) }
}

/// A row of `diagnostics.csv`.
pub fn row(simulation: &mut Simulation) -> Result<Vec<(String, f64)>> {
    Ok(simulation.diagnostics()?.columns(&simulation.config))
}

/// The variables of `fields.nc`, at the Gauss points.
pub fn profiles(simulation: &mut Simulation) -> Result<Vec<(String, Vec<f64>)>> {
    Ok(profile_names(&simulation.model.space)
        .into_iter()
        .zip(simulation.profiles(&|values| values.into())?)
        .collect())
}

/// What `vlamp run --from` makes of a config.
pub fn inherit(
    config: &Config,
    earlier: &Path,
    hardware: &Hardware,
    out: &Path,
    options: &RunOptions,
) -> Result<Config> {
    job::inherit(config, earlier, hardware, out, options)
}

/// Adds warnings to those of a config.
pub fn doubt(config: &mut Config, doubts: Vec<String>) {
    config.doubts.extend(doubts);
}

/// Whether a folder holds a run that can be resumed as this config, to its end.
pub fn can_resume(folder: &Path, config: &Config) -> bool {
    let folder = Folder::unlocked(folder);
    let is_start = |stored: Config| stored.same_but_for_end(config) && stored.time.end <= config.time.end;
    Folder::CHECKPOINTS.iter().any(|name| folder.owns(name))
        && Config::load(folder.file(Folder::CONFIG), &[]).is_ok_and(is_start)
}

/// What `vlamp plot --fit --json` prints, without the figures.
pub fn fit(folder: &Path, [from, to]: [f64; 2], mode: usize, component: Option<&str>) -> Result<Value> {
    let place =
        component.map(|wanted| Field::COMPONENTS.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
    if place == Some(None) {
        refuse!("`component`: expected one of {}", Field::COMPONENTS.join(", "));
    }
    let (folder, request) = (
        Folder::unlocked(folder),
        FitRequest { component: place.flatten(), mode, window: Window::new(from, to)? },
    );
    let (config, table) =
        (Config::load(folder.file(Folder::CONFIG), &[])?, Table::read(&folder.file(Folder::DIAGNOSTICS))?);
    Ok(json!(Fit::new(&config, &table, Summary::read(&folder).ok().as_ref(), request)?))
}

/// Draws the figures and the report.
pub fn draw(folder: &Path) -> Result<()> {
    plot::draw(&Folder::unlocked(folder), None).map(drop)
}

/// What `vlamp converge --json` prints. The options' listener hears the share of each estimate that is done.
pub fn converge(
    config: &Config,
    hardware: &Hardware,
    (column, window, target): (&str, Option<[f64; 2]>, Option<f64>),
    options: &RunOptions,
) -> Result<Value> {
    let progress = |_: &str, share: f64| options.report(crate::Report::Progress { t: share, end: 1.0 });
    let window = window.map(|[from, to]| Window::new(from, to)).transpose()?;
    let study = Study { hardware, column, window, progress: &progress, interrupt: &options.interrupt };
    study.check(config, target)?;
    let given = study.estimate(config, None)?;
    let found = target.map(|target| search::cheapest(&study, &given, target, &|_| {})).transpose()?;
    Ok(study.report(&given, found.as_ref()))
}
