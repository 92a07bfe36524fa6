//! The stages that a step is made of, each with its own arguments. Every back end runs the same stages.

use std::ops::Range;

use super::Formula;
use crate::config::{CollisionOperator, MAX_VELOCITIES};
use crate::paper::StateArray;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Stage<'a> {
    Stream(Stream<'a>),
    Vacuum(Vacuum<'a>),
    /// Sets E from the charge, which the stream before it has summed.
    Poisson(PoissonSolve),
    Kick(Kick<'a>),
    Collide(Collision<'a>),
    Add(Addition<'a>),
    Measurement(Measurement),
    Tally(Tally),
    Rate(Rate<'a>),
    Admit(Admission<'a>),
    PairCollision(PairCollision),
    Limit(Limit),
}

impl Stage<'_> {
    /// As a message speaks of it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Stream(_) => "a stream",
            Self::Vacuum(_) => "Maxwell's equations in vacuum",
            Self::Poisson(_) => "the solve of Gauss's law",
            Self::Kick(_) => "a kick",
            Self::Collide(_) | Self::PairCollision(_) => "collisions",
            Self::Add(_) => "a source or a sponge",
            Self::Measurement(_) | Self::Tally(_) => "a measurement of the plasma",
            Self::Rate(_) | Self::Admit(_) => "the evaluation of a formula",
            Self::Limit(_) => "the limiter",
        }
    }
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

/// Absorbs light in the outside of the [`crate::field::FourierDomain`], and sends light in from there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange<'a> {
    /// At each node, the share that the components across x lose.
    pub shares: &'a [f64],
    /// For each component in turn, what it then gains at each node.
    pub gains: &'a [f64],
    /// In a plane, the layer is matched by a *stretching* of the components across the wall. With δ the part of such a component's change
    /// that this matrix keeps, D the sum of all δ so far, and τ = share / (2 - share), the component gains 2 τ D - τ² δ besides. The
    /// matrix acts along y, and has a row for each node of the first cell. Those of a later cell are the same, moved on by whole cells.
    pub matched: &'a [f64],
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
    /// Where a record has the strength, in the place of that of `nodes`.
    pub recorded: Option<usize>,
    /// Where a record has a [`Partner`]. There are then no `nodes`.
    pub partner: Option<usize>,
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

/// What another species does to this one at a node, in the units of a [`Collision`].
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Partner {
    /// The bath that takes the species to its new flow and temperature.
    pub bath: CollisionAtNode,
    /// Its own present variance and means.
    pub variance: f64,
    pub means: [f64; MAX_VELOCITIES],
    /// What it is to gain of the integrals of 1, z along the last axis, |z|², and z along each earlier axis. z counts from its
    /// mean, in units of its spread.
    pub gains: [f64; 2 + MAX_VELOCITIES],
}

impl Partner {
    pub const ENTRIES: usize = size_of::<Self>() / size_of::<f64>();
}

/// Advances the flows and the temperatures of two species that collide, and records a [`Partner`] for each.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairCollision {
    pub species: [usize; 2],
    /// Where a record has the first one's ν dt, and the two partners.
    pub rate: usize,
    pub partners: usize,
    /// Where it adds up the first one's density times ν dt, up to 1, over the stages in which the two could not collide.
    pub skipped: usize,
}

/// Measures a species' density, flow and temperature for a step of `dt`: see [`super::measured_entries`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurement {
    pub species: usize,
    /// The place of its first entry.
    pub first: usize,
    pub dt: f64,
}

/// Gives every node a species' fluxes to the walls, from the growth of their totals in the last step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    pub measurement: Measurement,
    /// The places of each wall's total of the mass, and the particles on a unit of area for a unit of that.
    pub totals: [usize; 2],
    pub per_total: f64,
}

/// Records the `response` to a rate at each node. Where the rate is negative or not finite it counts as zero, and the
/// next entry gets the first `t` at which that happened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rate<'a> {
    pub formula: Formula<'a>,
    pub t: f64,
    pub dt: f64,
    pub response: Response,
    pub entry: usize,
}

/// What a stage needs of a rate ν.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Response {
    /// A factor times ν dt.
    Multiple(f64),
    /// 1 - exp(-ν dt).
    Share,
}

impl Response {
    /// Beyond this ν dt, f is a Maxwellian within 1e-8, and the solve of Dougherty's operator could leave the range of f32.
    pub const LONGEST: f64 = 2e8;

    /// To this ν dt.
    pub fn to(self, product: f64) -> f64 {
        match self {
            Self::Multiple(factor) => factor * product.min(Self::LONGEST),
            Self::Share => -(-product).exp_m1(),
        }
    }
}

/// Sets the f that enters a species' columns through the left wall or the right, for all streams until the next such stage.
/// The formula sees the node that is nearest to that wall. It adds to [`Stream::inflow`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Admission<'a> {
    pub side: usize,
    pub formula: Formula<'a>,
}

/// Keeps f from being negative. Each column keeps its mass in each cell of space, or else each node keeps its moments.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Limit {
    /// A stream of this time cuts each cell of space into pieces. Each that has a negative mass is filled from the rest of the cell.
    Pieces(f64),
    /// Sets the negative values of each cell of space to zero, and scales the rest down by as much mass.
    Nodes,
    /// The same in each cell of a species' last axis of velocity, where a cell with a negative mass becomes empty. f is then
    /// multiplied by the quadratic in v that restores the density, the momentum and the energy. It carries the `excess` of the mass
    /// as a [`Collision`] does, and a record counts from `losses` on what is left of its change of the energy.
    Velocities { species: usize, excess: usize, losses: usize },
}

impl Limit {
    /// The quadratic may be negative in a tail, and so it is found up to this many times. If that is not enough, only the
    /// density is restored: no positive f on this grid has those moments.
    pub const ROUNDS: usize = 3;
    /// A piece that is nearly the whole cell cannot be filled from the rest. This bounds the divisor that shows so.
    pub const LEAST_RESPONSE: f64 = 0.01;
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
    /// `dt` times a formula.
    Source { dt: f64, formula: Formula<'a> },
    /// At each node of space, a share of what f lacks of the array `initial`. If it is `recorded` at a place, there are no `shares`.
    Sponge { shares: &'a [f64], recorded: Option<usize>, initial: StateArray },
}
