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
    /// The place in a node's record of the first loss at the velocity edge.
    pub edge_losses: usize,
    pub layout: Layout,
    /// Where each species lies in a thread's scratch space during a kick.
    pub gathered: Vec<Gathered>,
    pub kernels: Kernels,
    pub workers: Workers,
    /// Each strip's weights for ∫f and ∫f vx.
    pub weights: Vec<Weights>,
    /// For vy and any vz, each strip's weights for ∫f v² and ∫f v along that axis.
    pub further_weights: Vec<Vec<Weights>>,
    /// Each strip's weights for ∫f and ∫f |v|². The list is empty unless a stage needs those integrals.
    pub weights_of_energy: Vec<Weights>,
    /// Each strip's weights for the [`crate::scheme::SpeciesTotal::Ripple`] of a nodal state.
    pub weights_of_ripples: Vec<Weights>,
    /// Each strip's weights for the [`crate::scheme::FluidMoment`]s, two at a time. They are built on first use.
    pub weights_of_fluid: OnceLock<Vec<Vec<Weights>>>,
    /// Each species' nodes of velocity. The list is empty without collisions or the limiter.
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
