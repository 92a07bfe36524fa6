//! The formulas that a device evaluates: sources, which are too large to send, and whatever uses the plasma's state.
//!
//! The host evaluates their parts over space or over velocity for each stage, and the device joins those.

use super::{Model, NodeFields, Rate, Response, Role, Stage, Stages};
use crate::Config;
use crate::config::{Binding, Expression, Inflow, Part, Registers, Separated};
use crate::grid::Sampling;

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
    let separate = |key, formula: &Expression, species| DeviceFormula {
        key,
        separated: Separated::new(formula, dimensions),
        species,
    };
    let (mut rates, mut others) = (Vec::new(), Vec::new());
    for (index, pair) in config.collisions.iter().enumerate() {
        rates.push(separate(
            format!("collisions.{index}.rate"),
            &like_a_source(&pair.rate, 0),
            pair.species[0],
        ));
    }
    for (index, species) in config.species.iter().enumerate() {
        let key = |last: &str| format!("species.{index}.{last}");
        let of_collisions = species.collisions.iter().map(|own| ("collisions.rate", &own.rate));
        for (last, rate) in of_collisions.chain(species.sponge.iter().map(|rate| ("sponge", rate))) {
            rates.extend(rate.uses_plasma().then(|| separate(key(last), &like_a_source(rate, 0), index)));
        }
        let inflows = species.inflow.iter().flat_map(Inflow::sides);
        for (side, _, inflow) in inflows.filter(|(.., inflow)| inflow.uses_plasma()) {
            let inflow = like_a_source(inflow, dimensions.space);
            others.push(separate(key(&format!("inflow.{side}")), &inflow, index));
        }
        others.extend(species.source.iter().map(|source| separate(key("source"), source, index)));
    }
    for (index, DeviceFormula { key, .. }) in rates.iter().enumerate() {
        fields.open(rate_entry(key), Role::Private);
        fields.open(format!("faults/{key}"), Role::Fault(index));
    }
    [rates, others].concat()
}

/// The parts of one formula.
#[derive(Default)]
pub(super) struct Parts {
    index: usize,
    /// Each part, with the points at which it is evaluated, and the place in `values` where its own begin.
    parts: Vec<(Expression, Sampling, usize)>,
    values: Vec<f64>,
    scratch: Vec<f64>,
    registers: Registers,
}

impl Parts {
    /// Of the formula with this key, if a device evaluates it.
    pub fn new(Model { space, formulas, .. }: &Model, key: &str) -> Option<Self> {
        let index = formulas.iter().position(|formula| formula.key == key)?;
        let DeviceFormula { separated, species, .. } = &formulas[index];
        let at_nodes = |part: &Part| {
            let axes = if part.is_over_v { &space.species[*species].axes } else { &space.axes };
            (part.formula.clone(), Sampling::at_nodes(space, axes), 0)
        };
        Some(Self { index, parts: separated.parts.iter().map(at_nodes).collect(), ..Self::default() })
    }

    /// Has each profile in space that is a factor of a term integrated over the cells, if it is thin before the `end`.
    pub fn integrate_thin_profiles(&mut self, Model { space, formulas, .. }: &Model, end: f64) {
        let separated = &formulas[self.index].separated;
        for (index, (formula, sampling, _)) in self.parts.iter_mut().enumerate() {
            if !separated.parts[index].is_over_v && separated.is_linear_in(index) {
                *sampling = Sampling::fitted(space, formula, end);
            }
        }
    }

    pub fn at(&mut self, t: f64) -> Formula<'_> {
        let is_first = self.values.is_empty();
        for (formula, sampling, start) in self.parts.iter_mut().filter(|part| is_first || part.0.uses_time())
        {
            sampling.evaluate(formula, t, &mut self.scratch, &mut self.registers);
            sampling.take_to_nodes(&mut self.scratch);
            if is_first {
                *start = self.values.len();
                self.values.extend(&self.scratch);
            }
            self.values[*start..][..self.scratch.len()].copy_from_slice(&self.scratch);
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
