//! The false density of a recurrence on equally spaced points.
//!
//! A phase-mixed wave comes back after one recurrence time, the *period*, and cannot then be told from a true wave. But after half a period
//! it is a ripple whose sign alternates from point to point in v, and a device measures that ripple. All times here are in periods.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// The time, in recurrence times, from which f's point-to-point ripple in v is measured. A wave's fifth harmonic has then phase-mixed to that scale.
pub(super) const FIRST_LOOK: f64 = 0.1;
/// A point-to-point ripple of f in v before this time, in recurrence times, is due to a harmonic of the wave. Harmonic n makes its ripple
/// at 1/(2n), so the second is the last.
const LAST_HARMONIC: f64 = 0.3;
/// Recurrences that are due within this time of each other, in units of the recurrence time, are remembered as one.
const GRAIN: f64 = 1.0 / 128.0;

/// What one row of diagnostics shows of a species' point-to-point ripple of f in v, which foretells a recurrence.
pub(super) struct Look {
    pub periods: f64,
    /// The root mean squares over space of f's point-to-point ripple in v, and of the wave in the density.
    pub ripple: f64,
    pub wave: f64,
    /// A Maxwellian's point-to-point ripple in v rises and falls as a Gaussian in time, with this standard deviation in recurrence times.
    pub duration: f64,
    /// If the species collides, its least collision rate times the recurrence time.
    pub collisions: Option<f64>,
}

/// A queue of the measured point-to-point ripples of f in v, each of which recurs later as a false density.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Returns {
    /// When each grid-scale ripple of f in v will recur as a false density, and its amplitude. Only a ripple larger than all before it is kept.
    coming: VecDeque<[f64; 2]>,
    returned: f64,
}

impl Returns {
    fn highest(&self) -> f64 {
        self.coming.back().map_or(self.returned, |[_, height]| *height)
    }

    fn expect(&mut self, due: f64, height: f64) {
        if height > self.highest() {
            match self.coming.back_mut() {
                Some([last_due, last]) if due < *last_due + GRAIN => *last = height,
                _ => self.coming.push_back([due, height]),
            }
        }
    }

    fn by(&mut self, periods: f64) -> f64 {
        while let Some([_, height]) = self.coming.pop_front_if(|[due, _]| *due <= periods) {
            self.returned = height;
        }
        self.returned
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Aliases {
    of_the_wave: Returns,
    of_harmonics: Returns,
    first_wave: Option<f64>,
    largest_wave: f64,
    last_look: f64,
}

impl Aliases {
    pub fn false_density(&mut self, look: &Look) -> f64 {
        let Look { periods, wave, duration, collisions, .. } = *look;
        // A GPU measures f's ripple in v from t = 0, and the CPU only from `FIRST_LOOK` on, so earlier values are ignored on both.
        let ripple = if periods < FIRST_LOOK { 0.0 } else { look.ripple };
        let first_wave = *self.first_wave.get_or_insert(wave);
        let last_look = std::mem::replace(&mut self.last_look, periods);
        self.largest_wave = self.largest_wave.max(wave);

        // f's ripple in v peaks at half the recurrence time. If the diagnostics have skipped that peak, assume that it had the wave's
        // initial amplitude, damped only by collisions.
        if last_look < 0.5 && 0.5 <= periods && periods - last_look > 2.0 * duration {
            self.of_the_wave
                .expect(1.0 - 2.0 * duration, first_wave * (-0.5 * collisions.unwrap_or(0.0)).exp());
        }
        self.of_the_wave.expect(periods + 0.5, ripple);

        // A ripple of f in v well before half the recurrence time is due to a harmonic, which phase-mixes faster and recurs
        // at twice that ripple's time.
        if periods < LAST_HARMONIC {
            let own = self.largest_wave * (-0.5 * ((0.5 - periods) / duration).powi(2)).exp();
            self.of_harmonics.expect(2.0 * periods, ripple - own);
        }

        // Kicks and collisions damp a phase-mixed wave as much in the second half of a recurrence time as in the first, where the damping is
        // measured. A harmonic's initial amplitude is unknown, so that damping is applied to harmonics only in a run with collisions.
        let survival = |returns: &Returns| (returns.highest() / self.largest_wave).min(1.0);
        let of_the_wave = self.of_the_wave.by(periods) * survival(&self.of_the_wave);
        let of_harmonics =
            self.of_harmonics.by(periods) * collisions.map_or(1.0, |_| survival(&self.of_harmonics));
        of_the_wave.max(of_harmonics)
    }
}
