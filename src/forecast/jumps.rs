//! Finds the times at which a formula in t may be discontinuous, whether or not those times appear in it as numbers.

use crate::config::Expression;
use crate::grid::scattered;

/// The most jumps in time that a formula may have. The search for its jumps stops as soon as it has found more.
pub(super) const MOST_JUMPS: usize = 100_000;
/// The first search for a formula's jumps in time takes this many samples, and each further search four times as many.
const FIRST_SAMPLES: usize = 1 << 12;
/// A search is taken to have found all of a formula's jumps in time if it has this many samples per jump that it found.
const SAMPLES_TO_A_JUMP: usize = 16;

/// One jump between each two neighbouring `times` at which a piecewise constant `staircase` differs, found by bisection.
fn jumps_between(staircase: &Expression, times: &[f64]) -> Vec<f64> {
    let values = staircase.lines(0, times, &[]);
    let gaps = (1..times.len()).filter(|&at| (values[at] - values[at - 1]).abs() > 0.0);
    let mut brackets: Vec<_> = gaps.map(|at| (times[at - 1], times[at], values[at - 1])).collect();
    for _ in 0..f64::MANTISSA_DIGITS + 11 {
        let middles: Vec<f64> = brackets.iter().map(|(early, late, _)| early.midpoint(*late)).collect();
        let values = staircase.lines(0, &middles, &[]);
        for (((early, late, before), middle), value) in brackets.iter_mut().zip(middles).zip(values) {
            *(if value == *before { early } else { late }) = middle;
        }
    }
    brackets.into_iter().map(|(_, late, _)| late).collect()
}

/// The times before `end`, in order, at which a part of a formula in t jumps. The whole formula may still be continuous there.
pub(super) fn possible_jumps(formula: &Expression, end: f64) -> Vec<f64> {
    let mut found: Vec<f64> = Vec::new();
    for staircase in formula.staircases() {
        // Sampling in t can miss a short pulse, so also try each time written in the formula, and its subexpressions' jumps, as in mod(t, 10) < 0.01.
        let beside_jumps = found.iter().flat_map(|t| [t * (1.0 - 1e-12), t * (1.0 + 1e-12)]);
        let likely: Vec<f64> = staircase.pulse_times(end).chain(beside_jumps).collect();
        let mut samples = FIRST_SAMPLES;
        found.extend(loop {
            let mut times = [&likely[..], &[0.0, end]].concat();
            times.extend(scattered(samples, 0.0, end));
            times.sort_by(f64::total_cmp);
            let own = jumps_between(&staircase, &times);
            if own.len() * SAMPLES_TO_A_JUMP <= samples || own.len() > MOST_JUMPS {
                break own;
            }
            samples *= 4;
        });
        if found.len() > MOST_JUMPS {
            break;
        }
    }
    // Where bisection puts a jump within rounding of a number written in the formula, take that number as the jump's exact time.
    let named = formula.landmarks();
    let exact = |t: f64| named.iter().copied().find(|named| (named - t).abs() < 1e-14 * t).unwrap_or(t);
    found = found.into_iter().map(exact).filter(|&t| 1e-12 * end < t && t < end).collect();
    found.sort_by(f64::total_cmp);
    found.dedup_by(|later, earlier| *later - *earlier < 1e-13 * *later);
    found
}
