//! What the schemes ask of a back end: to run stages, and to answer requests.
//!
//! A stage may still be running when its call returns. An [`Answer`] comes when the stages before it have run, and reports any fault since
//! the last answer. Only the iterative schemes and the benchmarks block for their results.

use std::future::Ready;
use std::ops::Range;
use std::pin::Pin;
use std::task::{Context, Poll};

use super::{Background, Costs, External, Stage, Timing, Totals};
use crate::Result;
use crate::grid::{Direction, Resampling};
use crate::number::Numbers;
use crate::paper::{Factor, FieldUpdate, Lines, StateArray, Transport};

/// What a device will give when it has done the work before the request.
pub(crate) enum Answer<'a, T> {
    /// The answer of a device that has no work left.
    Ready(Ready<Result<T>>),
    Later(Pin<Box<dyn Future<Output = Result<T>> + 'a>>),
}

impl<'a, T> Answer<'a, T> {
    pub fn at_once(answer: T) -> Self {
        Self::Ready(std::future::ready(Ok(answer)))
    }

    pub fn later(answer: impl Future<Output = Result<T>> + 'a) -> Self {
        Self::Later(Box::pin(answer))
    }
}

impl<T> Future for Answer<'_, T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, task: &mut Context) -> Poll<Result<T>> {
        match self.get_mut() {
            Self::Ready(answer) => Pin::new(answer).poll(task),
            Self::Later(answer) => answer.as_mut().poll(task),
        }
    }
}

/// A back end that holds the state and runs stages: the CPU, a GPU, or the ranks of a distributed run.
pub(crate) trait Device: Transfers + Queued + Send {
    fn run(&mut self, stage: Stage);

    /// The operations of the schemes that have no direct line solve. A distributed run lacks them.
    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        None
    }

    /// The device's own maker of pictures. Only a device from which f is slow to read has one.
    fn pictures(&mut self) -> Option<&mut dyn Pictures> {
        None
    }
}

/// Makes small pictures of a species' f, so that the state need not be read for them.
pub(crate) trait Pictures {
    /// A species' f integrated over all axes but the two that are `kept`, at the nodes of those two.
    fn project(&mut self, species: usize, kept: [Direction; 2]) -> Answer<'_, Vec<f64>>;

    /// In 1D1V, a species' f at samples of x and of v. The weights of the samples apply to the state's [`crate::grid::Form`].
    fn sample(&mut self, species: usize, along: [Resampling; 2]) -> Answer<'_, Vec<f64>>;
}

/// The terms of the Vlasov-Ampère system in 1D1V, for the schemes that have no direct line solve.
pub(crate) trait Iterative: Krylov {
    /// Takes the density and current of `f`, and updates the force and E.
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External);

    fn max_force(&mut self) -> Result<f64>;

    /// Adds a transport term of `f` to `out`.
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport);

    /// Adds to the records what the force drives out of `f`'s velocity grid in `dt`.
    fn count_losses(&mut self, f: StateArray, dt: f64);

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

    /// Puts each system's L² product of `a` and `b` in a `slot`, which is a numbered scalar on the device.
    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize);

    /// The scalars of each system in the first `count` slots, one slot after another.
    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>>;

    fn write_slots(&mut self, values: &[f64]);
}

/// Which optional totals a row of diagnostics needs. Each costs the CPU a further pass through f.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Extras {
    pub highest_modes: bool,
    pub ripples: bool,
}

/// Moves numbers between the host and the device.
pub(crate) trait Transfers {
    /// Queues the integrals behind a row of diagnostics, and says whether more rows may be queued before they are collected. A device that
    /// holds only one row may leave out the `extras` that are not asked for.
    fn request_totals(&mut self, background: &Background, extras: Extras) -> bool;

    /// The totals of each row that was requested since the last call. There must be at least one such row.
    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>>;

    /// For each node, each species' [`super::FluidMoment`]s.
    fn read_moments(&mut self) -> Answer<'_, Vec<f64>>;

    /// The rows of an array in some blocks of cells, in the order of [`crate::grid::PhaseSpace`].
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers>;

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()>;

    /// The record of each node of space, one node after another.
    fn read_records(&mut self) -> Answer<'_, Numbers>;

    fn write_records(&mut self, records: Numbers) -> Result<()>;

    /// With an absorbing wall: for each velocity, the time integral of |vx| f at the wall toward which it points, as a mean over any y.
    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>>;

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()>;
}

/// Waiting for the queued work, and timing it for benchmarks and checks.
pub(crate) trait Queued {
    /// Waits for all queued work.
    fn finish(&mut self) -> Answer<'_, ()>;

    /// Whether the run can go on, as far as is known without waiting. False if the solution is not finite.
    fn healthy(&mut self) -> Result<bool>;

    fn costs(&self) -> Costs;

    /// The seconds of one plain copy of the state on this device.
    fn time_copy(&mut self) -> Result<f64>;

    /// Starts the device's own clock, if it has one.
    fn start_clock(&mut self) {}

    /// Waits for the work since [`Queued::start_clock`], and returns its seconds on the device's own clock.
    fn stop_clock(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    /// On a GPU, the names of the kernels that have been dispatched since the last call.
    fn take_kernels(&mut self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Starts to time each stage, which may slow the device.
    fn start_profile(&mut self);

    /// Stops timing, and returns the stages since [`Queued::start_profile`] in order of first use.
    fn finish_profile(&mut self) -> Result<Vec<Timing>>;
}
