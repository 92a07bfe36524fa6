//! Sizes dispatches and submissions by the device's measured speed. Long ones can trip a driver's watchdog, and short ones leave the device
//! idle.

use web_time::Instant;

use super::Limits;
use crate::Precision;

/// The seconds that a submission to the GPU should take. None should exceed 100 ms, and this is half of that, since the kernels' cost
/// estimates are too high by differing factors.
const TARGET_SECONDS: f64 = 0.05;

/// The workgroups that fill the largest cards: eight on each of 132 multiprocessors.
const WORKGROUPS_TO_FILL_A_CARD: f64 = 1056.0;
/// The factor by which a dispatch may exceed its time limit, if it would otherwise have too few workgroups to fill a card.
const PATIENCE: f64 = 5.0;

/// The time of one arithmetic operation in a `precision`, in units of an f32 instruction. With f32 that includes finding addresses. A
/// GeForce takes 64 times as long for f64. On a card that is better at f64, the [`Pacer`] measures a higher speed to make up for that.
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
    /// The last few estimates of the GPU's seconds per instruction, with the latest at the end.
    recent: [f64; 8],
    /// When the present measurement of the GPU's speed began, and the estimated instructions that the GPU had run before it.
    start: Option<(Instant, f64)>,
}

impl Pacer {
    /// Starts by assuming a device as slow as a software adapter.
    pub fn new() -> Self {
        const SECONDS_PER_UNIT: f64 = 4e-10;
        Self { seconds_per_unit: SECONDS_PER_UNIT, recent: [SECONDS_PER_UNIT; _], start: None }
    }

    /// The lowest of the GPU's recently measured speeds, in instructions per second. A kernel that ends early, as the positivity limiter
    /// does where f is positive, makes a device seem faster than it is.
    pub fn units_per_second(&self) -> f64 {
        self.recent.into_iter().fold(0.0, f64::max).recip()
    }

    pub fn units_per_submission(&self) -> f64 {
        TARGET_SECONDS / self.seconds_per_unit
    }

    /// Starts timing the GPU, unless it is being timed already. `units` is the estimated number of instructions in all earlier submissions.
    pub fn submitting(&mut self, units: f64) {
        self.start.get_or_insert((Instant::now(), units));
    }

    /// Updates the GPU's measured speed, now that it has run `units` instructions in all. The wall time includes the host's other work, so the speed
    /// is underestimated, and the submissions sized from it err on the short side.
    pub fn finished(&mut self, units: f64, idle: bool) {
        if let Some((time, before)) = self.start.filter(|&(_, before)| units > before) {
            let seconds = time.elapsed().as_secs_f64();
            let measured = seconds / (units - before);
            // A brief measurement is mostly latency, so it may raise the GPU's estimated speed and never lower it.
            if seconds > 0.1 * TARGET_SECONDS || measured < self.seconds_per_unit {
                self.seconds_per_unit = measured.max(0.25 * self.seconds_per_unit);
                self.recent[0] = self.seconds_per_unit;
                self.recent.rotate_left(1);
            }
        }
        self.start = (!idle).then(|| (Instant::now(), units));
    }
}
