//! The kernels, and the files of each.

use crate::config::CollisionOperator;
use crate::scheme::Lines;

macro_rules! wgsl {
    ($($file:literal),*) => { concat!($(include_str!(concat!("../../shaders/", $file, ".wgsl"))),*) };
}
pub(super) use wgsl;

/// An entry point. Those that work along lines are compiled for each direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Kernel {
    SpanOutflows(Lines),
    Sweep(Lines),
    Shift(Lines),
    /// The shifts along x and along y in one.
    ShiftPlane,
    /// What a shift takes through the walls.
    ShiftOutflows,
    Walls,
    Field,
    Poisson {
        boltzmann: bool,
    },
    Collide(CollisionOperator),
    Source,
    Sponge,
    /// The moments, the field and the move along v in one.
    Kick {
        exact: bool,
    },
    /// With two axes of velocity: the field half of a kick, a shear along an axis, what the spans of its sweep pass
    /// on, and the sum of its losses.
    Gyration,
    Shear {
        axis: usize,
        exact: bool,
    },
    ShearOutflows {
        axis: usize,
    },
    ShearLosses,
    /// The fields' modes, and the end of their step in vacuum.
    Spectrum,
    Vacuum,
    /// The parts of Dougherty's operator.
    Equilibrium,
    Diffuse {
        axis: usize,
    },
    Restore,
    Moments,
    Integrals,
    Fluid,
    PartialTotals,
    Totals,
    Ampere,
    Losses,
    Transport(Lines),
    Precondition(Lines),
    PartialDots(Lines),
    Dots,
    Combine(Lines),
    Product,
    Seal,
}

impl Kernel {
    /// The entry point, and the files that it needs after `common`.
    pub fn code(self) -> (&'static str, &'static str) {
        const SWEEP: &str = wgsl!("lib/nodes", "lib/lines", "lib/ends", "lib/traces", "sweep");
        const SHIFT: &str = wgsl!("lib/nodes", "lib/lines", "lib/ends", "shift");
        const SOURCES: &str = wgsl!("lib/nodes", "lib/lines", "lib/functions", "lib/formula", "sources");
        const MOMENTS: &str = wgsl!("lib/nodes", "lib/lines", "lib/functions", "moments");
        const TOTALS: &str = wgsl!("lib/nodes", "lib/lines", "totals");
        const AMPERE: &str = wgsl!("lib/nodes", "ampere");
        const SPECTRUM: &str =
            wgsl!("lib/nodes", "lib/lines", "lib/functions", "lib/complex", "lib/exact", "planar/spectrum");
        const DIFFUSION: &str = wgsl!(
            "lib/nodes",
            "lib/lines",
            "lib/functions",
            "lib/dense",
            "dougherty",
            "collide",
            "planar/dougherty"
        );
        const VECTORS: &str = wgsl!("lib/lines", "vectors");
        match self {
            Self::SpanOutflows(_) | Self::ShearOutflows { .. } => ("span_outflows", SWEEP),
            Self::Sweep(_) | Self::Shear { exact: false, .. } => ("sweep", SWEEP),
            Self::Shift(_) | Self::Shear { exact: true, .. } => ("shift", SHIFT),
            Self::ShiftPlane => {
                ("stream", wgsl!("lib/nodes", "lib/lines", "lib/ends", "shift", "planar/stream"))
            }
            Self::ShiftOutflows => ("span_outflows", SHIFT),
            Self::Walls => ("walls", wgsl!("lib/nodes", "lib/lines", "lib/ends", "lib/traces", "walls")),
            Self::Poisson { boltzmann: false } => {
                ("poisson", wgsl!("lib/nodes", "lib/lines", "gauss", "poisson"))
            }
            Self::Poisson { boltzmann: true } => (
                "poisson",
                wgsl!("lib/nodes", "lib/lines", "lib/functions", "lib/dense", "boltzmann", "poisson"),
            ),
            Self::Collide(CollisionOperator::Dougherty) => (
                "collide",
                wgsl!("lib/nodes", "lib/lines", "lib/functions", "lib/dense", "dougherty", "collide"),
            ),
            Self::Collide(CollisionOperator::Bgk) => {
                ("collide", wgsl!("lib/nodes", "lib/lines", "lib/functions", "bgk", "collide"))
            }
            Self::Source | Self::Sponge => ("sources", SOURCES),
            Self::Field => ("field", wgsl!("lib/nodes", "lib/lines", "lib/traces", "field")),
            Self::Kick { exact: false } => (
                "kick",
                wgsl!(
                    "lib/nodes",
                    "lib/lines",
                    "lib/ends",
                    "lib/traces",
                    "lib/functions",
                    "moments",
                    "field",
                    "sweep",
                    "kick"
                ),
            ),
            Self::Kick { exact: true } => (
                "kick",
                wgsl!(
                    "lib/nodes",
                    "lib/lines",
                    "lib/ends",
                    "lib/traces",
                    "lib/functions",
                    "moments",
                    "field",
                    "shift",
                    "kick"
                ),
            ),
            Self::Gyration => {
                ("gyration", wgsl!("lib/nodes", "lib/functions", "lib/complex", "planar/gyration"))
            }
            Self::ShearLosses => ("losses", wgsl!("lib/nodes", "lib/lines", "lib/complex", "planar/losses")),
            Self::Spectrum => ("spectrum", SPECTRUM),
            Self::Vacuum => ("vacuum", SPECTRUM),
            Self::Equilibrium => ("equilibrium", DIFFUSION),
            Self::Diffuse { .. } => ("diffuse", DIFFUSION),
            Self::Restore => ("restore", DIFFUSION),
            Self::Moments => ("moments", MOMENTS),
            Self::Integrals => ("integrals", MOMENTS),
            Self::Fluid => ("fluid", MOMENTS),
            Self::PartialTotals => ("partial_totals", TOTALS),
            Self::Totals => ("totals", TOTALS),
            Self::Ampere => ("ampere", AMPERE),
            Self::Losses => ("losses", AMPERE),
            Self::Transport(Lines::Whole) => ("transport", wgsl!("lib/nodes", "modal/transport")),
            Self::Transport(_) => ("transport", wgsl!("lib/nodes", "nodal/transport")),
            Self::Precondition(_) => {
                ("precondition", wgsl!("lib/nodes", "lib/lines", "lib/traces", "modal/precondition"))
            }
            Self::PartialDots(_) => ("partial_dots", VECTORS),
            Self::Dots => ("dots", VECTORS),
            Self::Combine(_) => ("combine", VECTORS),
            Self::Product => ("product", wgsl!("checks")),
            Self::Seal => ("seal", wgsl!("checks")),
        }
    }

    pub fn entry(self) -> &'static str {
        self.code().0
    }

    /// The name of its stage in a profile.
    pub fn stage(self) -> &'static str {
        match self {
            Self::Sweep(Lines::AlongX) | Self::Shift(Lines::AlongX) => "stream",
            Self::Sweep(_) | Self::Shift(_) => "kick",
            Self::Shear { .. } => "shear",
            Self::Source => "source",
            Self::Sponge => "sponge",
            _ => self.entry(),
        }
    }

    /// Whether the values of its lines lie apart.
    pub fn is_strided(self) -> bool {
        self.is_along_x()
            || matches!(
                self,
                Self::Shear { axis: 0, .. } | Self::ShearOutflows { axis: 0 } | Self::Diffuse { axis: 0 }
            )
    }

    /// Whether it solves lines by the implicit midpoint rule.
    pub fn is_sweep(self) -> bool {
        matches!(self, Self::Sweep(_) | Self::Kick { exact: false } | Self::Shear { exact: false, .. })
    }

    /// True if the kernel's lines run through space, along x or along y.
    pub fn is_along_x(self) -> bool {
        let (Self::SpanOutflows(lines)
        | Self::Sweep(lines)
        | Self::Shift(lines)
        | Self::Transport(lines)
        | Self::Precondition(lines)
        | Self::PartialDots(lines)
        | Self::Combine(lines)) = self
        else {
            return matches!(self, Self::ShiftOutflows | Self::ShiftPlane);
        };
        lines == Lines::AlongX
    }
}
