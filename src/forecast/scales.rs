//! The sizes and frequencies of a problem, as far as they are known before its first step.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::drive::DriveScales;
use super::incidence::Incidence;
use super::jumps::MOST_JUMPS;
use super::refusal;
use super::supply::{SourcePeak, Supply, peak_of_source};
use super::time_dependence::TimeDependence;
use crate::config::{Component, Operation};
use crate::error::refuse;
use crate::grid::{Axis, PhaseSpace, Species, Variation};
use crate::initial::{InitialSpecies, InitialState, strongest};
use crate::scheme::{Origin, Sampled, estimated};
use crate::{Config, Result};

/// The share of its peak below which f counts as the tail of the distribution, and sets no scale.
const TAIL: f64 = 1e-3;

/// The scales of the initial plasma, with what inflows and sources will bring. A checkpoint keeps them, since the file
/// of an initial f may be gone when the run is resumed. A member that an older checkpoint lacks is zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct PlasmaScales {
    /// The largest plasma frequency over space.
    pub plasma_frequency: f64,
    /// The typical wavenumber along x of the initial f and field, or zero if nothing varies along x. `wavenumber_y` is the same along y.
    pub wavenumber: f64,

    pub wavenumber_y: f64,
    /// Along each axis of space, the wavenumber of the shortest wave in `field.initial`.
    pub top_wavenumbers: [f64; 2],
    /// The largest |B| at t = 0, and the magnitude of the mean of B over space.
    pub magnetic_field: [f64; 2],
    /// The mean over space of Bx, By and Bz at t = 0.
    pub mean_b: [f64; 3],
    /// The force per unit charge on a typical particle, from the part of `field.initial` that varies in space.
    pub seeded_force: f64,
    /// The largest root mean square velocity of a species, along any axis.
    pub speed: f64,
    /// The highest speed at which the f of a charged species is above [`TAIL`] of its peak.
    pub top_speed: f64,
    /// Whether f rises with |v| anywhere, as it does on the slow side of a beam.
    pub has_beam: bool,
    /// Whether f falls below minus half its peak anywhere.
    pub has_both_signs: bool,
    /// Σ |q| n over the species. `seeded_charge` is the part of that sum which varies in space.
    pub charge_density: f64,
    pub seeded_charge: f64,
    /// The relative size δf/f of the initial f's variation in space, for the species in which it is largest.
    pub seed: f64,
    /// Whether `field.initial` breaks Gauss's law.
    pub is_divergent: bool,
    /// Whether a source takes particles away anywhere.
    pub has_sink: bool,
    /// The largest f. The next two fields are the largest density, and about the largest integral of f over space.
    pub peak: f64,

    pub peak_density: f64,

    pub peak_over_space: f64,
}

impl PlasmaScales {
    pub(super) fn new(space: &PhaseSpace, initial: &InitialState, supplies: &[Supply]) -> Self {
        let mut scales = Self {
            plasma_frequency: initial.plasma_frequency,
            is_divergent: initial.is_divergent,
            ..Self::default()
        };
        for (species, f) in space.species.iter().zip(&initial.species) {
            scales.add_species(space, species, f, 1.0);
        }
        scales.take_supplies(space, supplies);
        let magnetic = || Component::magnetic().filter_map(|index| initial.fields.get(index));
        let of_the_mean = magnetic().fold(0.0, |size, field| space.mean(field).hypot(size));
        scales.magnetic_field = [strongest(magnetic()), of_the_mean];
        scales.mean_b =
            Component::B.map(|index| initial.fields.get(index).map_or(0.0, |own| space.mean(own)));
        for given in &initial.given {
            let is_magnetic = Component::ALL[given.component].is_magnetic;
            for (axis, variation) in given.variations.iter().enumerate() {
                let force = variation.amplitude * given.peak * if is_magnetic { scales.speed } else { 1.0 };
                scales.seeded_force = scales.seeded_force.max(force);
                scales.take_wavenumber(axis, variation);
                scales.top_wavenumbers[axis] = scales.top_wavenumbers[axis].max(variation.top_wavenumber);
            }
        }
        scales
    }

    /// Updates these scales, such as the plasma frequency and the speeds, for the plasma that inflows and sources will bring.
    pub(crate) fn take_supplies(&mut self, space: &PhaseSpace, supplies: &[Supply]) {
        for Supply { species, shape, gain, entering, .. } in supplies {
            let species = &space.species[*species];
            self.has_sink |= entering.is_none() && shape.lowest < -TAIL * shape.peak;
            let square = species.charge * species.charge_over_mass() * gain * shape.peak_density;
            self.plasma_frequency = self.plasma_frequency.hypot(square.abs().sqrt());
            self.add_species(space, species, shape, *gain);
        }
    }

    fn take_wavenumber(&mut self, axis: usize, variation: &Variation) {
        let own = if axis == 0 { &mut self.wavenumber } else { &mut self.wavenumber_y };
        *own = own.max(variation.wavenumber);
    }

    fn add_species(&mut self, space: &PhaseSpace, species: &Species, f: &InitialSpecies, gain: f64) {
        self.peak = self.peak.max(gain * f.peak);
        self.peak_density = self.peak_density.max(gain * f.peak_density);
        self.peak_over_space =
            self.peak_over_space.max(gain * f.peak * space.volume() * f.mean_density / f.peak_density);
        f.space.iter().enumerate().for_each(|(axis, over)| self.take_wavenumber(axis, &over.variation));
        self.has_both_signs |= f.lowest < -0.5 * f.peak;
        let charge = (species.charge * gain * f.mean_density).abs();
        self.charge_density += charge;
        self.seeded_charge += charge * f.seed();
        self.seed = self.seed.max(f.seed());
        for (axis, (v, over)) in species.axes.iter().zip(&f.velocity).enumerate() {
            let speed_of = |cell: usize| v.point(cell, 0.0).abs();
            self.speed = self.speed.max(over.speed(v));
            let is_in_the_bulk = |(_, peak): &(usize, &f64)| species.charge != 0.0 && **peak > TAIL * f.peak;
            for (cell, &peak) in over.peaks.iter().enumerate().filter(is_in_the_bulk) {
                let is_below = |other: usize| {
                    let is_lower = over.peaks.get(other).is_some_and(|&low| low < 0.99 * peak);
                    is_lower && speed_of(other) < speed_of(cell)
                };
                self.top_speed = self.top_speed.max(speed_of(cell));
                self.has_beam |=
                    axis < f.space.len() && (is_below(cell + 1) || is_below(cell.wrapping_sub(1)));
            }
        }
    }
}

/// The frequencies, wavenumbers and amplitudes of a problem: those of the plasma, and those of the config's formulas.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    pub plasma: PlasmaScales,
    pub drive: DriveScales,
    /// The largest |E| at the start.
    pub initial_field: f64,
    /// Along each axis, the largest wavenumber of the initial perturbation or the external field, or else 2π/L along x. `wavenumber` is their norm.
    pub wavenumbers: Vec<f64>,
    pub wavenumber: f64,
    /// The largest |q/m|.
    pub charge_over_mass: f64,
    /// How each of the config's formulas changes in time.
    pub formulas: Vec<TimeDependence>,
    /// The times at which any formula of the config jumps, in order.
    pub switches: Vec<f64>,
    /// The largest |φ(right) - φ(left)| that is imposed, in the solver's units.
    pub voltage: f64,
    /// The least and the greatest collision rate of each species.
    pub collision_rates: Vec<[f64; 2]>,
    /// The node of space at which each source is strongest.
    pub source_peaks: Vec<usize>,
    /// The largest field of the incoming light, in the solver's units.
    pub incoming_field: f64,
    /// In a plane, the angles at which each component of the incoming light arrives.
    pub incidences: Vec<Incidence>,
}

/// A config with its grid and its physical scales, from which the checks before the first step and the limits on dt follow.
#[derive(Clone, Copy)]
pub(crate) struct Setup<'a> {
    pub config: &'a Config,
    pub space: &'a PhaseSpace,
    pub scales: &'a Scales,
}

impl Scales {
    /// Measures the scales of the config's formulas, and refuses one that is plainly undefined, or out of its range, at some time of the run.
    pub fn new(
        config: &Config,
        space: &PhaseSpace,
        plasma: PlasmaScales,
        initial_field: f64,
    ) -> Result<Self> {
        let end = config.time.end;
        let mut formulas = Vec::new();
        let (mut voltage, mut collision_rates) = (0.0, vec![[0.0; 2]; space.species.len()]);
        for mut own in Sampled::all(config, space) {
            let [lowest, highest] = own.range(end).map_err(refusal)?;
            match own.origin {
                Origin::Voltage => voltage = highest.max(-lowest),
                Origin::Collisions(species) => collision_rates[species] = [lowest, highest],
                _ => {}
            }
            formulas.push(TimeDependence::new(own.key, own.origin, &own.formula, &own.axes, end));
        }
        let mut source_peaks = Vec::new();
        for (species, own) in config.species.iter().enumerate() {
            let Some(source) = own.source.as_ref().map(|own| estimated(config, space, own)) else { continue };
            let SourcePeak { node, velocity, .. } = peak_of_source(config, space, species, &source)?;
            source_peaks.push(node);
            let position = (1..=space.axes.len()).map(Operation::Variable);
            let velocity = velocity.into_iter().map(Operation::Number);
            let in_space = source.rearranged(position.chain(velocity).chain([Operation::Variable(0)]));
            let key = format!("species.{species}.source");
            formulas.push(TimeDependence::new(key, Origin::Other, &in_space, &space.axes, end));
        }
        if let Some(TimeDependence { key, .. }) = formulas.iter().find(|own| own.switches.len() > MOST_JUMPS)
        {
            refuse!(
                "{key}: it jumps more than {MOST_JUMPS} times, and a step must land on each; smooth it, or lower time.end"
            );
        }
        let of_light = formulas.iter().filter(|own| own.origin == Origin::IncomingLight);
        let mut switches: Vec<f64> = formulas.iter().flat_map(|own| own.switches.clone()).collect();
        switches.sort_by(f64::total_cmp);
        switches.dedup();
        let drive = DriveScales::new(config, space, &formulas).map_err(refusal)?;
        // Round the perturbation's wavenumber to a multiple of 2π/L. Most perturbations are one such mode, whose k the grid slightly underestimates.
        let of_axis = |(index, axis): (usize, &Axis)| {
            let driven = drive.variations.iter().map(|(_, along)| along[index].wavenumber);
            let largest = driven.fold([plasma.wavenumber, plasma.wavenumber_y][index], f64::max);
            (largest * axis.length() / TAU).round() * TAU / axis.length()
        };
        let mut wavenumbers: Vec<f64> = space.axes.iter().enumerate().map(of_axis).collect();
        if wavenumbers.iter().all(|&wavenumber| wavenumber == 0.0) {
            wavenumbers[0] = TAU / space.x().length();
        }
        let charges_over_masses = space.species.iter().map(|own| own.charge_over_mass().abs());
        Ok(Self {
            source_peaks,
            incoming_field: of_light.fold(0.0, |most, own| own.amplitude.max(most)) / space.field_unit,
            incidences: Incidence::all(config),
            formulas,
            switches,
            voltage,
            collision_rates,
            plasma,
            drive,
            initial_field,
            wavenumber: wavenumbers.iter().fold(0.0, |size, along| along.hypot(size)),
            wavenumbers,
            charge_over_mass: charges_over_masses.fold(0.0, f64::max),
        })
    }

    /// The highest frequency of any time-dependent formula in the config.
    pub fn imposed_frequency(&self) -> f64 {
        self.formulas.iter().fold(0.0, |fastest, own| own.frequency.max(fastest))
    }

    /// The wavenumber of the shortest light wave that is seeded or driven. Unlike a short plasma wave, it is not damped away.
    pub fn light_wavenumber(&self) -> f64 {
        let along = |(axis, &wavenumber): (usize, &f64)| {
            let driven = self.drive.variations.iter().map(|(_, along)| along[axis].top_wavenumber);
            driven.fold(self.plasma.top_wavenumbers[axis].max(wavenumber), f64::max)
        };
        self.wavenumbers.iter().enumerate().map(along).fold(0.0, f64::hypot)
    }

    /// The largest |B| of the initial field, plus the largest external |B| of `field.drive`.
    pub fn strongest_b(&self) -> f64 {
        self.plasma.magnetic_field[0] + self.drive.magnetic
    }

    /// The relative size δf/f of the perturbation that starts a wave, and the config key that sets it.
    pub fn seed(&self) -> (f64, &'static str) {
        // A field E at frequency ω moves velocities by about qE/mω, so δf/f is about that change of velocity over the thermal speed.
        let PlasmaScales { plasma_frequency, speed, seed, .. } = self.plasma;
        let frequency = plasma_frequency.max(self.drive.frequency).max(self.wavenumber * speed);
        let forces = [(self.drive.amplitude, "field.drive"), (self.plasma.seeded_force, "field.initial")];
        let seeds =
            forces.into_iter().map(|(force, key)| (self.charge_over_mass * force / (frequency * speed), key));
        seeds.fold((seed, "species.initial"), |best, next| if next.0 > best.0 { next } else { best })
    }

    /// An estimate of the charge density that the initial perturbations and the external field stir up, with no cancellation between species.
    pub fn stirred_charge(&self) -> f64 {
        let response = (self.plasma.plasma_frequency / self.drive.frequency).powi(2).min(1.0);
        self.plasma.seeded_charge
            + self.wavenumber * (self.drive.amplitude * response + self.plasma.seeded_force)
    }

    /// The time in which a species' velocity grid first brings a phase-mixed wave back.
    pub fn recurrence_time(&self, space: &PhaseSpace, species: usize) -> f64 {
        let along_each = self.wavenumbers.iter().zip(&space.species[species].axes);
        TAU / along_each.fold(0.0, |fastest, (wavenumber, v)| (wavenumber * v.width()).max(fastest))
    }
}

/// The frequency of a config's fastest formula in t, found without its initial state.
pub(crate) fn imposed_frequency(config: &Config) -> Result<f64> {
    Ok(Scales::new(config, &PhaseSpace::new(config), PlasmaScales::default(), 0.0)?.imposed_frequency())
}
