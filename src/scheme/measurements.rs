//! Measures the plasma once a step, for the formulas that use its state.
//!
//! Each quantity is extrapolated to the middle of the step from its values now and a step ago, and is held for the whole step. The result is
//! second order in time, and every term stays explicit. The values stay in the device's records, so the host never waits for them.

use super::{Budgets, Measurement, Model, NodeFields, Operator, Role, Stage, Stages, Tally};
use crate::Config;
use crate::config::{Measured, Quantity};

/// The entries of a record for a species that is measured, counted from the first.
pub(crate) mod entries {
    /// The density, extrapolated to the middle of the step. The temperature, the fluxes to the two walls and the flows follow it.
    pub const DENSITY: usize = 0;
    pub const TEMPERATURE: usize = 1;
    pub const FLUXES: usize = 2;
    pub const FLOWS: usize = 4;
    /// The density, temperature, fluxes and flows as they were last measured. A flux is the mean over the step before that measurement.
    pub const MEASURED: usize = FLOWS + crate::config::MAX_VELOCITIES;
    /// For each wall, its total of absorbed mass at the last measurement, as a sum and that sum's rounding error.
    pub const ABSORBED: usize = 2 * MEASURED;
    /// The length of the step after the last measurement, or zero before the first step.
    pub const STEP: usize = ABSORBED + 4;
    /// How far the extrapolated density of the last step lay from the mean of the densities at that step's ends.
    pub const LAG: usize = STEP + 1;
}

/// The least variance in velocity that a formula sees, as a share of that of the narrowest Maxwellian which the grid holds.
pub(crate) const COLDEST: f64 = 0.01;

/// An extrapolation reaches ahead by at most this many lengths of the last step, which may have been far shorter than the present step.
pub(crate) const LONGEST_LEAD: f64 = 2.0;

/// For each species that a formula uses, the place in a record of its first entry.
#[derive(Debug, Clone)]
pub(crate) struct Measurements(Vec<Option<usize>>);

impl Measurements {
    pub(super) fn open(config: &Config, fields: &mut NodeFields) -> Self {
        let mut firsts = vec![None; config.species.len()];
        for Measured { species, .. } in config.measured() {
            firsts[species].get_or_insert_with(|| {
                let first = fields.stride();
                (0..entries::LAG)
                    .for_each(|entry| fields.open(format!("gauge_{entry}/{species}"), Role::Private));
                fields.open(format!("gauge_lag/{species}"), Role::Lag(species));
                first
            });
        }
        Self(firsts)
    }

    /// The place in a record of a quantity that a formula uses.
    pub fn place(&self, Measured { species, quantity }: Measured) -> usize {
        let entry = match quantity {
            Quantity::Density => entries::DENSITY,
            Quantity::Flow(axis) => entries::FLOWS + axis,
            Quantity::Temperature => entries::TEMPERATURE,
            Quantity::Flux(side) => entries::FLUXES + side,
        };
        self.0[species].expect("every species that a formula uses is measured") + entry
    }
}

/// Measures each species that a formula uses, if there is any.
pub(super) fn measure(config: &Config, model: &Model) -> Option<impl Operator + use<>> {
    let Model { space, measurements, budgets, .. } = model;
    let firsts = measurements.0.iter().enumerate();
    let measured = Vec::from_iter(firsts.filter_map(|(species, first)| Some((species, (*first)?))));
    let fluxes = || config.measured().filter(|own| matches!(own.quantity, Quantity::Flux(_)));
    let tally = |&(species, first): &(usize, usize)| Tally {
        measurement: Measurement { species, first, dt: 0.0 },
        totals: [0, 1].map(|wall| budgets.losses(Budgets::WALLS[wall]) + 2 * species),
        per_total: space.node_weight(0) / (space.species[species].mass * space.wall_area()),
    };
    let with_fluxes = measured.iter().filter(|(species, _)| fluxes().any(|own| own.species == *species));
    let mut tallies = Vec::from_iter(with_fluxes.map(tally));
    (!measured.is_empty()).then_some(move |stages: &mut Stages, _: f64, dt: f64| {
        // The tallies come first: they need the length of the last step, which a measurement overwrites.
        for tally in &mut tallies {
            tally.measurement.dt = dt;
            stages.run(Stage::Tally(*tally));
        }
        for &(species, first) in &measured {
            stages.run(Stage::Measurement(Measurement { species, first, dt }));
        }
        Ok(())
    })
}
