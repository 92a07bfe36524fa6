//! The kernels, the files that each is made of, and the arguments of each file.

use super::arguments::{self, Addition, Collision, External, FieldUpdate, Losses, Movement, Transport};
use super::encoding::{Declaration, Shared};
use crate::config::{CollisionOperator, Method};
use crate::paper::Lines;
use crate::scheme::Physics;

/// A file of `shaders/`, with the struct of the arguments that it reads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct File {
    pub text: &'static str,
    pub arguments: Option<Declaration>,
}

/// Declares a constant for each file.
macro_rules! files {
    ($($name:ident = $path:literal $(with $arguments:ty)?;)*) => {$(
        pub(super) const $name: File = File {
            text: include_str!(concat!("../../shaders/", $path, ".wgsl")),
            arguments: files!(@ $($arguments)?),
        };
    )*};
    (@) => { None };
    (@ $arguments:ty) => { Some(<$arguments>::DECLARATION) };
}

files! {
    REAL_F32 = "real/f32";
    REAL_F32X2 = "real/f32x2";
    REAL_F64 = "real/f64";
    REAL_NATIVE = "real/native";

    PACKS_F32 = "packs/f32";
    PACKS_F32X2 = "packs/f32x2";
    PACKS_F64 = "packs/f64";
    SINGLE_VALUES = "packs/single";

    COMMON = "lib/common";
    COMPLEX = "lib/complex";
    DENSE = "lib/dense";
    EDGE = "lib/edge";
    ENDS = "lib/ends" with Movement;
    EXACT = "lib/exact";
    FORMULA = "lib/formula" with arguments::Formula;
    FUNCTIONS = "lib/functions";
    LINES = "lib/lines";
    LOSSES = "lib/losses" with Losses;
    MOTIONS = "lib/motions";
    NODES = "lib/nodes";
    OSCILLATOR = "lib/oscillator" with External;
    TRACES = "lib/traces";
    VELOCITY_MAP = "lib/velocity_map";

    DISTANCE = "move/distance";
    LIMIT = "move/limit" with arguments::Limit;
    SHIFT = "move/shift" with arguments::Shift;
    SHIFT_CELLS = "move/cells";
    SHIFT_POINTS = "move/points";
    SHIFT_XY = "move/shift_xy" with arguments::ShiftAlongY;
    SWEEP = "move/sweep" with arguments::Sweep;
    WALLS = "move/walls" with arguments::Walls;

    DEPARTED = "kick/departed";
    FIELD = "kick/field" with arguments::Kick;
    FUSED_KICK = "kick/fused";
    GYRATION = "kick/gyration";
    OSCILLATION = "kick/oscillation";
    ROOM = "kick/room";
    SHEAR_LOSSES = "kick/losses";
    WHOLE_KICK = "kick/whole";

    BETWEEN_WALLS = "fields/between_walls" with arguments::PoissonStage;
    BOLTZMANN = "fields/boltzmann" with arguments::Boltzmann;
    EXCHANGE = "fields/exchange" with arguments::Exchange;
    GAUSS = "fields/gauss";
    IMPOSED = "fields/imposed" with arguments::Poisson;
    MODES = "fields/modes" with arguments::Modes;
    NEWTON = "fields/newton" with arguments::Newton;
    POISSON = "fields/poisson" with arguments::PoissonStage;
    POISSON_BY_MODES = "fields/poisson_by_modes";
    SPECTRUM = "fields/spectrum" with arguments::Spectrum;
    TRANSFORM = "fields/transform" with arguments::Transform;
    WALL_VOLTAGE = "fields/wall_voltage" with arguments::Gauss;
    VACUUM = "fields/vacuum";

    BANDED = "collisions/banded";
    BGK = "collisions/bgk";
    CLIP = "collisions/clip";
    COLLIDE = "collisions/collide" with Collision;
    DOUGHERTY = "collisions/dougherty";
    DOUGHERTY_BY_AXIS = "collisions/by_axis";

    ADMIT = "plasma/admit" with arguments::Admission;
    BULK = "plasma/bulk";
    PAIR_COLLISION = "plasma/pair_collision" with arguments::PairCollision;
    MEASUREMENT = "plasma/measurement" with arguments::Measurement;
    RATE = "plasma/rate" with arguments::Rate;

    PROJECT = "pictures/project" with arguments::Projection;
    SAMPLE = "pictures/sample" with arguments::Samples;

    AMPERE = "paper/ampere" with FieldUpdate;
    CHECKS = "checks" with arguments::Product;
    MOMENTS = "moments";
    SOURCES = "sources" with Addition;
    TOTALS = "totals" with arguments::Totals;
    VECTORS = "paper/vectors" with arguments::Vectors;
    MODAL_LINES = "paper/modal/lines";
    MODAL_PRECONDITION = "paper/modal/precondition" with Transport;
    MODAL_TRANSPORT = "paper/modal/transport" with Transport;
    NODAL_LINES = "paper/nodal/lines";
    NODAL_TRANSPORT = "paper/nodal/transport" with Transport;
}

/// The lines that a kernel runs along, as far as its code depends on that.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Along {
    Space,
    /// An axis of velocity whose values lie apart.
    OuterVelocity,
    /// The last axis of velocity, whose values lie together.
    LastVelocity,
}

impl Along {
    pub fn velocity(axis: usize, physics: &Physics) -> Self {
        if axis + 1 == physics.dimensions.velocity { Self::LastVelocity } else { Self::OuterVelocity }
    }
}

/// An entry point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Kernel {
    /// What each span of a sweep passes on, and the sweep itself.
    SpanOutflows(Along),
    Sweep(Along),
    /// The same two along y, which has no walls.
    OutflowsAlongY,
    SweepAlongY,
    Shift(Along),
    /// The shifts along x and along y in one, for one stream or also for the two at the seam of two steps.
    ShiftXy {
        at_seam: bool,
    },
    /// What a shift takes through the walls.
    ShiftOutflows,
    /// What enters and leaves each line at the walls, and the totals of that over several spans.
    Walls,
    WallTotals,
    /// The field half of a kick.
    Field,
    /// The moments, the field and the only shear of a kick in one.
    FusedKick {
        exact: bool,
    },
    /// The same with several axes of velocity, in workgroup memory and for every species.
    WholeKick,
    /// Sums what the lines of a shear have lost.
    ShearLosses,
    /// Along one axis of space.
    Poisson,
    /// With Boltzmann electrons, the rounds of its solve on a long grid.
    Newton,
    /// A pass of the fields' Fourier transform; and the last one on the way to the modes, with the solve for each.
    Transform,
    Modes {
        of_charge: bool,
    },
    /// The uniform part of Gauss's law between walls in a plane.
    BetweenWalls,
    /// What follows the transform back: with Poisson's equation, and in two stages with light.
    PoissonByModes,
    VacuumSums,
    Vacuum,
    /// It takes the place of those two where light has an open end.
    Exchange,
    Collide(CollisionOperator),
    /// The parts of Dougherty's operator, where it acts along one axis after another.
    Equilibrium,
    Diffuse(Along),
    Restore,
    Source,
    Sponge,
    /// The stages of the same names. The first two follow `Fluid`.
    Measurement,
    PairCollision,
    Tally,
    Rate,
    Admit,
    /// The limiters over cells of space, and along velocity.
    Limit,
    Clip,
    Moments,
    Integrals,
    Fluid,
    PartialTotals,
    Totals,
    /// Pictures of f: its integral over all axes but two, and in 1D1V its samples.
    Project(Along),
    Sample,
    /// From here to `Combine`, those of the iterative schemes.
    Ampere,
    Losses,
    Transport(Lines),
    Precondition(Lines),
    PartialDots(Lines),
    Dots,
    Combine(Lines),
    Product,
    Seal,
    Copy,
}

impl Kernel {
    /// The files that it needs after `common`.
    pub fn files(self, physics: &Physics, method: &Method) -> Vec<File> {
        let is_modal = !method.scheme.is_split();
        let basis = if method.is_on_points() { SHIFT_POINTS } else { SHIFT_CELLS };
        let shift = [DISTANCE, basis, SHIFT];
        let dougherty: &[File] = if method.is_on_points() { &[BANDED] } else { &[DENSE, DOUGHERTY] };
        let on_lines = [NODES, MOTIONS, LINES, FUNCTIONS];
        let moving = [NODES, MOTIONS, LINES, FUNCTIONS, LOSSES, VELOCITY_MAP, EDGE, ENDS, TRACES];
        let moments = [if is_modal { MODAL_LINES } else { NODAL_LINES }, MOMENTS];
        let field = [OSCILLATOR, if physics.magnetised { GYRATION } else { OSCILLATION }, FIELD];
        let spectrum = [COMPLEX, SPECTRUM];
        let parts: &[&[File]] = match self {
            Self::SpanOutflows(_) | Self::Sweep(_) | Self::OutflowsAlongY | Self::SweepAlongY => {
                &[&moving, &[SWEEP]]
            }
            Self::Shift(_) | Self::ShiftOutflows => &[&moving, &shift],
            Self::ShiftXy { .. } => &[&moving, &shift, &[SHIFT_XY]],
            Self::Walls | Self::WallTotals => &[&moving, &[WALLS]],
            Self::Field => &[&on_lines, &[VELOCITY_MAP, TRACES], &field],
            Self::FusedKick { exact } => {
                &[&moving, &moments, &field, if exact { &shift } else { &[SWEEP] }, &[FUSED_KICK]]
            }
            Self::WholeKick => &[
                &[NODES, LINES, FUNCTIONS, LOSSES, ROOM, VELOCITY_MAP, EDGE, TRACES],
                &field,
                &[DISTANCE, basis, DEPARTED, WHOLE_KICK],
            ],
            Self::ShearLosses => &[&moving, &[DEPARTED, SHEAR_LOSSES]],
            Self::Poisson if physics.boltzmann => &[&on_lines, &[DENSE, IMPOSED, BOLTZMANN, POISSON]],
            Self::Newton => &[&on_lines, &[DENSE, IMPOSED, BOLTZMANN, POISSON, NEWTON]],
            Self::Poisson => &[&on_lines, &[IMPOSED, WALL_VOLTAGE, GAUSS, POISSON]],
            Self::Transform => &[&on_lines, &spectrum, &[TRANSFORM]],
            Self::Modes { .. } => &[&on_lines, &spectrum, &[TRANSFORM, MODES]],
            Self::BetweenWalls => &[&on_lines, &spectrum, &[IMPOSED, WALL_VOLTAGE, BETWEEN_WALLS]],
            Self::PoissonByModes => &[&on_lines, &spectrum, &[IMPOSED, POISSON_BY_MODES]],
            Self::VacuumSums | Self::Vacuum => &[&on_lines, &spectrum, &[EXACT, VACUUM]],
            Self::Exchange => &[&on_lines, &spectrum, &[EXCHANGE]],
            Self::Collide(CollisionOperator::Bgk) => &[&on_lines, &[LOSSES, BGK, COLLIDE]],
            Self::Collide(CollisionOperator::Dougherty) => &[&on_lines, &[LOSSES, DENSE, DOUGHERTY, COLLIDE]],
            Self::Equilibrium | Self::Diffuse(_) | Self::Restore => {
                &[&on_lines, &[LOSSES], dougherty, &[COLLIDE, DOUGHERTY_BY_AXIS]]
            }
            Self::Source | Self::Sponge => &[&on_lines, &[LOSSES, FORMULA, SOURCES]],
            Self::Measurement | Self::Tally => &[&[NODES, BULK, MEASUREMENT]],
            Self::PairCollision => &[&[NODES, FUNCTIONS, BULK, PAIR_COLLISION]],
            Self::Rate => &[&[NODES, FUNCTIONS, FORMULA, RATE]],
            Self::Admit => &[&[NODES, FUNCTIONS, FORMULA, ADMIT]],
            Self::Limit => &[&[DISTANCE, LIMIT]],
            Self::Clip => &[&on_lines, &[LOSSES, CLIP, COLLIDE]],
            Self::Moments | Self::Integrals | Self::Fluid => &[&on_lines, &moments],
            Self::PartialTotals | Self::Totals => &[&[NODES, LINES, TOTALS]],
            Self::Project(_) => &[&[LINES, PROJECT]],
            Self::Sample => &[&[SAMPLE]],
            Self::Ampere | Self::Losses => &[&[NODES, MOTIONS, LOSSES, OSCILLATOR, AMPERE]],
            Self::Transport(Lines::Whole) => &[&[NODES, MODAL_TRANSPORT]],
            Self::Transport(_) => &[&[NODES, NODAL_TRANSPORT]],
            Self::Precondition(_) => &[&[NODES, LINES, TRACES, MODAL_PRECONDITION]],
            Self::PartialDots(_) | Self::Dots | Self::Combine(_) => &[&[LINES, VECTORS]],
            Self::Product | Self::Seal | Self::Copy => &[&[CHECKS]],
        };
        parts.concat()
    }

    pub fn entry(self) -> &'static str {
        match self {
            Self::SpanOutflows(_) | Self::OutflowsAlongY | Self::ShiftOutflows => "span_outflows",
            Self::Sweep(_) | Self::SweepAlongY => "sweep",
            Self::Shift(_) => "shift",
            Self::ShiftXy { .. } => "stream",
            Self::Walls => "walls",
            Self::WallTotals => "wall_totals",
            Self::Field => "field",
            Self::FusedKick { .. } => "kick",
            Self::WholeKick => "whole_kick",
            Self::ShearLosses | Self::Losses => "losses",
            Self::Poisson | Self::PoissonByModes => "poisson",
            Self::Newton => "newton",
            Self::Transform => "transform",
            Self::Modes { .. } => "modes",
            Self::BetweenWalls => "between_walls",
            Self::VacuumSums => "vacuum_sums",
            Self::Vacuum => "vacuum",
            Self::Exchange => "exchange",
            Self::Collide(_) => "collide",
            Self::Equilibrium => "equilibrium",
            Self::Diffuse(_) => "diffuse",
            Self::Restore => "restore",
            Self::Source | Self::Sponge => "sources",
            Self::Measurement => "measurement",
            Self::PairCollision => "pair_collision",
            Self::Tally => "tally",
            Self::Rate => "rate",
            Self::Admit => "admit",
            Self::Limit => "limit",
            Self::Clip => "clip",
            Self::Moments => "moments",
            Self::Integrals => "integrals",
            Self::Fluid => "fluid",
            Self::PartialTotals => "partial_totals",
            Self::Totals => "totals",
            Self::Project(_) => "project",
            Self::Sample => "sample_f",
            Self::Ampere => "ampere",
            Self::Transport(_) => "transport",
            Self::Precondition(_) => "precondition",
            Self::PartialDots(_) => "partial_dots",
            Self::Dots => "dots",
            Self::Combine(_) => "combine",
            Self::Product => "product",
            Self::Seal => "seal",
            Self::Copy => "copy",
        }
    }

    /// The part of a step that it counts toward in a profile.
    pub fn stage(self) -> &'static str {
        match self {
            Self::Sweep(Along::Space) | Self::SweepAlongY | Self::Shift(Along::Space) => "stream",
            Self::Sweep(_) | Self::Shift(_) | Self::WholeKick => "kick",
            Self::Transform | Self::Modes { .. } => "spectrum",
            Self::VacuumSums | Self::Exchange => "vacuum",
            Self::Newton => "poisson",
            Self::WallTotals => "walls",
            Self::Tally => "measurement",
            Self::Clip => "limit",
            Self::Source => "source",
            Self::Sponge => "sponge",
            _ => self.entry(),
        }
    }

    /// A kernel that takes all of a node's velocities as one line runs along the last axis.
    pub fn along(self) -> Along {
        match self {
            Self::SpanOutflows(along) | Self::Sweep(along) | Self::Shift(along) | Self::Diffuse(along) => {
                along
            }
            Self::Project(along) => along,
            Self::ShiftOutflows
            | Self::OutflowsAlongY
            | Self::SweepAlongY
            | Self::ShiftXy { .. }
            | Self::Transport(Lines::AlongX)
            | Self::Precondition(Lines::AlongX)
            | Self::PartialDots(Lines::AlongX)
            | Self::Combine(Lines::AlongX) => Along::Space,
            _ => Along::LastVelocity,
        }
    }

    /// Whether it moves whole cells along the last axis of velocity, and so could take them in packs.
    pub fn takes_whole_cells(self) -> bool {
        match self {
            Self::SpanOutflows(along) | Self::Sweep(along) | Self::Shift(along) | Self::Diffuse(along) => {
                along == Along::LastVelocity
            }
            Self::FusedKick { .. } | Self::Moments | Self::Fluid => true,
            Self::Collide(_) | Self::Equilibrium | Self::Restore | Self::Clip => true,
            _ => false,
        }
    }

    /// Whether it solves lines by the implicit midpoint rule.
    pub fn is_sweep(self) -> bool {
        matches!(self, Self::Sweep(_) | Self::SweepAlongY | Self::FusedKick { exact: false })
    }
}
