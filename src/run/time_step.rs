//! The time step that a config gives, the refusal of steps that cannot work, and the time between rows of diagnostics.

use super::controller::{Pace, wave_frequency};
use crate::Result;
use crate::config::{Flux, Scheme};
use crate::error::refuse;
use crate::forecast::Setup;
use crate::grid::{Axis, Direction, PhaseSpace};

/// The most radians of gyration in a step. A kick is divided into parts of under a radian, so a far longer step would never end.
const MOST_GYRATION: f64 = 1000.0;

/// The most times that light may cross an open box in a step. Each crossing takes several stages, so a far longer step would never end.
const MOST_CROSSINGS: f64 = 1000.0;

/// The longest time step that a run may take at present, and what sets it.
#[derive(Debug, Clone)]
pub(crate) struct StepLimit {
    pub dt: f64,
    /// The physical process or the config key that limits the time step, in words for a message.
    pub cause: String,
}

/// The cells crossed in unit time, along all axes together, by the fastest particle under `force`. Each cell's width is raised to a `power`,
/// which is other than 1 only for the paper's tables of accuracy.
pub(crate) fn crossing_rate(space: &PhaseSpace, force: f64, power: f64) -> f64 {
    let rates = space.species.iter().map(|species| {
        let rate = |(direction, axis): (Direction, &Axis)| match direction {
            Direction::Space(along) => species.axes[along].reach() / axis.width().powf(power),
            Direction::Velocity(_) => species.charge_over_mass().abs() * force / axis.width().powf(power),
        };
        space.axes_of(species).map(rate).sum::<f64>()
    });
    rates.fold(0.0, f64::max)
}

/// Rounds a time step down to a round number, so that output times read well and small changes of the plasma leave the step alone.
pub(crate) fn round_down(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let candidates = ["8", "6.25", "5", "4", "3.125", "2.5", "2", "1.6", "1.25", "1"];
    let mut numbers = candidates.iter().filter_map(|digits| format!("{digits}e{exponent}").parse().ok());
    numbers.find(|&number| number <= value).unwrap_or(value)
}

impl StepLimit {
    /// The time step that the config sets by `time.dt` or `time.cfl`, if it has either.
    pub fn given(Setup { config, space, scales }: Setup) -> Option<Self> {
        let of_cfl = config.time.cfl.map(|cfl| cfl / crossing_rate(space, scales.initial_field, 1.0));
        Some(Self { dt: config.time.dt.or(of_cfl)?, cause: config.time.given_key()?.into() })
    }

    /// Refuses a time step that is unstable, too short to reach `time.end`, or spans far too many cells, gyrations or light crossings.
    pub fn check(&self, Setup { config, space, scales }: Setup) -> Result<()> {
        let key = config.time.given_key().unwrap_or("time.cfl");
        let rate = crossing_rate(space, scales.initial_field, 1.0);
        let limit = self.dt;
        let end = config.time.end;
        let radians = space.gyration_rate() * scales.strongest_b() * limit.min(end);
        if radians > MOST_GYRATION {
            refuse!(
                "{key}: particles would gyrate by {radians:.1e} radians in a step, and the limit is {MOST_GYRATION}; shorten it"
            );
        }
        let crossings = config.field.light_speed().unwrap_or(0.0) * limit.min(end) / space.x().length();
        if crossings > MOST_CROSSINGS && config.field.has_open_end() {
            refuse!(
                "{key}: light would cross the box {crossings:.1e} times in a step, and with an open end the limit is {MOST_CROSSINGS}; shorten it"
            );
        }
        let cfl = limit.min(end) * rate;
        if !(end / limit <= 1e12 && limit.is_normal()) {
            refuse!(
                "time: steps of {limit:.1e}, set by {}, would never reach time.end; check the step, the end, the units and the sizes of the cells",
                self.cause
            );
        }
        if cfl > 1e6 {
            refuse!(
                "{key}: particles would cross {cfl:.1e} cells in a step, and the limit is a million; shorten it"
            );
        }
        if config.method.scheme == Scheme::One {
            let radius = config.method.spectral_radius();
            let (stable, flux) = match config.method.flux {
                Flux::Upwind => (2.0 / radius, ""),
                // With the central flux, Scheme-1 amplifies modes by (spectral radius × cfl)⁴ / 8 in each step. Limit the cfl so that they grow by at
                // most e^20 over the run, which is harmless since they start from rounding errors.
                Flux::Central => (
                    (160.0 / (radius * rate * end)).cbrt().min(1.0) / radius,
                    " with the central flux, which damps nothing,",
                ),
            };
            if cfl > stable {
                refuse!(
                    "{key}: the explicit Scheme-1{flux} is unstable at cfl {cfl:.3}; here it needs cfl ≤ {stable:.3} (dt ≤ {:.3e}), or use an implicit scheme",
                    stable / rate
                );
            }
        }
        Ok(())
    }
}

/// The time between rows of diagnostics: the config's, or the power of ten nearest a tenth of the fastest time scale that is foreseen.
pub(crate) fn row_interval(setup @ Setup { config, space, scales }: Setup) -> f64 {
    config.output.diagnostics_every.unwrap_or_else(|| {
        let foreseen = Pace {
            plasma_frequency: scales.plasma.plasma_frequency,
            speed: scales.plasma.speed,
            field: scales.initial_field,
            gyrofrequency: space.gyration_rate() * scales.strongest_b(),
            ..Pace::default()
        };
        let (frequency, _) = wave_frequency(setup, &foreseen, scales.wavenumber);
        let exponent = (0.1 / frequency.max(scales.imposed_frequency())).log10().round();
        format!("1e{exponent}").parse().unwrap_or(0.1)
    })
}
