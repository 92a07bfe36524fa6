//! The terminal: results, notices and the progress bar.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::arguments::Conduct;
use super::signals::Signals;
use crate::number::{rough, short};
use crate::{Error, Report, Result, RunOptions};

pub(super) const BAR_STEPS: u64 = 10_000;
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
    writeln!(std::io::stderr(), "{}", with_flags(text.to_string())).ok();
}

pub(super) fn warn(text: impl std::fmt::Display) {
    notify(format!("warning: {text}"));
}

/// The library's messages name an option as its callers know it, in backticks. Here it is a flag.
fn with_flags(text: String) -> String {
    let options = [
        "adapter",
        "backend",
        "column",
        "distributed",
        "fit",
        "force",
        "from",
        "out",
        "plot",
        "precision",
        "shard",
        "target",
        "threads",
        "tile",
        "window",
    ];
    let text = text.replace("`overrides`", "--set");
    options.iter().fold(text, |text, option| text.replace(&format!("`{option}`"), &format!("--{option}")))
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

/// A bar of [`BAR_STEPS`] on standard error, which is hidden where that is no terminal.
pub(super) fn progress_bar(quiet: bool) -> ProgressBar {
    let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(Some(BAR_STEPS), target).with_style(style)
}

/// Shows a run's reports, and turns signals into a request to stop.
pub(super) struct Console {
    pub options: RunOptions,
    bar: ProgressBar,
    pub quiet: bool,
    pub signals: Signals,
}

impl Console {
    pub fn new(conduct: &Conduct, force: bool) -> Result<Self> {
        let quiet = conduct.quiet;
        let bar = progress_bar(quiet);
        let shown = bar.clone();
        let logged = Mutex::new(Instant::now());
        let listener = move |report: Report| match report {
            Report::Warning(text) => shown.suspend(|| warn(text)),
            Report::Notice(_) if quiet => {}
            Report::Notice(text) => shown.suspend(|| notify(text)),
            Report::Progress { t, end } if !shown.is_hidden() => {
                shown.set_position((t / end * BAR_STEPS as f64) as u64);
                shown.set_message(format!("t = {}", rough(t)));
            }
            Report::Progress { t, end } => {
                let mut last = logged.lock().unwrap_or_else(PoisonError::into_inner);
                if !quiet && last.elapsed() >= LOG_INTERVAL {
                    notify(format!("t = {} of {}", short(t), short(end)));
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
            communicator: None,
        };
        Ok(Self { signals: Signals::new(&options.interrupt)?, options, bar, quiet })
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
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear();
    }
}

/// A word as a shell would have it typed.
pub(super) fn quoted(word: &str) -> String {
    shlex::try_quote(word).expect("an argument has no NUL").into()
}
