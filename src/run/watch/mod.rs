//! A run watches itself: each row's reductions are checked for signs of a wrong answer.

mod drifts;
mod exchanges;
mod recurrence;

use std::f64::consts::TAU;

pub(crate) use drifts::Drifts;
use recurrence::{Recurrence, first_strong};
use serde::{Deserialize, Serialize};

use super::advice::{LEAST_SEED, MOST_OF_C, cure_for_rounding};
use super::{Diagnostics, Scales, crossing_rate, time_step};
use crate::config::{FieldModel, Species};
use crate::dg::{Direction, PhaseSpace};
use crate::error::fail;
use crate::number::{rough, short};
use crate::scheme::{Background, SpeciesTotal, Total, Totals};
use crate::{Config, Precision, Result};

/// The highest modes cost the CPU a pass of their own, so they are measured this many steps apart.
const STEPS_BETWEEN_LOOKS: u64 = 32;
/// Filaments put a few per cent of f into the highest modes. Beyond this, its bulk is unresolved.
const MOST_IN_HIGHEST_MODES: f64 = 0.15;
const MOST_GAUSS_ERROR: f64 = 0.3;
/// In roundings of f. Landau damping in f32 is off by 17 % at 80 of them, and by 0.3 % at 800.
const LEAST_WAVE: f64 = 400.0;
const MOST_MASS_LOST: f64 = 1e-4;
/// For the methods that conserve energy only approximately.
const MOST_ENERGY_DRIFT: f64 = 1e-2;

/// How well the grid has held a run, at its worst. Small numbers do not prove a result right:
/// `vlamp converge` measures the error itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Resolution {
    /// The L² norm of a species' highest Legendre mode along an axis of space, over that of its f.
    pub highest_mode_x: f64,
    /// The same along an axis of velocity.
    pub highest_mode_v: f64,
    /// The residual of Gauss's law, over the largest root mean square charge density until then.
    pub gauss_error: f64,
    /// 2π / (k h), with k the wavenumber of the seed and h the widest cell in v.
    pub recurrence_time: f64,
}

/// The kinds of warning, each of which is given once.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Kind {
    EnergyDrift,
    MassLost,
    GaussLaw,
    UnresolvedInX,
    UnresolvedInV,
    Recurrence,
    FaintWave,
    GrownDense,
    NetCharge,
    NoSheath,
    Overdrawn,
    GrownMagnetic,
    GrownFast,
}

/// A row, and the run that it is from.
pub(super) struct Sighting<'a> {
    pub config: &'a Config,
    pub space: &'a PhaseSpace,
    pub scales: &'a Scales,
    pub precision: Precision,
    pub background: Background,
    /// The length of the last step.
    pub dt: f64,
    pub row: &'a Diagnostics,
    pub totals: &'a Totals,
    pub has_highest_modes: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watch {
    pub drifts: Drifts,
    pub resolution: Resolution,
    pub warnings: Vec<String>,
    given: Vec<Kind>,
    next_look: u64,
    largest_charge: f64,
    largest_energy: f64,
    /// Of each species, with what it has lost.
    largest_masses: Vec<f64>,
    /// The largest rounding error of the precisions that the run has been in.
    epsilon: f64,
    recurrence: Recurrence,
}

impl Watch {
    /// Adds a warning, unless the run has had the same.
    pub fn warn(&mut self, text: String) {
        if !self.warnings.contains(&text) {
            self.warnings.push(text);
        }
    }

    /// Notes that steps are taken in a precision.
    pub fn allow_for(&mut self, precision: Precision) {
        self.epsilon = self.epsilon.max(precision.epsilon());
    }

    /// Goes on from balances that were kept without a watch, in this precision or a lower one.
    pub fn after(drifts: Drifts, precision: Precision) -> Self {
        let was_single = drifts.mass.max(drifts.energy) > 1e-10;
        Self {
            drifts,
            epsilon: if was_single { Precision::F32 } else { precision }.epsilon(),
            ..Self::default()
        }
    }

    /// Takes the next row as the first, for the balances and for the course of the wave.
    pub fn count_anew(&mut self) {
        (self.drifts, self.recurrence) = Default::default();
    }

    pub fn wants_highest_modes(&self, step: u64) -> bool {
        step >= self.next_look
    }

    /// Fails if a balance is broken.
    pub(super) fn observe(&mut self, seen: &Sighting) -> Result<()> {
        self.drifts.add(seen.row);
        self.check_balances(seen)?;
        self.check_losses(seen);
        self.check_gauss_law(seen);
        self.check_recurrence(seen);
        self.check_faintness(seen);
        self.check_gyration(seen);
        self.check_speeds(seen);
        if !seen.row.losses.is_empty() {
            self.check_exchanges(seen);
        }
        if seen.has_highest_modes {
            self.next_look = seen.row.step + STEPS_BETWEEN_LOOKS;
            self.check_highest_modes(seen);
        }
        Ok(())
    }

    fn warn_once(&mut self, kind: Kind, is_due: bool, text: impl FnOnce() -> String) {
        if is_due && !self.given.contains(&kind) {
            self.given.push(kind);
            self.warn(text());
        }
    }

    fn check_balances(&mut self, seen: &Sighting) -> Result<()> {
        let Sighting { config, row, .. } = seen;
        // Far more than rounding can do, even if all its errors had one sign.
        let operations = row.step as f64 + row.t * crossing_rate(seen.space, seen.scales.initial_field, 1.0);
        let rounding = (self.epsilon * (1000.0 + operations)).max(1e-9);
        self.largest_energy = self.largest_energy.max(row.total_energy().abs()).max(row.external_work.abs());
        let energy_limit = (rounding * self.largest_energy / self.drifts.energy_measure()).min(1.0);
        let (mass, energy) = (self.drifts.mass, self.drifts.energy);
        // An f of both signs can have a mass or an energy that is all cancellation.
        let is_positive = !seen.scales.plasma.has_both_signs;
        let broken = [
            ("mass", mass > rounding * self.drifts.turnover(row)),
            ("energy", energy > energy_limit && config.conserves_energy()),
        ];
        if let Some((name, _)) = broken.into_iter().find(|&(_, is_broken)| is_broken && is_positive) {
            fail!(
                "the {name} balance is off by {:.1e} of its value at t = {}, so the result is wrong; check the sizes of field.drive and the step, or try `precision` f64 with `backend` cpu",
                if name == "mass" { mass } else { energy },
                short(row.t)
            );
        }
        self.warn_once(Kind::EnergyDrift, energy > MOST_ENERGY_DRIFT && is_positive, || {
            let cure = match config.method.degree {
                1 => "use method.degree 2 or more",
                _ if config.conserves_energy() => "use `precision` f64",
                _ if config.field.model == FieldModel::Poisson => "Poisson's equation keeps it only to the order of the scheme: raise x.cells if a cell is several Debye lengths wide, and otherwise shorten time.dt",
                _ => "shorten time.dt, or use a method.scheme that conserves it",
            };
            format!("the energy balance is off by {energy:.1e} of its value at t = {}; {cure}", short(row.t))
        });
        Ok(())
    }

    fn check_losses(&mut self, seen: &Sighting) {
        self.largest_masses.resize(seen.row.species.len(), 0.0);
        let shares = seen.row.species.iter().zip(&mut self.largest_masses).enumerate().map(
            |(index, (species, largest))| {
                let gone: f64 = seen.row.losses.iter().skip(1).map(|loss| loss.mass[index].max(0.0)).sum();
                *largest = largest.max(species.mass + seen.row.lost_at_edge(index) + gone);
                seen.row.lost_at_edge(index).abs() / *largest
            },
        );
        if let Some((index, share)) =
            shares.enumerate().find(|(_, share)| *share > MOST_MASS_LOST && share.is_finite())
        {
            self.warn_once(Kind::MassLost, true, || {
                format!(
                    "{share:.1e} of the mass of {} has left the velocity grid by t = {}; raise {}",
                    seen.space.species[index].name,
                    short(seen.row.t),
                    seen.space.dimensions().velocity_keys(index, "max")
                )
            });
        }
    }

    fn check_gauss_law(&mut self, seen: &Sighting) {
        let [residual, charge] = [Total::GaussSquared, Total::ChargeSquared]
            .map(|total| (seen.totals.get(total) / seen.space.volume()).sqrt());
        // Rounding wanders off the law, and a derivative magnifies that on a fine mesh.
        let strongest = seen.totals.get(Total::MaxField);
        let steepest: f64 = seen
            .space
            .axes
            .iter()
            .map(|axis| strongest * (seen.space.basis.n as f64).powi(2) / axis.width())
            .sum();
        let noise = 30.0
            * self.epsilon
            * (1.0 + seen.row.step as f64).sqrt()
            * (seen.scales.plasma.charge_density + steepest);
        // Charge that has left the velocity grid is missed too, and has a warning of its own.
        let of_species = seen.space.species.iter().enumerate();
        let lost: f64 = of_species
            .map(|(index, species)| (species.charge_over_mass() * seen.row.lost_at_edge(index)).abs())
            .sum();
        let noise = noise.max(10.0 * lost / seen.space.volume());
        // The net charge is no measure while it is just starting, or where the species nearly cancel.
        // Nor is it beside charged walls, or where most of the force comes from currents.
        let on_walls = f64::from(seen.config.x.has_walls()) * strongest / seen.space.x().length();
        let (plasma, is_maxwell) = (&seen.scales.plasma, seen.config.field.light_speed().is_some());
        let magnetic = plasma.speed * (seen.totals.get(Total::MaxMagnetic) - plasma.magnetic_field[1]);
        let of_currents = f64::from(is_maxwell) * seen.scales.wavenumber * (strongest + magnetic);
        self.largest_charge = self
            .largest_charge
            .max(if charge > noise { charge } else { 0.0 })
            .max(on_walls)
            .max(of_currents)
            .max(0.05 * seen.scales.stirred_charge());
        let error = residual / self.largest_charge.max(noise).max(f64::MIN_POSITIVE);
        // A uniform plasma has no charge for its noise to be a share of.
        if self.largest_charge > noise || error > MOST_GAUSS_ERROR {
            self.resolution.gauss_error = self.resolution.gauss_error.max(error);
        }
        self.warn_once(Kind::GaussLaw, error > MOST_GAUSS_ERROR && !plasma.is_divergent, || {
            let cure = match seen.config.method.scheme.is_exact_shift() {
                _ if seen.config.species.iter().any(Species::has_sources) => "Ampère's law does not see the charge that a source or a sponge adds: use field.model poisson",
                _ if seen.config.field.model == FieldModel::Poisson => "raise the cells along each axis of space",
                true => "exact shifts do that when a step carries particles over a whole wavelength: shorten time.dt, or else raise x.cells",
                false => "shorten time.dt, or raise x.cells",
            };
            format!(
                "by t = {} E misses Gauss's law by {:.0} % of the charge, so part of the field is false; {cure}",
                short(seen.row.t),
                100.0 * error
            )
        });
    }

    fn check_recurrence(&mut self, seen: &Sighting) {
        let Sighting { space, scales, row, .. } = seen;
        let periods = (0..space.species.len()).map(|index| (index, scales.recurrence_time(space, index)));
        self.resolution.recurrence_time =
            periods.clone().fold(f64::INFINITY, |least, (_, period)| period.min(least));
        let is_exposed = |&(index, _): &(usize, f64)| {
            let own = &row.species[index];
            let spread = ((2.0 * own.kinetic_energy / own.mass
                - (own.momentum.hypot(own.momentum_y) / own.mass).powi(2))
                / space.dimensions().velocity as f64)
                .sqrt();
            // Ripples leave through an open end.
            !(scales.is_smoothed(seen.config, space, index, spread) || seen.config.x.absorbs())
        };
        let exposed = periods.filter(is_exposed).min_by(|a, b| a.1.total_cmp(&b.1));
        let strength = (2.0 * row.electric_square() / space.volume()).sqrt();
        let Some((index, period)) = exposed else {
            self.recurrence.peak = self.recurrence.peak.max(strength);
            return;
        };
        let swamped = self.recurrence.follow(row.t, strength, period, &space.basis.rule);
        let (bounce, charge) =
            (scales.bounce_frequency(self.recurrence.peak), self.recurrence.peak * scales.wavenumber);
        if charge < 30.0 * self.epsilon * scales.plasma.charge_density {
            return;
        }
        let cure = || {
            format!(
                "(the recurrence time is {}); raise {}, or lower time.end",
                rough(period),
                space.dimensions().velocity_keys(index, "cells")
            )
        };
        // A strong wave scrambles the ripples, and what it traps can make it grow again in earnest.
        if let Some(time) = swamped.filter(|_| bounce < 0.3 * scales.plasma.plasma_frequency) {
            self.warn_once(Kind::Recurrence, true, || {
                format!(
                    "the wave has decayed, and from about t = {} the velocity grid brings it back {}",
                    rough(time),
                    cure()
                )
            });
        }
        // A wave that lasts is spoilt too, unless it traps particles, outgrows its ripples, or has none.
        let time = first_strong(&space.basis.rule) * period;
        let is_exposed =
            bounce * period < TAU && charge < 10.0 * scales.stirred_charge() && scales.is_resonant(space);
        self.warn_once(Kind::Recurrence, row.t > time && is_exposed, || {
            format!(
                "from about t = {} the velocity grid gives back to the wave what the particles took {}",
                rough(time),
                cure()
            )
        });
    }

    /// An instability outgrows the rounding of its seed, so only the end of a run can tell.
    fn check_faintness(&mut self, seen: &Sighting) {
        let (Sighting { scales, precision, .. }, (seed, key)) = (seen, seen.scales.seed());
        let size = seed.max(self.recurrence.peak * scales.wavenumber / scales.plasma.charge_density);
        let roundings = [seed, size].map(|size| size / precision.epsilon());
        let is_over = seen.row.step > 0 && seen.row.t >= seen.config.time.end;
        self.warn_once(Kind::FaintWave, is_over && roundings[0] >= LEAST_SEED && roundings[1] < LEAST_WAVE, || {
            format!(
                "the seed of {key} never grew beyond {size:.0e} of f, where {precision} rounding damps a wave; {}",
                cure_for_rounding(*precision)
            )
        });
    }

    /// An instability can make a magnetic field that the step was not chosen for.
    fn check_gyration(&mut self, &Sighting { config, scales, totals, dt, row, .. }: &Sighting) {
        let (frequency, [radians, too_many]) =
            (scales.charge_over_mass * totals.get(Total::MaxMagnetic), time_step::radians_in_a_step(config));
        self.warn_once(Kind::GrownMagnetic, frequency * dt > too_many && frequency > 1.2 * scales.gyrofrequency(), || {
            format!(
                "by t = {} Bz has grown so strong (Ω = {}) that steps of {} are too long; set time.dt to {} or less",
                short(row.t),
                rough(frequency),
                rough(dt),
                rough(time_step::round_down(radians / frequency))
            )
        });
    }

    /// A drive or a field can speed particles up. Those that start too fast have had their warning.
    fn check_speeds(&mut self, &Sighting { config, scales, row, .. }: &Sighting) {
        let Some(c) = config.field.light_speed() else { return };
        // The root mean square along the faster axis is at least each of these.
        let speeds = row.species.iter().filter(|own| own.mass > 0.0).flat_map(|own| {
            [(own.kinetic_energy / own.mass).sqrt(), own.momentum / own.mass, own.momentum_y / own.mass]
        });
        let speed = speeds.map(f64::abs).fold(0.0, f64::max);
        self.warn_once(Kind::GrownFast, speed > MOST_OF_C * c && scales.plasma.speed <= MOST_OF_C * c, || {
            format!(
                "by t = {} typical speeds have grown to {} of field.c, and vlamp's particles are not relativistic; weaken field.drive or field.initial",
                short(row.t),
                rough(speed / c)
            )
        });
    }

    fn check_highest_modes(&mut self, seen: &Sighting) {
        for (index, species) in seen.space.species.iter().enumerate() {
            let norm = seen.totals.of(index, SpeciesTotal::Enstrophy).max(f64::MIN_POSITIVE);
            for (direction, axis) in seen.space.axes_of(species) {
                let (share, axis) =
                    ((seen.totals.of(index, SpeciesTotal::highest(direction)) / norm).sqrt(), axis.name);
                let (kind, worst, section) = match direction {
                    Direction::Space(_) => {
                        (Kind::UnresolvedInX, &mut self.resolution.highest_mode_x, String::new())
                    }
                    Direction::Velocity(_) => (
                        Kind::UnresolvedInV,
                        &mut self.resolution.highest_mode_v,
                        format!("species.{index}."),
                    ),
                };
                *worst = worst.max(share);
                self.warn_once(kind, share > MOST_IN_HIGHEST_MODES, || {
                    format!(
                        "by t = {} the grid no longer resolves {} along {axis}: the highest mode holds {:.0} % of f; raise {section}{axis}.cells",
                        short(seen.row.t),
                        species.name,
                        100.0 * share
                    )
                });
            }
        }
    }
}
