//! The equations of the field, each behind the one interface [`FieldSolver`].

mod maxwell;
mod poisson;
pub(super) mod records;

use maxwell::Maxwell;
use poisson::Poisson;

use super::{Background, Model, SolveFor, Stages};
use crate::config::FieldModel;
use crate::{Config, Result};

/// The part of the field's equations that lies outside the kicks. Each method is a moment at which the plan of a step calls it.
pub(super) trait FieldSolver: Send {
    /// Advances the terms that do not involve f, over the stream from `t` to `t + dt`.
    fn beside_stream(&mut self, _: &mut Stages, _t: f64, _dt: f64) -> Result<()> {
        Ok(())
    }

    /// Sets the components of the field that the kick at time `t` will hold still.
    fn before_kick(&mut self, _: &mut Stages, _t: f64) -> Result<()> {
        Ok(())
    }

    /// Corrects the field at the end of a step, at time `t`.
    fn after_step(&mut self, _: &mut Stages, _t: f64) -> Result<()> {
        Ok(())
    }

    /// Between steps, brings the field up to the present f.
    fn renew(&mut self, _: &mut Stages, _t: f64, _: SolveFor) -> Result<()> {
        Ok(())
    }
}

/// Ampère's law, ∂E/∂t = -J. The kicks advance it together with f, which is what conserves energy, so nothing is left to do here.
struct Ampere;

impl FieldSolver for Ampere {}

pub(super) fn solver(config: &Config, model: &Model, background: Background) -> Box<dyn FieldSolver> {
    match config.field.model {
        FieldModel::Ampere => Box::new(Ampere),
        FieldModel::Poisson => Box::new(Poisson::new(config, model, background)),
        FieldModel::Maxwell => Box::new(Maxwell::new(config, model, background)),
    }
}
