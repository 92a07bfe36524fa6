//! The implicit midpoint rule by Newton's method and GMRES, for the schemes that have no direct solve along a line.

use super::newton::Newton;
use super::{Estimate, FieldUpdate, Lines, StateArray, Transport};
use crate::scheme::{Drive, External, Iterations, Iterative, Model, Operator, Stages};
use crate::{Precision, Result};

/// Solves for f at the middle of a stage, and then advances f to the stage's end with the fluxes of that midpoint value.
pub(crate) struct Midpoint {
    pub drive: Drive,
    newton: Newton,
    lines: Lines,
}

impl Midpoint {
    /// `current_scale` is a bound on the plasma's current, from which follows how far the force can grow in a step.
    pub fn new(model: &Model, lines: Lines, drive: Drive, precision: Precision, current_scale: f64) -> Self {
        let newton = Newton::new(model.method, &model.space, precision, current_scale);
        Self { drive, newton, lines }
    }

    /// Advances f but not E, under the force that is already on the device.
    pub fn under_a_given_force(&mut self, device: &mut dyn Iterative, dt: f64) -> Result<()> {
        self.newton.midpoint(device, self.lines, dt, None)?;
        finish(device, self.lines, dt);
        Ok(())
    }

    /// Advances f and E together, with the drive taken at `t`.
    pub fn with_ampere(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let external = self.drive.at(t)?;
        device.update_field(StateArray::STATE, FieldUpdate::estimate(Estimate::Implicit, 0.5 * dt), external);
        self.newton.midpoint(device, self.lines, dt, Some(external))?;
        finish_with_field(device, self.lines, dt, external);
        Ok(())
    }
}

/// Scheme-4's stream if the lines are along x, and otherwise its kick.
impl Operator for Midpoint {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let device = stages.iterative()?;
        match self.lines {
            Lines::AlongX => self.under_a_given_force(device, dt),
            _ => self.with_ampere(device, t, dt),
        }
    }

    fn iterations(&self) -> Iterations {
        self.newton.iterations
    }
}

/// Advances f by the fluxes of the midpoint value, which conserves mass whatever that value is.
fn finish(device: &mut dyn Iterative, lines: Lines, dt: f64) {
    device.transport(StateArray::STATE, StateArray::MIDPOINT, Transport::new(lines, dt, -1.0));
    if lines != Lines::AlongX {
        device.count_losses(StateArray::MIDPOINT, dt);
    }
}

/// Advances E by the current of the midpoint value, and f under the mean of the old and the new E. This conserves
/// energy whatever the midpoint value is, so no tolerance enters.
pub(super) fn finish_with_field(device: &mut dyn Iterative, lines: Lines, dt: f64, external: External) {
    let update = FieldUpdate { estimate: Estimate::Explicit, lead: 0.5 * dt, advance: dt };
    device.update_field(StateArray::MIDPOINT, update, external);
    finish(device, lines, dt);
}
