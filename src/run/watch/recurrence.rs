//! Notices when the velocity grid brings back a wave that had phase-mixed away.
//!
//! A ripple exp(-ikvt) looks the same in every cell when k t times their width is a multiple of 2π.
//! What it then adds to the density is the error of the Gauss rule on one cell.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::dg::Quadrature;

/// The share of a ripple that the recurrence with this number brings back.
fn returning(rule: &Quadrature, number: f64) -> f64 {
    rule.pairs().map(|(xi, weight)| 0.5 * weight * (PI * number * xi).cos()).sum::<f64>().abs()
}

/// The number of the first recurrence that brings back a tenth.
pub(super) fn first_strong(rule: &Quadrature) -> f64 {
    (1..10).map(f64::from).find(|&number| returning(rule, number) > 0.1).unwrap_or(10.0)
}

/// Follows the strength of the field since it was strongest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Recurrence {
    pub peak: f64,
    peak_time: f64,
    /// When it last had a fifth of that strength.
    loud_time: f64,
    /// The recurrences since the peak, and the greatest strength shortly before the next.
    passed: u32,
    envelope: f64,
}

impl Recurrence {
    /// Takes in the field's strength at `t`. Returns the time of a recurrence that is about to
    /// swamp what is left of the wave, if one is.
    pub fn follow(&mut self, t: f64, strength: f64, period: f64, rule: &Quadrature) -> Option<f64> {
        if strength > self.peak {
            *self = Self { peak: strength, peak_time: t, ..Self::default() };
        }
        if strength > 0.2 * self.peak {
            self.loud_time = t;
        }
        let next = f64::from(self.passed) + 1.0;
        let to_go = next - (t - self.peak_time) / period;
        if to_go < 0.35 {
            self.envelope = self.envelope.max(strength);
        }
        if to_go > 0.1 {
            return None;
        }
        let left = std::mem::take(&mut self.envelope) / self.peak;
        self.passed = self.passed.saturating_add(1);
        // A slow wave is weak near its zeros too, but not for so long.
        let has_decayed = t - self.loud_time > 0.4 * (t - self.peak_time);
        (has_decayed && returning(rule, next) > 0.3 * left).then_some(self.peak_time + next * period)
    }
}
