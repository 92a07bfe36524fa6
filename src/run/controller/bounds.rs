//! The bounds that the physics puts on the step. `docs/accuracy.md` lists them.

use std::f64::consts::PI;

use super::Pace;
use crate::Config;
use crate::config::{Expression, Scheme, Species};
use crate::forecast::Setup;
use crate::grid::{Axis, PhaseSpace};
use crate::number::rough;
use crate::scheme::Origin;

/// Limits on ν dt for a source or sink of rate ν whose formula uses the plasma's moments. It is explicit, and errs by about (ν dt)²/2 in each e-fold.
/// The first limit keeps a growth by ten thousand within 0.7 %. Beyond the second, errors reach some per cent in each e-fold.
const FEEDBACK_IN_A_STEP: [f64; 2] = [0.04, 0.3];

/// The limit on ω dt with a source or a sponge (an absorbing layer). Splitting either off the step errs by (ω dt)²/12 with any scheme.
const WITH_A_SOURCE: f64 = 0.22;

pub(super) struct Bound {
    /// The time step that one physical process, such as a wave or collisions, asks for. It is taken if no other process asks for less.
    pub safe: f64,
    /// The longest time step at the scheme's default CFL number that a physical process accepts, without imposing its own shorter step.
    pub tolerable: f64,
    /// The time step beyond which the errors in one physical process, such as a wave or collisions, reach a few per cent.
    pub too_long: f64,
    /// The physical process that limits the time step, in words for a message.
    pub cause: String,
}

impl Bound {
    fn new([safe, too_long]: [f64; 2], cause: String) -> Self {
        Self { safe, tolerable: safe, too_long, cause }
    }
}

/// Two limits on ω dt for an oscillation: the one that the default step keeps, and the one beyond which a user's step gets a warning.
pub(crate) fn radians_in_a_step(config: &Config) -> [f64; 2] {
    match config.method.scheme {
        Scheme::Sl4 if !config.walls_limit_the_order() => [1.0, 2.5],
        scheme if scheme.order() == 4 && !config.walls_limit_the_order() => [0.3, 0.8],
        _ => [0.15, 0.6],
    }
}

/// The frequency at which a plasma of this `plasma_frequency` oscillates at a wavenumber. Boltzmann electrons shield the ions, so that a long
/// wave is a sound wave. Negative ions can make sound much faster, so with them the shielding is ignored.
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

/// The plasma's oscillation frequency, with any shielding by Boltzmann electrons. It is taken at the initial perturbation's wavenumber or, if higher,
/// at that of the shortest wave that the grid carries well, into which the perturbation may steepen.
pub(crate) fn oscillation_frequency(Setup { config, space, scales }: Setup, plasma_frequency: f64) -> f64 {
    shielded_frequency(config, plasma_frequency, scales.wavenumber.max(highest_wavenumber(space) / 3.0))
}

/// The frequency of the plasma's fastest wave, as Bohm and Gross give it with trapping, gyration and light added, and
/// the name of its largest part. Particles stream through waves of this `wavenumber`.
pub(crate) fn wave_frequency(setup: Setup, pace: &Pace, wavenumber: f64) -> (f64, &'static str) {
    let Setup { config, space, scales } = setup;
    let oscillation = oscillation_frequency(setup, pace.plasma_frequency);
    let is_sound = oscillation < 0.5 * pace.plasma_frequency;
    let name = match (is_sound, config.field.gravity) {
        (true, _) => "sound waves",
        (false, Some(_)) => "free fall",
        (false, None) => "the plasma frequency",
    };
    let field = pace.field.max(scales.voltage / space.x().length()) + scales.drive.amplitude;
    let parts = [
        (oscillation, name),
        (3_f64.sqrt() * wavenumber * pace.speed, "particles streaming through the wave"),
        ((scales.wavenumber * scales.charge_over_mass * field).sqrt(), "particles bouncing in the field"),
        (pace.gyrofrequency, "the gyrofrequency"),
        (config.field.light_speed().unwrap_or(0.0) * scales.light_wavenumber(), "light waves"),
    ];
    let largest = parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map_or("", |part| part.1);
    (parts.iter().fold(0.0, |sum, part| part.0.hypot(sum)), largest)
}

/// The k of the thermal term √3 k v_th in the wave frequency that limits the time step. With an absorbing wall, k is capped at 0.5/λ_D, or at a
/// drive's k if that is higher, since only a drive keeps up a shorter wave against Landau damping.
fn lasting_wavenumber(Setup { config, scales, .. }: Setup, pace: &Pace) -> f64 {
    let least_damped = 0.5 * pace.plasma_frequency / pace.speed;
    if config.x.absorbs() {
        scales.wavenumber.min(least_damped.max(scales.drive.wavenumber()))
    } else {
        scales.wavenumber
    }
}

pub(super) fn bounds(setup: Setup, pace: &Pace) -> Vec<Bound> {
    let (fastest, _) = wave_frequency(setup, pace, setup.scales.wavenumber);
    let mut bounds = of_oscillations(setup, pace);
    let species = 0..setup.config.species.len();
    bounds.extend(species.flat_map(|species| of_relaxation(setup, pace, species, fastest)));
    bounds.extend(pace.pairs.iter().enumerate().map(|(pair, &rate)| {
        let steps = [0.01, 0.5].map(|product| step_with_collisions(product, rate, fastest));
        Bound::new(steps, format!("collisions.{pair} (ν = {})", rough(rate)))
    }));
    bounds.extend(of_the_shortest_waves(setup, pace));
    bounds
}

/// The limits on the time step from the plasma's waves, from each time-dependent formula, and from the particles' transit to a wall.
fn of_oscillations(setup @ Setup { config, space, scales }: Setup, pace: &Pace) -> Vec<Bound> {
    let [mut radians, too_many] = radians_in_a_step(config);
    if config.species.iter().any(Species::has_sources) {
        radians = radians.min(WITH_A_SOURCE);
    } else if space.is_empty {
        // Without a plasma, light is advanced exactly and only an antenna's current errs, so ω dt may reach the limit for a split-off source.
        radians = radians.max(WITH_A_SOURCE);
    }
    // The factor by which a second-order scheme's step is shortened, since its error in a wave's phase adds up. It is largest with a beam, whose
    // growth rate near threshold is sensitive. It is 1 at an absorbing wall, where waves leave and a beam is only the flow to the wall, and with
    // Boltzmann electrons but no beam, where the limiting frequency is already that of a wave near the grid's scale.
    let caution = match config.method.scheme.order() == 2 && !config.x.absorbs() {
        true if scales.plasma.has_beam => 3.0,
        true if config.field.boltzmann.is_none() && !space.is_empty => 1.5,
        _ => 1.0,
    };
    let bound = |(frequency, what): (f64, &str)| Bound {
        safe: radians / frequency / caution,
        tolerable: radians / frequency,
        too_long: too_many / frequency,
        cause: format!("{what} (ω = {})", rough(frequency)),
    };
    let wave = wave_frequency(setup, pace, lasting_wavenumber(setup, pace));
    let imposed = scales.formulas.iter();
    let imposed =
        imposed.map(|own| (own.frequency, if own.origin == Origin::Drive { "the drive" } else { &own.key }));
    // A source adds its particles in two bunches per step, so a step must be short beside their transit to a wall.
    let transit = (config.x.absorbs() && config.species.iter().any(Species::has_sources))
        .then(|| (PI * pace.speed / space.x().length(), "particles crossing the box"));
    [wave].into_iter().chain(imposed).chain(transit).map(bound).collect()
}

/// The longest time step with which the grid's shortest waves are sure not to grow in the initial plasma. It is infinite if no step makes them grow.
pub(crate) fn longest_stable_step(setup: Setup) -> f64 {
    let plasma = &setup.scales.plasma;
    let pace = Pace { plasma_frequency: plasma.plasma_frequency, speed: plasma.speed, ..Pace::default() };
    let bounds = of_the_shortest_waves(setup, &pace);
    bounds
        .iter()
        .filter(|bound| bound.too_long.is_finite())
        .map(|bound| bound.safe)
        .fold(f64::INFINITY, f64::min)
}

/// The limits on the time step from the grid's shortest waves. Those waves need not be accurate, but must not grow or alias to longer ones.
fn of_the_shortest_waves(Setup { config, space, scales }: Setup, pace: &Pace) -> Vec<Bound> {
    let scheme = config.method.scheme;
    let mut bounds = Vec::new();
    if config.field.boltzmann.is_some() {
        let frequency = shielded_frequency(config, pace.plasma_frequency, highest_wavenumber(space));
        let stable = if scheme == Scheme::Sl4 { 2.5 } else { 1.2 } / frequency;
        let cause = format!("the shortest sound waves of the grid (ω = {})", rough(frequency));
        bounds.push(Bound::new([0.75 * stable, stable], cause));
    }
    if let Some(c) = config.field.light_speed() {
        // An antenna's current is applied once a step, which aliases it to the frequency 2π/dt. Its shortest light waves must stay below that.
        let frequency = c * scales.drive.antenna_wavenumber;
        let cause = format!("the shortest waves of the antenna (ω = {})", rough(frequency));
        bounds.push(Bound::new([2.5, 5.0].map(|radians| radians / frequency), cause));
    }
    if scheme.is_exact_shift() && !config.solves_gauss() {
        // The most node spacings that the fastest particle may cross in a step, since a kick cannot tell one that has moved a whole wavelength from
        // one at rest. The grid's shortest wave spans two nodes, and the uneven substeps of the scheme SL4 weaken this resonance.
        let nodes = if scheme == Scheme::Sl4 { 10.0 } else { 3.0 };
        let narrowest = space.axes.iter().map(Axis::width).fold(f64::INFINITY, f64::min);
        let heated = (pace.speed / scales.plasma.speed).max(1.0);
        let safe = nodes * narrowest / space.basis.n as f64 / (heated * scales.plasma.top_speed);
        let too_long = if scales.plasma.has_beam { 2.0 * safe } else { f64::INFINITY };
        bounds.push(Bound::new([safe, too_long], "the resonance of exact shifts with short waves".into()));
    }
    bounds
}

/// The time step dt at which the collisions' splitting error, about ν dt × max(ω, 3ν) dt, equals `product`. ν is `rate`, and ω is `wave`.
fn step_with_collisions(product: f64, rate: f64, wave: f64) -> f64 {
    (product / (rate * wave.max(3.0 * rate))).sqrt()
}

/// The limits on the time step from a species' own collisions, its sponge (absorbing layer), and a source or inflow that depends on the plasma.
fn of_relaxation(setup: Setup, pace: &Pace, species: usize, wave: f64) -> [Bound; 3] {
    let own = &setup.config.species[species];
    let [rate, sponge, feedback] =
        [&pace.collisions, &pace.sponges, &pace.feedbacks].map(|rates| rates[species]);
    // With collisions at ν dt ≫ 1, the splitting error is a viscosity of order dt, which a fluid tolerates. If the collisions are with a fixed
    // background (a bath), that error would be all of the transport.
    let is_fluid = own.collisions.as_ref().is_some_and(|collisions| !collisions.has_bath());
    let per_viscosity = f64::from(is_fluid) / (setup.scales.wavenumber * pace.speed);
    let of_collisions = [(0.01, 0.004), (0.5, 0.02)]
        .map(|(product, viscosity)| step_with_collisions(product, rate, wave).max(viscosity * per_viscosity));
    let sponge_reacts = own.sponge.as_ref().is_some_and(Expression::uses_plasma);
    let of_sponge = if sponge_reacts { FEEDBACK_IN_A_STEP } else { [0.3, 1.0] };
    let of_feed = FEEDBACK_IN_A_STEP.map(|product| product / feedback);
    let feed = if own.source.as_ref().is_some_and(Expression::uses_plasma) { "source" } else { "inflow" };
    [
        Bound::new(of_collisions, format!("the collisions (ν = {})", rough(rate))),
        Bound::new(of_sponge.map(|product| product / sponge), format!("the sponge (σ = {})", rough(sponge))),
        Bound::new(of_feed, format!("species.{species}.{feed} (ν = {})", rough(feedback))),
    ]
}
