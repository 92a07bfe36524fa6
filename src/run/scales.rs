//! The sizes and frequencies of a problem, from which follow its step and what counts as amiss.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::course::{Course, scattered};
use super::supply::{Supply, peak_of_source};
use crate::config::{Binding, CollisionOperator};
use crate::dg::{AlongX, InitialState, PhaseSpace};
use crate::scheme::Sampled;
use crate::{Config, Error, Result};

/// Particles count as the tail, and not as part of the plasma, below this share of the peak of f.
const TAIL: f64 = 1e-3;

/// What the initial state gives, with the plasma that is to come. A checkpoint keeps it, since an initial array may not last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct PlasmaScales {
    /// The largest over x.
    pub plasma_frequency: f64,
    /// Of what varies in x, or zero.
    pub wavenumber: f64,
    /// The largest root mean square velocity of a species.
    pub speed: f64,
    /// The highest speed of a charged species, short of its tail.
    pub top_speed: f64,
    /// Whether f rises with |v| anywhere, as it does below a beam.
    pub has_beam: bool,
    /// Whether a good part of f is negative.
    pub has_both_signs: bool,
    /// Σ |q| n, and the part of that which varies in x.
    pub charge_density: f64,
    pub seeded_charge: f64,
    /// The largest share of a species' f that varies in x.
    pub seed: f64,
    /// Whether a source takes particles away anywhere.
    #[serde(default)]
    pub has_sink: bool,
}

impl PlasmaScales {
    pub(super) fn new(space: &PhaseSpace, initial: &InitialState, supplies: &[Supply]) -> Self {
        let mut scales = Self { plasma_frequency: initial.plasma_frequency, ..Self::default() };
        for Supply { species, shape, gain, entering, .. } in supplies {
            scales.has_sink |= entering.is_none() && shape.lowest < -TAIL * shape.peak;
            let species = &space.species[*species];
            let square = species.charge * species.charge_over_mass() * gain * shape.peak_density;
            scales.plasma_frequency = scales.plasma_frequency.hypot(square.sqrt());
        }
        let present = space.species.iter().zip(&initial.species).map(|(species, f)| (species, f, 1.0));
        let to_come =
            supplies.iter().map(|supply| (&space.species[supply.species], &supply.shape, supply.gain));
        for (species, f, gain) in present.chain(to_come) {
            let speed_of = |cell: usize| species.v().point(cell, 0.0).abs();
            scales.wavenumber = scales.wavenumber.max(f.along_x.wavenumber);
            scales.speed = scales.speed.max(f.speed(species.v()));
            scales.has_both_signs |= f.lowest < -0.5 * f.peak;
            let charge = (species.charge * gain * f.mean_density).abs();
            scales.charge_density += charge;
            scales.seeded_charge += charge * f.along_x.variation;
            scales.seed = scales.seed.max(f.along_x.variation);
            for (cell, &peak) in f.v_peaks.iter().enumerate() {
                if species.charge != 0.0 && peak > TAIL * f.peak {
                    let is_below = |other: usize| {
                        f.v_peaks
                            .get(other)
                            .is_some_and(|&low| low < 0.99 * peak && speed_of(other) < speed_of(cell))
                    };
                    scales.top_speed = scales.top_speed.max(speed_of(cell));
                    scales.has_beam |= is_below(cell + 1) || is_below(cell.wrapping_sub(1));
                }
            }
        }
        scales
    }
}

/// What `field.drive` gives over the whole run. All is zero without one.
#[derive(Debug, Clone, Default)]
pub(crate) struct DriveScales {
    /// The largest magnitude, in the solver's units.
    pub amplitude: f64,
    /// Between its jumps.
    pub frequency: f64,
    pub along_x: AlongX,
}

impl DriveScales {
    fn new(config: &Config, space: &PhaseSpace, courses: &[(Course, String)]) -> Self {
        let (Some(drive), [(course, _), ..]) = (&config.field.drive, courses) else { return Self::default() };
        let telling: Vec<f64> =
            course.strongest.into_iter().chain(scattered(4, 0.0, config.time.end)).collect();
        let lines = |xs: &[f64]| {
            let mut lines = vec![0.0; telling.len() * xs.len()];
            drive.evaluate(&telling, xs, &mut lines, &mut Vec::new());
            lines
        };
        Self {
            amplitude: course.amplitude / space.field_unit,
            frequency: course.frequency,
            along_x: AlongX::measure(space, &drive.landmarks(), &lines),
        }
    }
}

/// The scales of the plasma and of the config's formulas together.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    pub plasma: PlasmaScales,
    pub drive: DriveScales,
    /// The largest |E| at the start.
    pub initial_field: f64,
    /// The largest wavenumber that is seeded or driven, and at least that of the box.
    pub wavenumber: f64,
    /// The largest |q/m|.
    pub charge_over_mass: f64,
    /// The frequency of each formula in t, with its key.
    pub frequencies: Vec<(f64, String)>,
    /// The times at which one of them jumps, in order.
    pub switches: Vec<f64>,
    /// The largest |φ(right) - φ(left)| that is imposed, in the solver's units.
    pub voltage: f64,
    /// The least and the greatest collision rate of each species.
    pub collision_rates: Vec<[f64; 2]>,
    /// The greatest rate of its sponge.
    pub sponge_rates: Vec<f64>,
}

impl Scales {
    /// Refuses a formula that is plainly undefined, or out of its range, at some time of the run.
    pub fn new(
        config: &Config,
        space: &PhaseSpace,
        plasma: PlasmaScales,
        initial_field: f64,
    ) -> Result<Self> {
        let range = |formula: Option<Sampled>| {
            let range = formula.map_or(Ok([0.0; 2]), |mut formula| formula.range(config.time.end));
            range.map_err(|error| Error::Input(error.to_string()))
        };
        Sampled::all(config, space).into_iter().try_for_each(|formula| range(Some(formula)).map(drop))?;
        let courses = courses(config, space)?;
        let mut switches: Vec<f64> = courses.iter().flat_map(|(course, _)| course.switches.clone()).collect();
        switches.sort_by(f64::total_cmp);
        switches.dedup();
        let [lowest, highest] = range(Sampled::voltage(config, space))?;
        let rates =
            (0..space.species.len()).map(|species| range(Sampled::collision_rate(config, space, species)));
        let drive = DriveScales::new(config, space, &courses);
        let wavenumber = plasma.wavenumber.max(drive.along_x.wavenumber);
        // A sum over nodes misses a little of the slope, and most seeds are one mode of the box.
        let mode = wavenumber * space.x().length() / TAU;
        Ok(Self {
            frequencies: courses.into_iter().map(|(course, key)| (course.frequency, key)).collect(),
            switches,
            voltage: highest.max(-lowest),
            sponge_rates: (0..space.species.len())
                .map(|species| Ok(range(Sampled::sponge(config, space, species))?[1]))
                .collect::<Result<_>>()?,
            collision_rates: rates.collect::<Result<_>>()?,
            plasma,
            drive,
            initial_field,
            wavenumber: mode.round().max(1.0) * TAU / space.x().length(),
            charge_over_mass: space
                .species
                .iter()
                .map(|kind| kind.charge_over_mass().abs())
                .fold(0.0, f64::max),
        })
    }

    /// That of the fastest formula in t.
    pub fn imposed_frequency(&self) -> f64 {
        self.frequencies.iter().fold(0.0, |fastest, (frequency, _)| frequency.max(fastest))
    }

    /// Whether collisions wipe out a species' ripples in v before the grid can bring them back.
    pub fn is_smoothed(&self, config: &Config, space: &PhaseSpace, species: usize, spread: f64) -> bool {
        let (time, [rate, _]) = (self.recurrence_time(space, species), self.collision_rates[species]);
        let foldings = match config.species[species].collisions.as_ref().map(|collisions| collisions.operator)
        {
            // Diffusion acts on a ripple whose wavenumber in v grows as k t, until drag checks that.
            Some(CollisionOperator::Dougherty) => {
                let diffused = (self.wavenumber * spread * time).powi(2) * rate * time;
                rate * time + diffused / (3.0 + (rate * time).powi(2))
            }
            _ => rate * time,
        };
        foldings > 14.0
    }

    /// The rate at which particles swing in the troughs of a wave of this strength.
    pub fn bounce_frequency(&self, field: f64) -> f64 {
        (self.wavenumber * self.charge_over_mass * field).sqrt()
    }

    /// The share of f that starts a wave, and the key that sets it.
    pub fn seed(&self) -> (f64, &'static str) {
        // The drive moves velocities by about qE / mω, which changes f by that over its width.
        let PlasmaScales { plasma_frequency, speed, seed, .. } = self.plasma;
        let frequency = plasma_frequency.max(self.drive.frequency).max(self.wavenumber * speed);
        let driven = self.charge_over_mass * self.drive.amplitude / (frequency * speed);
        if driven > seed { (driven, "field.drive") } else { (seed, "species.initial") }
    }

    /// About the charge density that the seeds and the drive set moving, each species on its own.
    pub fn stirred_charge(&self) -> f64 {
        let response = (self.plasma.plasma_frequency / self.drive.frequency).powi(2).min(1.0);
        self.plasma.seeded_charge + self.wavenumber * self.drive.amplitude * response
    }

    /// Whether particles move with the waves: with a slow drive, a slow wave of several species, or a
    /// plasma wave that is not much longer than the Debye length.
    pub fn is_resonant(&self, space: &PhaseSpace) -> bool {
        let PlasmaScales { plasma_frequency, speed, top_speed, .. } = self.plasma;
        let ratios = || {
            space.species.iter().map(|species| species.charge_over_mass().abs()).filter(|&ratio| ratio > 0.0)
        };
        self.drive.amplitude > 0.0 && self.drive.frequency < self.wavenumber * top_speed
            || ratios().any(|ratio| ratio < 0.5 * self.charge_over_mass)
            || self.wavenumber * speed > 0.25 * plasma_frequency
    }

    /// The time in which a species' velocity grid first brings a phase-mixed wave back.
    pub fn recurrence_time(&self, space: &PhaseSpace, species: usize) -> f64 {
        TAU / (self.wavenumber * space.species[species].v().width())
    }
}

/// [`Scales::imposed_frequency`], which needs no plasma.
pub(crate) fn imposed_frequency(config: &Config) -> Result<f64> {
    Ok(Scales::new(config, &PhaseSpace::new(config), PlasmaScales::default(), 0.0)?.imposed_frequency())
}

/// Of every formula in t, with its key. The drive comes first.
fn courses(config: &Config, space: &PhaseSpace) -> Result<Vec<(Course, String)>> {
    let (x, end) = (space.x(), config.time.end);
    let of_sampled = |Sampled { key, formula, axis, .. }| {
        (Course::new(&formula, axis.map_or([0.0; 2], |axis| [axis.min, axis.max]), end), key)
    };
    let mut all: Vec<_> = Sampled::all(config, space).into_iter().map(of_sampled).collect();
    for (species, source) in config
        .species
        .iter()
        .enumerate()
        .filter_map(|(index, species)| Some((index, species.source.as_ref()?)))
    {
        let [_, v] = peak_of_source(config, space, species, source)?;
        let along_x = source.rearranged(&[Binding::Inner, Binding::Fixed(v), Binding::Outer]);
        all.push((Course::new(&along_x, [x.min, x.max], end), format!("species.{species}.source")));
    }
    Ok(all)
}
