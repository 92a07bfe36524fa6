//! Maxwell's equations. The kicks advance the term ∂E/∂t = -J, and this file advances the curl terms, over the same time as each stream.

use super::{FieldSolver, Poisson};
use crate::scheme::{Background, Model, Outside, SolveFor, Stage, Stages, Vacuum};
use crate::{Config, Result};

pub(super) struct Maxwell {
    outside: Option<Outside>,
    /// With an absorbing or a biased wall, the solver of Gauss's law for the longitudinal field.
    gauss: Option<Poisson>,
    /// Whether space has two axes. The longitudinal field then lies along no axis, so Gauss's law corrects it after a step, not before a
    /// kick.
    is_plane: bool,
}

impl Maxwell {
    pub fn new(config: &Config, model: &Model, background: Background) -> Self {
        Self {
            outside: Outside::new(config, model, background),
            gauss: model.physics.poisson.then(|| Poisson::new(config, model, background)),
            is_plane: model.physics.dimensions.space > 1,
        }
    }

    fn solve_gauss(&mut self, stages: &mut Stages, t: f64, purpose: SolveFor) -> Result<()> {
        self.gauss.iter_mut().try_for_each(|gauss| gauss.renew(stages, t, purpose))
    }
}

impl FieldSolver for Maxwell {
    fn beside_stream(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        if let Some(outside) = &mut self.outside {
            return outside.advance(stages, t, dt);
        }
        stages.run(Stage::Vacuum(Vacuum { dt, exchange: None }));
        Ok(())
    }

    fn before_kick(&mut self, stages: &mut Stages, t: f64) -> Result<()> {
        if self.is_plane { Ok(()) } else { self.solve_gauss(stages, t, SolveFor::Kick) }
    }

    fn after_step(&mut self, stages: &mut Stages, t: f64) -> Result<()> {
        if self.is_plane { self.solve_gauss(stages, t, SolveFor::Kick) } else { Ok(()) }
    }

    fn renew(&mut self, stages: &mut Stages, t: f64, purpose: SolveFor) -> Result<()> {
        let is_current = self.is_plane && purpose == SolveFor::Diagnostics;
        if is_current { Ok(()) } else { self.solve_gauss(stages, t, purpose) }
    }
}
