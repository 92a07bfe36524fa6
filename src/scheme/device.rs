//! What the schemes ask of a back end: a small trait for each job.
//!
//! Operations only queue work, which a back end may put off and fuse with what follows. Those that
//! return a `Result` wait for it, and report any fault since the last wait.

use std::ops::Range;

use super::implicit::terms::{Factor, FieldUpdate, Lines, StateArray, Transport};
use super::{Background, Costs, External, Stage, Totals};
use crate::Result;
use crate::config::{CollisionOperator, Separated};
use crate::dg::{Direction, Ends};
use crate::number::Numbers;

/// A move of every line along one axis, each by its own distance: `dt` times its velocity along an
/// axis of space, and `dt` times q/m times the force at its node along an axis of velocity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Advection {
    pub direction: Direction,
    pub dt: f64,
    pub ends: Ends,
    /// Where the ledger counts what leaves through open ends: see [`super::Ledger::losses`].
    pub losses: usize,
}

/// The one operation on f that the split schemes need.
pub(crate) trait Advect {
    /// By the method's sweep or exact shift.
    fn advect(&mut self, advection: Advection);

    /// Moves every line along an axis with walls, by at most [`super::wall_reach`] cells if it is a shift.
    /// `inflow` has the f that enters each column through an absorbing wall. Going backward, a line takes
    /// in the value that it has at the wall, since what has left is gone.
    fn advect_between_walls(&mut self, advection: Advection, inflow: &[f64]);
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
pub(crate) struct PoissonSolve<'a> {
    pub purpose: SolveFor,
    /// The length of the kick, and its drive at the x nodes.
    pub dt: f64,
    pub drive: Option<&'a [f64]>,
    /// φ(right) - φ(left). Without it the walls float.
    pub voltage: Option<f64>,
    /// The charge density that the background cancelled at the start, and whether it follows the mean since.
    pub cancelled: f64,
    pub stays_neutral: bool,
}

/// Turns the moments of f into the force at each node of space.
pub(crate) trait Fields {
    /// Advances E by Ampère's law over a kick of `dt`, and leaves the mean force of that kick.
    fn solve_ampere(&mut self, dt: f64, external: External);

    /// Sets E and the force from the charge.
    fn solve_poisson(&mut self, solve: PoissonSolve);

    /// Takes the density and current of `f`, and updates the force and E.
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External);

    fn max_force(&mut self) -> Result<f64>;
}

/// A kick with two axes of velocity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PlanarKick<'a> {
    pub dt: f64,
    /// Along x and along y.
    pub external: [External<'a>; 2],
    pub losses: usize,
    /// Whether [`Planar::solve_gauss`] has just taken the moments.
    pub follows_gauss: bool,
}

/// The fields and the kick of 1D2V and 2D2V.
pub(crate) trait Planar {
    /// Solves for E and the motion of the particles at each node, with Bz frozen, and makes that motion by the
    /// [`super::shears`].
    fn kick_in_plane(&mut self, kick: PlanarKick);

    /// Maxwell's equations in vacuum. They do not involve f, so a stream may go on waiting.
    fn solve_vacuum(&mut self, dt: f64);

    /// Sets E from the charge.
    fn solve_gauss(&mut self);
}

/// One stage of a species' collisions. Velocities count from the middle of its grid, in cells of its last axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Collision<'a> {
    pub species: usize,
    pub operator: CollisionOperator,
    pub nodes: &'a [CollisionAtNode],
    /// With a bath, where the ledger counts the energy that it takes.
    pub bath_losses: Option<usize>,
    /// Where it keeps what rounding has left of the three moments, for the next stage to take back. The entry
    /// after those counts the collisions that are skipped.
    pub excess: usize,
}

#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct CollisionAtNode {
    /// For BGK, the share of f that is replaced. For Dougherty's operator, the length of one implicit
    /// stage, times ν.
    pub strength: f64,
    /// The mean velocity and the variance of the bath, if there is one.
    pub mean: f64,
    pub variance: f64,
    /// With two axes, `mean` is along the last and this along the first.
    pub outer_mean: f64,
}

/// What one stage adds to a species' f where it is.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Addition<'a> {
    /// `dt` times a formula. The values of its parts follow one another, each over the x nodes or over
    /// the species' velocities.
    Source { dt: f64, formula: &'a Separated, parts: &'a [f64] },
    /// At each x node, a share of what f lacks of the array `initial`.
    Sponge { shares: &'a [f64], initial: StateArray },
}

/// The terms that act at each node of space on its own, and cannot run backward.
pub(crate) trait Dissipate {
    fn collide(&mut self, collision: Collision);

    /// Counts what it adds, as a negative loss, from `losses` on.
    fn add(&mut self, species: usize, addition: Addition, losses: usize);
}

/// The transport terms themselves, for the schemes that have no direct line solve.
pub(crate) trait Terms {
    /// Adds a transport term of `f` to `out`.
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport);

    /// Adds to the ledger, from `losses` on, what the force drives out of `f`'s velocity grid in `dt`.
    fn count_losses(&mut self, f: StateArray, dt: f64, losses: usize);

    /// Replaces `f` by an approximation of (I + dt/2 × transport)⁻¹ f, made of upwind sweeps.
    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64);
}

/// Products and sums for each independent system of an implicit solve.
pub(crate) trait Krylov {
    /// `out` = `factor` × `f`, plus the old `out` if `keep`.
    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray);

    fn copy(&mut self, out: StateArray, f: StateArray) {
        self.combine(Lines::Whole, out, false, Factor::Constant(1.0), f);
    }

    /// Puts each system's L² product of `a` and `b` in a slot.
    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize);

    /// The first `count` slots, one after another.
    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>>;

    fn write_slots(&mut self, values: &[f64]);
}

/// The integrals over velocity of f times 1, vx, vy, vx², vx vy, vy², vx |v|² and vy |v|².
pub(crate) type FluidMoments = [f64; 8];

/// Which of the totals that cost a pass of their own are wanted.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Extras {
    pub highest_modes: bool,
    pub ripples: bool,
}

/// Moves numbers between the host and the device.
pub(crate) trait Transfers {
    /// Queues the integrals behind a row of diagnostics, and says whether more may be queued before
    /// they are collected. A device that says no may leave out the extras unless asked for them.
    fn request_totals(&mut self, background: &Background, extras: Extras) -> bool;

    /// The totals that were requested since the last call, of which there must be some.
    fn collect_totals(&mut self) -> Result<Vec<Totals>>;

    /// For each node, each species' [`FluidMoments`].
    fn read_moments(&mut self) -> Result<Vec<FluidMoments>>;

    /// Some cell blocks of rows of an array, in the order of [`crate::dg::PhaseSpace`].
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Result<Numbers>;

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()>;

    /// All entries of the first node, then those of the next.
    fn read_ledger(&mut self) -> Result<Numbers>;

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()>;
}

/// The state of the queued work.
pub(crate) trait Queued {
    /// Stops putting work off. It need not be done on return.
    fn settle(&mut self);

    /// Waits for all queued work.
    fn finish(&mut self) -> Result<()>;

    /// Whether the run can go on, as far as is known without waiting. False if it is not finite.
    fn healthy(&mut self) -> Result<bool>;

    fn costs(&self) -> Costs;
}

/// What benchmarks need.
pub(crate) trait Profile {
    /// The seconds of one plain copy of the state on this device.
    fn time_copy(&mut self) -> Result<f64>;

    /// Starts to time each stage, which may slow the device.
    fn start_profile(&mut self);

    /// Stops, and returns the stages since the start in order of first use.
    fn finish_profile(&mut self) -> Result<Vec<Stage>>;
}

/// A back end.
pub(crate) trait Device:
    Advect + Fields + Planar + Dissipate + Terms + Krylov + Transfers + Queued + Profile + Send
{
}

impl<T: Advect + Fields + Planar + Dissipate + Terms + Krylov + Transfers + Queued + Profile + Send> Device
    for T
{
}
