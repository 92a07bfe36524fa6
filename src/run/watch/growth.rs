//! Whether the plasma has outgrown what the run was set up for, or has never grown out of the rounding.

use super::{Kind, Sighting, Watch};
use crate::number::{rough, short};
use crate::run::advice::{LEAST_SEED, MOST_OF_C, NOT_RELATIVISTIC, cure_for_rounding};
use crate::run::time_step;
use crate::scheme::{SpeciesTotal, Total};

/// In roundings of f. Landau damping in f32 is off by 17 % at 80 of them, and by 0.3 % at 800.
const LEAST_WAVE: f64 = 400.0;
/// A step that was too long from the start has had its warning, so a frequency must have grown by this factor.
const GROWN: f64 = 1.2;

impl Watch {
    /// Compression and sources raise the plasma frequency, and an instability can make a magnetic field.
    pub(super) fn check_the_step(&mut self, seen: &Sighting) {
        let Sighting { config, scales, totals, dt, row, .. } = seen;
        let space = seen.space();
        let squares = space.species.iter().enumerate().map(|(index, species)| {
            species.charge * species.charge_over_mass() * totals.of(index, SpeciesTotal::GreatestDensity)
        });
        let [now, at_first] = [squares.sum::<f64>().abs().sqrt(), scales.plasma.plasma_frequency]
            .map(|frequency| time_step::oscillation_frequency(config, space, scales, frequency));
        let gyrofrequency = scales.gyration_rate * (totals.get(Total::MaxMagnetic) + scales.drive.magnetic);
        let [radians, too_many] = time_step::radians_in_a_step(config);
        for (kind, what, frequency, at_first) in [
            (Kind::GrownDense, "the plasma has grown so dense (ω", now, at_first),
            (Kind::GrownMagnetic, "B has grown so strong (Ω", gyrofrequency, scales.gyrofrequency()),
        ] {
            self.warn_once(kind, frequency * dt > too_many && frequency > GROWN * at_first, || {
                format!(
                    "by t = {} {what} = {}) that steps of {} are too long; set time.dt to {} or less",
                    short(row.t),
                    rough(frequency),
                    rough(*dt),
                    rough(time_step::round_down(radians / frequency))
                )
            });
        }
    }

    /// A drive or a field can speed particles up.
    pub(super) fn check_speeds(&mut self, seen: &Sighting) {
        let Some(c) = seen.config.field.light_speed() else { return };
        let along_faster_axis = |species: usize| {
            let number = seen.totals.of(species, SpeciesTotal::Number);
            let seconds = (0..seen.space().dimensions().velocity)
                .map(|axis| seen.totals.of(species, SpeciesTotal::Second(axis)));
            if number > 0.0 { (seconds.fold(0.0, f64::max) / number).sqrt() } else { 0.0 }
        };
        let speed = (0..seen.row.species.len()).map(along_faster_axis).fold(0.0, f64::max);
        let started_so = || self.warnings.iter().any(|text| text.contains(NOT_RELATIVISTIC));
        self.warn_once(Kind::GrownFast, speed > MOST_OF_C * c && !started_so(), || {
            format!(
                "by t = {} typical speeds have grown to {} of field.c, and {NOT_RELATIVISTIC}; weaken field.drive or field.initial",
                short(seen.row.t),
                rough(speed / c)
            )
        });
    }

    /// An instability outgrows the rounding of its seed, so only the end of a run can tell.
    pub(super) fn check_faintness(&mut self, seen: &Sighting) {
        let Sighting { scales, precision, row, .. } = seen;
        let amplitude = (2.0 * row.electric_square() / seen.space().volume()).sqrt();
        self.wave.peak = self.wave.peak.max(amplitude);
        let (seed, key) = scales.seed();
        let size = seed.max(self.wave.peak * scales.wavenumber / scales.plasma.charge_density);
        // A seed that is lost from the start has had its warning.
        let is_faint = seed >= LEAST_SEED * precision.epsilon() && size < LEAST_WAVE * precision.epsilon();
        self.warn_once(Kind::FaintWave, seen.is_last() && is_faint, || {
            format!(
                "the seed of {key} never grew beyond {size:.0e} of f, where {precision} rounding damps a wave; {}",
                cure_for_rounding(*precision)
            )
        });
    }
}
