//! A run with its folder: start or resume, step, write, stop.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::config::Method;
use crate::error::refuse;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::{Extent, Folder, SnapshotWriter, TableWriter, plot};
use crate::run::{Clock, Drifts, Event};
use crate::{Backend, Config, Hardware, HardwareOptions, Result, Simulation, Status, Summary};

/// How often the time loop looks up, for progress, signals and checkpoints.
const SLICE: Duration = Duration::from_millis(50);

/// News from a run in progress.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Report<'a> {
    /// Something that the user should know.
    Warning(&'a str),
    /// The run has reached a time.
    #[non_exhaustive]
    Progress {
        /// The time reached.
        t: f64,
        /// `time.end`.
        end: f64,
    },
}

/// How to conduct a run. Start from `RunOptions::default()` and set what matters.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Replace a run that is already in the folder.
    pub force: bool,
    /// Draw no figures, whatever the config says.
    pub skip_plots: bool,
    /// Write a checkpoint and stop after this much wall time.
    pub wall_limit: Option<Duration>,
    /// Setting this makes the run write a checkpoint and stop.
    pub interrupt: Arc<AtomicBool>,
    /// Hears each [`Report`].
    #[allow(clippy::type_complexity)]
    pub listener: Option<Arc<dyn Fn(Report) + Send + Sync>>,
}

impl RunOptions {
    pub(crate) fn report(&self, report: Report) {
        self.listener.iter().for_each(|listener| listener(report));
    }
}

/// Does what `vlamp run` does: runs a config to its end, and writes the folder `out`.
pub fn run(
    config: &Config,
    hardware: &Hardware,
    out: impl AsRef<Path>,
    options: &RunOptions,
) -> Result<Summary> {
    let (began, out) = (Instant::now(), out.as_ref());
    let check_free = |folder: &Folder| {
        if !options.force && !folder.holds_run() && folder.file(Folder::CONFIG).exists() {
            refuse!(
                "{} has a config.json, which the run would replace with its own; choose another --out",
                out.display()
            );
        }
        if folder.holds_run() && !options.force {
            refuse!(
                "{} already holds a run; continue it with `vlamp resume`, replace it with --force, or choose another --out",
                out.display()
            );
        }
        Ok(())
    };
    // Nothing on the disk changes until the config has passed every check.
    let early = out.exists().then(|| Folder::lock(out)).transpose()?;
    early.iter().try_for_each(check_free)?;
    let mut simulation = Simulation::new(config, hardware)?;
    let folder = early.map_or_else(|| Folder::lock(out), Ok)?;
    check_free(&folder)?;
    folder.clear()?;
    if config.output.checkpoints {
        checkpoint::write(&folder, &mut simulation, None)?;
    }
    Job::new(folder, config, options, began, None)?.conduct(simulation)
}

/// Does what `vlamp resume` does: continues the run in a folder from its checkpoint.
///
/// `overrides` may change `time`, `output` and the solver's settings. Whatever `hardware` leaves
/// open stays as it was.
pub fn resume(
    out: impl AsRef<Path>,
    overrides: &[&str],
    hardware: &HardwareOptions,
    options: &RunOptions,
) -> Result<Summary> {
    let (began, out) = (Instant::now(), out.as_ref());
    if !Folder::unlocked(out).holds_run() {
        refuse!("{} holds no run; give the folder that `vlamp run` wrote", out.display());
    }
    let folder = Folder::lock(out)?;
    let (checkpoint, notice) = Checkpoint::find(&folder)?;
    notice.iter().for_each(|notice| options.report(Report::Warning(notice)));
    let config = Config::from_json(&checkpoint.config.to_json(), overrides)?;
    check_same_problem(&checkpoint.config, &config)?;
    let hardware = reopen(&checkpoint, hardware)?;
    let (mut simulation, earlier) = match &checkpoint.header.body {
        None => (Simulation::new(&config, &hardware)?, None),
        Some(body) => {
            let (t, table) = (body.progress.clock.time(), folder.file(Folder::DIAGNOSTICS));
            if config.time.end <= t && config.time.end != checkpoint.config.time.end {
                refuse!("time.end: the run has already reached t = {t}; give a later time");
            }
            let mut rows = body.rows;
            if !table.exists() {
                options.report(Report::Warning(&format!(
                    "{} is missing, so its rows start anew after t = {t}",
                    table.display()
                )));
                rows = Extent::default();
            } else if !rows.matches(&table) {
                refuse!(
                    "{} has changed since the checkpoint; restore it, or move it away to go on in a new one",
                    table.display()
                );
            }
            let load = |simulation: &mut Simulation| checkpoint.load(body, simulation);
            let simulation =
                Simulation::resumed(&config, &checkpoint.config, &hardware, body.progress.clone(), load)?;
            (simulation, Some((body.drifts, rows)))
        }
    };
    checkpoint.promote(&folder)?;
    // The new config must be on record before anything is computed with it.
    if config != checkpoint.config {
        checkpoint::write(&folder, &mut simulation, earlier)?;
    }
    folder.remove_snapshots_after(simulation.steps())?;
    if !simulation.is_finished() {
        plot::remove_all(&folder)?;
    }
    let saved = earlier.map(|_| simulation.steps());
    Job { saved, ..Job::new(folder, &config, options, began, earlier)? }.conduct(simulation)
}

fn check_same_problem(before: &Config, now: &Config) -> Result<()> {
    let scheme = |method: &Method| (method.scheme, method.degree, method.flux, method.velocity_boundary);
    let changes = [
        ("constants", before.constants != now.constants),
        ("x", before.x != now.x),
        ("species", before.species != now.species),
        ("field", before.field != now.field),
        ("the scheme, degree, flux or boundary", scheme(&before.method) != scheme(&now.method)),
    ];
    match changes.iter().find(|(_, changed)| *changed) {
        Some((what, _)) => refuse!(
            "--set: a resumed run cannot change {what}, only time, output and the solver's settings; start a new run"
        ),
        None => Ok(()),
    }
}

/// The device of the checkpoint, as far as `wanted` does not say otherwise.
fn reopen(checkpoint: &Checkpoint, wanted: &HardwareOptions) -> Result<Hardware> {
    let (before, mut options) = (&checkpoint.header, wanted.clone());
    options.tile = options.tile.or(before.tile);
    if options.backend == Backend::Auto && options.adapter.is_none() {
        options.backend = before.backend;
    }
    // On another machine the adapter may be gone, and then the best one there will do.
    let same_adapter = HardwareOptions { adapter: Some(before.adapter.clone()), ..options.clone() };
    let as_before = (options.backend == Backend::Gpu && options.adapter.is_none())
        .then(|| Hardware::open(&same_adapter).ok());
    let mut hardware = as_before.flatten().map_or_else(|| Hardware::open(&options), Ok)?;
    if options.precision.is_none() {
        hardware = hardware.with_precision(before.precision).unwrap_or(hardware);
    }
    if (hardware.backend(), hardware.precision) != (before.backend, before.precision) {
        hardware.notices.push(format!(
            "the run was in {} on {}, and goes on in {} on {}",
            before.precision,
            before.adapter,
            hardware.precision,
            hardware.name()
        ));
    }
    Ok(hardware)
}

struct Job<'a> {
    folder: Folder,
    options: &'a RunOptions,
    began: Instant,
    table: TableWriter,
    snapshots: SnapshotWriter,
    drifts: Drifts,
    fresh: bool,
    /// The step of the latest checkpoint with a state.
    saved: Option<u64>,
}

impl<'a> Job<'a> {
    fn new(
        folder: Folder,
        config: &Config,
        options: &'a RunOptions,
        began: Instant,
        earlier: Option<(Drifts, Extent)>,
    ) -> Result<Self> {
        let (drifts, rows) = earlier.unwrap_or_default();
        folder.write_text(Folder::CONFIG, &config.to_json())?;
        let table = TableWriter::open(&folder.file(Folder::DIAGNOSTICS), config, rows)?;
        Ok(Self {
            folder,
            options,
            began,
            table,
            snapshots: SnapshotWriter::default(),
            drifts,
            fresh: earlier.is_none(),
            saved: None,
        })
    }

    fn conduct(mut self, mut simulation: Simulation) -> Result<Summary> {
        simulation.warnings().iter().for_each(|warning| self.options.report(Report::Warning(warning)));
        Summary::new(&mut simulation, &self.drifts, Status::Running).write(&self.folder)?;
        let outcome = simulation.on_pool(|simulation| self.time_loop(simulation));
        let written = self.snapshots.finish();
        let outcome = outcome.and_then(|status| written.map(|()| status));
        let mut summary =
            Summary::new(&mut simulation, &self.drifts, *outcome.as_ref().unwrap_or(&Status::Failed));
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        outcome.and(summary.write(&self.folder))?;
        if summary.mass_lost_fraction > 1e-4 {
            let share = summary.mass_lost_fraction;
            self.options.report(Report::Warning(&format!(
                "{share:.1e} of the mass has left the velocity grid; raise v.max"
            )));
        }
        let plots =
            simulation.config.output.plots && !self.options.skip_plots && summary.status == Status::Done;
        drop(simulation);
        if plots {
            plot::draw(&self.folder, None).map_err(|error| {
                crate::Error::Failed(format!("the run is complete, but its plots are not: {error}"))
            })?;
        }
        Ok(summary)
    }

    fn time_loop(&mut self, simulation: &mut Simulation) -> Result<Status> {
        if self.fresh {
            self.record(simulation, Clock::at_start(&simulation.config))?;
        }
        let (end, interval) = (simulation.config.time.end, simulation.config.output.checkpoint_seconds);
        let mut last_checkpoint = Instant::now();
        let status = loop {
            self.options.report(Report::Progress { t: simulation.time(), end });
            if simulation.is_finished() {
                break Status::Done;
            } else if self.options.interrupt.load(Ordering::Relaxed) {
                break Status::Interrupted;
            } else if self.options.wall_limit.is_some_and(|limit| self.began.elapsed() >= limit) {
                break Status::TimeLimit;
            } else if last_checkpoint.elapsed().as_secs_f64() >= interval {
                self.checkpoint(simulation)?;
                last_checkpoint = Instant::now();
            }
            let start = Instant::now();
            let event =
                simulation.advance(|_, event| event != Event::default() || start.elapsed() >= SLICE)?;
            self.record(simulation, event)?;
        };
        self.checkpoint(simulation).map(|()| status)
    }

    fn record(&mut self, simulation: &mut Simulation, event: Event) -> Result<()> {
        if event.row {
            let row = simulation.diagnostics()?;
            self.table.write(&simulation.config, &row)?;
            self.drifts.add(&row);
        }
        if event.snapshot { self.snapshots.write(&self.folder, simulation) } else { self.snapshots.poll() }
    }

    /// A checkpoint vouches for the rows and snapshots before it, so those reach the disk first.
    fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        if simulation.config.output.checkpoints && self.saved != Some(simulation.steps()) {
            simulation.wait()?;
            let rows = self.table.sync()?;
            self.snapshots.finish()?;
            checkpoint::write(&self.folder, simulation, Some((self.drifts, rows)))?;
            self.saved = Some(simulation.steps());
        }
        Ok(())
    }
}
