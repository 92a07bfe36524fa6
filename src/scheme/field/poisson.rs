//! Poisson's equation, ∇·E = ρ, where ρ includes the background or any Boltzmann electrons.

use super::FieldSolver;
use crate::scheme::{Background, Model, PoissonSolve, Sampled, SolveFor, Stage, Stages, sample};
use crate::{Config, Result};

pub(super) struct Poisson {
    voltage: Option<Sampled>,
    /// The plasma's mean charge density at t = 0, which the neutralising background cancels.
    cancelled: f64,
    stays_neutral: bool,
}

impl Poisson {
    pub fn new(config: &Config, model: &Model, background: Background) -> Self {
        Self {
            voltage: Sampled::voltage(config, &model.space),
            cancelled: background.charge,
            stays_neutral: config.stays_neutral(),
        }
    }
}

impl FieldSolver for Poisson {
    /// A kick leaves the charge density as it is, so one solve serves the whole kick.
    fn before_kick(&mut self, stages: &mut Stages, t: f64) -> Result<()> {
        self.renew(stages, t, SolveFor::Kick)
    }

    fn renew(&mut self, stages: &mut Stages, t: f64, purpose: SolveFor) -> Result<()> {
        let voltage = sample(&mut self.voltage, t)?.map(|values| values[0]);
        let Self { cancelled, stays_neutral, .. } = *self;
        stages.run(Stage::Poisson(PoissonSolve { purpose, voltage, cancelled, stays_neutral }));
        Ok(())
    }
}
