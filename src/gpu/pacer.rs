//! Sizes submissions. A long one can trip a driver's watchdog, and short ones leave the device idle.

use web_time::Instant;

/// Aim below the 100 ms that we promise, since kernels differ in how far their count overstates their cost.
const TARGET_SECONDS: f64 = 0.05;

/// Learns the time that the device takes for a unit of work: one instruction, by the count of `cost.rs`.
pub(super) struct Pacer {
    seconds_per_unit: f64,
    /// When the stretch now being timed began, and the units that were done before it.
    start: Option<(Instant, f64)>,
}

impl Pacer {
    /// Starts by assuming a device as slow as a software adapter.
    pub fn new() -> Self {
        Self { seconds_per_unit: 4e-10, start: None }
    }

    pub fn units_per_submission(&self) -> f64 {
        TARGET_SECONDS / self.seconds_per_unit
    }

    /// Work is about to be submitted, after `units` in all.
    pub fn submitting(&mut self, units: f64) {
        self.start.get_or_insert((Instant::now(), units));
    }

    /// The first `units` are known to be done. Any time that the host dawdled counts too, which
    /// errs toward short submissions.
    pub fn finished(&mut self, units: f64, idle: bool) {
        if let Some((time, before)) = self.start.filter(|&(_, before)| units > before) {
            let seconds = time.elapsed().as_secs_f64();
            let measured = seconds / (units - before);
            // A brief stretch is mostly latency, and can only show that the device is no slower.
            if seconds > 0.1 * TARGET_SECONDS || measured < self.seconds_per_unit {
                self.seconds_per_unit = measured.max(0.25 * self.seconds_per_unit);
            }
        }
        self.start = (!idle).then(|| (Instant::now(), units));
    }
}
