//! Notices when the velocity grid brings back a wave that had phase-mixed away.
//!
//! Streaming winds a wave in space into a ripple exp(-ikvt) in velocity. When k t times the width of a cell is a multiple of 2π, the ripple
//! has the same phase in every cell, and the Gauss rule takes part of it for density. A device measures such ripples in the highest Legendre
//! mode. That measurement gives the false density, and the false field that it makes.
//!
//! On equally spaced points, [`Aliases`] finds the false density.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::aliases::{Aliases, FIRST_LOOK, Look};
use super::envelope::Envelope;
use super::{Observation, Watch};
use crate::Config;
use crate::checks::finding;
use crate::field::Complex;
use crate::forecast::Scales;
use crate::grid::{Basis, PhaseSpace};
use crate::number::rough;
use crate::scheme::SpeciesTotal;

/// The spurious field that a numerical recurrence may make without a warning, as a share of the whole field at that time.
const MOST_FALSE_FIELD: f64 = 0.1;
/// A wave below this share of its peak has died away, so the spurious field of a recurrence is compared with at least this level.
const DIED_AWAY: f64 = 1e-4;
/// The spurious density of a numerical recurrence starts to rise this long before its peak, in units of the recurrence time.
const LEAD: f64 = 0.4;
/// A recurrence is brief, so the plasma shields its charge with only this share of the static susceptibility.
const SHIELDING: f64 = 0.4;

/// The size of the Legendre coefficient `mode` that a cell's Gauss rule finds for f = exp(-ikvt) at the recurrence with this `number`.
/// The coefficient of mode 0 is the spurious density of that recurrence.
fn coefficient(basis: &Basis, number: usize, mode: usize) -> f64 {
    let terms = basis.rule.nodes.iter().zip(basis.to_modes[mode]);
    terms.map(|(xi, weight)| weight * Complex::cis(PI * number as f64 * xi)).sum::<Complex>().norm()
}

/// What the diagnostics have shown so far of a species' phase-mixed ripples exp(-ikvt), which the velocity grid can bring back as density.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Ripples {
    /// With DG, the largest amplitude of phase-mixed ripples in f's highest Legendre mode along v, around the first recurrence.
    at_first: f64,
    /// On equally spaced points, the phase-mixed waves that the velocity grid is due to bring back as spurious density.
    on_points: Aliases,
    /// Compares the peaks of a recurrence's spurious field with those of the whole field, since both oscillate.
    envelope: Envelope,
}

impl Ripples {
    /// With DG, the spurious density of a recurrence, at `periods` recurrence times. `ripple` is measured in f's highest Legendre mode along v.
    fn false_density(&mut self, basis: &Basis, ripple: f64, periods: f64, has_collisions: bool) -> f64 {
        let highest = basis.n - 1;
        let numbers = |lead: f64| 1..=((periods + lead) as usize).min(basis.n + 1);
        if numbers(LEAD).count() == 1 {
            self.at_first = self.at_first.max(ripple);
        }
        let per_ripple =
            |number| (coefficient(basis, number, 0) / coefficient(basis, number, highest)).min(1.0);
        let measured = ripple * numbers(LEAD).map(per_ripple).fold(0.0, f64::max);
        // A strong wave also makes ripples in velocity that streaming unwinds instead of winding up. They recur at the same times as phase-mixed
        // ripples, but f's highest Legendre mode does not show them, and only collisions remove them.
        let amplitude = if has_collisions { 0.0 } else { self.at_first / coefficient(basis, 1, highest) };
        let unwound =
            amplitude * numbers(0.05).map(|number| coefficient(basis, number, 0)).fold(0.0, f64::max);
        measured.max(unwound)
    }
}

/// How many times a species' recurrence time has passed by `t`. It is 0 with an absorbing wall, where phase-mixed waves leave before they recur.
fn periods(config: &Config, space: &PhaseSpace, scales: &Scales, species: usize, t: f64) -> f64 {
    if config.x.absorbs() { 0.0 } else { t / scales.recurrence_time(space, species) }
}

/// Whether the diagnostics at time `t` must measure f's grid-scale ripples in velocity, because the first recurrence is near or past.
pub(crate) fn wants_ripples(config: &Config, space: &PhaseSpace, scales: &Scales, t: f64) -> bool {
    let first = if space.basis.is_points() { FIRST_LOOK } else { 1.0 - LEAD };
    !config.role.is_twin
        && (0..space.species.len()).any(|species| periods(config, space, scales, species, t) >= first)
}

impl Observation<'_> {
    /// The standard deviation over space, beyond rounding, of the amplitude of a species' grid-scale ripple in velocity.
    fn ripple(&self, species: usize) -> f64 {
        let volume = self.space().volume();
        let grid: f64 = self.space().species[species].axes.iter().map(|axis| axis.length()).product();
        let mean = self.totals.of(species, SpeciesTotal::Ripple) / volume;
        let mean_square = self.totals.of(species, SpeciesTotal::RippleSquared) * grid * grid / volume;
        let rounding = 30.0 * self.precision.epsilon() * mean_square;
        (mean_square - mean * mean - rounding).max(0.0).sqrt()
    }

    /// The root mean square of a sine wave that has the range of a species' density.
    fn density_wave(&self, species: usize) -> f64 {
        let least = self.totals.of(species, SpeciesTotal::LeastDensity);
        let greatest = self.totals.of(species, SpeciesTotal::GreatestDensity);
        (greatest - least) / 8f64.sqrt()
    }

    /// The factor by which the plasma's shielding weakens the field of the spurious density that a recurrence brings to a species.
    fn shielding(&self, species: usize) -> f64 {
        let space = self.space();
        let wavenumber = self.scales.wavenumber;
        let of_species = space.species.iter().enumerate().map(|(index, own)| {
            let frequency_squared = own.charge * own.charge_over_mass() * self.mean_density(index);
            frequency_squared / (wavenumber * self.spread(index).max(self.spread(species))).powi(2)
        });
        let thermal = self.model.boltzmann_potential;
        let of_electrons = thermal.map_or(0.0, |thermal| self.mean_charge() / (thermal * wavenumber.powi(2)));
        1.0 + of_electrons.max(0.0) + SHIELDING * of_species.filter(|response| *response > 0.0).sum::<f64>()
    }
}

impl Watch {
    pub(super) fn check_recurrence(&mut self, seen: &Observation) {
        let Observation { config, scales, row, .. } = seen;
        let space = seen.space();
        self.resolution.recurrence_time = f64::INFINITY;
        self.ripples.resize(space.species.len(), Default::default());
        for (index, species) in space.species.iter().enumerate() {
            let period = scales.recurrence_time(space, index);
            self.resolution.recurrence_time = self.resolution.recurrence_time.min(period);

            let ripple = seen.ripple(index);
            let periods = periods(config, space, scales, index, row.t);
            let has_collisions = config.collides(index);
            let ripples = &mut self.ripples[index];
            let false_density = if space.basis.is_points() {
                let [least_rate, most_rate] = scales.collision_rates[index];
                ripples.on_points.false_density(&Look {
                    periods,
                    ripple,
                    wave: seen.density_wave(index),
                    duration: (scales.wavenumber * seen.spread(index) * period).recip(),
                    collisions: (most_rate > 0.0).then_some(least_rate * period),
                })
            } else {
                ripples.false_density(&space.basis, ripple, periods, has_collisions)
            };
            // An uncharged species makes no field, so compare the spurious density of its recurrence with its real density wave.
            let (error, signal) = if species.charge == 0.0 {
                let rounding = self.rounding(seen) * seen.mean_density(index);
                (false_density, seen.density_wave(index).max(rounding))
            } else {
                let per_density = species.charge.abs() / (scales.wavenumber * seen.shielding(index));
                let rounding = self.rounding(seen) * scales.plasma.charge_density / scales.wavenumber;
                (false_density * per_density, seen.varying_force().max(rounding))
            };
            let share = self.ripples[index].envelope.add(row.step, seen.is_last(), error, signal, DIED_AWAY);
            if share.is_some_and(|share| share > MOST_FALSE_FIELD) {
                let axes = &species.axes[..space.axes.len()];
                let keys: Vec<String> = axes.iter().map(|axis| format!("{}.cells", axis.name)).collect();
                let found = finding!(Recurrence,
                    "the velocity grid has brought back a wave that {} had phase-mixed away (the recurrence time is {})", species.name, rough(period);
                    "raise species.{index}.{}, or lower time.end", keys.join(" and "));
                self.note(seen, found.of(index));
            }
        }
    }
}
