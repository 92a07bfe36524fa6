//! Checks whether the plasma has outgrown a step that the config gives, or has become relativistic.

use super::{Observation, Watch};
use crate::Result;
use crate::checks::advice::most_speed;
use crate::checks::{Finding, Kind, finding};
use crate::error::fail;
use crate::forecast::Setup;
use crate::number::{rough, short};
use crate::run::{oscillation_frequency, radians_in_a_step, round_down};
use crate::scheme::{Role, SpeciesTotal, Total};

/// With Poisson's equation, every splitting is stable for an oscillation whose ω dt is below this.
const STABLE_RADIANS: f64 = 2.0;
/// A run whose ω dt exceeds the splitting's limit of stability counts as unstable once its energy is off by this share.
const RUINOUS_DRIFT: f64 = 0.1;
/// The plasma frequency or gyrofrequency must grow by this factor for a warning about dt. A dt too long at t = 0 was warned of before the first step.
const GROWN: f64 = 1.2;
/// The config's formulas get a density extrapolated in time. These shares of all particles limit its error: for a warning, and for a failure.
const MOST_LAG: [f64; 2] = [0.02, 0.3];
/// Formulas that use the plasma's density get one extrapolated in time. Its error is not checked in this many first steps, in each of which a box
/// that started empty gains about as many particles as it holds.
const STEPS_OF_A_START: u64 = 10;

impl Watch {
    /// Checks the config's time step against the present plasma frequency and gyrofrequency, which compression, sources and instabilities can raise.
    pub(super) fn check_the_step(&mut self, seen: &Observation) -> Result<()> {
        let Observation { config, scales, totals, dt, row, .. } = seen;
        let space = seen.space();
        let squares = space.species.iter().enumerate().map(|(index, species)| {
            species.charge * species.charge_over_mass() * totals.of(index, SpeciesTotal::GreatestDensity)
        });
        let setup = Setup { config, space, scales };
        let oscillation = oscillation_frequency(setup, squares.sum::<f64>().abs().sqrt());
        let gyrofrequency = space.gyration_rate() * (totals.get(Total::MaxMagnetic) + scales.drive.magnetic);
        let [radians, most_radians] = radians_in_a_step(config);
        let cure = |frequency: f64| {
            let dt = rough(round_down(radians / frequency));
            format!("set time.dt to {dt} or less, or leave the step to vlamp")
        };
        if config.solves_gauss() && oscillation * dt > STABLE_RADIANS && self.drifts.energy > RUINOUS_DRIFT {
            fail!(
                "by t = {} steps of {} have gone unstable, since the plasma oscillates at ω = {}; {}",
                short(row.t),
                rough(*dt),
                rough(oscillation),
                cure(oscillation)
            );
        }
        let at_first = *self.first_frequencies.get_or_insert([oscillation, gyrofrequency]);
        for (kind, what, frequency, at_first) in [
            (Kind::GrownDense, "the plasma has grown so dense (ω", oscillation, at_first[0]),
            (Kind::GrownMagnetic, "B has grown so strong (Ω", gyrofrequency, at_first[1]),
        ] {
            if frequency * dt > most_radians && frequency > GROWN * at_first {
                let found = finding!(StepTooLong, "{what} = {}) that steps of {} are too long", rough(frequency), rough(*dt); "{}", cure(frequency));
                self.note(seen, Finding { kind, ..found }.sized(frequency));
            }
        }
        self.check_lags(seen)
    }

    fn check_lags(&mut self, seen: &Observation) -> Result<()> {
        let Observation { config, row, .. } = seen;
        for (index, species) in config.species.iter().enumerate().filter(|_| row.step > STEPS_OF_A_START) {
            let lag =
                seen.totals.booked(seen.model, Role::Lag(index)) * species.mass / self.largest_masses[index];
            if lag > MOST_LAG[0] {
                let found = finding!(Lagging,
                    "the density of {} changes too fast for the formulas that follow the plasma's state: the one that they used in the last step was off by {} of it", species.name, rough(lag);
                    "shorten time.dt");
                if lag > MOST_LAG[1] {
                    fail!("the step has gone unstable: {}, or leave the step to vlamp", found.by(row.t));
                }
                self.note(seen, found.of(index).sized(lag));
            }
        }
        Ok(())
    }

    /// Warns once a drive or a field has accelerated particles to near the speed of light.
    pub(super) fn check_speeds(&mut self, seen: &Observation) {
        let Some(c) = seen.config.field.light_speed() else { return };
        let along_faster_axis = |species: usize| {
            let number = seen.totals.of(species, SpeciesTotal::Number);
            let seconds = (0..seen.space().dimensions().velocity)
                .map(|axis| seen.totals.of(species, SpeciesTotal::Second(axis)));
            if number > 0.0 { (seconds.fold(0.0, f64::max) / number).sqrt() } else { 0.0 }
        };
        let speed = (0..seen.row.species.len()).map(along_faster_axis).fold(0.0, f64::max);
        let was_warned_at_the_start =
            |known: &Finding| known.kind == Kind::Relativistic && known.times.is_none();
        if speed > most_speed(seen.config, c) && !self.findings.iter().any(was_warned_at_the_start) {
            let found = finding!(Relativistic,
                "typical speeds have grown to {} of field.c, and vlamp's particles are not relativistic", rough(speed / c);
                "weaken field.drive or field.initial");
            self.note(seen, found.sized(speed / c));
        }
    }
}
