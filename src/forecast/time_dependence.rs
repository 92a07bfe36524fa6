//! How a formula changes over the time of a run.

use super::jumps::possible_jumps;
use crate::config::Expression;
use crate::grid::{Axis, combinations, scattered};
use crate::scheme::Origin;

/// The fewest and the most times at which a formula is sampled. Within these limits, sampling takes about [`OPERATIONS`] arithmetic operations.
const SAMPLES: [usize; 2] = [64, 2048];
const OPERATIONS: f64 = 1e6;

#[derive(Debug, Clone)]
pub(crate) struct TimeDependence {
    pub key: String,
    pub origin: Origin,
    /// The formula's largest magnitude. `strongest` has the four sampled times at which it comes nearest to that.
    pub amplitude: f64,
    pub strongest: [f64; 4],
    /// The formula's angular frequency, between its jumps.
    pub frequency: f64,
    /// The times at which the formula jumps, in order.
    pub switches: Vec<f64>,
}

impl TimeDependence {
    /// Estimates the amplitude, the frequency and the jumps in time of a formula, by sampling it up to t = `end` at points along the `axes`.
    pub fn new(key: String, origin: Origin, formula: &Expression, axes: &[Axis], end: f64) -> Self {
        let along = |&Axis { min, max, .. }: &Axis| {
            // Sample in space beside each number written in the formula, since a narrow profile is likely to be centred or to start there.
            let named = formula
                .landmarks_within(min, max)
                .flat_map(|at| [-1e-9, 1e-9].map(|side| at + side * (max - min)));
            scattered(8 / axes.len(), min, max).chain(named).collect()
        };
        let places = combinations(&axes.iter().map(along).collect::<Vec<_>>());
        // A formula's value that is not finite counts as zero in the forecast. The run itself will report it.
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        let at_times =
            |times: &[f64]| Vec::from_iter(formula.lines(0, times, &places).into_iter().map(finite));
        let cost = formula.cost() * places.first().map_or(1, Vec::len) as f64;
        let affordable = ((OPERATIONS / cost) as usize).clamp(SAMPLES[0], SAMPLES[1]);
        let samples = if formula.uses_time() { affordable } else { 4 };
        let candidates = possible_jumps(formula, end);
        let after_jumps = candidates.iter().take(16).map(|t| t * (1.0 + 1e-12));
        let times: Vec<f64> =
            scattered(samples, 0.0, end).chain(formula.pulse_times(end)).chain(after_jumps).collect();
        let values = at_times(&times);

        let size = |at: usize| {
            values[at..].iter().step_by(times.len()).fold(0.0, |size, value| value.abs().max(size))
        };
        let mut strongest: Vec<(f64, f64)> = times.iter().enumerate().map(|(at, &t)| (size(at), t)).collect();
        strongest.sort_by(|a, b| b.0.total_cmp(&a.0));

        let jumps = |t: f64| {
            let sides = at_times(&[t * (1.0 - 1e-12), t * (1.0 + 1e-12)]);
            sides.as_chunks().0.iter().any(|[before, after]| (after - before).abs() > 1e-4 * strongest[0].0)
        };
        let switches: Vec<f64> = candidates.into_iter().filter(|&t| jumps(t)).collect();

        // To find a formula's frequency ω, use that a sine's second difference in t, at a time lag h, is (ωh)² times the sine itself.
        let total: f64 = values.iter().map(|value| value.abs()).sum();
        let curvature = |h: f64| {
            let [before, after] = [-h, h].map(|lag| at_times(&Vec::from_iter(times.iter().map(|t| t + lag))));
            let is_smooth = |t: f64| {
                let next = switches.get(switches.partition_point(|&switch| switch < t - h));
                (h..end - h).contains(&t) && next.is_none_or(|&switch| switch > t + h)
            };
            let inside = (0..values.len()).filter(|at| is_smooth(times[at % times.len()]));
            inside.map(|at| (before[at] - 2.0 * values[at] + after[at]).abs()).sum::<f64>() / total
        };
        Self {
            key,
            origin,
            amplitude: strongest[0].0,
            strongest: std::array::from_fn(|rank| strongest[rank].1),
            frequency: if total > 0.0 && end.is_normal() { frequency_from(curvature, end) } else { 0.0 },
            switches,
        }
    }
}

/// Estimates a formula's angular frequency as 0.1/h, where h is the time lag at which its relative second difference in t reaches 0.01.
/// That `curvature` is a mean and not a maximum, so a passing front gets a moderate frequency.
fn frequency_from(curvature: impl Fn(f64) -> f64, end: f64) -> f64 {
    // The search for a formula's time scale starts from short time lags, so that a lag of whole periods cannot hide an oscillation.
    let mut lag = 0.237 * end / 4_f64.powi(13);
    let mut before = 0.0_f64;
    while lag < end / 4.0 {
        let now = curvature(lag);
        if now > 0.01 {
            let power = (now / before).log(4.0).clamp(1.0, 2.0);
            return 0.1 / (lag * (0.01 / now).powf(1.0 / power));
        }
        (lag, before) = (4.0 * lag, now);
    }
    4.0 * before.abs().sqrt() / lag
}
