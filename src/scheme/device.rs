//! What the schemes ask of a back end.
//!
//! Operations only queue work. Those that return a `Result` wait for it, and report any fault
//! since the last wait.

use std::ops::Range;

use super::{Background, Totals};
use crate::Result;
use crate::number::Numbers;

/// An array shaped like the state, holding all species.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct StateArray(pub usize);

impl StateArray {
    pub const STATE: Self = Self(0);
    /// f at the middle of a step.
    pub const MIDPOINT: Self = Self(1);
    pub const RESIDUAL: Self = Self(2);
    pub const CORRECTION: Self = Self(3);
    /// What the Jacobian is applied to.
    pub const DIRECTION: Self = Self(4);
    /// What the Jacobian makes of it. The preconditioner may overwrite this one.
    pub const IMAGE: Self = Self(5);

    pub const fn krylov(index: usize) -> Self {
        Self(6 + index)
    }
}

/// The direction of a stage. It also divides an implicit problem into independent systems.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lines {
    /// One system for each v node of each species.
    AlongX,
    /// One system for each x node, with all species in it.
    AlongV,
    /// Both directions of a modal state: one system.
    Whole,
}

/// Sources in one stage.
#[derive(Debug, Clone, Copy)]
pub(crate) struct External<'a> {
    /// The drive at the x nodes.
    pub drive: Option<&'a [f64]>,
    /// The background current J₀.
    pub current: f64,
}

/// How [`Device::ampere`] sets the force: the field, drive included, that moves f in v.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Estimate {
    Keep,
    /// E - lead (J - J₀), plus the drive.
    Explicit,
    /// The same, with J as the force itself will have changed it by then.
    Implicit,
    /// Leave the force, and set its perturbation to -lead J.
    Perturbation,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Ampere {
    pub estimate: Estimate,
    /// How far ahead the force is estimated.
    pub lead: f64,
    /// Afterwards E advances by this time, and the external work is counted.
    pub advance: f64,
}

impl Ampere {
    pub fn estimate(estimate: Estimate, lead: f64) -> Self {
        Self { estimate, lead, advance: 0.0 }
    }

    pub fn needs_current(&self) -> bool {
        self.lead != 0.0 || self.advance != 0.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Force {
    Actual,
    /// The derivative of the v term: the perturbation moves f, and the force picks the upwind side.
    Perturbation,
}

/// The term `weight` × `dt` × (v f_x + (q/m) force f_v), or its part along `lines`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transport {
    pub lines: Lines,
    /// Its sign decides which side is upwind.
    pub dt: f64,
    pub weight: f64,
    pub force: Force,
    /// Add the term to f itself, and not to what the output holds.
    pub onto_f: bool,
}

impl Transport {
    pub fn new(lines: Lines, dt: f64, weight: f64) -> Self {
        Self { lines, dt, weight, force: Force::Actual, onto_f: false }
    }

    /// Reads and writes of the state.
    pub fn passes(&self) -> f64 {
        if self.onto_f { 2.0 } else { 3.0 }
    }

    /// A perturbation of the force does nothing along x.
    pub fn along_x(&self) -> bool {
        self.lines != Lines::AlongV && self.force == Force::Actual
    }
}

/// A multiplier. A slot is an array on the device with one number for each system.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Factor {
    Constant(f64),
    MinusSlot(usize),
    /// One over the square root of a slot, or zero where the slot is zero.
    InverseRoot(usize),
}

/// The numbers kept at each x node, beside f. Work and losses are running totals per unit length.
pub(crate) mod ledger {
    pub const FIELD: usize = 0;
    pub const WORK: usize = 1;
    /// Counts kicks whose boundary correction did not converge.
    pub const UNSOLVED: usize = 2;
    /// Mass lost, then energy lost, for each species in turn.
    pub const LOSSES: usize = 3;

    pub const fn stride(species: usize) -> usize {
        LOSSES + 2 * species
    }
}

/// Running counts of what a GPU was asked to do. All stay zero on the CPU.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Costs {
    pub dispatches: u64,
    /// Bytes read back, transfers of the state apart.
    pub readback_bytes: u64,
    /// Times that the host stood still until the device had finished.
    pub waits: u64,
    /// Only of this process, for benchmarks.
    #[serde(skip)]
    pub submissions: u64,
}

pub(crate) trait Device: Send {
    /// Solves f_t + v f_x = 0 over `dt`, by the method's sweep or exact shift.
    fn stream(&mut self, dt: f64);

    /// Solves f_t + (q/m) E f_v = 0 with Ampère's law over `dt` likewise, and keeps the ledger.
    fn kick(&mut self, dt: f64, external: External);

    /// Takes the density and current of `f`, and updates the force and E at each x node.
    fn ampere(&mut self, f: StateArray, update: Ampere, external: External);

    /// Adds a transport term of `f` to `out`.
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport);

    /// Adds to the ledger what the force drives out of the velocity grid of `f` in `dt`.
    fn count_losses(&mut self, f: StateArray, dt: f64);

    /// Replaces `f` by an approximation of (I + dt/2 × transport)⁻¹ f, made of upwind sweeps.
    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64);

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

    fn max_force(&mut self) -> Result<f64>;

    /// The integrals behind a row of diagnostics. The highest modes may be left out unless asked for.
    fn totals(&mut self, background: &Background, highest_modes: bool) -> Result<Totals>;

    /// The rows of some x cells of the state, in the order of [`crate::dg::PhaseSpace`].
    fn read(&mut self, cells: Range<usize>) -> Result<Numbers>;

    fn write(&mut self, cells: Range<usize>, rows: Numbers) -> Result<()>;

    fn read_ledger(&mut self) -> Result<Numbers>;

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()>;

    /// Waits for all queued work.
    fn finish(&mut self) -> Result<()>;

    /// Whether the run can go on, as far as is known without waiting. False if it is not finite.
    fn healthy(&mut self) -> Result<bool>;

    fn costs(&self) -> Costs;

    /// The seconds of one plain copy of the state on this device.
    fn time_copy(&mut self) -> Result<f64>;

    /// Starts to time each stage, which may slow the device.
    fn start_profile(&mut self);

    /// Stops, and returns the stages since the start in order of first use.
    fn finish_profile(&mut self) -> Result<Vec<super::Stage>>;
}
