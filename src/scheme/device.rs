//! What the schemes ask of a back end: to run stages, and to answer requests.
//!
//! A stage may still be running when its call returns. An [`Answer`] comes when it has run, and reports any
//! fault since the last one. Only the iterative schemes and the benchmarks block for their results.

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
    /// From a device that has no work left.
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

/// A back end.
pub(crate) trait Device: Transfers + Queued + Profile + Send {
    fn run(&mut self, stage: Stage);

    /// The operations of the schemes that have no direct line solve. A distributed run lacks them.
    fn iterative(&mut self) -> Option<&mut dyn Iterative>;

    /// Only a device whose state lies far from the host has these.
    fn pictures(&mut self) -> Option<&mut dyn Pictures>;
}

/// Makes small pictures of a species' f, so that the state need not be read for them.
pub(crate) trait Pictures {
    /// Its integral over all axes but two, at the nodes of those.
    fn project(&mut self, species: usize, kept: [Direction; 2]) -> Answer<'_, Vec<f64>>;

    /// In 1D1V, its values at the samples of x and of v. The weights are those of the state's [`crate::grid::Form`].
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

    /// Puts each system's L² product of `a` and `b` in a slot.
    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize);

    /// The first `count` slots, one after another.
    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>>;

    fn write_slots(&mut self, values: &[f64]);
}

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
    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>>;

    /// For each node, each species' [`super::FluidMoment`]s.
    fn read_moments(&mut self) -> Answer<'_, Vec<f64>>;

    /// Some cell blocks of rows of an array, in the order of [`crate::grid::PhaseSpace`].
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers>;

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()>;

    /// All entries of the first node, then those of the next.
    fn read_records(&mut self) -> Answer<'_, Numbers>;

    fn write_records(&mut self, records: Numbers) -> Result<()>;

    /// With an absorbing wall: for each column, the integral over time of |vx| f at the wall that it leads to, as a mean over any y.
    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>>;

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()>;
}

/// The state of the queued work.
pub(crate) trait Queued {
    /// Waits for all queued work.
    fn finish(&mut self) -> Answer<'_, ()>;

    /// Whether the run can go on, as far as is known without waiting. False if it is not finite.
    fn healthy(&mut self) -> Result<bool>;

    fn costs(&self) -> Costs;
}

/// What benchmarks and checks of a device need.
pub(crate) trait Profile {
    /// The seconds of one plain copy of the state on this device.
    fn time_copy(&mut self) -> Result<f64>;

    /// Starts the device's own clock, if it has one.
    fn start_clock(&mut self) {}

    /// Waits for the work since then, and returns its seconds on that clock.
    fn stop_clock(&mut self) -> Result<Option<f64>> {
        Ok(None)
    }

    /// On a GPU, the names of the kernels that have been dispatched since the last call.
    fn take_kernels(&mut self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Starts to time each stage, which may slow the device.
    fn start_profile(&mut self);

    /// Stops, and returns the stages since the start in order of first use.
    fn finish_profile(&mut self) -> Result<Vec<Timing>>;
}
