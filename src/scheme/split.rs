//! The two operators of the split schemes, where each line has a direct solve.

use super::field::FieldModel;
use super::{Advection, Device, Ledger, Model, Operator};
use crate::Result;
use crate::dg::Direction;

/// A move of no length along each axis of space, and along each of velocity. The species' velocity
/// axes differ only in their meshes.
fn advections(model: &Model) -> (Vec<Advection>, Vec<Advection>) {
    let losses = model.ledger.losses(Ledger::VELOCITY_EDGE);
    let axes = model.space.axes_of(&model.space.species[0]);
    axes.map(|(direction, axis)| Advection { direction, dt: 0.0, ends: axis.ends, losses })
        .partition(|advection| matches!(advection.direction, Direction::Space(_)))
}

/// f_t + v·∇f = 0: the paper's Scheme-a.
pub(super) struct Stream(Vec<Advection>);

impl Stream {
    pub fn new(model: &Model) -> Self {
        Self(advections(model).0)
    }
}

impl Operator for Stream {
    fn apply(&mut self, device: &mut dyn Device, _: f64, dt: f64) -> Result<()> {
        self.0.iter().for_each(|&along| device.advect(Advection { dt, ..along }));
        Ok(())
    }
}

/// f_t + (q/m) E f_v = 0, with the field's own equation: the paper's Scheme-b.
pub(super) struct Kick {
    field: Box<dyn FieldModel>,
    along: Vec<Advection>,
}

impl Kick {
    pub fn new(model: &Model, field: Box<dyn FieldModel>) -> Self {
        Self { field, along: advections(model).1 }
    }
}

impl Operator for Kick {
    fn apply(&mut self, device: &mut dyn Device, t: f64, dt: f64) -> Result<()> {
        self.field.accelerate(device, t, dt)?;
        self.along.iter().for_each(|&along| device.advect(Advection { dt, ..along }));
        Ok(())
    }
}
