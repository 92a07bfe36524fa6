//! The arguments of the device operations from which the unsplit and the GMRES schemes are built.

/// The index of one of a device's arrays of the size of f, which each hold all species.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct StateArray(pub usize);

impl StateArray {
    pub const STATE: Self = Self(0);
    /// f at the middle of a step.
    pub const MIDPOINT: Self = Self(1);
    pub const RESIDUAL: Self = Self(2);
    pub const CORRECTION: Self = Self(3);
    /// The vector to which GMRES applies the Jacobian of the implicit midpoint equation.
    pub const DIRECTION: Self = Self(4);
    /// GMRES's product of the Jacobian and the vector in the array `DIRECTION`. The preconditioner may overwrite this array.
    pub const IMAGE: Self = Self(5);

    pub const fn krylov(index: usize) -> Self {
        Self(6 + index)
    }
}

/// The direction in which a stage moves f. In an implicit solve, each grid line in that direction is an independent system of equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Lines {
    /// f moves along x. An implicit solve has an independent system of equations for each v node of each species.
    AlongX,
    /// f moves along v. An implicit solve has an independent system of equations for each x node, with all species in it.
    AlongV,
    /// f moves along x and v at once, as in the unsplit schemes. An implicit solve is then a single system of equations.
    Whole,
}

/// How an update of the field estimates the force, which is the electric field, drive included, that moves f in v.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Estimate {
    Keep,
    /// The force on particles is E - lead (J - J₀) plus the drive, which is E a time `lead` ahead. J₀ is the background current.
    Explicit,
    /// The force on particles is E - lead (J - J₀) plus the drive, where J₀ is the background current, and the plasma's current J includes the change
    /// that this force makes in the look-ahead time `lead`.
    Implicit,
    /// For Newton's Jacobian: the force on particles stays, and its perturbation becomes -δJ `lead`, Ampère's law for δJ over the time `lead`.
    Perturbation,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct FieldUpdate {
    pub estimate: Estimate,
    /// How far ahead in time Ampère's law extrapolates E, to estimate the force on the particles.
    pub lead: f64,
    /// The time by which Ampère's law advances E, once the force on the particles is set. The external work over that time is counted too.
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
    /// The perturbation δE of the force, for the term δE ∂f/∂v of Newton's Jacobian. The unperturbed force still picks the upwind side.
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
    /// Whether the output array is set to f plus the transport term. Otherwise the term is added to what that array holds.
    pub onto_f: bool,
}

impl Transport {
    pub fn new(lines: Lines, dt: f64, weight: f64) -> Self {
        Self { lines, dt, weight, force: Force::Actual, onto_f: false }
    }

    /// The memory traffic of evaluating a transport term, in reads and writes of a whole array of the size of f.
    pub fn passes(&self) -> f64 {
        if self.onto_f { 2.0 } else { 3.0 }
    }

    /// Whether the transport term includes v ∂f/∂x. The Jacobian's term for a perturbed force does not.
    pub fn along_x(&self) -> bool {
        self.lines != Lines::AlongV && self.force == Force::Actual
    }
}

/// The multiplier of an array in GMRES's linear combinations. A *slot* is a list on the device, with a number for each independent linear system.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Factor {
    Constant(f64),
    MinusSlot(usize),
    /// Normalises a vector: 1/√s for the squared norm s that the device has stored under this index, or zero where s is zero.
    InverseRoot(usize),
}
