//! Sources and sponges, which add particles or take them away where they are.

use super::{Addition, Budgets, Model, Operator, Sampled, Stage, Stages, StateArray, Term};
use crate::config::{Registers, Separated};
use crate::{Config, Result};

/// f_t = S, by the midpoint rule.
pub(super) struct Source {
    species: usize,
    formula: Separated,
    /// The coordinates of the nodes of space, and the species' velocities, along each axis.
    points: [Vec<Vec<f64>>; 2],
    parts: Vec<f64>,
    registers: Registers,
    losses: usize,
}

impl Source {
    pub fn new(Model { space, budgets, sources, .. }: &Model, species: usize) -> Option<Self> {
        Some(Self {
            species,
            formula: sources[species].clone()?,
            points: [space.positions(), space.velocities(&space.species[species])],
            parts: Vec::new(),
            registers: Registers::new(),
            losses: budgets.losses(Budgets::SOURCE),
        })
    }
}

impl Operator for Source {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let mut start = 0;
        for part in &self.formula.parts {
            let points = &self.points[usize::from(part.is_over_v)];
            let end = start + points[0].len();
            let is_new = self.parts.len() == start;
            if is_new {
                self.parts.resize(end, 0.0);
            }
            if is_new || part.formula.uses_time() {
                part.formula.at_time(t + 0.5 * dt, points, &mut self.parts[start..end], &mut self.registers);
            }
            start = end;
        }
        let term = Term::Source { dt, formula: &self.formula, parts: &self.parts };
        stages.run(Stage::Add(Addition { species: self.species, term, losses: self.losses }));
        Ok(())
    }
}

/// f_t = σ (f₀ - f), solved exactly for the rate at the middle of the stage.
pub(super) struct Sponge {
    species: usize,
    rate: Sampled,
    shares: Vec<f64>,
    initial: StateArray,
    losses: usize,
}

impl Sponge {
    pub fn new(config: &Config, model: &Model, species: usize) -> Option<Self> {
        Some(Self {
            species,
            rate: Sampled::sponge(config, &model.space, species)?,
            shares: Vec::new(),
            initial: model.initial_array()?,
            losses: model.budgets.losses(Budgets::SPONGE),
        })
    }
}

impl Operator for Sponge {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        self.shares.clear();
        self.shares.extend(self.rate.at(t + 0.5 * dt)?.iter().map(|rate| -(-rate * dt).exp_m1()));
        let term = Term::Sponge { shares: &self.shares, initial: self.initial };
        stages.run(Stage::Add(Addition { species: self.species, term, losses: self.losses }));
        Ok(())
    }
}
