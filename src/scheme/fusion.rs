//! Fuses stages, so that they share a pass through memory.
//!
//! A stream is limited by the speed of memory, so it is held back until the next stage is known. Another stream can share its pass, and so
//! can the sum of the charge for Poisson's equation. Fusing changes no result.

use super::{Device, Iterative, Stage, Stream};
use crate::Result;
use crate::error::refuse;

/// A callback that is given each stage and the device, just after the stage has been handed to that device.
pub(crate) type Observer = Box<dyn FnMut(&Stage, &mut dyn Device) + Send>;

#[derive(Default)]
pub(super) struct Fusion {
    pub observer: Option<Observer>,
    /// Whether streams may be fused. False only in the tests which show that fusing changes no result.
    is_allowed: bool,
    /// Whether a kick has come since the last stream.
    follows_kick: bool,
    waiting: Stream<'static>,
    /// If the box has walls, the f that enters at each velocity during the stream that is being held back for fusing with the next stage.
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

/// Takes the stages that operators emit and hands them to a device, but holds each stream back in case it can be fused with the next stage.
pub(crate) struct Stages<'a> {
    fusion: &'a mut Fusion,
    device: &'a mut dyn Device,
}

impl Stages<'_> {
    /// Queues a stream of duration `dt`. `inflow` is the f that enters through the walls at each velocity, and is empty in a periodic box.
    pub fn stream(&mut self, dt: f64, inflow: &[f64]) {
        // Two streams between walls cannot be fused into one pass through memory: the second needs the f that the first has brought to a wall.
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
            // Light in vacuum does not involve f, so a stream that is held back for fusing need not run before this stage.
            Stage::Vacuum(_) => {}
            Stage::Poisson(_) => self.release(true),
            _ => self.settle(),
        }
        self.fusion.follows_kick |= matches!(stage, Stage::Kick(_));
        self.hand_over(stage);
    }

    /// Runs any stream that has been held back for fusing with the next stage, so that the device's f is up to date.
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
