//! Fuses stages, so that they share a pass through memory.
//!
//! A stream is limited by the speed of memory, so it is held back until the next stage is known. Another stream can share its pass, and so
//! can the sum of the charge for Poisson's equation. Fusing changes no result.

use super::{Device, Iterative, Stage, Stream};
use crate::Result;
use crate::error::refuse;

/// Is called with each stage and the device, once the device has been given that stage.
pub(crate) type Observer = Box<dyn FnMut(&Stage, &mut dyn Device) + Send>;

#[derive(Default)]
pub(super) struct Fusion {
    pub observer: Option<Observer>,
    /// Whether streams may be fused. False only in the tests which show that fusing changes no result.
    is_allowed: bool,
    /// Whether a kick has come since the last stream.
    follows_kick: bool,
    waiting: Stream<'static>,
    /// The inflow of the waiting stream, if the box has walls.
    inflow: Vec<f64>,
}

impl Fusion {
    pub fn new(is_allowed: bool) -> Self {
        Self { is_allowed, ..Self::default() }
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.times().next().is_some()
    }

    pub fn on<'a>(&'a mut self, device: &'a mut dyn Device) -> Stages<'a> {
        Stages { fusion: self, device }
    }
}

/// Takes the stages of the operators, and hands them to a device.
pub(crate) struct Stages<'a> {
    fusion: &'a mut Fusion,
    device: &'a mut dyn Device,
}

impl Stages<'_> {
    /// Streams for a time `dt`. The `inflow` is empty in a periodic box, and between walls has a value for each velocity.
    pub fn stream(&mut self, dt: f64, inflow: &[f64]) {
        // Two streams between walls cannot share a pass, since the second needs the f that the first has brought to a wall.
        let is_closing = std::mem::take(&mut self.fusion.follows_kick) || !inflow.is_empty();
        if is_closing || self.fusion.waiting.opening.is_some() {
            self.settle();
        }
        let waiting = &mut self.fusion.waiting;
        *(if is_closing { &mut waiting.closing } else { &mut waiting.opening }) = Some(dt);
        inflow.clone_into(&mut self.fusion.inflow);
        if !self.fusion.is_allowed {
            self.settle();
        }
    }

    fn release(&mut self, sums_charge: bool) {
        let waiting = std::mem::take(&mut self.fusion.waiting);
        let inflow = std::mem::take(&mut self.fusion.inflow);
        self.hand_over(Stage::Stream(Stream { sums_charge, inflow: &inflow, ..waiting }));
        self.fusion.inflow = inflow;
    }

    fn hand_over(&mut self, stage: Stage) {
        self.device.run(stage);
        if let Some(observer) = &mut self.fusion.observer {
            observer(&stage, self.device);
        }
    }

    pub fn run(&mut self, stage: Stage) {
        match stage {
            // Light in vacuum does not involve f, so a stream may go on waiting.
            Stage::Vacuum(_) => {}
            Stage::Poisson(_) => self.release(true),
            _ => self.settle(),
        }
        self.fusion.follows_kick |= matches!(stage, Stage::Kick(_));
        self.hand_over(stage);
    }

    /// Runs any stream that is waiting.
    pub fn settle(&mut self) {
        if self.fusion.is_waiting() {
            self.release(false);
        }
    }

    pub fn iterative(&mut self) -> Result<&mut dyn Iterative> {
        match self.device.iterative() {
            Some(device) => Ok(device),
            None => refuse!("this scheme solves for all of x at once, so its run cannot be distributed"),
        }
    }
}
