//! What is measured to choose the default time step: each species' fluid moments, and the strength of the fields.

use crate::Config;
use crate::config::{Component, Measured, Quantity};
use crate::grid::Moments;
use crate::initial::strongest;
use crate::scheme::{FluidMoment, Model};

/// The fluid moments and peak fields at one time, from which the default time step is chosen, in the solver's units.
pub(crate) struct Fluids {
    pub t: f64,
    /// The moments of each species, at each node of space.
    pub moments: Vec<Vec<Moments>>,
    /// The largest |E| and |B| in the box, without the external drive.
    pub electric: f64,
    pub magnetic: f64,
    /// The value of each particle flux to a wall that a formula of the config uses. The list is empty at the start of a run.
    pub fluxes: Vec<(Measured, f64)>,
}

impl Fluids {
    pub fn new(t: f64, moments: Vec<Vec<Moments>>, fields: &[Vec<f64>]) -> Self {
        let electric = strongest(Component::electric_among(fields));
        let magnetic = strongest(Component::magnetic().filter_map(|component| fields.get(component)));
        Self { t, moments, electric, magnetic, fluxes: Vec::new() }
    }

    /// Each species' fluid moments and the peak fields, from the `integrals` over velocity and the `records` that a device holds at time `t`.
    pub fn measured(config: &Config, model: &Model, t: f64, integrals: &[f64], records: &[f64]) -> Self {
        let Model { space, physics, measurements, .. } = model;
        let kinds = FluidMoment::all(physics.dimensions);
        let at_node = |integrals: &[f64]| {
            let mut moments = Moments::default();
            for (kind, value) in kinds.iter().zip(integrals) {
                match *kind {
                    FluidMoment::Density => moments[0] = *value,
                    FluidMoment::Flux(axis) => moments[1 + axis] = *value,
                    FluidMoment::Second(a, b) if a == b => moments[moments.len() - 1] += value,
                    _ => {}
                }
            }
            moments
        };
        let count = space.species.len();
        let of_species =
            |species| integrals.chunks(kinds.len()).skip(species).step_by(count).map(at_node).collect();
        let fluxes = config.measured().filter(|own| matches!(own.quantity, Quantity::Flux(_)));
        Self {
            fluxes: fluxes.map(|flux| (flux, records[measurements.place(flux)])).collect(),
            ..Self::new(t, (0..count).map(of_species).collect(), &model.fields(records, 1.0))
        }
    }
}
