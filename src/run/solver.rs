//! Joins a device to the plan of a time step, and runs the plan's stages on it.

use std::ops::Range;

use super::StateArrays;
use crate::Result;
use crate::distributed::{Communicator, Order};
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Answer, Device, Plan, SolveFor};

/// A device with the plan of a time step. In a distributed run only the leading rank has one, which orders the other ranks to do as it does.
pub(crate) struct Solver {
    pub(crate) plan: Plan,
    pub(super) device: Box<dyn Device>,
    pub communicator: Option<Communicator>,
}

impl Solver {
    fn order(&self, order: Order) {
        self.communicator.iter().for_each(|communicator| communicator.order(&order));
    }

    pub(super) fn take_step(&mut self, t: f64, dt: f64) -> Result<()> {
        self.order(Order::Step { t, dt });
        self.plan.take(self.device.as_mut(), t, dt)
    }

    pub(super) fn renew_field(&mut self, t: f64, purpose: SolveFor) -> Result<()> {
        self.order(Order::RenewField { t, purpose });
        self.plan.renew_field(self.device.as_mut(), t, purpose)
    }

    /// The device, after sending it any stream that was held back to be fused with the next step, so that its f is up to date.
    pub fn device(&mut self) -> &mut dyn Device {
        if self.plan.is_waiting() {
            self.order(Order::Settle);
            self.plan.settle(self.device.as_mut());
        }
        self.device.as_mut()
    }

    /// The device, for its health, its costs and its records. Its f may still lack the last stream, held back to be
    /// merged with the next step's first.
    pub fn profiler(&mut self) -> &mut dyn Device {
        self.device.as_mut()
    }
}

impl StateArrays for &mut Solver {
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        self.device().read(array, cell_blocks)
    }
}
