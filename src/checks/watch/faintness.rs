//! Fails a run whose wave has never stood clear of the rounding of f, or has sunk into it.

use std::f64::consts::TAU;

use super::{Observation, Watch};
use crate::Result;
use crate::checks::advice::{cure_for_rounding, is_meant_to_vary};
use crate::checks::refusals::LEAST_WAVE;
use crate::error::fail;
use crate::grid::ROUNDING;
use crate::number::short;

/// A wave stands clear of rounding noise once its amplitude over f exceeds this many machine epsilons. The density's noise is about a third of that.
const NOISE: f64 = 30.0;
/// A wave that peaked above this many machine epsilons of f has damped fully before it sinks into rounding noise, so that is no fault.
const STRONG_WAVE: f64 = 1e4;

impl Watch {
    /// Fails if the seeded wave is lost in rounding noise, but only at the end of the run, since an instability may yet outgrow that noise.
    pub(super) fn check_faintness(&mut self, seen: &Observation) -> Result<()> {
        let Observation { config, scales, precision, row, .. } = seen;
        let share_of_f = |field: f64| field * scales.wavenumber / scales.plasma.charge_density;
        let amplitude = (2.0 * row.electric_square() / seen.space().volume()).sqrt();
        self.wave.peak = self.wave.peak.max(amplitude);
        if share_of_f(amplitude) > NOISE * precision.epsilon() {
            self.wave.clear_until = row.t;
        }
        if !seen.is_last() || scales.plasma.charge_density == 0.0 {
            return Ok(());
        }
        let (seed, key) = scales.seed();
        let is_seeded = seed > ROUNDING || is_meant_to_vary(config);
        let size = seed.max(share_of_f(self.wave.peak));
        let cure = cure_for_rounding(*precision);
        let roundings = size / precision.epsilon();
        if is_seeded && roundings < LEAST_WAVE {
            fail!(
                "the seed of {key} never grew beyond {size:.0e} of f, where {precision} rounding damps a wave; {cure}"
            );
        }
        let has_sunk = row.t - self.wave.clear_until > TAU / scales.plasma.plasma_frequency;
        if is_seeded && roundings < STRONG_WAVE && has_sunk {
            fail!(
                "the wave of {key} has sunk into {precision} rounding, and after t = {} the field is noise; {cure}, or end the run there",
                short(self.wave.clear_until)
            );
        }
        Ok(())
    }
}
