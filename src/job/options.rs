//! The options of a run that are not in its config, such as a wall-time limit, and the warnings and progress that it reports to its caller.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::accuracy::Blocking;
use crate::distributed::Communicator;
use crate::{Choice, Config, Error, Hardware, Status};

/// News from a run in progress.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Report<'a> {
    /// A warning about the config, the device or the result.
    Warning(&'a str),
    /// A message from the start of a run that has no bearing on the result, such as that devices are being timed.
    Notice(&'a str),
    /// A run begins that only serves the one that was asked for: its twin, or a run of the search for its grid. The progress starts anew.
    Phase(&'a str),
    /// How far the run has come in simulated time.
    #[non_exhaustive]
    Progress {
        /// The simulated time that the run has reached.
        t: f64,
        /// The simulated time at which the run will end, which is the config's `time.end`.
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
    /// Setting this flag makes the run write a checkpoint and stop.
    pub interrupt: Arc<AtomicBool>,
    /// A callback for the run's warnings, notices and progress. It is called on the thread that started the run.
    #[allow(clippy::type_complexity)]
    pub listener: Option<Arc<dyn Fn(Report) + Send + Sync>>,
    /// The ranks of a distributed run, which this process leads.
    pub(crate) communicator: Option<Communicator>,
    /// What vlamp had chosen for the run that is resumed, which its summary goes on saying.
    pub(crate) choice: Option<Choice>,
}

impl RunOptions {
    pub(crate) fn plots(&self, config: &Config) -> bool {
        config.output.plots && !self.skip_plots
    }

    /// Why a job that `began` at that time must now stop, if it must.
    pub(crate) fn reason_to_stop(&self, began: Instant) -> Option<Status> {
        let is_late = self.wall_limit.is_some_and(|limit| began.elapsed() >= limit);
        if self.interrupt.load(Ordering::Relaxed) {
            Some(Status::Interrupted)
        } else {
            is_late.then_some(Status::TimeLimit)
        }
    }

    /// The options for a run whose `config` vlamp has made. It draws no figures and keeps its warnings to itself. If it has
    /// fewer cells along x than there are ranks, the leading rank runs it alone.
    pub(super) fn for_own_run(&self, config: &Config) -> Self {
        let outer = self.clone();
        let listener = move |report: Report| {
            if !matches!(report, Report::Warning(_)) {
                outer.report(report);
            }
        };
        let communicator = self.communicator.clone().filter(|ranks| ranks.can_share(config));
        Self {
            skip_plots: true,
            listener: Some(Arc::new(listener)),
            communicator,
            choice: None,
            ..self.clone()
        }
    }

    /// Does some `work` with runs in memory, which report to the listener, and stop with an error at an interrupt or the wall limit.
    pub(crate) fn hosting<T>(
        &self,
        hardware: &Hardware,
        began: Instant,
        work: impl FnOnce(&Blocking) -> T,
    ) -> T {
        let heed = |t, end| {
            self.report(Report::Progress { t, end });
            self.reason_to_stop(began).map_or(Ok(()), |_| Err(Error::Failed("it was interrupted".into())))
        };
        let announce = |text: &str| self.report(Report::Phase(text));
        work(&Blocking {
            hardware,
            communicator: self.communicator.as_ref(),
            announce: &announce,
            heed: &heed,
        })
    }

    pub(crate) fn report(&self, report: Report) {
        self.listener.iter().for_each(|listener| listener(report));
    }
}
