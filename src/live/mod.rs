//! The run that the browser page shows. It advances in short *turns*, which never block.

mod history;
mod host;
pub mod nonblocking;
mod timing;
mod views;

use history::History;
pub use history::Rows;
use host::Browser;
use serde::Serialize;
pub use timing::{Timing, time_a_grid};
pub use views::{Picture, PictureAxis};
use web_time::Instant;

use crate::accuracy::{Goal, Host, completed, measure_error};
pub use crate::config::AdjustableConstant;
use crate::config::adjustable_constants;
use crate::run::{Clock, Due, Pause, Run};
use crate::{Config, Hardware, Precision, Result, Simulation};

/// A simulation for the browser page, with the rows of diagnostics that the page has not yet received.
pub struct LiveRun {
    simulation: Simulation,
    history: History,
    goal: Goal,
    /// The memory that the run and its twin may take together.
    most_bytes: f64,
    /// The output that must be written before any more steps: the diagnostics of t = 0 at the start of the run, and nothing later.
    due: Due,
    constants: Vec<AdjustableConstant>,
    /// How many steps the next short burst of stepping may take. A GPU only queues its steps, so wall time cannot tell a burst when to stop.
    steps_in_a_turn: u64,
}

/// What the browser page shows of a run that never changes: its method, device and end time, and the plots on offer.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Outline {
    /// The run's numerical method and grid, as one line of text.
    pub method: String,
    pub end: f64,
    pub device: String,
    pub precision: Precision,
    /// The largest difference between the GPU's results and the CPU's on the small test problems run at start-up. None on the CPU.
    pub self_test: Option<f64>,
    /// Whether the energy balance should hold to rounding.
    pub conserves_energy: bool,
    pub constants: Vec<AdjustableConstant>,
    /// The names of the plots that the page can ask for: f on planes of phase space, and profiles of the fields and densities over space.
    pub phase_spaces: Vec<String>,
    pub profiles: Vec<String>,
}

/// The time, new diagnostics and warnings of a run after a turn, which is one short burst of steps.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Turn {
    pub t: f64,
    pub steps: u64,
    pub is_finished: bool,
    /// The rows of diagnostics from the latest burst of steps. They are valid even if those steps have ended in a `failure`.
    pub rows: Rows,
    /// All the warnings so far.
    pub warnings: Vec<String>,
    /// Why the run cannot go on.
    pub failure: Option<String>,
}

impl LiveRun {
    /// Starts a run from the JSON `text` of a config, in no more than `most_bytes` of memory. What the config leaves out of its grid is
    /// chosen first, and `announce` is told of each run of that search.
    pub async fn start(
        text: &str,
        hardware: &Hardware,
        most_bytes: f64,
        announce: &dyn Fn(&str),
    ) -> Result<Self> {
        let host = Browser { hardware, most_bytes, announce };
        let config = completed(&Config::from_json(text, &[])?, hardware.precision, &host).await?;
        let simulation = host.launch(&config).await?;
        let goal = Goal::new(&config, &simulation.progress.plasma.unwrap_or_default(), hardware.precision);
        Ok(Self {
            simulation,
            due: Clock::at_start(&config),
            history: History::new(&config, &goal),
            goal,
            most_bytes,
            constants: adjustable_constants(text)?,
            steps_in_a_turn: 1,
        })
    }

    /// Runs the twin of a run that has ended, and gives the error bar as a sentence. There is none if the config asks for none.
    pub async fn error_bar(&self) -> Result<Option<String>> {
        let Simulation { config, hardware, progress, .. } = &self.simulation;
        if !(config.output.error_bar && self.simulation.is_finished() && self.simulation.steps() > 0) {
            return Ok(None);
        }
        // The run itself stays on the device, so that its pictures can still be drawn.
        let most_bytes = self.most_bytes - hardware.memory(&self.simulation.model)?.on_device;
        let host = Browser { hardware, most_bytes, announce: &|_| {} };
        Ok(Some(
            match measure_error(config, (&self.history.judged, &progress.watch.findings), &self.goal, &host)
                .await?
            {
                (accuracy, None) => format!("By a coarser twin, {accuracy}."),
                (_, Some(failure)) => {
                    format!("The error is unknown, because the coarser twin has failed: {failure}.")
                }
            },
        ))
    }

    pub fn outline(&self) -> Outline {
        let Simulation { config, hardware, .. } = &self.simulation;
        Outline {
            method: config.outline(),
            end: config.time.end,
            device: hardware.name(),
            precision: hardware.precision,
            self_test: hardware.self_test,
            conserves_energy: config.conserves_energy(),
            constants: self.constants.clone(),
            phase_spaces: self.phase_space_names(),
            profiles: self.profile_names(),
        }
    }

    /// Steps toward the time `until`, for about `seconds` of wall time. Steps and diagnostics match `vlamp run`, however the calls divide the run.
    pub async fn take_a_turn(&mut self, until: f64, seconds: f64) -> Turn {
        let start = Instant::now();
        let before = self.simulation.steps();
        let stepped = self.step(until).await;
        // Diagnostics that are still unread on the device may show an earlier failure than the one that ended the steps.
        let outcome = self.simulation.collect_rows(&mut self.history).await.and(stepped);

        let taken = self.simulation.steps() - before;
        if taken > 0 {
            let affordable = taken as f64 * seconds / start.elapsed().as_secs_f64();
            // Round up, so that the number of steps in a burst can grow even when most of the burst's time is the wait for the device.
            self.steps_in_a_turn = (affordable.ceil() as u64).clamp(1, 4 * taken);
        }
        Turn {
            t: self.simulation.time(),
            steps: self.simulation.steps(),
            is_finished: self.simulation.is_finished(),
            rows: std::mem::take(&mut self.history.waiting),
            warnings: self.simulation.warnings().into(),
            failure: outcome.err().map(|error| error.to_string()),
        }
    }

    async fn step(&mut self, until: f64) -> Result<()> {
        let mut run = Run::new(&mut self.simulation, &mut self.history);
        run.record(std::mem::take(&mut self.due)).await?;
        run.until(Pause { steps: self.steps_in_a_turn, ..Pause::at_time(until) }).await?;
        self.simulation.wait().await
    }
}
