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

/// The future result of a request to a device. It is ready once the device has run all the stages that were queued before the request.
pub(crate) enum Answer<'a, T> {
    /// The result of a request to a device, where it is known at once because the device has no queued work.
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

    /// The device's operations for the unsplit and GMRES schemes. `None` in a distributed run, which cannot use those schemes.
    fn iterative(&mut self) -> Option<&mut dyn Iterative> {
        None
    }

    /// The device's own way to reduce f to 2D arrays for plots and snapshots. `None` unless f is slow to read back from the device.
    fn pictures(&mut self) -> Option<&mut dyn Pictures> {
        None
    }
}

/// Reduces a species' f to small 2D arrays for plots and snapshots, on the device, so that all of f need not be read back.
pub(crate) trait Pictures {
    /// A species' f integrated over all axes but the two that are `kept`, at the nodes of those two.
    fn project(&mut self, species: usize, kept: [Direction; 2]) -> Answer<'_, Vec<f64>>;

    /// In 1D1V, a species' f evaluated on a grid of sample points in x and v. The weights in `along` apply to f as it is stored, nodal or modal.
    fn sample(&mut self, species: usize, along: [Resampling; 2]) -> Answer<'_, Vec<f64>>;
}

/// The terms of the Vlasov-Ampère system in 1D1V, as the unsplit and GMRES schemes ask a device to evaluate them.
pub(crate) trait Iterative: Krylov {
    /// Takes the density and the current of `f`, and from them updates E and the force, which is the field that accelerates f, drive included.
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External);

    fn max_force(&mut self) -> Result<f64>;

    /// Adds to `out` a multiple of the Vlasov equation's transport term v f_x + (q/m) E f_v, or of its part along x or v.
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport);

    /// Adds to the records' totals of losses the mass and the energy that the field pushes over the edge of `f`'s velocity grid in `dt`.
    fn count_losses(&mut self, f: StateArray, dt: f64);

    /// Replaces `f` by an approximation of (I + dt/2 × transport)⁻¹ f, made of upwind sweeps.
    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64);
}

/// The vector operations of GMRES on arrays the size of f. They act separately on each independent linear system, such as each line along x.
pub(crate) trait Krylov {
    /// `out` = `factor` × `f`, plus the old `out` if `keep`.
    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray);

    fn copy(&mut self, out: StateArray, f: StateArray) {
        self.combine(Lines::Whole, out, false, Factor::Constant(1.0), f);
    }

    /// For each independent linear system of GMRES, stores the L² product of `a` and `b` on the device, in the scalar variable numbered `slot`.
    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize);

    /// Reads back the first `count` *slots*, in which the device keeps dot products for GMRES. A slot has one number for each independent linear
    /// system, and the result has one slot after another.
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

    /// The integrals behind each row of diagnostics that was requested since the last call. At least one row must have been requested.
    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>>;

    /// For each node of space, each species' velocity moments of f, from the density to the energy flux, in the order of [`super::FluidMoment::all`].
    fn read_moments(&mut self) -> Answer<'_, Vec<f64>>;

    /// Reads back the rows in some `cell_blocks` of f, or of another array of its size. The values come row by row, as hosts and files have them.
    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers>;

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()>;

    /// The record of each node of space, one node after another.
    fn read_records(&mut self) -> Answer<'_, Numbers>;

    fn write_records(&mut self, records: Numbers) -> Result<()>;

    /// With an absorbing wall: for each velocity, the time integral of |vx| f at the wall toward which it points, as a mean over any y.
    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>>;

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()>;
}

/// The methods of a device that wait for its queued work, and that time that work for benchmarks and checks.
pub(crate) trait Queued {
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

    /// Stops timing, and returns the time of each kind of stage since [`Queued::start_profile`], in order of first use.
    fn finish_profile(&mut self) -> Result<Vec<Timing>>;
}
