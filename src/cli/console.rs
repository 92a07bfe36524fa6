//! The terminal: results, notices and the progress bar.

use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use clap::{Arg, Args, CommandFactory};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::arguments::{Command, Conduct};
use super::signals;
use crate::number::{rough, short};
use crate::{Error, HardwareOptions, Report, Result, RunOptions};

pub(super) const BAR_STEPS: u64 = 10_000;
/// Where there is no terminal for a progress bar, as in a batch job's log, a line of progress is printed this often.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

/// Writes to standard output. It is no error if the reader has closed the pipe, as `head` does.
pub(super) fn print(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", text.to_string().trim_end()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Prints a command's results either as text or as JSON.
#[derive(Args, Clone, Copy)]
pub(super) struct Printer {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl Printer {
    /// Prints text, unless JSON was asked for.
    pub fn say(self, text: impl std::fmt::Display) -> Result<()> {
        if self.json { Ok(()) } else { print(text) }
    }

    /// Prints a value as JSON, if JSON was asked for.
    pub fn report(self, value: serde_json::Value) -> Result<()> {
        if self.json { print(format!("{value:#}")) } else { Ok(()) }
    }
}

/// Writes to standard error. A failure to write is ignored, since there is nowhere left to report it.
pub(super) fn notify(text: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{}", with_flags(text.to_string())).ok();
}

pub(super) fn warn(text: impl std::fmt::Display) {
    notify(format!("warning: {text}"));
}

/// Rewrites the names of options in the library's messages as flags: `backend` in backticks becomes --backend.
fn with_flags(text: String) -> String {
    let commands = Command::command();
    let flags =
        commands.get_subcommands().flat_map(|command| command.get_arguments()).filter_map(Arg::get_long);
    let text = text.replace("`overrides`", "--set");
    flags.fold(text, |text, flag| text.replace(&format!("`{flag}`"), &format!("--{flag}")))
}

/// Lays out rows of text as a table for the terminal, with aligned columns.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let padded: String =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        padded.trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A progress bar of [`BAR_STEPS`] steps on standard error. It is hidden if that is not a terminal, and clears itself when dropped.
pub(super) fn progress_bar(quiet: bool) -> ProgressBar {
    let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(Some(BAR_STEPS), target).with_style(style)
}

/// Holds run options that show a run's progress and warnings on the terminal, and that stop the run on a signal such as Ctrl-C.
pub(super) struct Console {
    pub options: RunOptions,
    pub device: HardwareOptions,
    bar: ProgressBar,
    pub quiet: bool,
    /// The number of the last signal that asked the run to stop, or 0.
    pub signal: Arc<AtomicUsize>,
}

impl Console {
    pub fn new(conduct: &Conduct, force: bool) -> Result<Self> {
        let quiet = conduct.quiet;
        let bar = progress_bar(quiet);
        let shown = bar.clone();
        let logged = Mutex::new(Instant::now());
        let listener = move |report: Report| match report {
            Report::Warning(text) => shown.suspend(|| warn(text)),
            Report::Notice(_) | Report::Phase(_) if quiet => {}
            Report::Notice(text) => shown.suspend(|| notify(text)),
            Report::Phase(text) => {
                shown.reset();
                shown.suspend(|| notify(text));
            }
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
            listener: Some(Arc::new(listener)),
            ..RunOptions::default()
        };
        let signal = signals::listen(&options.interrupt)
            .map_err(|cause| Error::Failed(format!("cannot handle signals: {cause}")))?;
        Ok(Self { options, device: conduct.device.options(), bar, quiet, signal })
    }

    /// The exit status of a process that a signal has stopped: 128 plus the signal's number.
    pub fn status_after_signal(&self) -> u8 {
        128 + self.signal.load(Ordering::Relaxed) as u8
    }

    /// Prints a line that announces a run or another long task, unless `--quiet`, and resets the progress bar.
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

/// Quotes a word, if need be, so that it can be pasted into a shell.
pub(super) fn quoted(word: &str) -> String {
    shlex::try_quote(word).expect("an argument has no NUL").into()
}
