//! The time loop of a run, with its rows, snapshots and checkpoints.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use pollster::FutureExt;

use super::{Report, RunOptions};
use crate::output::{Extent, FieldsWriter, Folder, SnapshotWriter, TableWriter, checkpoint, plot};
use crate::run::{Clock, Event, SLICE};
use crate::{Config, Error, Result, Simulation, Status, Summary};

/// A GPU holds rows of diagnostics back, so that it seldom has to wait. This is for how long.
const LONGEST_HOLD: Duration = Duration::from_secs(10);

pub(super) struct Job<'a> {
    pub folder: Folder,
    pub table: TableWriter,
    pub fields: Option<FieldsWriter>,
    pub options: &'a RunOptions,
    pub began: Instant,
    pub snapshots: SnapshotWriter,
    /// The step of the latest checkpoint with a state. There is none before the first row.
    pub saved: Option<u64>,
    /// The run's warnings, as they were reported.
    pub told: Vec<String>,
    /// When the oldest row that is not in the table was asked for.
    pub held_since: Option<Instant>,
    pub has_lost_a_snapshot: bool,
}

impl<'a> Job<'a> {
    /// Keeps so much of the table and of the fields' history.
    pub fn new(
        folder: Folder,
        config: &Config,
        [rows, field_rows]: [Extent; 2],
        options: &'a RunOptions,
        began: Instant,
    ) -> Result<Self> {
        folder.remove_drafts()?;
        Ok(Self {
            table: TableWriter::open(&folder.file(Folder::DIAGNOSTICS), config, rows)?,
            fields: FieldsWriter::open(&folder.file(Folder::FIELDS), config, field_rows)?,
            folder,
            options,
            began,
            snapshots: SnapshotWriter::default(),
            saved: None,
            told: Vec::new(),
            held_since: None,
            has_lost_a_snapshot: false,
        })
    }

    pub fn conduct(mut self, mut simulation: Simulation) -> Result<Summary> {
        self.folder.notice.take().into_iter().for_each(|notice| simulation.warn(notice));
        Summary::new(&mut simulation, Status::Running).write(&self.folder)?;
        let outcome = self.time_loop(&mut simulation);
        // A row that was held back may show an earlier failure than the one that ended the loop.
        let outcome = self.write_rows(&mut simulation).and(outcome);
        // A snapshot that cannot be written ends the run, but it must not take the work with it.
        if self.has_lost_a_snapshot {
            self.checkpoint(&mut simulation).ok();
        }
        self.tell(&simulation);
        // A warning's figures may have been renewed since it was first given.
        let renewed = simulation.warnings().iter().filter(|warning| !self.told.contains(warning));
        renewed.for_each(|warning| self.options.report(Report::Warning(warning)));
        let written = self.snapshots.finish().and(self.sync());
        let outcome = outcome.and_then(|status| written.map(|_| status));
        let mut summary = Summary::new(&mut simulation, *outcome.as_ref().unwrap_or(&Status::Failed));
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        outcome.and(summary.write(&self.folder))?;
        let plots = self.options.plots(&simulation.config) && summary.status == Status::Done;
        drop(simulation);
        if plots {
            plot::draw(&self.folder, None).map_err(|error| {
                Error::Failed(format!("the run is complete, but its plots are not: {error}"))
            })?;
        }
        Ok(summary)
    }

    /// Reports the new warnings.
    fn tell(&mut self, simulation: &Simulation) {
        let all = simulation.warnings();
        all[self.told.len()..].iter().for_each(|warning| self.options.report(Report::Warning(warning)));
        self.told.extend_from_slice(&all[self.told.len()..]);
    }

    fn time_loop(&mut self, simulation: &mut Simulation) -> Result<Status> {
        self.tell(simulation);
        if self.saved.is_none() {
            self.record(simulation, Clock::at_start(&simulation.config))?;
        } else if simulation.clock().is_at_a_snapshot(&simulation.config)
            && !self.folder.snapshot(simulation.steps()).exists()
        {
            // The run has stopped because this one could not be written.
            self.record(simulation, Event { snapshot: true, ..Event::default() })?;
        }
        let end = simulation.config.time.end;
        let interval = simulation.config.output.checkpoint_seconds;
        let mut last_checkpoint = Instant::now();
        let status = loop {
            self.tell(simulation);
            self.options.report(Report::Progress { t: simulation.time(), end });
            if simulation.is_finished() {
                break Status::Done;
            } else if self.options.interrupt.load(Ordering::Relaxed) {
                break Status::Interrupted;
            } else if self.options.wall_limit.is_some_and(|limit| self.began.elapsed() >= limit) {
                break Status::TimeLimit;
            }
            simulation.on_pool(|simulation| self.take_a_turn(simulation))?;
            if last_checkpoint.elapsed().as_secs_f64() >= interval {
                self.checkpoint(simulation)?;
                Summary::new(simulation, Status::Running).write(&self.folder)?;
                last_checkpoint = Instant::now();
            }
        };
        self.checkpoint(simulation).map(|()| status)
    }

    /// Steps to the next output, for one slice of time at most. Waking the CPU's threads is dear, so
    /// on those it goes on to the end of the slice, and only then makes way for other runs.
    fn take_a_turn(&mut self, simulation: &mut Simulation) -> Result<()> {
        let start = Instant::now();
        let is_shared = simulation.hardware.pool(&simulation.model.space).is_some();
        loop {
            let event =
                simulation.advance(|_, event| event != Event::default() || start.elapsed() >= SLICE)?;
            self.record(simulation, event)?;
            if !is_shared || start.elapsed() >= SLICE || simulation.is_finished() {
                return Ok(());
            }
        }
    }

    fn record(&mut self, simulation: &mut Simulation, event: Event) -> Result<()> {
        let is_full = event.row && !simulation.request_row()?;
        self.held_since = self.held_since.or(event.row.then(Instant::now));
        if is_full || event.snapshot || self.held_since.is_some_and(|since| since.elapsed() >= LONGEST_HOLD) {
            self.write_rows(simulation)?;
        }
        if let Some(fields) = self.fields.as_mut().filter(|_| event.fields) {
            fields.write(simulation)?;
        }
        let written = if event.snapshot {
            self.snapshots.write(&self.folder, simulation)
        } else {
            self.snapshots.poll()
        };
        self.has_lost_a_snapshot |= written.is_err();
        written
    }

    fn write_rows(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.held_since = None;
        simulation.collect_rows(|config, row| self.table.write(config, &row)).block_on()
    }

    fn sync(&mut self) -> Result<[Extent; 2]> {
        Ok([self.table.sync()?, self.fields.as_mut().map_or(Ok(Extent::default()), FieldsWriter::sync)?])
    }

    /// A checkpoint vouches for the rows and snapshots before it, so those reach the disk first.
    fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.write_rows(simulation)?;
        if simulation.config.output.checkpoints && self.saved != Some(simulation.steps()) {
            simulation.wait().block_on()?;
            let rows = self.sync()?;
            self.snapshots.finish().inspect_err(|_| self.has_lost_a_snapshot = true)?;
            checkpoint::write(&self.folder, simulation, Some(rows))?;
            self.saved = Some(simulation.steps());
        }
        Ok(())
    }
}
