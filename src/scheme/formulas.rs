//! The formulas that a device evaluates: sources, whose tables are too large to send, and any formula that uses the plasma's state.
//!
//! For each stage the host evaluates a formula's *parts*, each over space alone or over velocity alone, and the device combines them.

use super::{Model, NodeFields, Rate, Response, Role, Stage, Stages};
use crate::Config;
use crate::config::{Expression, Inflow, Operation, Part, Registers, Separated};
use crate::grid::Sampling;

#[derive(Debug, Clone)]
pub(crate) struct DeviceFormula {
    pub key: String,
    pub separated: Separated,
    /// The species on whose velocity grid the formula's velocity-dependent subexpressions are evaluated.
    pub species: usize,
}

/// A config formula that a device evaluates, such as a source: its index in [`Model::formulas`], and its subexpressions' values at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Formula<'a> {
    pub index: usize,
    /// The values of the formula's subexpressions, one after another. Each is tabulated over the nodes of space or over the species' velocities.
    pub parts: &'a [f64],
}

fn rate_entry(key: &str) -> String {
    format!("rates/{key}")
}

/// Lists every formula of a config that a device evaluates. Each collision or sponge rate among them adds two entries to the record: one for the
/// result of its [`Rate`] stage, and one for the first time at which the rate was negative or not finite.
pub(super) fn open(config: &Config, fields: &mut NodeFields) -> Vec<DeviceFormula> {
    let dimensions = config.dimensions();
    let time = dimensions.space + dimensions.velocity;
    // A source's formula takes its variables in the order space, velocity, t. The formulas of collision rates, sponge rates and wall inflows have t
    // first and only some coordinates, so put their variables in a source's order.
    let like_a_source = |formula: &Expression, first_coordinate: usize| {
        formula.rearranged([time].into_iter().chain(first_coordinate..time).map(Operation::Variable))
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

/// The subexpressions of one config formula that depend on space alone or on velocity alone. The host evaluates them, and a device combines them.
#[derive(Default)]
pub(super) struct Parts {
    index: usize,
    /// Each subexpression of the formula, with the points at which it is evaluated, and the index in `values` at which its results begin.
    parts: Vec<(Expression, Sampling, usize)>,
    values: Vec<f64>,
    scratch: Vec<f64>,
    registers: Registers,
}

impl Parts {
    /// The subexpressions over space and over velocity of the formula at this config `key`. `None` unless a device evaluates that formula.
    pub fn new(Model { space, formulas, .. }: &Model, key: &str) -> Option<Self> {
        let index = formulas.iter().position(|formula| formula.key == key)?;
        let DeviceFormula { separated, species, .. } = &formulas[index];
        let at_nodes = |part: &Part| {
            let axes = if part.is_over_v { &space.species[*species].axes } else { &space.axes };
            (part.formula.clone(), Sampling::at_nodes(space, axes), 0)
        };
        Some(Self { index, parts: separated.parts.iter().map(at_nodes).collect(), ..Self::default() })
    }

    /// If a config formula is linear in a function of space that is narrower than a cell at some time before `end`, arranges for that function to be
    /// integrated over the cells instead of sampled at the nodes.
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

/// A collision or sponge rate whose formula the device evaluates at each node of space, since it may depend on the plasma's state.
pub(super) struct DeviceRate {
    parts: Parts,
    entry: usize,
}

impl DeviceRate {
    pub fn new(model: &Model, key: &str) -> Option<Self> {
        Some(Self { parts: Parts::new(model, key)?, entry: model.node_fields.place(&rate_entry(key))? })
    }

    /// Has the device evaluate the rate ν at time `t`, and store a function of ν dt, the `response`, in each node's record. Returns its place there.
    pub fn record(&mut self, stages: &mut Stages, t: f64, dt: f64, response: Response) -> usize {
        stages.run(Stage::Rate(Rate { formula: self.parts.at(t), t, dt, response, entry: self.entry }));
        self.entry
    }
}
