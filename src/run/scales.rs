//! The sizes and frequencies of a problem, from which follow its step and what counts as amiss.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use crate::Config;
use crate::config::Expression;
use crate::dg::{AlongX, InitialState, PhaseSpace};

/// Particles count as the tail, and not as part of the plasma, below this share of the peak of f.
const TAIL: f64 = 1e-3;

/// What the initial state gives. A checkpoint keeps it, since an initial array may not last.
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
}

impl PlasmaScales {
    pub fn new(space: &PhaseSpace, initial: &InitialState) -> Self {
        let mut scales = Self { plasma_frequency: initial.plasma_frequency, ..Self::default() };
        for (species, f) in space.species.iter().zip(&initial.species) {
            let speed_of = |cell: usize| species.v().point(cell, 0.0).abs();
            scales.wavenumber = scales.wavenumber.max(f.along_x.wavenumber);
            scales.speed = scales.speed.max(f.speed(species.v()));
            scales.has_both_signs |= f.lowest < -0.5 * f.peak;
            scales.charge_density += (species.charge * f.mean_density).abs();
            scales.seeded_charge += (species.charge * f.mean_density).abs() * f.along_x.variation;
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
    /// The times at which it jumps, as far as its formula names them.
    pub switches: Vec<f64>,
    pub along_x: AlongX,
}

impl DriveScales {
    /// Times at which the drive is looked at.
    const SAMPLES: usize = 2048;

    pub fn new(config: &Config, space: &PhaseSpace) -> Self {
        let Some(drive) = &config.field.drive else { return Self::default() };
        let (end, landmarks) = (config.time.end, drive.landmarks());
        let within =
            |from: f64, to: f64| landmarks.iter().copied().filter(move |&at| from < at && at < to).take(16);
        let xs: Vec<f64> =
            scattered(8, space.x().min, space.x().max).chain(within(space.x().min, space.x().max)).collect();
        // A short pulse lies at a landmark, or just before or after one.
        let near = within(0.0, end).flat_map(|t| [1.0, 1.0 - 1e-9, 1.0 + 1e-9].map(|factor| factor * t));
        let times: Vec<f64> = scattered(Self::SAMPLES, 0.0, end).chain(near).collect();
        let in_time = drive.transposed();
        let values = finite_values(&in_time, &xs, &times);

        let size = |at: usize| {
            values[at..].iter().step_by(times.len()).fold(0.0, |size, value| value.abs().max(size))
        };
        let mut strongest: Vec<(f64, f64)> = times.iter().enumerate().map(|(at, &t)| (size(at), t)).collect();
        strongest.sort_by(|a, b| b.0.total_cmp(&a.0));
        let telling: Vec<f64> =
            strongest[..4].iter().map(|&(_, t)| t).chain(scattered(4, 0.0, end)).collect();
        let lines = |xs: &[f64]| {
            let mut lines = vec![0.0; telling.len() * xs.len()];
            drive.evaluate(&telling, xs, &mut lines, &mut Vec::new());
            lines
        };

        let jumps = |t: f64| {
            let sides = finite_values(&in_time, &xs, &[t * (1.0 - 1e-12), t * (1.0 + 1e-12)]);
            sides.as_chunks().0.iter().any(|[before, after]| (after - before).abs() > 1e-4 * strongest[0].0)
        };
        let switches: Vec<f64> =
            landmarks.iter().copied().filter(|&t| 0.0 < t && t < end && jumps(t)).collect();

        // For a wave of frequency ω, the second difference over h is (ωh)² of its size.
        let total: f64 = values.iter().map(|value| value.abs()).sum();
        let curvature = |h: f64| {
            let at = |offset: f64| {
                finite_values(&in_time, &xs, &times.iter().map(|t| t + offset).collect::<Vec<_>>())
            };
            let (before, after) = (at(-h), at(h));
            let is_smooth =
                |t: f64| (h..end - h).contains(&t) && switches.iter().all(|switch| (t - switch).abs() > h);
            let inside = (0..values.len()).filter(|at| is_smooth(times[at % times.len()]));
            inside.map(|at| (before[at] - 2.0 * values[at] + after[at]).abs()).sum::<f64>() / total
        };
        Self {
            amplitude: strongest[0].0 / space.field_unit,
            frequency: if total > 0.0 && end.is_normal() { frequency_from(curvature, end) } else { 0.0 },
            switches,
            along_x: AlongX::measure(space, &landmarks, &lines),
        }
    }
}

/// 0.1 over the lag at which the curvature reaches 0.01. Means and not maxima decide that, so a
/// square wave has a frequency too, and a moderate one.
fn frequency_from(curvature: impl Fn(f64) -> f64, end: f64) -> f64 {
    // Coming from short lags, no whole number of periods can pass for none.
    let (mut lag, mut before) = (0.237 * end / 4_f64.powi(13), 0.0_f64);
    while lag < end / 4.0 {
        let now = curvature(lag);
        if now > 0.01 {
            let power = (now / before).log(4.0).clamp(1.0, 2.0);
            return 0.1 / (lag * (0.01 / now).powf(1.0 / power));
        }
        (lag, before) = (4.0 * lag, now);
    }
    4.0 * before.sqrt() / lag
}

/// Points that fill an interval evenly, and are in step with no wave: multiples of the golden ratio.
pub(crate) fn scattered(count: usize, from: f64, to: f64) -> impl Iterator<Item = f64> {
    (1..=count).map(move |index| from + (to - from) * (index as f64 * 0.618_033_988_749_895).fract())
}

/// Where a formula is undefined the run itself will say so.
fn finite_values(formula: &Expression, outer: &[f64], inner: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; outer.len() * inner.len()];
    formula.evaluate(outer, inner, &mut values, &mut Vec::new());
    values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    values
}

/// The plasma's and the drive's scales together.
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
}

impl Scales {
    pub fn new(config: &Config, space: &PhaseSpace, plasma: PlasmaScales, initial_field: f64) -> Self {
        let drive = DriveScales::new(config, space);
        let wavenumber = plasma.wavenumber.max(drive.along_x.wavenumber);
        // A sum over nodes misses a little of the slope, and most seeds are one mode of the box.
        let mode = wavenumber * space.x().length() / TAU;
        Self {
            plasma,
            drive,
            initial_field,
            wavenumber: mode.round().max(1.0) * TAU / space.x().length(),
            charge_over_mass: space
                .species
                .iter()
                .map(|kind| kind.charge_over_mass().abs())
                .fold(0.0, f64::max),
        }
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
