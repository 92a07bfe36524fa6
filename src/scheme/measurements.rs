//! Measures each species' density, flow, temperature and fluxes to the walls once a step, for the config's formulas that use them.
//!
//! Each quantity is extrapolated to the middle of the step from its values now and a step ago, and is held for the whole step. The result is
//! second order in time, and every term stays explicit. The values stay in the device's records, so the host never waits for them.

use super::{Budgets, Measurement, Model, NodeFields, Operator, Role, Stage, Stages, Tally};
use crate::Config;
use crate::config::{Measured, Quantity};

/// The places in a record of a species' measured density, temperature, wall fluxes and flows, counted from that species' first such entry.
pub(crate) mod entries {
    /// The place in a record of a species' density, extrapolated to the middle of the step. Its temperature, wall fluxes and flows come next.
    pub const DENSITY: usize = 0;
    pub const TEMPERATURE: usize = 1;
    pub const FLUXES: usize = 2;
    pub const FLOWS: usize = 4;
    /// The place in a record of a species' density, temperature, wall fluxes and flows as last measured for the config's formulas, without
    /// extrapolation in time. A flux is the mean over the step before that measurement.
    pub const MEASURED: usize = FLOWS + crate::config::MAX_VELOCITIES;
    /// The place in a record of a species' mass that each wall had absorbed at the last measurement of moments, as a sum and its rounding error.
    pub const ABSORBED: usize = 2 * MEASURED;
    /// The place in a record of the dt of the step that followed the last measurement of a species' moments. It holds zero before the first step.
    pub const STEP: usize = ABSORBED + 4;
    /// The place in a record of the error made in extrapolating a species' density to the middle of the last step. The error is the distance from the
    /// mean of the densities at that step's start and end.
    pub const LAG: usize = STEP + 1;
}

/// A floor on the measured T/m that config formulas are given, as a share of the T/m of the narrowest Maxwellian which the velocity grid holds.
pub(crate) const COLDEST: f64 = 0.01;

/// A measured moment is extrapolated in time by at most this many lengths of the last step, which may have been far shorter than the present step.
pub(crate) const LONGEST_LEAD: f64 = 2.0;

/// For each species whose density, flow, temperature or wall flux a config formula uses, the place in a record at which those measurements begin.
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

    /// The place in a record of a species' measured density, flow, temperature or wall flux, where a config formula reads it.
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

/// The operator that measures the density, flow, temperature and wall fluxes of each species that a config formula refers to. `None` if none does.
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
        // Tally the fluxes to the walls first: they need the length of the last step, which measuring the moments overwrites in the record.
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
