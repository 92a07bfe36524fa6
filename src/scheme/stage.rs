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
    /// The duration of a stream that comes after a kick, such as the one that closes a step. `None` if this stage has no such stream.
    pub closing: Option<f64>,
    /// The duration of a stream that does not come after a kick, such as the one that opens a step. `None` if this stage has no such stream.
    pub opening: Option<f64>,
    /// Between walls, the f that enters through an absorbing wall at each velocity. The stage then has a single stream, in `closing`, and an exact
    /// shift moves f by at most [`super::wall_reach`] cells.
    pub inflow: &'a [f64],
    /// Whether to sum the charge density after the stream, for Poisson's equation.
    pub sums_charge: bool,
}

impl Stream<'_> {
    /// The durations of the one or two streams that are fused in this stage, in the order in which they run.
    pub fn times(&self) -> impl Iterator<Item = f64> + Clone + use<> {
        self.closing.into_iter().chain(self.opening)
    }

    /// If this stage fuses two streams of equal duration, that duration.
    pub fn repeated(&self) -> Option<f64> {
        self.closing.filter(|_| self.closing == self.opening)
    }
}

/// Maxwell's equations in vacuum.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Vacuum<'a> {
    pub dt: f64,
    /// If light can leave through an end of x, what the absorbing layer beyond that end removes and injects after this stage.
    pub exchange: Option<Exchange<'a>>,
}

/// One update of the layer beyond the box's open ends, which damps outgoing light and injects incoming light.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange<'a> {
    /// At each node of the light-absorbing layer, the share of itself that each component of E and B parallel to the wall loses.
    pub shares: &'a [f64],
    /// What is added to each component of E and B in turn, at each node of the light-absorbing layer, after that component has been damped.
    pub gains: &'a [f64],
    /// In 2D, the matrix along y that makes the absorbing layer perfectly matched, by stretching Ex and Bx. Let δ be this matrix times the change of
    /// Ex or Bx in a stage, D the sum of all δ so far, and τ = s / (2 - s) for the node's s in `shares`. The component then also gains 2 τ D - τ² δ.
    /// The matrix has a row for each node of the first y cell. The rows of a later cell are the same, shifted by whole cells.
    pub matched: &'a [f64],
    /// The energy of the light that enters through the left and the right end in this stage, divided by the volume of the box.
    pub entering: [f64; 2],
}

/// Why Poisson's equation is solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum SolveFor {
    /// Poisson's equation is solved to start the run, or to restart its energy balance. The count of external work begins here.
    Start,
    /// Poisson's equation is solved only to report the field. Such a solve changes nothing that a later solve reads.
    Diagnostics,
    Kick,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PoissonSolve {
    pub purpose: SolveFor,
    /// The potential difference φ(right) - φ(left) that is imposed between the walls. Without it the walls float.
    pub voltage: Option<f64>,
    /// The plasma's mean charge density at t = 0, which the neutralising background cancels.
    pub cancelled: f64,
    /// Whether the background follows the mean charge, so that the box stays neutral.
    pub stays_neutral: bool,
}

/// The components along one axis of the externally applied E and B, of the antenna's current, and of the current that the background cancels.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct External<'a> {
    /// The drive's E at each node of space. `magnetic` is the drive's B, and `antenna` is the antenna's current.
    pub drive: Option<&'a [f64]>,
    pub magnetic: Option<&'a [f64]>,
    pub antenna: Option<&'a [f64]>,
    /// The uniform current J₀ that the neutralising background cancels in Ampère's law, ∂E/∂t = J₀ - J.
    pub current: f64,
}

impl External<'_> {
    pub fn drive_at(&self, node: usize) -> f64 {
        self.drive.map_or(0.0, |drive| drive[node])
    }

    pub fn magnetic_at(&self, node: usize) -> f64 {
        self.magnetic.map_or(0.0, |magnetic| magnetic[node])
    }

    /// J₀ in Ampère's law, E_t = J₀ - J, at one node of space: the current that the background cancels, less the antenna's current.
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

/// One stage of a species' collisions. Its velocities are measured from the middle of the velocity grid, in cell widths of the grid's last axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Collision<'a> {
    pub species: usize,
    pub operator: CollisionOperator,
    pub nodes: &'a [CollisionAtNode],
    /// If the device evaluates the collision rate ν, the place in a record of the function of ν dt that replaces [`CollisionAtNode::strength`].
    pub recorded: Option<usize>,
    /// For collisions with another species, the place in a record of this species' bath and target moments, a [`Partner`]. `nodes` is then empty.
    pub partner: Option<usize>,
    /// If the species collides with a fixed Maxwellian bath, the place in a record that sums the energy lost to that bath.
    pub bath_losses: Option<usize>,
    /// The place in a record of the rounding errors in the species' density, momentum and energy, which its next collision stage corrects.
    /// The entry after those counts skipped collisions.
    pub excess: usize,
}

#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct CollisionAtNode {
    /// For BGK collisions, the share of f that a Maxwellian replaces. For Dougherty's, the collision rate ν times the dt of one implicit stage.
    pub strength: f64,
    /// The velocity variance T/m of the Maxwellian bath with which the species collides, if there is one.
    pub variance: f64,
    /// The mean velocity of the Maxwellian bath with which a species collides, along each axis of velocity from the last to the first.
    pub means: [f64; MAX_VELOCITIES],
}

/// How collisions with another species act on a species at one node: a stand-in Maxwellian bath, and target moments. Velocities are in cell widths.
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Partner {
    /// A fictitious Maxwellian bath that stands in for collisions with another species: relaxing toward it gives the same flow and temperature.
    pub bath: CollisionAtNode,
    /// The species' own velocity variance T/m before it collides with another species. `means` has its mean velocities.
    pub variance: f64,
    pub means: [f64; MAX_VELOCITIES],
    /// What collisions with another species must add to the integrals of f times each of: 1; z along the last axis of velocity; |z|²; and z along
    /// each other axis. z is the velocity less its mean, in thermal speeds.
    pub gains: [f64; 2 + MAX_VELOCITIES],
}

impl Partner {
    pub const ENTRIES: usize = size_of::<Self>() / size_of::<f64>();
}

/// Advances the flows and temperatures of two colliding species, and stores for each a Maxwellian bath that relaxes its f to those new values.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairCollision {
    pub species: [usize; 2],
    /// The place in a record of ν dt for the first of two colliding species. `partners` is the place of both species' baths and target moments.
    pub rate: usize,
    pub partners: usize,
    /// The place in a record that counts missed collisions between two species: it sums the first one's density times min(ν dt, 1), over the stages
    /// in which the two could not collide.
    pub skipped: usize,
}

/// Measures a species' density, flow and temperature for the config's formulas, and extrapolates them to the middle of a step of `dt`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measurement {
    pub species: usize,
    /// The place in a record at which the species' measured density, temperature, wall fluxes and flows begin.
    pub first: usize,
    pub dt: f64,
}

/// Writes a species' particle fluxes to both walls into every node's record, from the mass that each wall has absorbed in the last step.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tally {
    pub measurement: Measurement,
    /// The places in a record of each wall's absorbed mass. `per_total` turns such a total into particles per unit area.
    pub totals: [usize; 2],
    pub per_total: f64,
}

/// Evaluates a collision or sponge rate ν at each node, and writes a function of ν dt, the `response`, to an `entry` of the record. A negative or
/// infinite rate counts as zero, and the next entry gets the first `t` at which that happened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rate<'a> {
    pub formula: Formula<'a>,
    pub t: f64,
    pub dt: f64,
    pub response: Response,
    pub entry: usize,
}

/// Which function of ν dt a stage needs, where ν is a collision or sponge rate and dt is the stage's duration.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Response {
    /// This factor times ν dt, for a collision rate ν and a stage of duration dt.
    Multiple(f64),
    /// The share 1 - exp(-ν dt) of f that relaxes in a stage of duration dt, at a collision or sponge rate ν.
    Share,
}

impl Response {
    /// A cap on ν dt in a collision. Beyond it f is a Maxwellian within 1e-8, and the solve of Dougherty's operator could leave the range of f32.
    pub const LONGEST: f64 = 2e8;

    /// A multiple of ν dt, or 1 - exp(-ν dt), according to the variant. `product` is ν dt: a collision or sponge rate times a stage's duration.
    pub fn to(self, product: f64) -> f64 {
        match self {
            Self::Multiple(factor) => factor * product.min(Self::LONGEST),
            Self::Share => -(-product).exp_m1(),
        }
    }
}

/// Sets the f that enters through the left wall or the right from a formula of the plasma's state at the node nearest to that wall. It holds for all
/// streams until the next such stage, and adds to the inflow that the host evaluates, [`Stream::inflow`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Admission<'a> {
    pub side: usize,
    pub formula: Formula<'a>,
}

/// A limiter that keeps f from being negative. Along space it keeps each cell's mass at each velocity, and along velocity each node's moments.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Limit {
    /// The positivity limiter before a stream of this duration, which will cut each cell of space into pieces that land in different cells. Each
    /// piece with a negative mass is filled from the rest of its cell.
    Pieces(f64),
    /// The positivity limiter that sets negative values of f to zero in each cell of space, and scales the others down to keep the cell's mass.
    Nodes,
    /// Sets negative values of f to zero in each cell of a species' last axis of velocity, and empties a cell of negative mass. f is then multiplied
    /// by the quadratic in v that restores the density, the momentum and the energy. `excess` and `losses` are the places in a record of the mass's
    /// rounding error, and of any remaining change of the energy.
    Velocities { species: usize, excess: usize, losses: usize },
}

impl Limit {
    /// The positivity limiter multiplies f by a quadratic in v to restore its moments. That may make a tail negative, so it is repeated up to this
    /// many times. If f is still negative, only the density is restored: no positive f on this grid has those moments.
    pub const ROUNDS: usize = 3;
    /// A stream cuts each cell into pieces, and the positivity limiter first lifts any negative piece at the cost of the rest of its cell. It divides
    /// the deficit by the piece's gain per unit of correction. This is a floor on that gain, which is zero for a piece that fills the cell.
    pub const LEAST_RESPONSE: f64 = 0.01;
}

/// Adds a source or a sponge's term to a species' f, node by node.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Addition<'a> {
    pub species: usize,
    pub term: Term<'a>,
    /// The place in a record that counts the mass and the energy that a source or a sponge adds, as negative losses.
    pub losses: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Term<'a> {
    /// A source adds `dt` times the value of its formula to f.
    Source { dt: f64, formula: Formula<'a> },
    /// A sponge adds to f a share of `initial` - f at each node of space. The shares are in `shares`, or else at the place `recorded` of each record.
    Sponge { shares: &'a [f64], recorded: Option<usize>, initial: StateArray },
}
