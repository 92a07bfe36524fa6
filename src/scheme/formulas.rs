//! The formulas that a device evaluates: sources, which are too large to send, and whatever uses the plasma's state.
//!
//! The host evaluates their parts over space or over velocity for each stage, and the device joins those.

use super::{Model, NodeFields, Rate, Response, Role, Stage, Stages};
use crate::Config;
use crate::config::{Binding, Expression, Inflow, Registers, Separated};

#[derive(Debug, Clone)]
pub(crate) struct DeviceFormula {
    pub key: String,
    pub separated: Separated,
    /// The species over whose velocities any parts run.
    pub species: usize,
}

/// One of [`Model::formulas`] at some time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Formula<'a> {
    pub index: usize,
    /// The values of its parts follow one another, each over the nodes of space or over the species' velocities.
    pub parts: &'a [f64],
}

fn rate_entry(key: &str) -> String {
    format!("rates/{key}")
}

/// All that a config has. It opens two entries for each rate: the outcome of a [`Rate`] stage, and then its fault.
pub(super) fn open(config: &Config, fields: &mut NodeFields) -> Vec<DeviceFormula> {
    let dimensions = config.dimensions();
    let time = dimensions.space + dimensions.velocity;
    // A source is in space, velocity and t. The others have t first, and then only some of the coordinates.
    let like_a_source = |formula: &Expression, first_coordinate: usize| {
        formula.rearranged([time].into_iter().chain(first_coordinate..time).map(Binding::Variable))
    };
    let mut rates = Vec::new();
    let mut others = Vec::new();
    for (index, pair) in config.collisions.iter().enumerate() {
        rates.push((format!("collisions.{index}.rate"), like_a_source(&pair.rate, 0), pair.species[0]));
    }
    for (index, species) in config.species.iter().enumerate() {
        let key = |last: &str| format!("species.{index}.{last}");
        let own = [
            ("collisions.rate", species.collisions.as_ref().map(|own| &own.rate)),
            ("sponge", species.sponge.as_ref()),
        ];
        for (last, rate) in own {
            rates.extend(
                rate.filter(|rate| rate.uses_plasma()).map(|rate| (key(last), like_a_source(rate, 0), index)),
            );
        }
        for (side, _, inflow) in
            species.inflow.iter().flat_map(Inflow::sides).filter(|side| side.2.uses_plasma())
        {
            others.push((key(&format!("inflow.{side}")), like_a_source(inflow, dimensions.space), index));
        }
        others.extend(species.source.clone().map(|source| (key("source"), source, index)));
    }
    for (index, (key, ..)) in rates.iter().enumerate() {
        fields.open(rate_entry(key), Role::Private);
        fields.open(format!("faults/{key}"), Role::Fault(index));
    }
    let separate = |(key, formula, species)| DeviceFormula {
        key,
        separated: Separated::new(&formula, dimensions),
        species,
    };
    rates.into_iter().chain(others).map(separate).collect()
}

/// The parts of one formula.
pub(super) struct Parts {
    index: usize,
    separated: Separated,
    /// The coordinates of the nodes of space, and the species' velocities, along each axis.
    points: [Vec<Vec<f64>>; 2],
    values: Vec<f64>,
    registers: Registers,
}

impl Parts {
    /// Of the formula with this key, if a device evaluates it.
    pub fn new(Model { space, formulas, .. }: &Model, key: &str) -> Option<Self> {
        let index = formulas.iter().position(|formula| formula.key == key)?;
        Some(Self {
            index,
            separated: formulas[index].separated.clone(),
            points: [space.positions(), space.velocities(&space.species[formulas[index].species])],
            values: Vec::new(),
            registers: Registers::new(),
        })
    }

    pub fn at(&mut self, t: f64) -> Formula<'_> {
        let mut start = 0;
        for part in &self.separated.parts {
            let points = &self.points[usize::from(part.is_over_v)];
            let end = start + points[0].len();
            let is_new = self.values.len() == start;
            if is_new {
                self.values.resize(end, 0.0);
            }
            if is_new || part.formula.uses_time() {
                part.formula.at_time(t, points, &mut self.values[start..end], &mut self.registers);
            }
            start = end;
        }
        Formula { index: self.index, parts: &self.values }
    }
}

/// A rate that a device evaluates.
pub(super) struct DeviceRate {
    parts: Parts,
    entry: usize,
}

impl DeviceRate {
    pub fn new(model: &Model, key: &str) -> Option<Self> {
        Some(Self { parts: Parts::new(model, key)?, entry: model.node_fields.place(&rate_entry(key))? })
    }

    /// Records the `response` to the rate at `t`, which holds for `dt`. Returns its place in a record.
    pub fn record(&mut self, stages: &mut Stages, t: f64, dt: f64, response: Response) -> usize {
        stages.run(Stage::Rate(Rate { formula: self.parts.at(t), t, dt, response, entry: self.entry }));
        self.entry
    }
}
