//! The grid, the tables and the threads that every CPU operation of a run shares.

use std::sync::OnceLock;

use super::kernels::{Kernels, Point, Weights};
use super::{Gathered, Lanes, Layout, Workers, lanes_of};
use crate::config::{Flux, Method};
use crate::grid::PhaseSpace;
use crate::scheme::{Physics, Shear};

pub(crate) struct Context {
    pub space: PhaseSpace,
    pub method: Method,
    pub physics: Physics,
    pub shears: Vec<Shear>,
    /// The index in a node's record where the losses at the velocity edge start: the mass and then the energy, for each species in turn.
    pub edge_losses: usize,
    pub layout: Layout,
    /// Where each species lies in a thread's scratch space during a kick.
    pub gathered: Vec<Gathered>,
    pub kernels: Kernels,
    pub workers: Workers,
    /// Each strip's quadrature weights for the integrals ∫f and ∫f vx over velocity.
    pub weights: Vec<Weights>,
    /// For vy and any vz, each strip's quadrature weights for ∫f v² and ∫f v, where v is that component of velocity.
    pub further_weights: Vec<Vec<Weights>>,
    /// Each strip's weights for ∫f and ∫f |v|². The list is empty unless a stage needs those integrals.
    pub weights_of_energy: Vec<Weights>,
    /// Each strip's weights for the amplitude of f's grid-scale ripple in velocity, which the check for recurrence reads.
    pub weights_of_ripples: Vec<Weights>,
    /// Each strip's quadrature weights for the velocity moments of f up to the third, two moments at a time. They are built on first use.
    pub weights_of_fluid: OnceLock<Vec<Vec<Weights>>>,
    /// The coordinates and quadrature weights of each species' nodes of velocity. The list is empty without collisions or the positivity limiter.
    pub points: Vec<Vec<Point>>,
}

impl Context {
    /// The factors of the values left and right of a face in the numerical flux, for a `speed` and a `direction` of motion.
    pub fn split_speed(&self, speed: f64, direction: f64) -> [f64; 2] {
        match self.method.flux {
            Flux::Central => [0.5 * speed; 2],
            Flux::Upwind if direction > 0.0 => [speed, 0.0],
            Flux::Upwind => [0.0, speed],
        }
    }

    /// The Courant number v dt / Δx of each lane of a strip, along an axis of space.
    pub fn stream_courant(&self, axis: usize, strip: usize, dt: f64) -> Lanes {
        let lanes = self.layout.lanes;
        let scale = dt / self.space.axes[axis].width();
        let velocities = &self.layout.velocities[axis];
        lanes_of(velocities[strip * lanes..][..lanes].iter().map(|v| v * scale))
    }
}
