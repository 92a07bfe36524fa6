//! Compares an oscillating error, such as the spurious field of a recurrence, with the oscillating signal that it spoils, by their peaks.

use serde::{Deserialize, Serialize};

/// An error and its signal are compared over windows of at least this many steps, and at least an eighth of the steps before the window.
const LEAST_STEPS: u64 = 16;

/// The largest error and the largest signal in a window of steps. A wave passes through zero, so they are compared only at the window's end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Envelope {
    first_step: u64,
    error: f64,
    signal: f64,
    /// The largest magnitude of the oscillating signal in the previous window of steps, and in the whole run.
    signal_before: f64,
    peak: f64,
}

impl Envelope {
    /// Takes the magnitudes of an oscillating signal, such as the field, and of its error at one step. At the end of a window of steps, returns the
    /// largest error over the largest signal. That signal counts as at least `floor` times its peak over the run.
    pub fn add(&mut self, step: u64, is_last: bool, error: f64, signal: f64, floor: f64) -> Option<f64> {
        self.error = self.error.max(error);
        self.signal = self.signal.max(signal);
        self.peak = self.peak.max(signal);
        let share = |signal: f64| self.error / signal.max(floor * self.peak).max(f64::MIN_POSITIVE);
        if step < self.first_step + LEAST_STEPS.max(self.first_step / 8) {
            // The run's last window of steps may be too short to hold a period of the signal, so the previous window's signal counts too.
            return is_last.then(|| share(self.signal.max(self.signal_before)));
        }
        let share = share(self.signal);
        *self = Self { first_step: step, signal_before: self.signal, peak: self.peak, ..Self::default() };
        Some(share)
    }
}
