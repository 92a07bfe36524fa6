//! The arguments of the operations from which the schemes without a direct line solve are built.

/// An array shaped like the state, holding all species.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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

/// How [`crate::scheme::Iterative::update_field`] sets the force: the field, drive included, that moves f in v.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Estimate {
    Keep,
    /// E - lead (J - J₀), plus the drive.
    Explicit,
    /// E - lead (J - J₀), plus the drive, with J as the force itself will have changed it by then.
    Implicit,
    /// Leave the force, and set its perturbation to -lead J.
    Perturbation,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct FieldUpdate {
    pub estimate: Estimate,
    /// How far ahead the force is estimated.
    pub lead: f64,
    /// Afterwards E advances by this time, and the external work is counted.
    pub advance: f64,
}

impl FieldUpdate {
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
