//! The operators into which a step is split.

use serde::{Deserialize, Serialize};

use super::Stages;
use crate::Result;

/// One piece of an operator splitting: terms of the equations, such as free streaming or collisions, that can be advanced on their own.
pub(crate) trait Operator: Send {
    /// Advances the operator's terms by `dt`, which may be negative, in a stage that starts at `t`.
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()>;

    /// The Newton and GMRES iterations that this operator has taken so far in the run.
    fn iterations(&self) -> Iterations {
        Iterations::default()
    }
}

/// An operator that needs no iterative solve can be a plain closure, which takes the queue for its stages, the time t and the duration dt.
impl<F: FnMut(&mut Stages, f64, f64) -> Result<()> + Send> Operator for F {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        self(stages, t, dt)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Iterations {
    pub newton: u64,
    pub krylov: u64,
}

impl Iterations {
    pub fn plus(self, other: Self) -> Self {
        Self { newton: self.newton + other.newton, krylov: self.krylov + other.krylov }
    }
}
