//! The time steps of the unsplit Scheme-1, 2 and 3, and Scheme-4's streams and kicks when Newton's method and GMRES solve them.

use super::newton::Newton;
use super::{Estimate, FieldUpdate, Lines, StateArray, Transport};
use crate::config::Scheme;
use crate::scheme::{Drive, External, Iterations, Iterative, Model, Operator, Stages};
use crate::{Precision, Result};

/// Finds f at the middle of a stage, and then advances f to the stage's end with the fluxes of that midpoint value.
pub(crate) struct Midpoint {
    drive: Drive,
    newton: Newton,
    scheme: Scheme,
    /// The direction in which f is advected: x for Scheme-4's stream, v for its kick, and both at once for the unsplit schemes.
    lines: Lines,
}

impl Midpoint {
    /// `current_scale` is a bound on the plasma's current, from which follows how far the force can grow in a step.
    pub fn new(model: &Model, lines: Lines, drive: Drive, precision: Precision, current_scale: f64) -> Self {
        let newton = Newton::new(model.method, &model.space, precision, current_scale);
        Self { drive, newton, scheme: model.method.scheme, lines }
    }

    /// Advances f but not E, under the force that is already on the device.
    fn under_a_given_force(&mut self, device: &mut dyn Iterative, dt: f64) -> Result<()> {
        self.newton.midpoint(device, self.lines, dt, None)?;
        finish(device, self.lines, dt);
        Ok(())
    }

    /// Advances f and E together, with the drive taken at `t`.
    fn with_ampere(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let external = self.drive.at(t)?;
        device.update_field(StateArray::STATE, FieldUpdate::estimate(Estimate::Implicit, 0.5 * dt), external);
        self.newton.midpoint(device, self.lines, dt, Some(external))?;
        finish_with_field(device, self.lines, dt, external);
        Ok(())
    }

    /// A step of Scheme-1, the explicit midpoint rule for f and E.
    fn explicit_midpoint(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let present = FieldUpdate::estimate(Estimate::Explicit, 0.0);
        device.update_field(StateArray::STATE, present, self.drive.at(t)?);
        let half_step = Transport { onto_f: true, ..Transport::new(Lines::Whole, dt, -0.5) };
        device.transport(StateArray::MIDPOINT, StateArray::STATE, half_step);
        finish_with_field(device, Lines::Whole, dt, self.drive.at(t + 0.5 * dt)?);
        Ok(())
    }

    /// A step of Scheme-3: half a step of E, an implicit midpoint step of f under that E, and the second half step of E.
    fn leapfrog(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let half = 0.5 * dt;
        let first_half = FieldUpdate { estimate: Estimate::Explicit, lead: half, advance: half };
        device.update_field(StateArray::STATE, first_half, self.drive.at(t + half)?);
        self.under_a_given_force(device, dt)?;
        let second_half = FieldUpdate { estimate: Estimate::Keep, lead: 0.0, advance: half };
        device.update_field(StateArray::STATE, second_half, self.drive.at(t + half)?);
        Ok(())
    }
}

impl Operator for Midpoint {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let device = stages.iterative()?;
        match (self.lines, self.scheme) {
            (Lines::AlongX, _) => self.under_a_given_force(device, dt),
            (Lines::AlongV, _) => self.with_ampere(device, t, dt),
            (Lines::Whole, Scheme::One) => self.explicit_midpoint(device, t, dt),
            (Lines::Whole, Scheme::Three | Scheme::ThreeF) => self.leapfrog(device, t, dt),
            (Lines::Whole, _) => self.with_ampere(device, t + 0.5 * dt, dt),
        }
    }

    fn iterations(&self) -> Iterations {
        self.newton.iterations
    }
}
/// Advances f over `dt` by the fluxes of the mid-step estimate of f, which conserves mass however inexact that estimate is.
fn finish(device: &mut dyn Iterative, lines: Lines, dt: f64) {
    device.transport(StateArray::STATE, StateArray::MIDPOINT, Transport::new(lines, dt, -1.0));
    if lines != Lines::AlongX {
        device.count_losses(StateArray::MIDPOINT, dt);
    }
}

/// Advances E by the current of the mid-step estimate of f, and f under the mean of the old and the new E. This conserves energy however inexact that
/// estimate is, so the solver's tolerance does not enter.
fn finish_with_field(device: &mut dyn Iterative, lines: Lines, dt: f64, external: External) {
    let update = FieldUpdate { estimate: Estimate::Explicit, lead: 0.5 * dt, advance: dt };
    device.update_field(StateArray::MIDPOINT, update, external);
    finish(device, lines, dt);
}
