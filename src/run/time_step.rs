//! How long a step may be. `docs/accuracy.md` gives the rule, and `docs/schemes.md` its errors.

use std::f64::consts::PI;

use super::Scales;
use crate::config::{Flux, Scheme};
use crate::dg::{Axis, Direction, PhaseSpace};
use crate::error::refuse;
use crate::number::rough;
use crate::{Config, Result};

/// A kick is divided into parts of less than a radian, so a step of many more would never end.
const MOST_GYRATION: f64 = 1000.0;

/// At an open end light is absorbed several times in each crossing of the box, so a step of many more would never end.
const MOST_CROSSINGS: f64 = 1000.0;

/// The longest step of a run.
#[derive(Debug, Clone)]
pub(crate) struct StepLimit {
    pub dt: f64,
    /// The `time.cfl` that gives it.
    pub cfl: f64,
    /// What set it, in words.
    pub cause: String,
}

/// A bound that the physics puts on the step.
struct Bound {
    /// The step to take, the longest that the mesh may keep, and the one beyond which errors reach a
    /// few per cent.
    safe: f64,
    tolerable: f64,
    too_long: f64,
    cause: String,
}

/// The radians that an oscillation may turn in a step: by default, and before a warning.
pub(crate) fn radians_in_a_step(config: &Config) -> [f64; 2] {
    match config.method.scheme {
        Scheme::Sl4 if !config.walls_limit_the_order() => [1.0, 2.5],
        scheme if scheme.order() == 4 && !config.walls_limit_the_order() => [0.3, 0.8],
        _ => [0.15, 0.6],
    }
}

/// The cells crossed in unit time, along all axes together, by the fastest particle under `force`.
/// With a `power` other than 1 it is the paper's rule for its accuracy tables.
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

/// The frequency at which a plasma of this `plasma_frequency` oscillates at a wavenumber. Boltzmann electrons shield the
/// ions, so that a long wave is one of sound. Negative ions can make that much faster, and then no shielding is counted on.
pub(crate) fn shielded_frequency(config: &Config, plasma_frequency: f64, wavenumber: f64) -> f64 {
    let has_only_ions = config.species.iter().all(|species| species.charge >= 0.0);
    let Some(electrons) = config.field.boltzmann.filter(|_| has_only_ions) else { return plasma_frequency };
    let charge_over_mass =
        config.species.iter().map(|species| species.charge / species.mass).fold(0.0, f64::max);
    let of_sound = wavenumber * (electrons.temperature * charge_over_mass).sqrt();
    plasma_frequency.recip().hypot(of_sound.recip()).recip()
}

/// The wavenumber of the shortest wave that the grid can carry along x.
fn highest_wavenumber(space: &PhaseSpace) -> f64 {
    PI * space.basis.n as f64 / space.x().width()
}

/// The [`shielded_frequency`] of the seed, or of the shortest wave that the grid carries well, into which the seed may steepen.
pub(super) fn oscillation_frequency(
    config: &Config,
    space: &PhaseSpace,
    scales: &Scales,
    plasma_frequency: f64,
) -> f64 {
    shielded_frequency(config, plasma_frequency, scales.wavenumber.max(highest_wavenumber(space) / 3.0))
}

/// The frequency of the plasma's fastest wave, as Bohm and Gross give it with trapping, gyration and light added, and
/// the name of its largest part. Particles stream through waves of this `wavenumber`.
fn wave_frequency(
    config: &Config,
    space: &PhaseSpace,
    scales: &Scales,
    wavenumber: f64,
) -> (f64, &'static str) {
    let oscillation = oscillation_frequency(config, space, scales, scales.plasma.plasma_frequency);
    let is_sound = oscillation < 0.5 * scales.plasma.plasma_frequency;
    let name = match (is_sound, config.field.gravity) {
        (true, _) => "sound waves",
        (false, Some(_)) => "free fall",
        (false, None) => "the plasma frequency",
    };
    let parts = [
        (oscillation, name),
        (3_f64.sqrt() * wavenumber * scales.plasma.speed, "particles streaming through the wave"),
        (
            scales.bounce_frequency(
                scales.initial_field.max(scales.voltage / space.x().length()) + scales.drive.amplitude,
            ),
            "particles bouncing in the field",
        ),
        (scales.gyrofrequency(), "the gyrofrequency"),
        (config.field.light_speed().unwrap_or(0.0) * scales.light_wavenumber(), "light waves"),
    ];
    let largest = parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or("", |part| part.1);
    (parts.iter().fold(0.0, |sum, part| part.0.hypot(sum)), largest)
}

/// The wavenumber of the waves through which particles stream. Beside an absorbing wall, the length of the box or of a
/// profile in it is no wavelength: only a drive keeps up a wave that is shorter than some Debye lengths.
fn lasting_wavenumber(config: &Config, scales: &Scales) -> f64 {
    let least_damped = 0.5 * scales.plasma.plasma_frequency / scales.plasma.speed;
    if config.x.absorbs() {
        scales.wavenumber.min(least_damped.max(scales.drive.wavenumber()))
    } else {
        scales.wavenumber
    }
}

fn bounds(config: &Config, space: &PhaseSpace, scales: &Scales) -> Vec<Bound> {
    let scheme = config.method.scheme;
    let oscillation = |(frequency, what): (f64, &str)| {
        let [tolerable, too_long] = radians_in_a_step(config).map(|radians| radians / frequency);
        // Beams near the threshold of instability have a slow root, whose error is not in proportion.
        // At an absorbing wall, a beam is only the flow to that wall.
        let safe = if scheme.order() == 2 && scales.plasma.has_beam && !config.x.absorbs() {
            tolerable / 3.0
        } else {
            tolerable
        };
        Bound { safe, tolerable, too_long, cause: format!("{what} (ω = {})", rough(frequency)) }
    };
    let wave = wave_frequency(config, space, scales, lasting_wavenumber(config, scales));
    let imposed = scales
        .frequencies
        .iter()
        .map(|(frequency, key)| (*frequency, if key.starts_with("field.drive") { "the drive" } else { key }));
    let mut bounds: Vec<Bound> = [wave].into_iter().chain(imposed).map(oscillation).collect();
    let (fastest, _) = wave_frequency(config, space, scales, scales.wavenumber);
    bounds.extend(
        (0..config.species.len()).flat_map(|species| of_relaxation(config, scales, species, fastest)),
    );
    for (pair, &rate) in scales.pair_rates.iter().enumerate() {
        let [safe, too_long] = [0.01, 0.5].map(|product| step_with_collisions(product, rate, fastest));
        bounds.push(Bound {
            safe,
            tolerable: safe,
            too_long,
            cause: format!("collisions.{pair} (ν = {})", rough(rate)),
        });
    }
    if config.field.boltzmann.is_some() {
        // No wave need be accurate at the very scale of the grid, but each must be stable.
        let frequency = shielded_frequency(config, scales.plasma.plasma_frequency, highest_wavenumber(space));
        let stable = if scheme == Scheme::Sl4 { 2.5 } else { 1.2 } / frequency;
        let cause = format!("the shortest sound waves of the grid (ω = {})", rough(frequency));
        bounds.push(Bound { safe: 0.75 * stable, tolerable: 0.75 * stable, too_long: stable, cause });
    }
    if scheme.is_exact_shift() && !config.solves_gauss() {
        // A kick cannot tell a particle that has moved a whole wavelength from one at rest. The
        // shortest wave has two nodes, and SL4's uneven stages weaken the effect.
        let nodes = if scheme == Scheme::Sl4 { 10.0 } else { 3.0 };
        let narrowest = space.axes.iter().map(Axis::width).fold(f64::INFINITY, f64::min);
        let safe = nodes * narrowest / space.basis.n as f64 / scales.plasma.top_speed;
        bounds.push(Bound {
            safe,
            tolerable: safe,
            too_long: if scales.plasma.has_beam { 2.0 * safe } else { f64::INFINITY },
            cause: "the resonance of exact shifts with short waves".into(),
        });
    }
    bounds
}

/// Collisions act apart from the rest of a step. They then err by about the `product` of ν dt and the radians that either they or
/// the `wave` turn in it.
fn step_with_collisions(product: f64, rate: f64, wave: f64) -> f64 {
    (product / (rate * wave.max(3.0 * rate))).sqrt()
}

/// The bounds of a species' own collisions, of its sponge, and of a source that follows the plasma.
fn of_relaxation(config: &Config, scales: &Scales, species: usize, wave: f64) -> [Bound; 3] {
    let reaction = scales.reaction_rates[species];
    let [_, rate] = scales.collision_rates[species];
    let sponge = scales.sponge_rates[species];
    // At long steps the error is a viscosity of order dt, which a fluid can bear. With a bath it would be
    // all of the transport.
    let is_fluid =
        config.species[species].collisions.as_ref().is_some_and(|collisions| !collisions.has_bath());
    let per_viscosity = f64::from(is_fluid) / (scales.wavenumber * scales.plasma.speed);
    let step = |product: f64, viscosity: f64| {
        step_with_collisions(product, rate, wave).max(viscosity * per_viscosity)
    };
    let bound = |safe, too_long, cause| Bound { safe, tolerable: safe, too_long, cause };
    [
        bound(step(0.01, 0.004), step(0.5, 0.02), format!("the collisions (ν = {})", rough(rate))),
        bound(0.3 / sponge, 1.0 / sponge, format!("the sponge (σ = {})", rough(sponge))),
        bound(0.05 / reaction, 0.5 / reaction, format!("species.{species}.source (ν = {})", rough(reaction))),
    ]
}

/// The nearest round number below, so that times read well and small changes leave the step alone.
pub(crate) fn round_down(value: f64) -> f64 {
    let exponent = value.log10().floor();
    let candidates = ["8", "6.25", "5", "4", "3.125", "2.5", "2", "1.6", "1.25", "1"];
    let mut numbers = candidates.iter().filter_map(|digits| format!("{digits}e{exponent}").parse().ok());
    numbers.find(|&number| number <= value).unwrap_or(value)
}

impl StepLimit {
    /// The config's own step, or else the default.
    pub fn new(config: &Config, space: &PhaseSpace, scales: &Scales) -> Result<Self> {
        let rate = crossing_rate(space, scales.initial_field, 1.0);
        let of_cfl = |cfl: f64, cause: String| Self { dt: cfl / rate, cfl, cause };
        let of_dt = |dt: f64, cause: String| Self { dt, cfl: dt * rate, cause };
        let (key, limit) = match (config.time.dt, config.time.cfl) {
            (Some(dt), _) => ("time.dt", of_dt(dt, "time.dt".into())),
            (_, Some(cfl)) => ("time.cfl", of_cfl(cfl, "time.cfl".into())),
            _ => {
                let cfl = config.method.default_cfl();
                let mesh = of_cfl(cfl, format!("the mesh (cfl {cfl})"));
                let bounds = bounds(config, space, scales);
                let is_tolerable = bounds.iter().all(|bound| mesh.dt <= bound.tolerable);
                let strictest =
                    bounds.into_iter().min_by(|a, b| a.safe.total_cmp(&b.safe)).filter(|_| !is_tolerable);
                ("time.cfl", strictest.map_or(mesh, |bound| of_dt(round_down(bound.safe), bound.cause)))
            }
        };
        let radians = scales.gyrofrequency() * limit.dt.min(config.time.end);
        if radians > MOST_GYRATION {
            refuse!(
                "{key}: particles would gyrate by {radians:.1e} radians in a step, and the limit is {MOST_GYRATION}; shorten it"
            );
        }
        let crossings =
            config.field.light_speed().unwrap_or(0.0) * limit.dt.min(config.time.end) / space.x().length();
        if crossings > MOST_CROSSINGS && config.field.has_open_end() {
            refuse!(
                "{key}: light would cross the box {crossings:.1e} times in a step, and with an open end the limit is {MOST_CROSSINGS}; shorten it"
            );
        }
        limit.check(config, key, rate).map(|()| limit)
    }

    /// Refuses a step that cannot work.
    fn check(&self, config: &Config, key: &str, rate: f64) -> Result<()> {
        let limit = self.dt;
        let end = config.time.end;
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
                // Undamped modes grow by (radius × cfl)⁴ / 8 a step. Allow e^20 in all, from rounding.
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

/// A warning, if steps as long as `longest` miss the physics.
pub(super) fn too_long(config: &Config, space: &PhaseSpace, scales: &Scales, longest: f64) -> Option<String> {
    let bounds = bounds(config, space, scales);
    let broken = bounds
        .iter()
        .filter(|bound| longest > bound.too_long)
        .min_by(|a, b| a.too_long.total_cmp(&b.too_long))?;
    let safe = bounds.iter().map(|bound| bound.safe).fold(f64::INFINITY, f64::min);
    Some(format!(
        "steps of {} are too long for {}, so frequencies and growth rates can be wrong; set time.dt to {} or less, or remove {} for a default",
        rough(longest),
        broken.cause,
        rough(round_down(safe)),
        if config.time.dt.is_some() { "it" } else { "time.cfl" }
    ))
}

/// The time between rows: the config's, or the power of ten nearest a tenth of the fastest time scale.
pub(crate) fn row_interval(config: &Config, space: &PhaseSpace, scales: &Scales) -> f64 {
    config.output.diagnostics_every.unwrap_or_else(|| {
        let exponent = (0.1
            / wave_frequency(config, space, scales, scales.wavenumber).0.max(scales.imposed_frequency()))
        .log10()
        .round();
        format!("1e{exponent}").parse().unwrap_or(0.1)
    })
}
