//! Measures the plasma once a step, for the formulas that use its state.
//!
//! Each quantity is extrapolated to the middle of the step from its value a step ago, and holds for the whole step. That is
//! second order in time, and leaves every term as explicit as it is with a given formula. The values stay in the records, so the
//! host never waits for them.

use super::{Budgets, Measurement, Model, NodeFields, Operator, Role, Stage, Stages, Tally};
use crate::config::{Measured, Quantity};
use crate::{Config, Result};

/// The entries of a record for a species that is measured, counted from the first.
pub(crate) mod entries {
    /// The quantities in the middle of the step.
    pub const DENSITY: usize = 0;
    pub const TEMPERATURE: usize = 1;
    pub const FLUXES: usize = 2;
    pub const FLOWS: usize = 4;
    /// The same quantities as they were last measured. A flux is the mean over the step before that.
    pub const MEASURED: usize = FLOWS + crate::config::MAX_VELOCITIES;
    /// For each wall, the two parts of its total of the mass at that time.
    pub const ABSORBED: usize = 2 * MEASURED;
    /// The length of the step that followed, or zero before the first.
    pub const STEP: usize = ABSORBED + 4;
    /// How far the density that was used in the last step lay from the mean of those at its ends.
    pub const LAG: usize = STEP + 1;
}

/// The least variance that a formula sees, over that of the narrowest Maxwellian which the grid holds.
pub(crate) const COLDEST: f64 = 0.01;

/// An extrapolation reaches ahead by at most so many of the last step, which may have been far shorter than this one.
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

pub(super) struct Measure {
    /// With each step's length left out.
    measurements: Vec<Measurement>,
    tallies: Vec<Tally>,
}

impl Measure {
    pub fn new(config: &Config, Model { space, measurements, budgets, .. }: &Model) -> Option<Self> {
        let measured =
            measurements.0.iter().enumerate().filter_map(|(species, first)| Some((species, (*first)?)));
        let measurements: Vec<Measurement> =
            measured.map(|(species, first)| Measurement { species, first, dt: 0.0 }).collect();
        let fluxes = || config.measured().filter(|own| matches!(own.quantity, Quantity::Flux(_)));
        let has_flux = |measurement: &&Measurement| fluxes().any(|own| own.species == measurement.species);
        let tally = |&measurement: &Measurement| Tally {
            measurement,
            totals: [0, 1].map(|wall| budgets.losses(Budgets::WALLS[wall]) + 2 * measurement.species),
            per_total: space.node_weight(0) / (space.species[measurement.species].mass * space.wall_area()),
        };
        let tallies = measurements.iter().filter(has_flux).map(tally).collect();
        (!measurements.is_empty()).then_some(Self { measurements, tallies })
    }
}

impl Operator for Measure {
    fn apply(&mut self, stages: &mut Stages, _: f64, dt: f64) -> Result<()> {
        // These need the length of the last step, which a measurement replaces.
        for &tally in &self.tallies {
            stages.run(Stage::Tally(Tally { measurement: Measurement { dt, ..tally.measurement }, ..tally }));
        }
        self.measurements
            .iter()
            .for_each(|&measurement| stages.run(Stage::Measurement(Measurement { dt, ..measurement })));
        Ok(())
    }
}
