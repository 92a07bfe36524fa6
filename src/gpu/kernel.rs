//! The table of all kernels: the name of each, the runs that use it, its code, the shape of its workgroups and its cost.

use super::arguments;
use super::encoding::Declaration;
use super::shaders::{File, Variant, wgsl};
use super::waves::LARGEST_RADIX;
use crate::config::{Boundary, Scheme};
use crate::paper::Lines::{self, AlongV, AlongX, Whole};
use crate::scheme::{Limit, Physics, shears};
use Along::{LastVelocity, OuterVelocity, X, Y};

/// The axis along which a kernel's lines of f run. Axes of velocity that need the same shader code are one case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Along {
    X,
    Y,
    /// An axis of velocity whose neighbouring values lie apart in memory.
    OuterVelocity,
    /// The last axis of velocity, whose values lie together in memory.
    LastVelocity,
}

impl Along {
    pub fn velocity(axis: usize, physics: &Physics) -> Self {
        if axis + 1 == physics.dimensions.velocity { LastVelocity } else { OuterVelocity }
    }

    pub fn is_space(self) -> bool {
        matches!(self, X | Y)
    }
}

/// One kernel's name, code, workgroup shape and cost, for the method, physics and precision of one run.
pub(crate) struct Description {
    pub kernel: Kernel,
    /// The kernel's name in reports. `vlamp doctor --full` fails unless it has run a kernel of every name.
    pub name: &'static str,
    /// Whether a run with the chosen method and physics can use the kernel.
    pub is_used: bool,
    /// The kernel's WGSL function, `fn entry(group: u32, local: u32)`, and the files that it needs after `shaders/lib/common.wgsl`.
    pub entry: &'static str,
    pub files: Vec<File>,
    /// The name, such as "stream" or "kick", under which a timing profile lists the kernel's time.
    pub stage: &'static str,
    /// The axis of the kernel's lines. A kernel that takes all of a node's velocities as one line runs along the last axis.
    pub along: Along,
    /// The lines of a workgroup, and the lanes (invocations) on each line.
    pub shape: [usize; 2],
    /// An upper bound on the multiply-adds and their like: for each value of f that a dispatch covers, and for each invocation.
    /// With the measured speed it sizes dispatches. The `compiled` benchmark fails if the machine code takes more.
    pub cost: [f64; 2],
    /// Whether the kernel loads and stores f as vectors of [`super::tile::PACK_BYTES`] bytes, and not one value at a time.
    pub in_packs: bool,
    /// Whether the kernel's code depends on the kind of walls in x. Kernels whose lines run along x always do, and need not set this flag.
    pub sees_walls: bool,
}

/// Declares [`Kernel`] and [`Variant::all_kernels`], from some common terms and a row for each kernel:
/// `Kernel = "name", if is_used => "entry", [files], field: value, …;`
/// A row may set any further field of [`Description`], and the macro's `usual` has the values of the others.
macro_rules! kernels {
    (|$variant:ident| { $($terms:tt)* } $(
        $(#[$doc:meta])*
        $kernel:ident $(($argument:ident: $kind:ty))? = $($name:literal $(for $value:path)?)|+, if $is_used:expr
            => $entry:literal, $files:tt $(, $field:ident: $setting:expr)*;
    )*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum Kernel {
            $($(#[$doc])* $kernel $(($kind))?,)*
        }

        const NAMES: &[(Kernel, &str)] = &[$($((Kernel::$kernel $(($value))?, $name),)+)*];

        impl Variant {
            /// Describes every kernel, including those that the run's method and physics do not use.
            pub fn all_kernels(&self) -> Vec<Description> {
                let $variant = self;
                $($terms)*
                let usual = |kernel, name, is_used, entry, files| Description {
                    kernel, name, is_used, entry, files,
                    stage: entry, along: LastVelocity, shape: [64, 1], cost: [0.0, 5000.0], in_packs: false, sees_walls: false,
                };
                let describe = |&(kernel, name)| match kernel {
                    $(Kernel::$kernel $(($argument))? => {
                        Description { $($field: $setting,)* ..usual(kernel, name, $is_used, $entry, wgsl! $files) }
                    })*
                };
                NAMES.iter().map(describe).collect()
            }
        }
    };
}

kernels! {
    |variant| {
        let Variant { method, physics, tile, .. } = *variant;

        let is_split = method.scheme.is_split();
        let is_exact = method.scheme.is_exact_shift();
        let is_on_points = method.is_on_points();
        let has_y = physics.dimensions.space > 1;
        let has_many_lines = physics.dimensions.velocity > 1;
        let has_walls = physics.boundaries.has_walls();
        let shears = shears(method.scheme, &physics);
        let moves = |along, exact: bool| match along {
            X => is_split && exact == is_exact && !(is_exact && has_y),
            Y => has_y && !is_exact,
            _ if !is_split || tile.kicks_whole() => false,
            _ => shears.iter().any(|shear| shear.exact == exact && Along::velocity(shear.axis, &physics) == along),
        };
        let kicks_in_parts = method.is_direct_split() && !tile.kicks_whole();
        let searches_edge = physics.has_edge_search() && !is_exact && method.velocity_boundary == Boundary::Outflow;
        let gauss_by_modes = physics.poisson && (has_y || is_on_points) && !physics.boltzmann;
        let diffuses_by_axis = physics.dougherty && (has_many_lines || is_on_points);
        let is_iterative = !method.is_direct_split();
        let uses_gmres = is_iterative && method.scheme != Scheme::One;
        let fits_scheme = |lines| (lines == Whole) != is_split;
        let axis_of = |lines| if lines == AlongX { X } else { LastVelocity };
        let stage_of = |along: Along| if along.is_space() { "stream" } else { "kick" };

        let on_lines = wgsl!["lib/nodes", "lib/motions", "lib/lines", "lib/functions"];
        let moving = wgsl![on_lines, "lib/losses", "lib/velocity_map", "lib/edge", "lib/ends", "lib/traces"];
        let basis = wgsl!["move/distance", if is_on_points { wgsl!["move/points"] } else { wgsl!["move/cells"] }];
        let shift = wgsl![basis, "move/shift"];
        let moments = wgsl![if is_split { wgsl!["paper/nodal/lines"] } else { wgsl!["paper/modal/lines"] }, "moments"];
        let map = if physics.magnetised { wgsl!["kick/gyration"] } else { wgsl!["kick/oscillation"] };
        let field = wgsl!["lib/oscillator", map, "kick/field"];
        let in_room = wgsl!["lib/nodes", "lib/lines", "lib/functions", "lib/losses", "kick/room", "lib/velocity_map", "lib/edge"];
        let boltzmann = wgsl!["lib/dense", "fields/imposed", "fields/boltzmann"];
        let gauss = wgsl!["fields/imposed", "fields/wall_voltage", "fields/gauss"];
        let spectrum = wgsl![on_lines, "lib/complex", "fields/spectrum"];
        let on_cells = wgsl!["lib/dense", "collisions/dougherty"];
        let relax = if is_on_points { wgsl!["collisions/banded"] } else { on_cells.clone() };
        let by_axis = wgsl![on_lines, "lib/losses", relax, "collisions/collide", "collisions/by_axis"];
        let sources = wgsl![on_lines, "lib/losses", "lib/formula", "sources"];
        let ampere = wgsl!["lib/nodes", "lib/motions", "lib/losses", "lib/oscillator", "paper/ampere"];

        // The shapes of the kernels' workgroups, and whether kernels can load several values of f as one vector.
        let shape_along = |along| match along {
            X | Y => tile.along_space,
            OuterVelocity => tile.along_outer,
            LastVelocity => tile.along_last,
        };
        let for_a_sum = [1, 64];
        let for_integrals = if has_many_lines { [4, 64] } else { tile.along_last };
        let over_a_node = if has_many_lines { tile.over_a_node } else { tile.along_last };
        let cells_pack = is_split && variant.cells_fill_packs();
        let shifts_pack = if is_on_points { tile.pack > 1 } else { cells_pack };

        // Estimated operation counts for the kernels' costs: for one value of f in a shift, a sum and so on, for building a line's stencil,
        // and for advancing the field at a node.
        let n = (method.degree + 1) as f64;
        let axes = physics.dimensions.velocity as f64;
        let to_shift = method.stencil.map_or(2.0 * n + 6.0, |points| points as f64 + 8.0);
        let to_sweep = n + 10.0;
        let to_shear = to_shift.max(to_sweep);
        let to_sum = 8.0 * axes;
        let to_integrate = (50.0 + 2.0 * to_shift) * axes + n * n;
        let to_diffuse = if is_on_points { 200.0 } else { 100.0 * n };
        let to_transform = 5.0 * n * LARGEST_RADIX as f64;
        let maxwellian = 100.0 * axes;
        let stencil = 4.0 * n.powi(3) + 200.0;
        let advance = if physics.magnetised { 1000.0 * axes } else { 500.0 };
    }

    /// In an implicit upwind sweep along a line, finds the value of f at each span's outflow face, which is the next span's inflow.
    SpanOutflows(along: Along) = "sweep_outflows_x" for X | "sweep_outflows_outer_v" for OuterVelocity
        | "sweep_outflows_last_v" for LastVelocity | "sweep_outflows_y" for Y, if moves(along, false)
        => "span_outflows", [moving, "move/sweep"], along: along, shape: shape_along(along), cost: [to_sweep, stencil],
        in_packs: along == LastVelocity && cells_pack;
    /// Advects f along each line of one axis by the implicit midpoint rule, in place.
    Sweep(along: Along) = "sweep_x" for X | "sweep_outer_v" for OuterVelocity | "sweep_last_v" for LastVelocity | "sweep_y" for Y,
        if moves(along, false)
        => "sweep", [moving, "move/sweep"], stage: stage_of(along), along: along, shape: shape_along(along),
        cost: [3.0 * to_sweep, stencil], in_packs: along == LastVelocity && cells_pack;
    /// Advects f along each line of one axis by a semi-Lagrangian shift, and writes the result to a spare buffer.
    Shift(along: Along) = "shift_x" for X | "shift_outer_v" for OuterVelocity | "shift_last_v" for LastVelocity, if moves(along, true)
        => "shift", [moving, shift], stage: stage_of(along), along: along, shape: shape_along(along),
        cost: [3.0 * to_shift, stencil], in_packs: along == LastVelocity && shifts_pack;
    /// The semi-Lagrangian shifts along x and along y of one stream, in one pass over f.
    ShiftXy = "shift_xy", if is_exact && has_y && !variant.pairs_plane_streams()
        => "stream", [moving, shift, "move/shift_xy"], along: X, shape: tile.along_xy, cost: [4.0 * to_shift, 2.0 * stencil];
    /// The shifts along x and y of the stream that ends a time step and of the stream that begins the next, in one pass; or of either stream alone.
    ShiftXyAtSeam = "shift_xy_at_seam", if is_exact && has_y && variant.pairs_plane_streams()
        => "stream", [moving, shift, "move/shift_xy"], along: X, shape: tile.along_xy, cost: [8.0 * to_shift, 2.0 * stencil];
    /// Finds the f that a shift takes through the walls.
    ShiftOutflows = "shift_outflows_x", if has_walls && is_exact
        => "span_outflows", [moving, shift], along: X, shape: tile.along_space, cost: [to_sweep, stencil];
    /// Sets the f that enters each line along x at the walls, and counts the f that enters and leaves there.
    Walls = "walls", if has_walls
        => "walls", [moving, "move/walls"], shape: for_a_sum, sees_walls: true;
    /// Adds up the mass and energy that have crossed the walls, from the partial sums that [`Kernel::Walls`] leaves for each span.
    WallTotals = "wall_totals", if has_walls
        => "wall_totals", [moving, "move/walls"], stage: "walls", shape: for_a_sum, sees_walls: true;

    /// The first part of a kick: advances E, and finds the affine map by which each species' velocities then move.
    Field = "kick_field", if kicks_in_parts
        => "field", [on_lines, "lib/velocity_map", "lib/traces", field], cost: [1.0, advance],
        shape: if searches_edge { tile.along_last } else { [64, 1] };
    /// In 1V, a kick in one dispatch: takes the moments of f, advances E, and moves f along v by the implicit midpoint rule.
    KickBySweep = "kick_by_sweep", if kicks_in_parts && !has_many_lines && !is_exact
        => "kick", [moving, moments, field, "move/sweep", "kick/fused"], shape: tile.along_last,
        cost: [to_sum + 2.0 * to_shear, advance + stencil], in_packs: shifts_pack;
    /// In 1V, a kick in one dispatch: takes the moments of f, advances E, and moves f along v by a semi-Lagrangian shift.
    KickByShift = "kick_by_shift", if kicks_in_parts && !has_many_lines && is_exact
        => "kick", [moving, moments, field, shift, "kick/fused"], shape: tile.along_last,
        cost: [to_sum + 2.0 * to_shear, advance + stencil], in_packs: shifts_pack;
    /// With several axes of velocity: the whole kick of every species, in workgroup memory.
    WholeKick = "whole_kick", if tile.kicks_whole()
        => "whole_kick", [in_room, "lib/traces", field, basis, "kick/departed", "kick/whole"], stage: "kick",
        shape: tile.room.map_or([0, 0], |room| room.shape), in_packs: tile.pack > 1,
        cost: [to_sum + (4.0 * axes - 2.0) * to_shear, advance + 2.0 * axes * stencil];
    /// Sums the mass and energy that one shear of a kick pushes off the velocity grid. Its cost grows with the size of f, since a
    /// 3V grid has many lines.
    ShearLosses = "shear_losses", if kicks_in_parts && has_many_lines
        => "losses", [moving, "kick/departed", "kick/losses"], shape: tile.along_last, cost: [5.0 * axes, 5000.0];

    /// Solves Poisson's equation along x alone.
    Poisson = "poisson_x", if physics.poisson && !gauss_by_modes
        => "poisson", [on_lines, if physics.boltzmann { &boltzmann } else { &gauss }, "fields/poisson"], shape: [1, 256],
        sees_walls: true;
    /// With Boltzmann electrons, the Newton iterations of the nonlinear Poisson equation, on a grid too long for one workgroup.
    Newton = "newton", if physics.boltzmann
        => "newton", [on_lines, boltzmann, "fields/poisson", "fields/newton"], stage: "poisson", shape: [1, 256], sees_walls: true;
    /// One pass of the fields' Fourier transform.
    Transform = "transform", if gauss_by_modes || physics.light
        => "transform", [spectrum, "fields/transform"], stage: "spectrum", shape: [16, 4], cost: [0.0, to_transform];
    /// The last pass of the forward FFT of the charge density, and then Gauss's law for each Fourier mode.
    GaussModes = "gauss_modes", if gauss_by_modes
        => "modes", [spectrum, "fields/transform", "fields/modes"], stage: "spectrum", shape: [16, 4],
        cost: [0.0, 6.0 * to_transform + 5000.0];
    /// The last pass of the forward FFT of E and B, and then Maxwell's equations in vacuum for each Fourier mode.
    VacuumModes = "vacuum_modes", if physics.light
        => "modes", [spectrum, "fields/transform", "fields/modes"], stage: "spectrum", shape: [16, 4],
        cost: [0.0, 6.0 * to_transform + 5000.0];
    /// With x and y and walls in x, solves Gauss's law for the spatial mean of Ex, which the Fourier modes leave open.
    BetweenWalls = "gauss_between_walls", if gauss_by_modes && has_walls
        => "between_walls", [spectrum, "fields/imposed", "fields/wall_voltage", "fields/between_walls"], shape: for_a_sum;
    /// Ends a spectral Poisson solve: stores E, and counts the work done on the field by charge that no current has brought.
    PoissonByModes = "poisson_from_modes", if gauss_by_modes
        => "poisson", [spectrum, "fields/imposed", "fields/poisson_by_modes"], sees_walls: true;
    /// Takes the sums over space with which the step of Maxwell's curl terms, [`Kernel::Vacuum`], corrects rounding in the fields' energy.
    VacuumSums = "vacuum_sums", if physics.light && !physics.boundaries.has_open_end()
        => "vacuum_sums", [spectrum, "lib/exact", "fields/vacuum"], stage: "vacuum", shape: for_a_sum;
    /// Adds to E and B their change by the curl terms of Maxwell's equations, once that is transformed back from Fourier modes.
    Vacuum = "vacuum", if physics.light && !physics.boundaries.has_open_end()
        => "vacuum", [spectrum, "lib/exact", "fields/vacuum"], shape: for_a_sum;
    /// In a box with an open end, adds to E and B their change by Maxwell's curl terms, and absorbs and injects light at that end.
    Exchange = "open_ends", if physics.light && physics.boundaries.has_open_end()
        => "exchange", [spectrum, "fields/exchange"], stage: "vacuum";

    Bgk = "bgk", if physics.bgk
        => "collide", [on_lines, "lib/losses", "collisions/bgk", "collisions/collide"], shape: over_a_node,
        cost: [2.0 * maxwellian, 1000.0], in_packs: cells_pack;
    /// Dougherty's operator in one dispatch, for DG with one axis of velocity.
    Dougherty = "dougherty", if physics.dougherty && !diffuses_by_axis
        => "collide", [on_lines, "lib/losses", on_cells, "collisions/collide"], shape: over_a_node,
        cost: [maxwellian + to_diffuse, 5000.0], in_packs: cells_pack;
    /// Finds the Maxwellian toward which Dougherty's collision operator relaxes f, for [`Kernel::Diffuse`].
    Equilibrium = "equilibrium", if diffuses_by_axis
        => "equilibrium", [by_axis], shape: over_a_node, cost: [maxwellian, 1000.0], in_packs: cells_pack;
    /// Dougherty's operator along one axis of velocity.
    Diffuse(along: Along) = "diffuse_outer_v" for OuterVelocity | "diffuse_last_v" for LastVelocity,
        if diffuses_by_axis && (has_many_lines || along == LastVelocity)
        => "diffuse", [by_axis], along: along, shape: if is_on_points { [64, 1] } else { shape_along(along) },
        cost: [to_diffuse, 5000.0], in_packs: along == LastVelocity && cells_pack;
    /// Corrects f after a step of Dougherty's collision operator, so that the step conserves density, momentum and energy.
    Restore = "restore_moments", if diffuses_by_axis
        => "restore", [by_axis], shape: over_a_node, cost: [maxwellian, 1000.0], in_packs: cells_pack;
    Source = "source", if physics.source
        => "sources", [sources], stage: "source", shape: over_a_node, cost: [20.0 * axes, 200.0];
    Sponge = "sponge", if physics.sponge
        => "sources", [sources], stage: "sponge", shape: over_a_node, cost: [20.0 * axes, 200.0];

    /// Finds a species' density, flow and temperature at each node from its velocity moments, for formulas that depend on the plasma's state.
    Measurement = "measurement", if physics.reacts
        => "measurement", ["lib/nodes", "plasma/bulk", "plasma/measurement"];
    /// For two colliding species, finds from their velocity moments the Maxwellian toward which each relaxes.
    PairCollision = "pair_collision", if physics.pair_collisions
        => "pair_collision", ["lib/nodes", "lib/functions", "plasma/bulk", "plasma/pair_collision"];
    /// Finds a species' particle flux into each absorbing wall, for formulas that depend on the plasma's state.
    Tally = "tally", if physics.reacts && has_walls
        => "tally", ["lib/nodes", "plasma/bulk", "plasma/measurement"], stage: "measurement";
    /// Evaluates a user's formula for a rate ν, such as a collision frequency, from the plasma's state at each node.
    Rate = "rate", if physics.reacts || physics.pair_collisions
        => "rate", ["lib/nodes", "lib/functions", "lib/formula", "plasma/rate"];
    /// Evaluates the f that enters through a wall from the plasma's state.
    Admit = "admit", if physics.reacts && has_walls
        => "admit", ["lib/nodes", "lib/functions", "lib/formula", "plasma/admit"];
    /// Keeps f positive in each cell of space.
    Limit = "limit_in_space", if method.positive
        => "limit", ["move/distance", "move/limit"], cost: [80.0, 20.0 * stencil];
    /// Keeps f positive along velocity.
    Clip = "limit_in_velocity", if method.positive
        => "clip", [on_lines, "lib/losses", "collisions/clip", "collisions/collide"], stage: "limit", shape: over_a_node,
        cost: [Limit::ROUNDS as f64 * maxwellian, 3000.0], in_packs: cells_pack;

    /// Integrates f over velocity for the density and the particle flux, which are the sources of the field.
    Moments = "moments", if true
        => "moments", [on_lines, moments], shape: for_integrals, cost: [to_sum + n, 100.0], in_packs: cells_pack;
    /// Takes the integrals of f over velocity that the diagnostics need at each node, such as the density, the energy and the entropy.
    Integrals = "integrals", if true
        => "integrals", [on_lines, moments], shape: for_integrals, cost: [to_integrate, 500.0];
    /// Takes the velocity moments of f from which the fluid quantities follow: density, flow, pressure tensor and heat flux.
    Fluid = "fluid_moments", if true
        => "fluid", [on_lines, moments], shape: for_integrals, cost: [to_integrate, 500.0], in_packs: cells_pack;
    /// Sums each diagnostic, such as the energy, over one span of the nodes of space.
    PartialTotals = "partial_totals", if true
        => "partial_totals", ["lib/nodes", "lib/lines", "totals"], shape: for_a_sum, sees_walls: true;
    /// Adds up the diagnostics' partial sums over spans of nodes, to give their totals over the box.
    Totals = "totals", if true
        => "totals", ["lib/nodes", "lib/lines", "totals"], shape: for_a_sum;
    /// Integrates f over all axes but two, for a picture.
    Project(along: Along) = "project_onto_last_v" for OuterVelocity | "project_along_last_v" for LastVelocity, if has_many_lines
        => "project", ["lib/lines", "pictures/project"], along: along, cost: [15.0 * axes, 100.0],
        shape: if along == LastVelocity { [4, 64] } else { [32, 8] };
    /// Interpolates f to the pixels of a picture of the (x, v) plane, in 1D1V.
    Sample = "sample", if !has_many_lines
        => "sample_f", ["pictures/sample"], cost: [0.0, 10.0 * method.stencil.map_or(n, |points| points as f64).powi(2) + 50.0];

    /// In the paper's iterative schemes, estimates the electric force on f over the step, and advances E by Ampère's law.
    Ampere = "ampere", if is_iterative
        => "ampere", [ampere];
    /// Counts what leaves the velocity grid, in the iterative schemes.
    Losses = "edge_losses", if is_iterative
        => "losses", [ampere];
    /// Adds a multiple of the DG transport term to an array, in the iterative schemes.
    Transport(lines: Lines) = "transport_x" for AlongX | "transport_v" for AlongV | "transport" for Whole,
        if fits_scheme(lines) && (uses_gmres || !is_split)
        => "transport", ["lib/nodes", if lines == Whole { wgsl!["paper/modal/transport"] } else { wgsl!["paper/nodal/transport"] }],
        along: axis_of(lines), cost: [50.0 * n, stencil];
    /// Preconditions GMRES by upwind sweeps, where f is stored as Legendre coefficients.
    Precondition(lines: Lines) = "precondition_x" for AlongX | "precondition_v" for AlongV, if uses_gmres && !is_split
        => "precondition", ["lib/nodes", "lib/lines", "lib/traces", "paper/modal/precondition"], along: axis_of(lines),
        cost: [50.0 * n, stencil];
    /// The scalar products of GMRES over one span of each line.
    PartialDots(lines: Lines) = "partial_dots_x" for AlongX | "partial_dots_v" for AlongV | "partial_dots" for Whole,
        if uses_gmres && fits_scheme(lines)
        => "partial_dots", ["lib/lines", "paper/vectors"], along: axis_of(lines), shape: shape_along(axis_of(lines)),
        cost: [20.0, 100.0];
    /// Completes the scalar products of GMRES, by adding up their partial sums over spans.
    Dots = "dots", if uses_gmres
        => "dots", ["lib/lines", "paper/vectors"], shape: if is_split { [64, 1] } else { for_a_sum };
    /// Adds a multiple of one array to another.
    Combine(lines: Lines) = "combine_x" for AlongX | "combine_v" for AlongV | "combine" for Whole,
        if is_iterative && (lines == Whole || uses_gmres && is_split)
        => "combine", ["lib/lines", "paper/vectors"], along: axis_of(lines), shape: [256, 1], cost: [20.0, 100.0];

    /// Multiplies two numbers, to show whether the device fuses `fma`.
    Product = "product", if true
        => "product", ["checks"], shape: [1, 1];
    /// The last dispatch of each submission, which does no work. Dispatches are counted as they start, so its count proves that the rest ended.
    Seal = "seal", if true
        => "seal", ["checks"], shape: [1, 1];
    /// Copies f, to measure the bandwidth of the memory.
    Copy = "copy", if true
        => "copy", ["checks"], shape: [256, 1], cost: [0.0, 10.0], in_packs: true;
}

/// The names of all kernels, as reports give them.
pub fn kernel_names() -> impl Iterator<Item = &'static str> {
    NAMES.iter().map(|&(_, name)| name)
}

/// Whether the kernel with this name only computes inputs for another, such as moments or rates, so that a fault in it shows in a later stage.
pub(crate) fn only_prepares(name: &str) -> bool {
    use Kernel::{Admit, Fluid, Measurement, Moments, PairCollision, Rate, Tally};
    let kernels = [Moments, Fluid, Measurement, Tally, Rate, Admit, PairCollision];
    kernels.into_iter().any(|kernel| NAMES.contains(&(kernel, name)))
}

impl Kernel {
    /// Whether the kernel advects f by the implicit midpoint rule, which it solves by an upwind sweep along each line.
    pub fn is_sweep(self) -> bool {
        matches!(self, Self::Sweep(_) | Self::KickBySweep)
    }
}

impl Description {
    /// The structs of arguments that the kernel's WGSL files read, in their order in the shader's `params` buffer.
    pub fn arguments(&self) -> impl Iterator<Item = Declaration> {
        self.files.iter().filter_map(|file| arguments::of_file(file.path))
    }
}
