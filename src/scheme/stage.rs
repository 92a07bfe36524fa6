//! The stages that a step is made of, each with its own arguments. Every back end runs the same stages.

use std::ops::Range;

use super::Formula;
use crate::config::{CollisionOperator, MAX_VELOCITIES};
use crate::paper::StateArray;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Stage<'a> {
    Stream(Stream<'a>),
    Vacuum(Vacuum<'a>),
    /// Sets E from the charge density, which the stream before this stage has summed.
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
    /// The stage's name in a message to the user.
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
/// Where two steps meet, the stream that closes the first is followed by the stream that opens the second. The two come in one stage, so that
/// they can share a pass through memory. The result must be the same as from two separate stages.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stream<'a> {
    /// The duration of a stream that follows a kick.
    pub closing: Option<f64>,
    /// The duration of a stream that follows no kick, such as the first of a step.
    pub opening: Option<f64>,
    /// Between walls, the f that enters through an absorbing wall at each velocity. There is then only a closing stream, and an exact shift
    /// moves by at most [`super::wall_reach`] cells.
    pub inflow: &'a [f64],
    /// Whether to sum the charge density after the stream, for Poisson's equation.
    pub sums_charge: bool,
}

impl Stream<'_> {
    /// The durations of the stage's streams, in order.
    pub fn times(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        self.closing.into_iter().chain(self.opening)
    }

    /// The duration of each of the stage's two streams, if they are equally long.
    pub fn repeated(&self) -> Option<f64> {
        self.closing.filter(|_| self.closing == self.opening)
    }
}

/// Maxwell's equations in vacuum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Vacuum<'a> {
    pub dt: f64,
    /// With an open end, what the layer beyond it absorbs and sends in after the stage.
    pub exchange: Option<Exchange<'a>>,
}

/// Absorbs light in the outside of the [`crate::field::FourierDomain`], and sends light in from there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange<'a> {
    /// At each node of the layer, the share that each component along the wall loses.
    pub shares: &'a [f64],
    /// What each component of the field in turn gains at each node of the layer, after it has lost its share.
    pub gains: &'a [f64],
    /// In a plane, the layer is matched by a *stretching* of the components across the wall. Let δ be this matrix times such a component's
    /// change, D the sum of all δ so far, and τ = share / (2 - share). The component then also gains 2 τ D - τ² δ. The matrix acts along y,
    /// and has a row for each node of the first cell. The rows of a later cell are the same, shifted by whole cells.
    pub matched: &'a [f64],
    /// The energy that enters through each end, over the volume of the box.
    pub entering: [f64; 2],
}

/// Why Poisson's equation is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum SolveFor {
    /// To start the run, or its balances. The count of external work begins here.
    Start,
    /// To show the field. Such a solve changes nothing that a later solve reads.
    Diagnostics,
    Kick,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PoissonSolve {
    pub purpose: SolveFor,
    /// The imposed φ(right) - φ(left). Without it the walls float.
    pub voltage: Option<f64>,
    /// The charge density that the background cancelled at the start.
    pub cancelled: f64,
    /// Whether the background follows the mean charge, so that the box stays neutral.
    pub stays_neutral: bool,
}

/// The external fields and currents along one axis.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct External<'a> {
    /// The drive's E at each node of space. `magnetic` is the drive's B, and `antenna` is the antenna's current.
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

    /// The external fields and currents at some `nodes` of space only.
    pub fn within(self, nodes: &Range<usize>) -> Self {
        let [drive, magnetic, antenna] =
            [self.drive, self.magnetic, self.antenna].map(|values| Some(&values?[nodes.clone()]));
        Self { drive, magnetic, antenna, ..self }
    }
}

/// The acceleration of the particles at each node of space, with their positions held fixed.
///
/// A device takes the moments of f, advances E with them, and finds each species' [`super::VelocityMap`]. Then it moves f
/// by the map's shears.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kick<'a> {
    pub dt: f64,
    pub external: [External<'a>; MAX_VELOCITIES],
    /// Whether f is unchanged since its charge was last summed for Poisson's equation.
    pub follows_poisson: bool,
}

/// One stage of a species' collisions. Velocities count from the middle of its grid, in cells of its last axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Collision<'a> {
    pub species: usize,
    pub operator: CollisionOperator,
    pub nodes: &'a [CollisionAtNode],
    /// If the device evaluates the rate, the place in a record of the strength. That replaces the strength in `nodes`.
    pub recorded: Option<usize>,
    /// For collisions with another species, the place in a record of the [`Partner`]. There are then no `nodes`.
    pub partner: Option<usize>,
    /// With a bath, the place in a record that counts the energy lost to the bath.
    pub bath_losses: Option<usize>,
    /// The place in a record of each moment's rounding error, which the next stage corrects. The entry after those counts skipped collisions.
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

/// What collisions with another species do to a species at one node, in the units of a [`Collision`].
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Partner {
    /// The bath that takes the species to its new flow and temperature.
    pub bath: CollisionAtNode,
    /// The species' own present variance in velocity. `means` has its mean velocities.
    pub variance: f64,
    pub means: [f64; MAX_VELOCITIES],
    /// What the species is to gain of the integrals of 1, z along the last axis, |z|², and z along each earlier axis. z is the velocity less
    /// its mean, in thermal speeds.
    pub gains: [f64; 2 + MAX_VELOCITIES],
}

impl Partner {
    pub const ENTRIES: usize = size_of::<Self>() / size_of::<f64>();
}

/// Advances the flows and the temperatures of two species that collide, and records a [`Partner`] for each.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairCollision {
    pub species: [usize; 2],
    /// The place in a record of the first species' ν dt. `partners` is the place of the two [`Partner`]s.
    pub rate: usize,
    pub partners: usize,
    /// The place in a record that sums the first species' density times min(ν dt, 1), over the stages in which the two could not collide.
    pub skipped: usize,
}

/// Measures a species' density, flow and temperature for a step of `dt`: see [`super::measured_entries`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurement {
    pub species: usize,
    /// The place in a record of the species' first measured entry.
    pub first: usize,
    pub dt: f64,
}

/// Gives every node a species' fluxes to the walls, from the mass that each wall has absorbed in the last step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    pub measurement: Measurement,
    /// The places in a record of each wall's absorbed mass. `per_total` turns such a total into particles per unit area.
    pub totals: [usize; 2],
    pub per_total: f64,
}

/// Records the `response` to a rate at each node. A negative or infinite rate counts as zero, and the next entry gets the first `t` of that
/// fault.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rate<'a> {
    pub formula: Formula<'a>,
    pub t: f64,
    pub dt: f64,
    pub response: Response,
    pub entry: usize,
}

/// The function of a rate ν that a stage needs.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Response {
    /// A factor times ν dt.
    Multiple(f64),
    /// The share 1 - exp(-ν dt) that relaxes in the stage.
    Share,
}

impl Response {
    /// Beyond this ν dt, f is a Maxwellian within 1e-8, and the solve of Dougherty's operator could leave the range of f32.
    pub const LONGEST: f64 = 2e8;

    /// The response when ν dt has the value `product`.
    pub fn to(self, product: f64) -> f64 {
        match self {
            Self::Multiple(factor) => factor * product.min(Self::LONGEST),
            Self::Share => -(-product).exp_m1(),
        }
    }
}

/// Sets the f that enters through the left wall or the right, for all streams until the next such stage. The formula sees the plasma at the
/// node nearest to that wall. This f adds to [`Stream::inflow`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Admission<'a> {
    pub side: usize,
    pub formula: Formula<'a>,
}

/// Keeps f from being negative. A limiter along space keeps each cell's mass at each velocity, and that along velocity each node's moments.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Limit {
    /// A stream of this duration will cut each cell of space into pieces. Each piece with a negative mass is filled from the rest of its
    /// cell.
    Pieces(f64),
    /// Sets the negative values of each cell of space to zero, and scales the rest down by as much mass.
    Nodes,
    /// Sets negative values to zero in each cell of a species' last axis of velocity, and empties a cell of negative mass. f is then
    /// multiplied by the quadratic in v that restores the density, the momentum and the energy. The rounding error of the mass is carried at
    /// `excess`, as in a [`Collision`], and any remaining change of the energy is counted at `losses`.
    Velocities { species: usize, excess: usize, losses: usize },
}

impl Limit {
    /// The quadratic that restores the moments may be negative in a tail, so it is found up to this many times. If f is still negative, only
    /// the density is restored: no positive f on this grid has those moments.
    pub const ROUNDS: usize = 3;
    /// The least divisor in filling a negative piece of a cell. The divisor tends to zero for a piece that is nearly the whole cell.
    pub const LEAST_RESPONSE: f64 = 0.01;
}

/// Adds a source or a sponge's term to a species' f, node by node.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Addition<'a> {
    pub species: usize,
    pub term: Term<'a>,
    /// The place in a record that counts the added mass and energy, as negative losses.
    pub losses: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Term<'a> {
    /// A source adds `dt` times its formula.
    Source { dt: f64, formula: Formula<'a> },
    /// A sponge adds a share of `initial` - f at each node of space. If the device has `recorded` the shares at a place, `shares` is empty.
    Sponge { shares: &'a [f64], recorded: Option<usize>, initial: StateArray },
}
