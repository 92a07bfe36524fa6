//! Turns signals into a request to write a checkpoint and stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::{Error, Result};

/// Remembers which signal came.
pub(super) struct Signals(Arc<AtomicUsize>);

impl Signals {
    pub fn new(interrupt: &Arc<AtomicBool>) -> Result<Self> {
        let signals = Self(Arc::default());
        signals
            .listen(interrupt)
            .map_err(|cause| Error::Failed(format!("cannot handle signals: {cause}")))?;
        Ok(signals)
    }

    fn listen(&self, interrupt: &Arc<AtomicBool>) -> std::io::Result<()> {
        // A second Ctrl-C ends the process at once. Schedulers repeat their signals, so those wait. Another rank's signal
        // sets `interrupt` too, and is not our first.
        let had_one = Arc::default();
        flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&had_one))?;
        for number in [SIGINT, SIGTERM].into_iter().chain(warnings_of_the_end()) {
            flag::register_usize(number, Arc::clone(&self.0), number as usize)?;
            flag::register(number, Arc::clone(interrupt))?;
            flag::register(number, Arc::clone(&had_one))?;
        }
        // With a handler, passing a file size limit is an error to report and not a sudden death.
        #[cfg(unix)]
        flag::register(libc::SIGXFSZ, Arc::default())?;
        Ok(())
    }

    /// The number of the last signal that came, or 0 if none has.
    pub fn number(&self) -> Arc<AtomicUsize> {
        Arc::clone(&self.0)
    }

    /// The exit status of a process that the signal stopped.
    pub fn exit_status(&self) -> u8 {
        128 + self.0.load(Ordering::Relaxed) as u8
    }
}

/// What a scheduler or a closing terminal sends, but for any that `nohup` or the like has us ignore.
#[cfg(unix)]
#[allow(unsafe_code)]
fn warnings_of_the_end() -> Vec<i32> {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it in.
    let is_ignored = |number| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    };
    [libc::SIGHUP, libc::SIGUSR1, libc::SIGUSR2, libc::SIGXCPU]
        .into_iter()
        .filter(|&number| !is_ignored(number))
        .collect()
}

#[cfg(not(unix))]
fn warnings_of_the_end() -> Vec<i32> {
    Vec::new()
}
