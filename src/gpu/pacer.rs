//! Sizes dispatches and submissions by the device's measured speed. Long ones can trip a driver's watchdog, and short ones leave the device
//! idle.

use web_time::Instant;

use super::Limits;
use crate::Precision;

/// The seconds that a submission should take. That is half of the promised 100 ms, since kernels differ in how far their cost is
/// overstated.
const TARGET_SECONDS: f64 = 0.05;

/// The workgroups that fill the largest cards: eight on each of 132 multiprocessors.
const WORKGROUPS_TO_FILL_A_CARD: f64 = 1056.0;
/// The factor by which a dispatch may exceed its usual time, if it would not fill a card otherwise.
const PATIENCE: f64 = 5.0;

/// The time of one operation of a kernel's cost, in instructions on f32. With f32 that includes finding addresses. A GeForce takes
/// 64 times as long for f64. On a card that is better at f64, the [`Pacer`] measures a higher speed to make up for that.
pub(super) fn instructions_per_operation(precision: Precision) -> f64 {
    match precision {
        Precision::F32 => 4.0,
        Precision::F32x2 => 32.0,
        Precision::F64 => 64.0,
    }
}

/// The most workgroups in a dispatch, where each workgroup has this number of `instructions` and the device runs `per_second` instructions
/// a second.
///
/// A device that is not full seems slow. `PATIENCE` then lets the next dispatches be larger, until they show its true speed.
pub fn workgroups_in_a_dispatch(instructions: f64, per_second: f64, limits: &Limits) -> usize {
    let in_time = limits.dispatch_seconds * per_second / instructions;
    let to_fill = WORKGROUPS_TO_FILL_A_CARD.min(PATIENCE * in_time);
    (in_time.max(to_fill).max(limits.instructions / instructions) as usize).clamp(1, limits.groups)
}

/// Learns the time that the device takes for a unit of work: one instruction, as the kernels' costs count them.
pub(crate) struct Pacer {
    seconds_per_unit: f64,
    /// The last few values of `seconds_per_unit`, with the latest at the end.
    recent: [f64; 8],
    /// When the interval now being timed began, and the units of work that were done before it.
    start: Option<(Instant, f64)>,
}

impl Pacer {
    /// Starts by assuming a device as slow as a software adapter.
    pub fn new() -> Self {
        const SECONDS_PER_UNIT: f64 = 4e-10;
        Self { seconds_per_unit: SECONDS_PER_UNIT, recent: [SECONDS_PER_UNIT; _], start: None }
    }

    /// The slowest of the recent speeds. A kernel that ends early, as the limiter does where f is positive, makes a device seem faster
    /// than it is.
    pub fn units_per_second(&self) -> f64 {
        self.recent.into_iter().fold(0.0, f64::max).recip()
    }

    pub fn units_per_submission(&self) -> f64 {
        TARGET_SECONDS / self.seconds_per_unit
    }

    /// Notes that work is about to be submitted, after this many `units` of earlier work.
    pub fn submitting(&mut self, units: f64) {
        self.start.get_or_insert((Instant::now(), units));
    }

    /// Notes that the first `units` of work are done. Time that the host spent elsewhere counts too, which errs toward short submissions.
    pub fn finished(&mut self, units: f64, idle: bool) {
        if let Some((time, before)) = self.start.filter(|&(_, before)| units > before) {
            let seconds = time.elapsed().as_secs_f64();
            let measured = seconds / (units - before);
            // A brief interval is mostly latency, so it may raise the estimated speed and never lower it.
            if seconds > 0.1 * TARGET_SECONDS || measured < self.seconds_per_unit {
                self.seconds_per_unit = measured.max(0.25 * self.seconds_per_unit);
                self.recent[0] = self.seconds_per_unit;
                self.recent.rotate_left(1);
            }
        }
        self.start = (!idle).then(|| (Instant::now(), units));
    }
}
