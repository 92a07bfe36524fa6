//! The equations of the field, each behind the one interface [`FieldSolver`].

mod maxwell;
mod poisson;
pub(super) mod records;

use maxwell::Maxwell;
use poisson::Poisson;

use super::{Background, Model, SolveFor, Stages};
use crate::config::FieldModel;
use crate::{Config, Result};

/// The part of the field's equations that the kicks do not advance. Each method is a hook that the plan calls at a fixed moment of a step.
pub(super) trait FieldSolver: Send {
    /// Advances the terms of the field's equations that do not involve f, such as the curls, over the time of a stream from `t` to `t + dt`.
    fn beside_stream(&mut self, _: &mut Stages, _t: f64, _dt: f64) -> Result<()> {
        Ok(())
    }

    /// Solves Gauss's law, if the run uses it, for the components of E that stay constant during the kick at time `t`.
    fn before_kick(&mut self, _: &mut Stages, _t: f64) -> Result<()> {
        Ok(())
    }

    /// Makes E satisfy Gauss's law at the end of a step, at time `t`. Only Maxwell's equations with two axes of space need this correction.
    fn after_step(&mut self, _: &mut Stages, _t: f64) -> Result<()> {
        Ok(())
    }

    /// Between steps, solves Gauss's law for the present f, if the run takes its field from the charge density.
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
