//! Drives the time loop for a run with a folder. Between slices of steps it reports, writes checkpoints and heeds interrupts.

use std::time::Instant;

use pollster::FutureExt;

use super::writers::FolderWriters;
use super::{Report, RunOptions, twin};
use crate::accuracy::Goal;
use crate::checks::Finding;
use crate::output::checkpoint;
use crate::run::{Clock, Due, Pause, Run};
use crate::{Result, Simulation, Status, Summary};

pub(super) struct Job<'a> {
    pub simulation: Simulation,
    pub writers: FolderWriters,
    pub options: &'a RunOptions,
    pub began: Instant,
    /// The step of the latest checkpoint that holds a state. None before the first row of diagnostics.
    pub saved: Option<u64>,
    /// The run's warnings and other findings that the user has already been told, as they stood at that time.
    pub told: Vec<Finding>,
}

impl Job<'_> {
    pub fn conduct(mut self) -> Result<Summary> {
        let notice = self.writers.folder.notice.take();
        notice.into_iter().for_each(|notice| self.simulation.note(Finding::notice(notice)));
        Summary::new(&mut self.simulation, Status::Running).write(&self.writers.folder)?;
        let outcome = self.drive();
        // Diagnostics that are still unread on the device may show an earlier failure than the one that ended the time loop.
        let outcome = self.write_rows().and(outcome);
        // A snapshot that cannot be written ends the run, so save the steps taken so far in a checkpoint.
        if self.writers.has_lost_a_snapshot {
            self.checkpoint().ok();
        }
        self.tell_new_findings();
        let findings = self.simulation.progress.watch.findings.iter().zip(&self.told);
        for (finding, _) in findings.filter(|(now, told)| now.is_much_worse_than(told)) {
            self.options.report(Report::Warning(&finding.to_string()));
        }
        let written = self.writers.sync();
        let outcome = outcome.and_then(|status| written.map(|_| status));
        let mut summary = Summary::new(&mut self.simulation, *outcome.as_ref().unwrap_or(&Status::Failed));
        summary.error = outcome.as_ref().err().map(ToString::to_string);
        let Self { simulation, writers, options, began, .. } = self;
        let Simulation { config, hardware, progress, .. } = &simulation;
        let (config, hardware, folder) = (config.clone(), hardware.clone(), writers.folder.clone());
        let goal = Goal::new(&config, &progress.plasma.unwrap_or_default(), hardware.precision);
        // The twin and the figures come after the run has freed its memory.
        drop((simulation, writers));
        if summary.status == Status::Done && config.output.error_bar && summary.steps > 0 {
            Summary { status: Status::Running, ..summary.clone() }.write(&folder)?;
            twin::add_error_bar(&mut summary, (&config, &goal), &folder, &hardware, options, began);
        }
        options.choice.iter().for_each(|choice| summary.take_choice(choice.clone()));
        outcome.and(summary.write(&folder))?;
        if options.plots(&config) && summary.status == Status::Done {
            super::draw(&folder)?;
        }
        Ok(summary)
    }

    fn drive(&mut self) -> Result<Status> {
        self.tell_new_findings();
        let Simulation { config, progress, hardware, model, .. } = &self.simulation;
        let (end, checkpoint_seconds) = (config.time.end, config.output.checkpoint_seconds);
        // The time loop pauses at each output to report progress, except on several CPU threads, which are slow to wake after a pause.
        let pause = Pause { at_output: hardware.pool(&model.space).is_none(), ..Pause::AT_THE_END.or_soon() };
        let due = match self.saved {
            None => Clock::at_start(config),
            // On resuming, write the snapshot of the checkpoint's step if it is due and missing: a failure to write it may be what stopped the run.
            Some(step) => Due {
                snapshot: progress.clock.is_at_a_snapshot(config)
                    && !self.writers.folder.snapshot(step).exists(),
                ..Due::default()
            },
        };
        Run::new(&mut self.simulation, &mut self.writers).record(due).block_on()?;
        let mut last_checkpoint = Instant::now();
        let status = loop {
            self.tell_new_findings();
            self.options.report(Report::Progress { t: self.simulation.time(), end });
            if self.simulation.is_finished() {
                break Status::Done;
            } else if let Some(status) = self.options.reason_to_stop(self.began) {
                break status;
            }
            Run::new(&mut self.simulation, &mut self.writers).block_until(pause)?;
            if last_checkpoint.elapsed().as_secs_f64() >= checkpoint_seconds {
                self.checkpoint()?;
                Summary::new(&mut self.simulation, Status::Running).write(&self.writers.folder)?;
                last_checkpoint = Instant::now();
            }
        };
        self.checkpoint().map(|()| status)
    }

    fn tell_new_findings(&mut self) {
        for finding in self.simulation.progress.watch.findings.iter().skip(self.told.len()) {
            self.options.report(Report::Warning(&finding.to_string()));
            self.told.push(finding.clone());
        }
    }

    fn write_rows(&mut self) -> Result<()> {
        self.simulation.collect_rows(&mut self.writers).block_on()
    }

    /// Writes a checkpoint, once the diagnostics, field history and snapshots up to its time have reached the disk.
    fn checkpoint(&mut self) -> Result<()> {
        self.write_rows()?;
        let steps = Some(self.simulation.steps());
        if self.simulation.config.output.checkpoints && self.saved != steps {
            self.simulation.wait().block_on()?;
            let extents = self.writers.sync()?;
            checkpoint::write(&self.writers.folder, &mut self.simulation, Some(extents))?;
            self.saved = steps;
        }
        Ok(())
    }
}
