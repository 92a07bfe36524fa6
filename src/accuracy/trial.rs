//! A run in memory that keeps only what an estimate of the error needs.

use serde::{Deserialize, Serialize};

use super::edges::Edges;
use super::{Goal, Host};
use crate::checks::Findings;
use crate::run::{Clock, Pause, Run, Table, Writers};
use crate::{Config, Diagnostics, Result, Simulation};

/// How often in a run f is read, to see how near it has come to the edges of the velocity grid.
const LOOKS_AT_THE_EDGES: f64 = 12.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trial {
    /// The history of the columns that may be judged, up to any failure.
    pub table: Table,
    pub edges: Edges,
    /// The least value that the limit on the time step took.
    pub shortest_step: f64,
    /// The wall time spent on steps.
    pub seconds: f64,
    /// Why the run could not start, or stopped early.
    pub failure: Option<String>,
    #[serde(skip)]
    pub findings: Findings,
}

impl Writers for Trial {
    fn write_row(&mut self, config: &Config, row: &Diagnostics) -> Result<()> {
        self.edges.count_losses(row);
        self.table.write_row(config, row)
    }
}

impl Trial {
    /// Runs a config to its end. A failure of the run is part of the result, and only the `host` can cause an error.
    pub async fn run(config: &Config, goal: &Goal, host: &impl Host) -> Result<Self> {
        let mut trial = Self { table: Table::keeping(goal.columns.clone()), ..Self::default() };
        host.heed(0.0, config.time.end)?;
        let mut simulation = match host.launch(config).await {
            Ok(simulation) => simulation,
            Err(error) => return Ok(Self { failure: Some(error.to_string()), ..trial }),
        };
        trial.shortest_step = simulation.clock().limit;
        let mut outcome = Run::new(&mut simulation, &mut trial).record(Clock::at_start(config)).await;
        let mut next_look = 0.0;
        while outcome.is_ok() && !simulation.is_finished() {
            if simulation.has_reached(next_look) {
                next_look += config.time.end / LOOKS_AT_THE_EDGES;
            }
            outcome = trial.advance(&mut simulation, next_look).await;
            host.heed(simulation.time(), config.time.end)?;
        }
        // Diagnostics that are still unread on the device may show an earlier failure than the one that ended the steps.
        trial.failure =
            simulation.collect_rows(&mut trial).await.and(outcome).err().map(|error| error.to_string());
        if trial.failure.is_some() && !config.role.is_twin {
            // A range that is too narrow may be what has made the run fail. If f cannot be read any more, the earlier looks must do.
            trial.edges.look(&mut simulation).await.ok();
        }
        trial.seconds = simulation.progress.step_seconds;
        trial.findings = simulation.progress.watch.findings;
        Ok(trial)
    }

    /// Steps for a moment toward the time of the `next_look`, and looks at the edges of the velocity grid if it gets there.
    async fn advance(&mut self, simulation: &mut Simulation, next_look: f64) -> Result<()> {
        let has_threads = simulation.hardware.pool(&simulation.model.space).is_some();
        // A default step is watched at every step, so that its shortest value does not depend on the machine's speed.
        let steps = if simulation.progress.controller.is_some() { 1 } else { u64::MAX };
        let pause = Pause { steps, ..Pause::at_time(next_look).or_soon() };
        let mut run = Run::new(simulation, self);
        if has_threads { run.block_until(pause) } else { run.until(pause).await }?;
        self.shortest_step = self.shortest_step.min(simulation.clock().limit);
        if simulation.has_reached(next_look) && !simulation.config.role.is_twin {
            self.edges.look(simulation).await?;
        }
        Ok(())
    }
}
