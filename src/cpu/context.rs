//! What every operation of a run works with, and never changes.

use std::sync::OnceLock;

use super::kernels::{Kernels, Weights};
use super::{Gathered, Lanes, Layout, Workers, lanes_of};
use crate::config::{Flux, Method};
use crate::grid::PhaseSpace;
use crate::scheme::{Physics, Shear, SpeciesTotal};

pub(crate) struct Context {
    pub space: PhaseSpace,
    pub method: Method,
    pub physics: Physics,
    pub shears: Vec<Shear>,
    /// The places in a record of E along each axis of velocity, and of the losses at the velocity edge.
    pub electric_places: Vec<usize>,
    pub edge_losses: usize,
    pub layout: Layout,
    /// For each species.
    pub gathered: Vec<Gathered>,
    pub kernels: Kernels,
    pub workers: Workers,
    /// Each strip's weights for ∫f and ∫f vx.
    pub weights: Vec<Weights>,
    /// For each further axis, the strips' weights for ∫f v² and ∫f v along it.
    pub further_weights: Vec<Vec<Weights>>,
    /// For ∫f and ∫f |v|², where a stage needs those.
    pub weights_of_energy: Vec<Weights>,
    /// For the ripple of a nodal state.
    pub weights_of_ripples: Vec<Weights>,
    /// For each pair of [`crate::scheme::FluidMoment`]s, once those have been asked for.
    pub weights_of_fluid: OnceLock<Vec<Vec<Weights>>>,
}

impl Context {
    pub fn totals_per_species(&self) -> usize {
        SpeciesTotal::count(self.physics.dimensions)
    }

    /// Divides `speed` between the traces left and right of a face, for motion in `direction`.
    pub fn split_speed(&self, speed: f64, direction: f64) -> [f64; 2] {
        match self.method.flux {
            Flux::Central => [0.5 * speed; 2],
            Flux::Upwind if direction > 0.0 => [speed, 0.0],
            Flux::Upwind => [0.0, speed],
        }
    }

    /// How fast the lines of a strip cross the cells of an axis of space, times `dt`.
    pub fn stream_courant(&self, axis: usize, strip: usize, dt: f64) -> Lanes {
        let lanes = self.layout.lanes;
        let scale = dt / self.space.axes[axis].width();
        let velocities = &self.layout.velocities[axis];
        lanes_of(velocities[strip * lanes..][..lanes].iter().map(|v| v * scale))
    }
}
