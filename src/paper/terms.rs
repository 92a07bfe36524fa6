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
    /// The vector that the Jacobian is applied to.
    pub const DIRECTION: Self = Self(4);
    /// The Jacobian times `DIRECTION`. The preconditioner may overwrite this array.
    pub const IMAGE: Self = Self(5);

    pub const fn krylov(index: usize) -> Self {
        Self(6 + index)
    }
}

/// The direction in which a stage moves f. The direction also divides an implicit problem into independent systems.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lines {
    /// One system for each v node of each species.
    AlongX,
    /// One system for each x node, with all species in it.
    AlongV,
    /// A modal state moves along x and v at once, as one system.
    Whole,
}

/// How [`crate::scheme::Iterative::update_field`] sets the force: the field, drive included, that moves f in v.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Estimate {
    Keep,
    /// The force is E - lead (J - J₀), plus the drive.
    Explicit,
    /// The force is E - lead (J - J₀), plus the drive, where J includes the change that this force makes in the time `lead`.
    Implicit,
    /// The force stays as it is, and its perturbation becomes -lead J.
    Perturbation,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct FieldUpdate {
    pub estimate: Estimate,
    /// The time ahead for which the force is estimated.
    pub lead: f64,
    /// The time by which E advances once the force is set. The external work over that time is counted too.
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
    /// The force's perturbation, for the Jacobian of the v term. The perturbation moves f, and the actual force picks the upwind side.
    Perturbation,
}

/// The term `weight` × `dt` × (v f_x + (q/m) force f_v), or its part along `lines`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transport {
    pub lines: Lines,
    /// The length of the step, whose sign decides which side is upwind.
    pub dt: f64,
    pub weight: f64,
    pub force: Force,
    /// Whether the output is f plus the term. Otherwise the term is added to what the output holds.
    pub onto_f: bool,
}

impl Transport {
    pub fn new(lines: Lines, dt: f64, weight: f64) -> Self {
        Self { lines, dt, weight, force: Force::Actual, onto_f: false }
    }

    /// How many times over the term reads or writes the state.
    pub fn passes(&self) -> f64 {
        if self.onto_f { 2.0 } else { 3.0 }
    }

    /// Whether the term includes v f_x, which a perturbation of the force does not change.
    pub fn along_x(&self) -> bool {
        self.lines != Lines::AlongV && self.force == Force::Actual
    }
}

/// The multiplier of an array in a linear combination. A *slot* is a list on the device with one number for each system.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Factor {
    Constant(f64),
    MinusSlot(usize),
    /// One over the square root of a slot, or zero where the slot is zero.
    InverseRoot(usize),
}
