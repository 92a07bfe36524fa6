//! Turns signals into a request to write a checkpoint and stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// Makes every signal that asks the process to stop set `interrupt`. Returns the number of the last such signal, which is 0 until one comes.
pub(super) fn listen(interrupt: &Arc<AtomicBool>) -> std::io::Result<Arc<AtomicUsize>> {
    let last_signal = Arc::default();
    // Ctrl-C after an earlier signal ends the process at once. Other signals never do, since schedulers repeat them. This needs
    // a flag of its own, since the flag `interrupt` is also set when another MPI rank gets a signal.
    let was_signalled = Arc::default();
    flag::register_conditional_shutdown(SIGINT, 128 + SIGINT, Arc::clone(&was_signalled))?;
    for number in [SIGINT, SIGTERM].into_iter().chain(other_stop_signals()) {
        flag::register_usize(number, Arc::clone(&last_signal), number as usize)?;
        flag::register(number, Arc::clone(interrupt))?;
        flag::register(number, Arc::clone(&was_signalled))?;
    }
    // With a handler for SIGXFSZ, a write beyond the limit on file sizes returns an error, and does not kill the process.
    #[cfg(unix)]
    flag::register(libc::SIGXFSZ, Arc::default())?;
    Ok(last_signal)
}

/// The signals that a scheduler or a closing terminal sends, except any that the process was started to ignore, as by `nohup`.
#[cfg(unix)]
#[allow(unsafe_code)]
fn other_stop_signals() -> Vec<i32> {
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
fn other_stop_signals() -> Vec<i32> {
    Vec::new()
}
