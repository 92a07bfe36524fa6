//! The terminal: results, notices, the progress bar and signals.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::arguments::Conduct;
use crate::{Error, Report, Result, RunOptions};

const BAR_STEPS: u64 = 10_000;
/// Where there is no terminal, as in a batch job's log, a line is printed this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// Writes to standard output. A reader that has gone away, as `head` does, is no error.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", text.to_string().trim_end()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print_json(value: impl serde::Serialize) -> Result<()> {
    print(format!("{:#}", serde_json::json!(value)))
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub(super) fn notify(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{text}").ok();
}

/// Pads the cells of each row into columns.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Shows a run's reports, and turns signals into a request to stop.
pub(super) struct Console {
    pub options: RunOptions,
    bar: ProgressBar,
    quiet: bool,
    signal: Arc<AtomicUsize>,
}

impl Console {
    pub fn new(conduct: &Conduct, force: bool) -> Result<Self> {
        let (quiet, signal) = (conduct.quiet, Arc::new(AtomicUsize::new(0)));
        let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(Some(BAR_STEPS), target).with_style(style);
        let (shown, logged) = (bar.clone(), Mutex::new(Instant::now()));
        let listener = move |report: Report| match report {
            Report::Warning(text) => shown.suspend(|| notify(format!("warning: {text}"))),
            Report::Progress { t, end } if !shown.is_hidden() => {
                shown.set_position((t / end * BAR_STEPS as f64) as u64);
                shown.set_message(format!("t = {t:.2}"));
            }
            Report::Progress { t, end } => {
                let mut last = logged.lock().unwrap_or_else(PoisonError::into_inner);
                if !quiet && last.elapsed() >= LOG_INTERVAL {
                    notify(format!("t = {t:.2} of {end}"));
                    *last = Instant::now();
                }
            }
        };
        let options = RunOptions {
            force,
            skip_plots: conduct.no_plots,
            wall_limit: conduct.wall_limit,
            interrupt: Arc::default(),
            listener: Some(Arc::new(listener)),
        };
        // A second Ctrl-C ends the process at once. Schedulers repeat SIGTERM, so that one waits.
        let handlers =
            flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&options.interrupt))
                .and_then(|_| {
                    [SIGINT, SIGTERM].into_iter().try_for_each(|number| {
                        flag::register_usize(number, Arc::clone(&signal), number as usize)?;
                        flag::register(number, Arc::clone(&options.interrupt)).map(drop)
                    })
                });
        // With a handler, passing a file size limit is an error to report and not a sudden death.
        #[cfg(unix)]
        let handlers =
            handlers.and_then(|()| flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).map(drop));
        handlers.map_err(|cause| Error::Failed(format!("cannot handle signals: {cause}")))?;
        Ok(Self { options, bar, quiet, signal })
    }

    /// Announces a run, and starts the bar anew.
    pub fn begin(&self, text: &str) {
        self.bar.reset();
        if !self.quiet {
            self.bar.suspend(|| notify(text));
        }
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    /// The exit status of a process that a signal stopped.
    pub fn interrupted_status(&self) -> u8 {
        128 + self.signal.load(Ordering::Relaxed) as u8
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear();
    }
}
