//! The paper's Scheme-1, 2 and 3, which move a modal 1D1V state along x and v at once.

use super::midpoint::finish_with_field;
use super::{Estimate, FieldUpdate, Lines, Midpoint, StateArray, Transport};
use crate::Result;
use crate::config::Scheme;
use crate::scheme::{Iterations, Iterative, Operator, Stages};

pub(crate) struct Unsplit {
    pub scheme: Scheme,
    pub midpoint: Midpoint,
}

impl Operator for Unsplit {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let device = stages.iterative()?;
        match self.scheme {
            Scheme::One => self.explicit_midpoint(device, t, dt),
            Scheme::Three | Scheme::ThreeF => self.leapfrog(device, t, dt),
            _ => self.midpoint.with_ampere(device, t + 0.5 * dt, dt),
        }
    }

    fn iterations(&self) -> Iterations {
        self.midpoint.iterations()
    }
}

impl Unsplit {
    fn explicit_midpoint(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let present = FieldUpdate::estimate(Estimate::Explicit, 0.0);
        device.update_field(StateArray::STATE, present, self.midpoint.drive.at(t)?);
        let half_step = Transport { onto_f: true, ..Transport::new(Lines::Whole, dt, -0.5) };
        device.transport(StateArray::MIDPOINT, StateArray::STATE, half_step);
        finish_with_field(device, Lines::Whole, dt, self.midpoint.drive.at(t + 0.5 * dt)?);
        Ok(())
    }

    fn leapfrog(&mut self, device: &mut dyn Iterative, t: f64, dt: f64) -> Result<()> {
        let half = 0.5 * dt;
        let first_half = FieldUpdate { estimate: Estimate::Explicit, lead: half, advance: half };
        device.update_field(StateArray::STATE, first_half, self.midpoint.drive.at(t + half)?);
        self.midpoint.under_a_given_force(device, dt)?;
        let second_half = FieldUpdate { estimate: Estimate::Keep, lead: 0.0, advance: half };
        device.update_field(StateArray::STATE, second_half, self.midpoint.drive.at(t + half)?);
        Ok(())
    }
}
