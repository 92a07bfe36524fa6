//! Puts off a stage, so that it can share a dispatch with the next.
//!
//! Where two steps meet there are two streams in a row. Each is the first or the second of its pair by
//! what came before it, whether or not the two do share. So a row or a checkpoint between them changes
//! no result. The solve for a kick's field waits for the move along v, and a shift along x for that along y.

use super::Gpu;
use super::advect::Streams;
use super::params::Params;
use crate::dg::Direction;
use crate::scheme::{Advect, Advection};

#[derive(Default)]
pub(super) struct Fusion {
    is_allowed: bool,
    pub follows_kick: bool,
    waiting: Option<Waiting>,
}

/// Each with its length in time.
enum Waiting {
    Stream(f64),
    /// In 2D2V.
    AlongX(f64),
    Field(f64, Box<Params>),
}

impl Fusion {
    pub fn new(is_allowed: bool) -> Self {
        Self { is_allowed, ..Self::default() }
    }
}

impl Advect for Gpu {
    /// The kernels are compiled for the ends that the model gives each axis.
    fn advect(&mut self, Advection { direction, dt, losses, .. }: Advection) {
        let shifts_plane = self.space.axes.len() == 2 && self.variant.method.scheme.is_exact_shift();
        match direction {
            Direction::Space(0) if shifts_plane => {
                self.settle();
                return self.fusion.waiting = Some(Waiting::AlongX(dt));
            }
            Direction::Space(1) if shifts_plane => {
                let along_x =
                    if let Some(Waiting::AlongX(dt)) = self.fusion.waiting.take() { dt } else { 0.0 };
                return self.shift_plane([along_x, dt]);
            }
            Direction::Space(1) => return self.sweep_along_y(dt),
            _ => {}
        }
        let is_kick = matches!(direction, Direction::Velocity(_));
        let follows_kick = std::mem::replace(&mut self.fusion.follows_kick, is_kick);
        // A workgroup needs its lines whole to share their passes, and no stream along y between them.
        let can_pair = self.plan.x_span >= self.space.x().cells && self.space.axes.len() == 1;
        let species = self.plan.species.iter().enumerate().filter(|(_, species)| species.spans == 1);
        let lead = species.max_by_key(|(_, species)| species.cells).map(|(kind, _)| kind);
        let partner = self.fusion.waiting.take_if(|waiting| match *waiting {
            _ if !self.fusion.is_allowed => false,
            Waiting::Stream(length) => !is_kick && length == dt,
            Waiting::AlongX(_) => false,
            Waiting::Field(length, _) => is_kick && length == dt && lead.is_some(),
        });
        self.settle();
        match partner {
            Some(Waiting::Stream(_)) => self.stream(dt, Streams::Both),
            Some(Waiting::Field(_, field)) => self.kick(dt, losses, *field, lead),
            _ if is_kick => self.kick(dt, losses, self.stage_params(dt), None),
            _ if !can_pair => self.stream(dt, Streams::First),
            _ if follows_kick => self.fusion.waiting = Some(Waiting::Stream(dt)),
            _ => self.stream(dt, Streams::Second),
        }
    }

    fn advect_between_walls(&mut self, advection: Advection, inflow: &[f64]) {
        self.meet_walls(advection, inflow);
        self.stream(advection.dt, Streams::First);
    }
}

impl Gpu {
    pub(super) fn put_off_field(&mut self, dt: f64, params: Params) {
        self.settle();
        self.fusion.waiting = Some(Waiting::Field(dt, params.into()));
    }

    /// Queues what has been put off.
    pub(super) fn settle(&mut self) {
        match self.fusion.waiting.take() {
            Some(Waiting::Stream(dt)) => self.stream(dt, Streams::First),
            Some(Waiting::AlongX(dt)) => self.shift_plane([dt, 0.0]),
            Some(Waiting::Field(_, params)) => self.solve_field(*params),
            None => {}
        }
    }
}
