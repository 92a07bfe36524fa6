//! What the Python package needs beyond the public API. Structured answers are JSON.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use std::time::Instant;

use pollster::FutureExt;
use serde_json::{Value, json};

pub use crate::config::presets::text as preset;
use crate::config::{Component, Dimensions};
use crate::error::refuse;
use crate::forecast::Start;
use crate::grid::{Axis, PhaseSpace};
pub use crate::job::inherit;
use crate::output::{Fit, FitRequest, Folder, Window, plot};
use crate::run::{GridAxis, profile_names};
use crate::study::converge::Study;
use crate::study::scan::{News, Scan};
use crate::study::target::cheapest;
use crate::{Config, Hardware, Report, Result, RunOptions, Simulation, Summary, accuracy};

/// The nodes along each axis of space and of velocity at which a function is sampled, if the config leaves the cells of that axis out.
/// There is a pair for each number of axes of phase space, from two on.
const SAMPLES: [[usize; 2]; 4] = [[1024, 4096], [128, 192], [40, 72], [20, 36]];

/// A config's axes, species, degree and end time, as JSON. Each axis lists the Gauss points of a grid with `finer` times as many cells.
/// An axis whose cells the config leaves out has many, and `open` lists each upper end of velocity that it leaves out.
pub fn grid(config: &Config, hardware: &Hardware, finer: usize) -> Result<Value> {
    let Dimensions { space, velocity } = config.dimensions();
    let [in_space, in_velocity] =
        SAMPLES[space + velocity - 2].map(|nodes| nodes / (config.method.degree + 1));
    let mut grid = config.grid();
    let cells = |axis: &str, given: usize, chosen: usize| {
        if config.leaves_out(&format!("{axis}.cells")) { chosen } else { finer * given }
    };
    grid.space
        .iter_mut()
        .zip(config.domains())
        .for_each(|(own, (name, _))| *own = cells(name, *own, in_space));
    grid.velocity
        .iter_mut()
        .zip(config.grids())
        .for_each(|(own, (path, _))| own.cells = cells(&path, own.cells, in_velocity));
    Start::check_resources(config, hardware)?;
    let open: Vec<String> =
        config.grids().map(|(path, _)| format!("{path}.max")).filter(|key| config.leaves_out(key)).collect();
    let config = &config.on_grid(&grid);
    let space = PhaseSpace::new(config);
    let axes = |axes: &[Axis]| {
        let describe = |axis: Axis| {
            let GridAxis { points, weights, .. } = GridAxis::new(&space, &axis);
            json!({"name": axis.name, "min": axis.min, "max": axis.max, "periodic": axis.ends == crate::grid::Ends::Periodic, "points": points, "weights": weights})
        };
        axes.iter().copied().map(describe).collect::<Vec<_>>()
    };
    let species = space.listed_species().iter().map(|own| json!({"name": own.name, "axes": axes(&own.axes)}));
    Ok(
        json!({"axes": axes(&space.axes), "species": species.collect::<Vec<_>>(), "degree": config.method.degree, "end": config.time.end, "open": open}),
    )
}

/// The config itself if it gives its whole grid, and otherwise the one that a search chooses. The listener in `options` gets the progress.
pub fn completed(config: &Config, hardware: &Hardware, options: &RunOptions) -> Result<Config> {
    options.hosting(hardware, Instant::now(), |host| {
        accuracy::completed(config, hardware.precision, host).block_on()
    })
}

/// The JSON of a simulation's config, with every default filled in.
pub fn resolved(simulation: &Simulation) -> String {
    simulation.progress.resolved(&simulation.config)
}

/// The name and the present value of each column of `diagnostics.csv`.
pub fn row(simulation: &mut Simulation) -> Result<Vec<(String, f64)>> {
    Ok(simulation.diagnostics()?.columns(&simulation.config))
}

/// The name and the present values of each profile over space that a run writes to `fields.nc`, at the Gauss points.
pub fn profiles(simulation: &mut Simulation) -> Result<Vec<(String, Vec<f64>)>> {
    let values = simulation.profiles(&|at_nodes| at_nodes.into())?;
    Ok(profile_names(&simulation.model.space).into_iter().zip(values).collect())
}

/// Adds warnings to a config, which a run of it will report.
pub fn doubt(config: &mut Config, doubts: Vec<String>) {
    config.doubts.extend(doubts);
}

/// A request to fit a growth rate and a frequency: the window of time, the Fourier mode, and optionally the name of a component of E or B.
pub type Fitting = ([f64; 2], usize, Option<String>);

fn fit_request([from, to]: [f64; 2], mode: usize, component: Option<&str>) -> Result<FitRequest> {
    let place = component.map(Component::named);
    if place == Some(None) {
        refuse!("`component`: expected one of {}", Component::names().join(", "));
    }
    Ok(FitRequest { component: place.flatten(), mode, window: Window::new(from, to)? })
}

/// The rate and the frequency fitted to a Fourier mode of the run in a `folder`, as `vlamp plot --fit --json` prints them. Draws no figures.
pub fn fit(folder: &Path, window: [f64; 2], mode: usize, component: Option<&str>) -> Result<Value> {
    let request = fit_request(window, mode, component)?;
    Ok(json!(Fit::of_folder(&Folder::unlocked(folder), request)?))
}

/// Runs a parameter scan as `vlamp scan` does, and returns the rows of `scan.csv`. Each of the `points` is a config with its values of the `keys`.
///
/// The listener in `options` gets the progress, counted in runs, and each failed run as a warning.
pub fn scan(
    keys: Vec<String>,
    points: Vec<(Config, Vec<String>)>,
    fit: Option<Fitting>,
    hardware: &Hardware,
    out: &Path,
    options: &RunOptions,
) -> Result<Vec<Vec<String>>> {
    let fit =
        fit.map(|(window, mode, component)| fit_request(window, mode, component.as_deref())).transpose()?;
    let scan = Scan::new(keys, points, out, hardware.clone());

    let runs = scan.points.len() as f64;
    let runs_before = Arc::new(AtomicUsize::new(0));
    let outer = options.clone();
    let before = Arc::clone(&runs_before);
    let listener = move |report: Report| match report {
        Report::Progress { t, end } => {
            let share = if end > 0.0 { t / end } else { 1.0 };
            outer.report(Report::Progress { t: before.load(Ordering::Relaxed) as f64 + share, end: runs })
        }
        other => outer.report(other),
    };
    let tell = |news: News| match news {
        News::Begins(index) => runs_before.store(index, Ordering::Relaxed),
        News::Failed(index, error) => {
            options.report(Report::Warning(&format!("{} failed: {error}", scan.points[index].name)))
        }
        News::WasFinished | News::Ended => {}
    };
    let of_runs = RunOptions { listener: Some(Arc::new(listener)), ..options.clone() };
    scan.conduct(&Vec::from_iter(&scan.points), fit, &of_runs, &tell)?;
    scan.tabulate(fit)
}

/// The `summary.json` of the run in a `folder`. Its status also tells if the run's process has been killed.
pub fn summary(folder: &Path) -> Result<Value> {
    Ok(json!(Summary::read(&Folder::unlocked(folder))?))
}

/// Draws the figures and the report of the run in a folder.
pub fn draw(folder: &Path) -> Result<()> {
    plot::draw(plot::Format::Png, &Folder::unlocked(folder), None).map(drop)
}

/// Estimates a config's error, and returns what `vlamp converge --json` prints. The listener in `options` gets each estimate's progress.
pub fn converge(
    config: &Config,
    hardware: &Hardware,
    (column, window, target): (&str, Option<[f64; 2]>, Option<f64>),
    options: &RunOptions,
) -> Result<Value> {
    let progress = |_: &str, share: f64| options.report(Report::Progress { t: share, end: 1.0 });
    let window = window.map(|[from, to]| Window::new(from, to)).transpose()?;
    let study = Study { hardware, column, window, progress: &progress, interrupt: &options.interrupt };
    study.check(config, target)?;
    let config = &study.completed(config)?;
    let given = study.estimate(config)?;
    let found = target.map(|target| cheapest(&study, &given, target)).transpose()?;
    Ok(study.report(&given, found.as_ref()))
}
