//! Compares an error with the signal that it spoils, where both oscillate.

use serde::{Deserialize, Serialize};

/// A stretch of the run lasts at least this many steps, and at least an eighth of the steps before it.
const LEAST_STEPS: u64 = 16;

/// The largest error and the largest signal in a *stretch* of steps. A wave passes through zero, so they are compared only at its end.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Envelope {
    first_step: u64,
    error: f64,
    signal: f64,
    /// The largest signal of the stretch before, and of the whole run.
    signal_before: f64,
    peak: f64,
}

impl Envelope {
    /// Adds a row, and at the end of a stretch returns the error over the signal. The signal counts as at least `floor` times its peak.
    pub fn add(&mut self, step: u64, is_last: bool, error: f64, signal: f64, floor: f64) -> Option<f64> {
        self.error = self.error.max(error);
        self.signal = self.signal.max(signal);
        self.peak = self.peak.max(signal);
        let share = |signal: f64| self.error / signal.max(floor * self.peak).max(f64::MIN_POSITIVE);
        if step < self.first_step + LEAST_STEPS.max(self.first_step / 8) {
            // The end of the run may cut a stretch too short to hold a period.
            return is_last.then(|| share(self.signal.max(self.signal_before)));
        }
        let share = share(self.signal);
        *self = Self { first_step: step, signal_before: self.signal, peak: self.peak, ..Self::default() };
        Some(share)
    }

    /// The error over the signal in the stretch under way.
    pub fn share_so_far(&self) -> f64 {
        self.error / self.signal.max(self.signal_before).max(f64::MIN_POSITIVE)
    }
}
