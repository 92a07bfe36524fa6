//! The diagnostics at one time, with the averages over the box that several checks of a running simulation take from them.

use crate::config::Component;
use crate::forecast::Scales;
use crate::grid::PhaseSpace;
use crate::run::Diagnostics;
use crate::scheme::{Background, Model, Totals};
use crate::{Config, Precision};

/// The diagnostics at one time and the run that they are from, in the solver's units.
pub(crate) struct Observation<'a> {
    pub config: &'a Config,
    pub model: &'a Model,
    pub scales: &'a Scales,
    pub precision: Precision,
    pub background: Background,
    pub dt: f64,
    pub row: &'a Diagnostics,
    pub totals: &'a Totals,
}

impl Observation<'_> {
    pub(super) fn space(&self) -> &PhaseSpace {
        &self.model.space
    }

    pub(super) fn is_last(&self) -> bool {
        self.row.step > 0 && self.row.t >= self.config.time.end
    }

    pub(super) fn mean_density(&self, species: usize) -> f64 {
        self.row.species[species].mass / (self.space().species[species].mass * self.space().volume())
    }

    /// The mean charge density of all species.
    pub(super) fn mean_charge(&self) -> f64 {
        let of_species = self.space().species.iter().enumerate();
        of_species.map(|(index, species)| species.charge * self.mean_density(index)).sum()
    }

    /// A species' thermal speed over the whole box: the square root of its velocity's variance, averaged over the axes.
    pub(super) fn spread(&self, species: usize) -> f64 {
        let own = &self.row.species[species];
        let flow = own.momenta().into_iter().fold(0.0, f64::hypot) / own.mass;
        ((2.0 * own.kinetic_energy / own.mass - flow * flow) / self.space().dimensions().velocity as f64)
            .sqrt()
    }

    /// The root mean square of E and of `speed` times B, without the mean of B. The mean of E counts only `with_mean`.
    fn strength(&self, speed: f64, with_mean: bool) -> f64 {
        let volume = self.space().volume();
        let of_component = |(index, component): (usize, &Component)| {
            let whole = self.totals.squared(self.model, index) / volume;
            let mean = self.totals.entry(self.model, self.model.physics.place_of(index)) / volume;
            // Under a strong mean field, the field's variance over space is known only to the rounding of its mean square.
            let varying = (whole - mean * mean).max(self.precision.epsilon() * whole);
            let square = if with_mean && !component.is_magnetic { whole } else { varying };
            component.energy_unit(speed).powi(2) * square
        };
        self.space().dimensions().components().iter().enumerate().map(of_component).sum::<f64>().sqrt()
    }

    /// The root mean square of E and of c B, without the mean of B.
    pub(super) fn field_strength(&self) -> f64 {
        self.strength(self.model.light_speed, true)
    }

    /// The root mean square of the varying part of the self-consistent force on a typical particle of unit charge.
    pub(super) fn varying_force(&self) -> f64 {
        self.strength(self.config.field.light_speed().map_or(0.0, |_| self.scales.plasma.speed), false)
    }
}
