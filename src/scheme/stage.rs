//! The stages that a step is made of, each with its own arguments. Every back end runs the same stages.

use std::ops::Range;

use super::StateArray;
use crate::config::{CollisionOperator, MAX_VELOCITIES, Separated};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Stage<'a> {
    Stream(Stream<'a>),
    Vacuum(Vacuum<'a>),
    /// Sets E from the charge, which the stream before it has summed.
    Poisson(PoissonSolve),
    Kick(Kick<'a>),
    Collide(Collision<'a>),
    Add(Addition<'a>),
}

/// Free streaming along every axis of space: each line moves by its velocity times a length of time.
///
/// Where two steps meet, the stream that closes the first is followed by the one that opens the second. The two come
/// in one stage, so that they can share a pass through memory. The result must be the same when they come apart.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stream<'a> {
    /// The time of a stream that follows a kick.
    pub closing: Option<f64>,
    /// The time of a stream that does not.
    pub opening: Option<f64>,
    /// Between walls, the f that enters each column through an absorbing one. There is then only a closing stream, and
    /// an exact shift moves by at most [`super::wall_reach`] cells.
    pub inflow: &'a [f64],
    /// Whether to sum the charge afterwards.
    pub sums_charge: bool,
}

impl Stream<'_> {
    /// The times of its streams, in order.
    pub fn times(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        self.closing.into_iter().chain(self.opening)
    }

    /// The time of each of its streams, if it has two of the same length.
    pub fn repeated(&self) -> Option<f64> {
        self.closing.filter(|_| self.closing == self.opening)
    }
}

/// Maxwell's equations in vacuum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Vacuum<'a> {
    pub dt: f64,
    /// What follows them beyond any open ends.
    pub exchange: Option<Exchange<'a>>,
}

/// Absorbs light in the outside of the [`crate::dg::Ring`], and sends light in from there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange<'a> {
    /// At each node, the share that the components across x lose.
    pub shares: &'a [f64],
    /// For each component in turn, what it then gains at each node.
    pub gains: &'a [f64],
    /// The energy that enters through each end, over the volume of the box.
    pub entering: [f64; 2],
}

/// Why Poisson's equation is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum SolveFor {
    /// No work has been done yet.
    Start,
    /// To show the field. It changes nothing that a later solve reads.
    Diagnostics,
    Kick,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PoissonSolve {
    pub purpose: SolveFor,
    /// φ(right) - φ(left). Without it the walls float.
    pub voltage: Option<f64>,
    /// The charge density that the background cancelled at the start.
    pub cancelled: f64,
    /// Whether the background has followed the mean charge since.
    pub stays_neutral: bool,
}

/// What acts on the plasma from outside, along one axis.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct External<'a> {
    /// At each node of space: the drive's E, its B, and the antenna's current.
    pub drive: Option<&'a [f64]>,
    pub magnetic: Option<&'a [f64]>,
    pub antenna: Option<&'a [f64]>,
    /// The uniform current that the background cancels.
    pub current: f64,
}

impl External<'_> {
    pub fn drive_at(&self, node: usize) -> f64 {
        self.drive.map_or(0.0, |drive| drive[node])
    }

    pub fn magnetic_at(&self, node: usize) -> f64 {
        self.magnetic.map_or(0.0, |magnetic| magnetic[node])
    }

    /// J₀ in Ampère's law, E_t = J₀ - J.
    pub fn current_at(&self, node: usize) -> f64 {
        self.current - self.antenna.map_or(0.0, |antenna| antenna[node])
    }

    /// Its part at some `nodes`.
    pub fn within(self, nodes: &Range<usize>) -> Self {
        let [drive, magnetic, antenna] =
            [self.drive, self.magnetic, self.antenna].map(|values| Some(&values?[nodes.clone()]));
        Self { drive, magnetic, antenna, ..self }
    }
}

/// The acceleration of the particles at each node of space, where they stay.
///
/// A device takes the moments of f, advances E with them, and finds each species' [`super::VelocityMap`]. Then it moves f
/// by the map's shears.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kick<'a> {
    pub dt: f64,
    pub external: [External<'a>; MAX_VELOCITIES],
    /// Whether f is as it was when the charge was last summed.
    pub follows_poisson: bool,
}

/// One stage of a species' collisions. Velocities count from the middle of its grid, in cells of its last axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Collision<'a> {
    pub species: usize,
    pub operator: CollisionOperator,
    pub nodes: &'a [CollisionAtNode],
    /// With a bath, where a record counts the energy that it takes.
    pub bath_losses: Option<usize>,
    /// Where a record keeps the rounding error of each moment, for the next stage to correct. The entry
    /// after those counts the collisions that are skipped.
    pub excess: usize,
}

#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct CollisionAtNode {
    /// For BGK, the share of f that is replaced. For Dougherty's operator, the length of one implicit
    /// stage, times ν.
    pub strength: f64,
    /// The variance of the bath, if there is one.
    pub variance: f64,
    /// The bath's mean velocity along each axis, from the last axis to the first.
    pub means: [f64; MAX_VELOCITIES],
}

/// Adds to a species' f where it is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Addition<'a> {
    pub species: usize,
    pub term: Term<'a>,
    /// Where a record counts what is added, as a negative loss.
    pub losses: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Term<'a> {
    /// `dt` times a formula. The values of its parts follow one another, each over the nodes of space or over
    /// the species' velocities.
    Source { dt: f64, formula: &'a Separated, parts: &'a [f64] },
    /// At each node of space, a share of what f lacks of the array `initial`.
    Sponge { shares: &'a [f64], initial: StateArray },
}
