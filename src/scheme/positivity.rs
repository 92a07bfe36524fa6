//! The limiter of `method.positive`, after whatever acts on f along velocity. A stream has its own.

use super::collisions::excess_place;
use super::{Budgets, Limit, Model, Operator, Stage, Stages};
use crate::Result;

#[derive(Clone)]
pub(super) struct VelocityLimiter(Vec<Limit>);

impl VelocityLimiter {
    pub fn new(model: &Model) -> Option<Self> {
        let of_species = |species| {
            let losses = model.budgets.losses(Budgets::LIMITER);
            Some(Limit::Velocities { species, excess: excess_place(model, species)?, losses })
        };
        model.method.positive.then(|| Self((0..model.space.species.len()).filter_map(of_species).collect()))
    }

    pub fn run(&self, stages: &mut Stages) {
        self.0.iter().for_each(|&limit| stages.run(Stage::Limit(limit)));
    }
}

impl Operator for VelocityLimiter {
    fn apply(&mut self, stages: &mut Stages, _: f64, _: f64) -> Result<()> {
        self.run(stages);
        Ok(())
    }
}
