//! Sources and sponges, which add particles or take them away where they are, and walls that emit in answer to the plasma.

use super::formulas::{DeviceRate, Parts};
use super::{Addition, Admission, Budgets, Model, Operator, Response, Sampled, Stage, Stages, Term};
use crate::config::SIDES;
use crate::paper::StateArray;
use crate::{Config, Result};

/// f_t = S, by the midpoint rule.
pub(super) struct Source {
    species: usize,
    parts: Parts,
    losses: usize,
}

impl Source {
    pub fn new(config: &Config, model: &Model, species: usize) -> Option<Self> {
        let mut parts = Parts::new(model, &format!("species.{species}.source"))?;
        parts.integrate_thin_profiles(model, config.time.end);
        Some(Self { species, parts, losses: model.budgets.losses(Budgets::SOURCE) })
    }
}

impl Operator for Source {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let term = Term::Source { dt, formula: self.parts.at(t + 0.5 * dt) };
        stages.run(Stage::Add(Addition { species: self.species, term, losses: self.losses }));
        Ok(())
    }
}

/// f_t = σ (f₀ - f), solved exactly for the rate at the middle of the stage.
pub(super) struct Sponge {
    species: usize,
    rate: Sampled,
    /// It takes the place of `rate`, if that uses the plasma's state.
    on_device: Option<DeviceRate>,
    shares: Vec<f64>,
    initial: StateArray,
    losses: usize,
}

impl Sponge {
    pub fn new(config: &Config, model: &Model, species: usize) -> Option<Self> {
        let rate = Sampled::sponge(config, &model.space, species)?;
        Some(Self {
            species,
            on_device: DeviceRate::new(model, &rate.key),
            rate,
            shares: Vec::new(),
            initial: model.initial_array()?,
            losses: model.budgets.losses(Budgets::SPONGE),
        })
    }
}

impl Operator for Sponge {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let t = t + 0.5 * dt;
        let recorded = self.on_device.as_mut().map(|rate| rate.record(stages, t, dt, Response::Share));
        if recorded.is_none() {
            self.shares.clear();
            self.shares.extend(self.rate.at(t)?.iter().map(|rate| Response::Share.to(rate * dt)));
        }
        let term = Term::Sponge { shares: &self.shares, recorded, initial: self.initial };
        stages.run(Stage::Add(Addition { species: self.species, term, losses: self.losses }));
        Ok(())
    }
}

/// An inflow that uses the plasma's state. It is set once a step, to its value in the middle.
pub(super) struct Emission {
    side: usize,
    parts: Parts,
}

impl Emission {
    pub fn all(model: &Model) -> impl Iterator<Item = Self> {
        let places = (0..model.space.species.len()).flat_map(|species| [(species, 0), (species, 1)]);
        places.filter_map(|(species, side)| {
            let parts = Parts::new(model, &format!("species.{species}.inflow.{}", SIDES[side]))?;
            Some(Self { side, parts })
        })
    }
}

impl Operator for Emission {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        stages.run(Stage::Admit(Admission { side: self.side, formula: self.parts.at(t + 0.5 * dt) }));
        Ok(())
    }
}
