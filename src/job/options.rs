//! The options of a run that are not in its config, such as a wall-time limit, and the warnings and progress that it reports to its caller.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::Config;
use crate::distributed::Communicator;

/// News from a run in progress.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Report<'a> {
    /// A warning about the config, the device or the result.
    Warning(&'a str),
    /// A message from the start of a run that has no bearing on the result, such as that devices are being timed.
    Notice(&'a str),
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
}

impl RunOptions {
    pub(crate) fn plots(&self, config: &Config) -> bool {
        config.output.plots && !self.skip_plots
    }

    pub(crate) fn report(&self, report: Report) {
        self.listener.iter().for_each(|listener| listener(report));
    }
}
