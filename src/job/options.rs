//! How a run is conducted, and what it tells its caller.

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
    /// News of the start, such as a trial of devices, that has no bearing on the result.
    Notice(&'a str),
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
    /// Setting this flag makes the run write a checkpoint and stop.
    pub interrupt: Arc<AtomicBool>,
    /// Is called with each [`Report`], on the thread that started the run.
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
