//! Puts a kernel's WGSL together: a number type, constants, library files and the kernel's file.

use std::fmt::Write;
use std::mem::offset_of;

use super::arguments::{Dispatch, Grid, Species};
use super::boltzmann::NewtonPart;
use super::encoding::{Declaration, Shared, encode};
use super::formula::{Instruction, OPERATIONS, REGISTERS};
use super::kernel::{
    Along, COMMON, File, Kernel, PACKS_F32, PACKS_F32X2, PACKS_F64, REAL_F32, REAL_F32X2, REAL_F64,
    REAL_NATIVE, SINGLE_VALUES,
};
use super::partition::{KEPT_OF_A_FACE, motion_size, turns};
use super::tables::{LOG_STEPS, Tables};
use super::tile::{PACK_BYTES, Room, Tile};
use super::unroll::unrolled;
use crate::Precision;
use crate::config::{Boundary, CollisionOperator, Component, End, Flux, Method, Scheme};
use crate::field::MAX_NEWTON_ROUNDS;
use crate::grid::{Basis, Direction, FACE_REACH};
use crate::paper::{Estimate, Lines};
use crate::scheme::{
    COLDEST, CollisionAtNode, FluidMoment, LONGEST_LEAD, Limit, MOST_SUB_STEPS, Model, Partner, Physics,
    Response, Rotation, Shear, SolveFor, SpeciesTotal, Total, Totals, VACUUM_ROUNDINGS, entries,
    measured_entries, outside_entries, poisson, shears,
};

/// The bits of [`super::arguments::Sweep::sweeps`].
pub(crate) const FIRST_SWEEP: usize = 1;
pub(super) const SECOND_SWEEP: usize = 2;

const WORK_BINDING: &str = "var<storage, read_write> work";

/// What a pass of the Fourier transform starts from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    /// What the pass before it has found.
    Given,
    Fields,
    Charge,
}

/// The kinds of [`crate::paper::Factor`].
pub(crate) enum FactorKind {
    Constant,
    MinusSlot,
    InverseRoot,
}

/// Everything besides the kernel that its text depends on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Variant {
    pub method: Method,
    pub physics: Physics,
    pub precision: Precision,
    pub tile: Tile,
    /// Whether pairs take the error of a product from `fma`.
    pub fma: bool,
    /// Whether the device has coherent buffers.
    pub coherent: bool,
    /// See [`super::Limits`].
    pub guarded: bool,
    pub patches: &'static [[&'static str; 2]],
}

impl Variant {
    /// For a device that has coherent buffers, and does not fuse `fma`.
    pub fn new(&Model { method, physics, .. }: &Model, precision: Precision, tile: Tile) -> Self {
        Self { method, physics, precision, tile, fma: false, coherent: true, guarded: true, patches: &[] }
    }

    /// The lines of a workgroup, and the lanes of each.
    pub fn shape(&self, kernel: Kernel) -> [usize; 2] {
        let searches = self.physics.has_edge_search()
            && !self.method.scheme.is_exact_shift()
            && self.method.velocity_boundary == Boundary::Outflow;
        match kernel {
            Kernel::Field if !searches => [64, 1],
            Kernel::Diffuse(_) if self.method.is_on_points() => [64, 1],
            Kernel::Dots if self.method.scheme.is_split() => [64, 1],
            Kernel::Dots | Kernel::PartialTotals | Kernel::Totals => [1, 64],
            Kernel::Ampere | Kernel::Losses | Kernel::Transport(_) | Kernel::Precondition(_) => [64, 1],
            Kernel::Transform | Kernel::Modes { .. } => [16, 4],
            Kernel::PoissonByModes | Kernel::Exchange => [64, 1],
            Kernel::BetweenWalls
            | Kernel::VacuumSums
            | Kernel::Vacuum
            | Kernel::Walls
            | Kernel::WallTotals => [1, 64],
            Kernel::Project(Along::LastVelocity) => [4, 64],
            Kernel::Project(_) => [32, 8],
            Kernel::Sample | Kernel::Limit => [64, 1],
            Kernel::Measurement | Kernel::PairCollision | Kernel::Tally | Kernel::Rate | Kernel::Admit => {
                [64, 1]
            }
            Kernel::Combine(_) | Kernel::Copy => [256, 1],
            Kernel::ShiftXy { .. } => self.tile.along_xy,
            Kernel::WholeKick => self.room().shape,
            Kernel::Poisson | Kernel::Newton => [1, 256],
            Kernel::Product | Kernel::Seal => [1, 1],
            // All velocities of a node make a long line.
            Kernel::Moments | Kernel::Integrals | Kernel::Fluid if self.physics.dimensions.velocity > 1 => {
                [4, 64]
            }
            Kernel::Collide(_)
            | Kernel::Equilibrium
            | Kernel::Restore
            | Kernel::Clip
            | Kernel::Source
            | Kernel::Sponge
                if self.physics.dimensions.velocity > 1 =>
            {
                self.tile.over_a_node
            }
            _ => match kernel.along() {
                Along::Space => self.tile.along_space,
                Along::OuterVelocity => self.tile.along_outer,
                Along::LastVelocity => self.tile.along_last,
            },
        }
    }

    fn solves_for_boltzmann(&self, kernel: Kernel) -> bool {
        self.physics.boltzmann && matches!(kernel, Kernel::Poisson | Kernel::Newton)
    }

    fn room(&self) -> Room {
        self.tile.room.expect("only a tile with room has the kernel of a whole kick")
    }

    /// The kernel of the shifts in a plane. Only in SL2 does every step end with a stream and begin with one, and a wall or a limiter
    /// would come between the two.
    pub fn shift_xy(&self) -> Kernel {
        /// An invocation may have 256 registers, and needs some for addresses.
        const REGISTERS_FOR_VALUES: usize = 210;
        let n = self.method.degree + 1;
        // Two shifts along y each keep a window of points or a cell, beside the cell or the weights that they work on.
        let kept = match self.method.stencil {
            Some(points) => self.long_run() * (2 * points - 1) + 2 * (points - 1),
            None => self.long_run() * 3 * n * n,
        };
        let has_seams = self.method.scheme == Scheme::Sl2
            && !self.physics.boundaries.has_walls()
            && !self.method.positive;
        Kernel::ShiftXy { at_seam: has_seams && kept * self.precision.bytes() / 4 <= REGISTERS_FOR_VALUES }
    }

    /// With this many cells to a lane, a workgroup spans 64 points or 16 cells of DG along x.
    fn long_run(&self) -> usize {
        (if self.method.is_on_points() { 32 } else { 8 }) / self.precision.bytes()
    }

    /// The cells along x that an invocation of [`Kernel::ShiftXy`] takes. Longer runs read fewer cells twice.
    pub fn x_run(&self) -> usize {
        let is_long = self.method.is_on_points() || self.shift_xy() == Kernel::ShiftXy { at_seam: true };
        if is_long { self.long_run() } else { 1 }
    }

    /// The integrals over velocity that a kernel leaves for each span at each node.
    pub fn per_profile(&self, kernel: Kernel) -> usize {
        let dimensions = self.physics.dimensions;
        if matches!(kernel, Kernel::Fluid | Kernel::Measurement | Kernel::PairCollision) {
            FluidMoment::all(dimensions).len()
        } else {
            SpeciesTotal::count(dimensions)
        }
    }

    /// Whether a kernel sees the state in packs of [`PACK_BYTES`].
    fn is_wide(&self, kernel: Kernel) -> bool {
        let fills_packs = ((self.method.degree + 1) * self.precision.bytes()).is_multiple_of(PACK_BYTES);
        let is_on_points = self.method.is_on_points();
        match kernel {
            Kernel::Copy => true,
            Kernel::WholeKick => self.tile.pack > 1,
            Kernel::Shift(Along::LastVelocity) | Kernel::FusedKick { .. } if is_on_points => {
                self.tile.pack > 1
            }
            _ => kernel.takes_whole_cells() && self.method.scheme.is_split() && fills_packs,
        }
    }

    /// The workgroup memory that a kernel uses.
    pub fn workgroup_bytes(&self, kernel: Kernel) -> usize {
        let [lines, lanes] = self.shape(kernel);
        let n = self.method.degree + 1;
        let stencil = match kernel {
            Kernel::WholeKick => return self.room().bytes(self.precision),
            _ if self.method.is_on_points() => 0,
            _ if kernel.is_sweep() || matches!(kernel, Kernel::SpanOutflows(_) | Kernel::OutflowsAlongY) => {
                n * n + n + lanes.ilog2() as usize
            }
            Kernel::Shift(_) | Kernel::ShiftOutflows | Kernel::FusedKick { .. } => 2 * n * n,
            Kernel::ShiftXy { .. } => 4 * n * n,
            _ => 0,
        };
        let ballots = if kernel.is_sweep()
            || matches!(kernel, Kernel::Field | Kernel::Clip)
            || self.solves_for_boltzmann(kernel)
        {
            4 * (lines + 1)
        } else {
            0
        };
        lines * (stencil + if lanes > 1 { 2 * lanes } else { 0 }) * self.precision.bytes() + ballots
    }

    fn files(&self, kernel: Kernel) -> Vec<File> {
        kernel.files(&self.physics, &self.method)
    }

    /// The structs of a kernel's own arguments, in their order in `params`.
    pub fn arguments(&self, kernel: Kernel) -> impl Iterator<Item = Declaration> + use<> {
        self.files(kernel).into_iter().filter_map(|file| file.arguments)
    }

    /// The structs whose fields `params` starts with. An array of the species follows them.
    fn parameters(&self, kernel: Kernel) -> impl Iterator<Item = Declaration> + use<> {
        [Grid::DECLARATION, Dispatch::DECLARATION].into_iter().chain(self.arguments(kernel))
    }

    /// The most bytes that `params` has in any kernel.
    pub fn argument_bytes(&self, species: usize) -> usize {
        let of_kernel = |kernel| {
            let mut bytes = Vec::new();
            encode(
                &self.parameters(kernel).flat_map(|own| (own.zeros)()).collect::<Vec<_>>(),
                self.precision,
                &mut bytes,
            );
            (0..species).for_each(|_| encode(&Species::default().words(), self.precision, &mut bytes));
            bytes.len()
        };
        self.kernels().into_iter().map(of_kernel).max().unwrap_or(0)
    }

    pub fn source(&self, kernel: Kernel) -> String {
        let (real, packs): (&[File], File) = match self.precision {
            Precision::F32 => (&[REAL_F32, REAL_NATIVE], PACKS_F32),
            Precision::F64 => (&[REAL_F64, REAL_NATIVE], PACKS_F64),
            Precision::F32x2 => (&[REAL_F32X2], PACKS_F32X2),
        };
        let files =
            [real, &[if self.is_wide(kernel) { packs } else { SINGLE_VALUES }, COMMON], &self.files(kernel)]
                .concat();
        let mut text: String = files.iter().map(|file| file.text).collect();
        if self.coherent && self.solves_for_boltzmann(kernel) {
            text = text.replace(WORK_BINDING, &format!("@coherent {WORK_BINDING}"));
        }
        let parameters: String = self.parameters(kernel).map(|own| (own.fields)()).collect();
        text += &format!("struct Species {{\n{}}}\n", (Species::DECLARATION.fields)());
        text += &format!("struct Params {{\n{parameters}    species: array<Species>,\n}}\n");
        let text = self.patches.iter().fold(text, |text, [old, new]| text.replace(old, new));
        let method = &self.method;
        let [lines, lanes] = self.shape(kernel);
        let epsilon = self.precision.epsilon();
        let physics = &self.physics;
        let is_along_space = kernel.along() == Along::Space;
        let sees_walls = is_along_space && !matches!(kernel, Kernel::OutflowsAlongY | Kernel::SweepAlongY)
            || matches!(
                kernel,
                Kernel::Walls
                    | Kernel::WallTotals
                    | Kernel::Poisson
                    | Kernel::Newton
                    | Kernel::PoissonByModes
                    | Kernel::PartialTotals
            );
        let walls = self.physics.boundaries.walls().filter(|_| sees_walls);
        let is_single = self.precision == Precision::F32;
        let basis = Basis::of(method);
        let rotation = Rotation::new(physics);
        let turns = turns(physics);
        let switches = [
            ("ABOUT_THE_THIRD", rotation.is_about_the_third),
            ("RIGHT_HANDED", rotation.is_right_handed()),
            ("RECORDS_EVERY_AXIS", physics.dougherty),
            ("WALLS", walls.is_some()),
            ("LEFT_REFLECTS", walls.is_some_and(|[left, _]| left == End::Reflect)),
            ("RIGHT_REFLECTS", walls.is_some_and(|[_, right]| right == End::Reflect)),
            ("POISSON", physics.poisson),
            ("LIGHT", physics.light),
            ("MIRRORED", physics.boundaries.open_ends().is_some()),
            ("LEFT_IS_OPEN", physics.boundaries.open_ends().is_some_and(|[left, _]| left)),
            ("RIGHT_IS_OPEN", physics.boundaries.open_ends().is_some_and(|[_, right]| right)),
            ("SOLVES_GAUSS", kernel == Kernel::Modes { of_charge: true }),
            ("MAGNETISED", physics.magnetised),
            ("ITERATIVE", !method.is_direct_split()),
            ("SPONGE", kernel == Kernel::Sponge),
            ("MODAL", !method.scheme.is_split()),
            ("POINTS", method.is_on_points()),
            ("EXACT", method.scheme.is_exact_shift()),
            (
                "CENTRAL",
                method.flux == Flux::Central && matches!(kernel, Kernel::Transport(_) | Kernel::Losses),
            ),
            ("CLOSED", method.velocity_boundary == Boundary::Closed && !is_along_space),
            ("ALONG_X", is_along_space),
            ("STRIDED", kernel.along() != Along::LastVelocity),
            ("WITH_Y", physics.dimensions.space == 2),
            ("DIFFUSES", matches!(kernel, Kernel::Diffuse { .. })),
            ("CLIPS", kernel == Kernel::Clip),
            ("GUARDED", self.guarded),
            ("TRUE_FMA", self.fma),
            ("IN_PLACE", kernel == Kernel::FusedKick { exact: false }),
            ("OWN_STENCIL", kernel == Kernel::WholeKick),
            ("SINGLE", is_single),
        ];
        // The shears as numbers with three bits for each, from the lowest up.
        let shears = shears(method.scheme, physics);
        let packed =
            |of: &dyn Fn(&Shear) -> usize| shears.iter().rev().fold(0, |bits, shear| bits << 3 | of(shear));
        let sizes = [
            ("VELOCITIES", physics.dimensions.velocity),
            ("PER_SPECIES", SpeciesTotal::count(physics.dimensions)),
            ("PER_PROFILE", self.per_profile(kernel)),
            ("MAGNETIC_COMPONENTS", Component::magnetic().map(|index| 1 << index).sum()),
            (
                "ODD_COMPONENTS",
                (0..)
                    .zip(Component::ALL)
                    .map(|(index, own)| usize::from(own.mirror_sign() < 0.0) << index)
                    .sum(),
            ),
            ("HELD_AXES", physics.held_axes()),
            ("TURNS", turns),
            ("OUTER_AXIS", rotation.outer),
            ("INNER_AXIS", rotation.inner),
            ("THIRD_AXIS", rotation.third),
            ("SHEAR_COUNT", shears.len()),
            ("SHEAR_AXES", packed(&|shear| shear.axis)),
            ("SHEAR_TURNS", packed(&|shear| shear.turn.unwrap_or(turns))),
            ("SHEAR_PUSHES", packed(&|shear| shear.pushes.into())),
            ("MOTION", motion_size(physics)),
            ("FURTHER_FIELDS", physics.place_of(1)),
            ("VACUUM_EXCESS", physics.vacuum_excess()),
            ("N", basis.n),
            ("STENCIL", 2 * basis.shift_reach()),
            ("REACH", basis.shift_reach()),
            ("LEAD", 2 * basis.shift_reach() - 1),
            ("HIGHEST_NODES", basis.highest.len()),
            ("LINES", lines),
            ("LANES", lanes),
            ("CELLS", self.tile.cells),
            ("STENCILS", 1 + usize::from(matches!(kernel, Kernel::ShiftXy { .. }))),
            ("STREAMS", 1 + usize::from(kernel == Kernel::ShiftXy { at_seam: true })),
            ("KICK_RUN", self.tile.room.map_or(0, |room| room.run)),
            ("X_RUN", self.x_run()),
            ("ROOM", self.tile.room.map_or(0, |room| room.numbers)),
            ("EXP_TERMS", if is_single { 7 } else { 13 }),
        ];
        let mut text = unrolled(&text, &sizes);
        let places = Tables::new(&basis, self.precision).places;
        let codes = OPERATIONS.into_iter().map(|(_, name)| name).zip(0..);
        let integers = sizes
            .into_iter()
            .chain(places)
            .chain(PLACES.iter().copied())
            .chain(codes)
            .map(|(name, value)| (name, format!("{value}u")));
        let largest_exponent = if self.precision == Precision::F64 { 700.0 } else { 80.0 };
        let reals = [
            ("EPSILON", epsilon),
            ("DIGITS", 1.0 - epsilon.ln()),
            ("LARGEST_EXPONENT", largest_exponent),
            ("VACUUM_ROUNDINGS", VACUUM_ROUNDINGS),
            ("EMPTY_DENSITY", crate::grid::LEAST_DENSITY),
            ("LEAST_RESPONSE", Limit::LEAST_RESPONSE),
            ("COLDEST", COLDEST),
            ("LONGEST_LEAD", LONGEST_LEAD),
            ("MOST_COLLISIONS", Response::LONGEST),
        ]
        .map(|(name, value)| (name, format!("{value:e}")));
        // Leaving out unused constants lets methods that differ only in those share a pipeline.
        for (name, value) in
            switches.map(|(name, on)| (name, on.to_string())).into_iter().chain(integers).chain(reals)
        {
            if text.contains(name) {
                writeln!(text, "const {name} = {value};").expect("a string grows");
            }
        }
        text
    }

    /// Every kernel that the method and the physics can use.
    pub fn kernels(&self) -> Vec<Kernel> {
        let physics @ Physics {
            dimensions,
            poisson,
            boundaries,
            dougherty,
            bgk,
            source,
            sponge,
            pair_collisions,
            reacts,
            ..
        } = self.physics;
        let scheme = self.method.scheme;
        let exact = scheme.is_exact_shift();
        let is_direct_split = self.method.is_direct_split();
        let has_y = dimensions.space > 1;
        let is_on_points = self.method.is_on_points();
        let by_modes = (has_y || is_on_points) && !physics.boltzmann;
        let has_many_lines = dimensions.velocity > 1;
        let uses_gmres = !is_direct_split && scheme != Scheme::One;
        let both = |kernel: fn(Lines) -> Kernel| [kernel(Lines::AlongX), kernel(Lines::AlongV)];
        let moving = |along: Along, exact: bool| match exact {
            true => vec![Kernel::Shift(along)],
            false => vec![Kernel::Sweep(along), Kernel::SpanOutflows(along)],
        };
        let of_shear = |shear: Shear| moving(Along::velocity(shear.axis, &physics), shear.exact);
        let kicks_whole = self.tile.kicks_whole();
        let by_axis = has_many_lines || is_on_points;
        let groups: [(bool, &[Kernel]); _] = [
            (
                true,
                &[Kernel::Moments, Kernel::Integrals, Kernel::Fluid, Kernel::PartialTotals, Kernel::Totals],
            ),
            (true, &[Kernel::Product, Kernel::Seal, Kernel::Copy]),
            (has_many_lines, &[Kernel::Project(Along::OuterVelocity), Kernel::Project(Along::LastVelocity)]),
            (!has_many_lines, &[Kernel::Sample]),
            (
                scheme.is_split(),
                &if exact && has_y { vec![self.shift_xy()] } else { moving(Along::Space, exact) },
            ),
            (has_y && !exact, &[Kernel::OutflowsAlongY, Kernel::SweepAlongY]),
            (kicks_whole, &[Kernel::WholeKick]),
            (
                scheme.is_split() && !kicks_whole,
                &shears(scheme, &physics).into_iter().flat_map(of_shear).collect::<Vec<_>>(),
            ),
            (
                is_direct_split && !kicks_whole,
                &[
                    Kernel::Field,
                    if has_many_lines { Kernel::ShearLosses } else { Kernel::FusedKick { exact } },
                ],
            ),
            (boundaries.has_walls(), &[Kernel::Walls, Kernel::WallTotals]),
            (boundaries.has_walls() && exact, &[Kernel::ShiftOutflows]),
            (poisson && !by_modes, &[Kernel::Poisson]),
            (physics.boltzmann, &[Kernel::Newton]),
            (
                poisson && by_modes,
                &[Kernel::Transform, Kernel::Modes { of_charge: true }, Kernel::PoissonByModes],
            ),
            (poisson && by_modes && boundaries.has_walls(), &[Kernel::BetweenWalls]),
            (physics.light, &[Kernel::Transform, Kernel::Modes { of_charge: false }]),
            (
                physics.light,
                if physics.boundaries.has_open_end() {
                    &[Kernel::Exchange]
                } else {
                    &[Kernel::VacuumSums, Kernel::Vacuum]
                },
            ),
            (bgk, &[Kernel::Collide(CollisionOperator::Bgk)]),
            (dougherty && !by_axis, &[Kernel::Collide(CollisionOperator::Dougherty)]),
            (
                dougherty && by_axis,
                &[Kernel::Equilibrium, Kernel::Diffuse(Along::LastVelocity), Kernel::Restore],
            ),
            (dougherty && has_many_lines, &[Kernel::Diffuse(Along::OuterVelocity)]),
            (source, &[Kernel::Source]),
            (sponge, &[Kernel::Sponge]),
            (reacts, &[Kernel::Measurement]),
            (reacts || pair_collisions, &[Kernel::Rate]),
            (reacts && boundaries.has_walls(), &[Kernel::Tally, Kernel::Admit]),
            (pair_collisions, &[Kernel::PairCollision]),
            (self.method.positive, &[Kernel::Limit, Kernel::Clip]),
            (!is_direct_split, &[Kernel::Ampere, Kernel::Losses, Kernel::Combine(Lines::Whole)]),
            (uses_gmres, &[Kernel::Dots]),
            (
                uses_gmres && scheme.is_split(),
                &[Kernel::Transport, Kernel::PartialDots, Kernel::Combine].map(both).concat(),
            ),
            (!scheme.is_split(), &[Kernel::Transport(Lines::Whole)]),
            (
                uses_gmres && !scheme.is_split(),
                &[&both(Kernel::Precondition)[..], &[Kernel::PartialDots(Lines::Whole)]].concat(),
            ),
        ];
        groups.into_iter().filter(|(is_used, _)| *is_used).flat_map(|(_, kernels)| kernels).copied().collect()
    }
}

/// Numbers that the host and the shaders must agree on.
const PLACES: &[(&str, usize)] = &[
    ("FIRST_SWEEP", FIRST_SWEEP),
    ("SECOND_SWEEP", SECOND_SWEEP),
    ("FIELD", entries::FIELD),
    ("LOG_STEPS", LOG_STEPS),
    ("FACE_REACH", FACE_REACH),
    ("KEPT_OF_A_FACE", KEPT_OF_A_FACE),
    ("EZ", Component::E[2]),
    ("BX", Component::B[0]),
    ("BY", Component::B[1]),
    ("BZ", Component::B[2]),
    ("COLLISION_SIZE", size_of::<CollisionAtNode>() / size_of::<f64>()),
    ("PARTNER_SIZE", Partner::ENTRIES),
    ("PARTNER_VARIANCE", offset_of!(Partner, variance) / size_of::<f64>()),
    ("PARTNER_MEANS", offset_of!(Partner, means) / size_of::<f64>()),
    ("PARTNER_GAINS", offset_of!(Partner, gains) / size_of::<f64>()),
    ("CLIPPING_ROUNDS", Limit::ROUNDS),
    ("MEASURED_DENSITY", measured_entries::DENSITY),
    ("MEASURED_TEMPERATURE", measured_entries::TEMPERATURE),
    ("MEASURED_FLUXES", measured_entries::FLUXES),
    ("MEASURED_FLOWS", measured_entries::FLOWS),
    ("LAST_MEASURED", measured_entries::MEASURED),
    ("MEASURED_ABSORBED", measured_entries::ABSORBED),
    ("MEASURED_STEP", measured_entries::STEP),
    ("MEASURED_LAG", measured_entries::LAG),
    ("MOST_SUB_STEPS", MOST_SUB_STEPS),
    ("TAKES_GIVEN", Takes::Given as usize),
    ("TAKES_CHARGE", Takes::Charge as usize),
    ("WORK", entries::WORK),
    ("UNSOLVED", entries::UNSOLVED),
    ("BACKGROUND", poisson::BACKGROUND),
    ("RECENT_WORK", poisson::RECENT_WORK),
    ("LAST_FIELD", poisson::LAST_FIELD),
    ("LAST_POTENTIAL", poisson::LAST_POTENTIAL),
    ("WALL_CHARGES", poisson::WALL_CHARGES),
    ("LIGHT_LOST", outside_entries::LOST),
    ("LIGHT_ENTERED", outside_entries::ENTERED),
    ("OUTSIDE_FIELDS", outside_entries::FIELDS),
    ("UNCANCELLED", poisson::UNCANCELLED),
    ("FOR_DIAGNOSTICS", SolveFor::Diagnostics as usize),
    ("FOR_A_KICK", SolveFor::Kick as usize),
    ("MAX_NEWTON_ROUNDS", MAX_NEWTON_ROUNDS),
    ("CONDENSE_SPANS", NewtonPart::Condense as usize),
    ("JOIN_SPANS", NewtonPart::Join as usize),
    ("UPDATE_SPANS", NewtonPart::Update as usize),
    ("REGISTERS", REGISTERS),
    ("INSTRUCTION", size_of::<Instruction>() / size_of::<f64>()),
    ("NUMBER", SpeciesTotal::Number.place()),
    ("FLUX", SpeciesTotal::Flux(0).place()),
    ("ENSTROPHY", SpeciesTotal::Enstrophy.place()),
    ("ENTROPY", SpeciesTotal::Entropy.place()),
    ("MINIMUM", SpeciesTotal::Minimum.place()),
    ("LEAST_DENSITY", SpeciesTotal::LeastDensity.place()),
    ("GREATEST_DENSITY", SpeciesTotal::GreatestDensity.place()),
    ("RIPPLE_SQUARED", SpeciesTotal::RippleSquared.place()),
    ("RIPPLE", SpeciesTotal::Ripple.place()),
    ("HIGHEST_IN_X", SpeciesTotal::Highest(Direction::Space(0)).place()),
    ("PER_AXIS", SpeciesTotal::PER_AXIS),
    ("MAX_FORCE", Total::MaxForce as usize),
    ("MAX_FIELD", Total::MaxField as usize),
    ("MAX_MAGNETIC", Total::MaxMagnetic as usize),
    ("HIGHEST_IN_FIELD", Total::HighestInField as usize),
    ("GAUSS_SQUARED", Total::GaussSquared as usize),
    ("CHARGE_SQUARED", Total::ChargeSquared as usize),
    ("FIRST_SPECIES", Totals::FIRST_SPECIES),
    ("EXPLICIT", Estimate::Explicit as usize),
    ("IMPLICIT", Estimate::Implicit as usize),
    ("PERTURBATION", Estimate::Perturbation as usize),
    ("CONSTANT", FactorKind::Constant as usize),
    ("INVERSE_ROOT", FactorKind::InverseRoot as usize),
];
