//! Puts a kernel's WGSL together: a number type, constants, library files and the kernel's file.

use std::fmt::Write;
use std::mem::offset_of;

use super::arguments::{Dispatch, Grid, Species};
use super::boltzmann::{self, NewtonPart};
use super::encoding::{Declaration, Shared, encode};
use super::formula::{Instruction, OPERATIONS, REGISTERS};
use super::kernel::{Along, Description, Kernel};
use super::partition::{KEPT_OF_A_FACE, motion_size, turns};
use super::tables::{LOG_STEPS, Tables};
use super::tile::{PACK_BYTES, Tile};
use super::unroll::unrolled;
use crate::Precision;
use crate::config::{Boundary, Component, End, Flux, Method, Scheme};
use crate::field::MAX_NEWTON_ROUNDS;
use crate::grid::{Basis, Direction, FACE_REACH};
use crate::paper::Estimate;
use crate::scheme::{
    COLDEST, CollisionAtNode, FluidMoment, LONGEST_LEAD, Limit, MOST_SUB_STEPS, Model, Partner, Physics,
    Response, Rotation, Shear, SolveFor, SpeciesTotal, Total, Totals, VACUUM_ROUNDINGS, entries,
    measured_entries, outside_entries, poisson, shears,
};

/// A file of `shaders/`, by its path there without the extension.
#[derive(Debug, Clone, Copy)]
pub(crate) struct File {
    pub path: &'static str,
    pub text: &'static str,
}

/// Makes a list of embedded WGSL [`File`]s. Each argument is the path of one file in `shaders/`, or a list that this macro has made.
macro_rules! wgsl {
    (@ $path:literal) => { [File { path: $path, text: include_str!(concat!("../../shaders/", $path, ".wgsl")) }] };
    (@ $list:expr) => { $list };
    ($($part:expr),*) => { [$(&wgsl!(@ $part)[..]),*].concat() };
}
pub(super) use wgsl;

/// The flags that say which streams a pass over f runs: the one that ends a time step, and the one that begins the next step.
pub(crate) const FIRST_SWEEP: usize = 1;
pub(super) const SECOND_SWEEP: usize = 2;

const WORK_BINDING: &str = "var<storage, read_write> work";

/// The input of a pass of the FFT: the previous pass's output, the fields, or the charge density.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    Given,
    Fields,
    Charge,
}

/// The kind of multiplier in a vector update of GMRES: a constant, minus a scalar product, or one over the root of a scalar product.
pub(crate) enum FactorKind {
    Constant,
    MinusSlot,
    InverseRoot,
}

/// The settings of a run on which the text of its kernels depends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Variant {
    pub method: Method,
    pub physics: Physics,
    pub precision: Precision,
    pub tile: Tile,
    /// Whether f32x2 arithmetic takes the error of a product from `fma`.
    pub fma: bool,
    /// Whether the device lets a buffer be declared coherent, so that a barrier shows one invocation's writes to another.
    pub coherent: bool,
    /// Whether the shader compiler is kept from optimising away the rounding errors that f32x2 tracks, and the edits of WGSL
    /// by which tests plant faults.
    pub guarded: bool,
    pub patches: &'static [[&'static str; 2]],
}

impl Variant {
    /// The kernel settings for a model, assuming a device that has coherent buffers and does not fuse `fma`.
    pub fn new(&Model { method, physics, .. }: &Model, precision: Precision, tile: Tile) -> Self {
        Self { method, physics, precision, tile, fma: false, coherent: true, guarded: true, patches: &[] }
    }

    /// The kernels that the method and the physics can use.
    pub fn kernels(&self) -> impl Iterator<Item = Description> + use<> {
        self.all_kernels().into_iter().filter(|kernel| kernel.is_used)
    }

    fn solves_for_boltzmann(&self, kernel: Kernel) -> bool {
        self.physics.boltzmann && matches!(kernel, Kernel::Poisson | Kernel::Newton)
    }

    /// Whether, with x and y, the stream that ends a time step and the one that begins the next can share one pass over f. Only in SL2 does
    /// every step end with a stream and begin with one, and a wall or a positivity limiter would come between the two.
    pub fn pairs_plane_streams(&self) -> bool {
        /// The registers that a kernel may fill with values of f. An invocation may have 256, and needs some for addresses.
        const REGISTERS_FOR_VALUES: usize = 210;
        let n = self.method.degree + 1;
        // How many numbers an invocation holds in registers when two streams share one pass over f. Each stream's shift along y keeps a stencil's
        // values of f, or one DG cell. To those add the interpolation weights, or the DG cell being computed.
        let kept = match self.method.stencil {
            Some(points) => self.long_run() * (2 * points - 1) + 2 * (points - 1),
            None => self.long_run() * 3 * n * n,
        };
        let has_seams = self.method.scheme == Scheme::Sl2
            && !self.physics.boundaries.has_walls()
            && !self.method.positive;
        has_seams && kept * self.precision.bytes() / 4 <= REGISTERS_FOR_VALUES
    }

    /// The number of x cells that each lane must take for a workgroup to cover 64 points, or 16 DG cells, along x.
    fn long_run(&self) -> usize {
        (if self.method.is_on_points() { 32 } else { 8 }) / self.precision.bytes()
    }

    /// The number of x cells that one invocation takes in a stream along x and y. With more, fewer cells are read twice.
    pub fn x_run(&self) -> usize {
        if self.method.is_on_points() || self.pairs_plane_streams() { self.long_run() } else { 1 }
    }

    /// How many velocity moments of f, such as the density, a kernel writes for each node of space and each span of velocity cells.
    pub fn per_profile(&self, kernel: Kernel) -> usize {
        let dimensions = self.physics.dimensions;
        if matches!(kernel, Kernel::Fluid | Kernel::Measurement | Kernel::PairCollision) {
            FluidMoment::all(dimensions).len()
        } else {
            SpeciesTotal::count(dimensions)
        }
    }

    /// Whether the values at a cell's nodes fill a whole number of vector loads, of [`PACK_BYTES`] bytes each.
    pub fn cells_fill_packs(&self) -> bool {
        ((self.method.degree + 1) * self.precision.bytes()).is_multiple_of(PACK_BYTES)
    }

    /// The bytes of workgroup memory that a kernel uses, as a timing profile reports them.
    pub fn workgroup_bytes(&self, &Description { kernel, shape: [lines, lanes], .. }: &Description) -> usize {
        let n = self.method.degree + 1;
        let stencil = match kernel {
            Kernel::WholeKick => return self.tile.room.map_or(0, |room| room.bytes(self.precision)),
            _ if self.method.is_on_points() => 0,
            Kernel::SpanOutflows(_) | Kernel::Sweep(_) | Kernel::KickBySweep => {
                n * n + n + lanes.ilog2() as usize
            }
            Kernel::Shift(_) | Kernel::ShiftOutflows | Kernel::KickByShift => 2 * n * n,
            Kernel::ShiftXy | Kernel::ShiftXyAtSeam => 4 * n * n,
            _ => 0,
        };
        let mailbox = if lanes > 1 { 2 * lanes } else { 0 };
        let has_ballots = kernel.is_sweep()
            || matches!(kernel, Kernel::Field | Kernel::Clip)
            || self.solves_for_boltzmann(kernel);
        lines * (stencil + mailbox) * self.precision.bytes() + usize::from(has_ballots) * 4 * (lines + 1)
    }

    /// The most bytes that any kernel's arguments take, with this number of species.
    pub fn argument_bytes(&self, species: usize) -> usize {
        let of_kernel = |kernel| {
            let zeros: Vec<_> = parameters(&kernel).flat_map(|own| (own.zeros)()).collect();
            encode(&zeros, self.precision).len()
        };
        self.kernels().map(of_kernel).max().unwrap_or(0)
            + species * encode(&Species::default().words(), self.precision).len()
    }

    pub fn source(&self, description: &Description) -> String {
        let &Description { kernel, along, shape: [lines, lanes], .. } = description;
        let (real, packs) = match self.precision {
            Precision::F32 => (wgsl!["real/f32", "real/native"], wgsl!["packs/f32"]),
            Precision::F64 => (wgsl!["real/f64", "real/native"], wgsl!["packs/f64"]),
            Precision::F32x2 => (wgsl!["real/f32x2"], wgsl!["packs/f32x2"]),
        };
        let packs = if description.in_packs { packs } else { wgsl!["packs/single"] };
        let files = wgsl![real, packs, "lib/common", description.files];
        let mut text: String = files.iter().map(|file| file.text).collect();
        if self.coherent && self.solves_for_boltzmann(kernel) {
            text = text.replace(WORK_BINDING, &format!("@coherent {WORK_BINDING}"));
        }
        let parameters: String = parameters(description).map(|own| (own.fields)()).collect();
        text +=
            &format!("fn run_kernel(group: u32, local: u32) {{ {}(group, local); }}\n", description.entry);
        text += &format!("struct Species {{\n{}}}\n", (Species::DECLARATION.fields)());
        text += &format!("struct Params {{\n{parameters}    species: array<Species>,\n}}\n");
        let text = self.patches.iter().fold(text, |text, [old, new]| text.replace(old, new));
        let Self { method, physics, .. } = self;
        let epsilon = self.precision.epsilon();
        let walls = physics.boundaries.walls().filter(|_| along == Along::X || description.sees_walls);
        let is_single = self.precision == Precision::F32;
        let basis = Basis::of(method);
        let rotation = Rotation::new(physics);
        let turns = turns(physics);
        let is_transport = matches!(kernel, Kernel::Transport(_) | Kernel::Losses);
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
            ("SOLVES_GAUSS", kernel == Kernel::GaussModes),
            ("MAGNETISED", physics.magnetised),
            ("ITERATIVE", !method.is_direct_split()),
            ("SPONGE", kernel == Kernel::Sponge),
            ("MODAL", !method.scheme.is_split()),
            ("POINTS", method.is_on_points()),
            ("EXACT", method.scheme.is_exact_shift()),
            ("CENTRAL", method.flux == Flux::Central && is_transport),
            ("CLOSED", method.velocity_boundary == Boundary::Closed && !along.is_space()),
            ("ALONG_X", along.is_space()),
            ("STRIDED", along != Along::LastVelocity),
            ("WITH_Y", physics.dimensions.space == 2),
            ("DIFFUSES", matches!(kernel, Kernel::Diffuse { .. })),
            ("CLIPS", kernel == Kernel::Clip),
            ("GUARDED", self.guarded),
            ("TRUE_FMA", self.fma),
            ("IN_PLACE", kernel == Kernel::KickBySweep),
            ("OWN_STENCIL", kernel == Kernel::WholeKick),
            ("SINGLE", is_single),
        ];
        // A shader gets each property of a kick's shears as one integer, with three bits for each shear from the lowest bit up.
        let shears = shears(method.scheme, physics);
        let packed =
            |of: &dyn Fn(&Shear) -> usize| shears.iter().rev().fold(0, |bits, shear| bits << 3 | of(shear));
        let odd_components =
            (0..Component::ALL.len()).filter(|&index| Component::ALL[index].mirror_sign() < 0.0);
        let sizes = [
            ("VELOCITIES", physics.dimensions.velocity),
            ("PER_SPECIES", SpeciesTotal::count(physics.dimensions)),
            ("PER_PROFILE", self.per_profile(kernel)),
            ("MAGNETIC_COMPONENTS", Component::magnetic().map(|index| 1 << index).sum()),
            ("ODD_COMPONENTS", odd_components.map(|index| 1 << index).sum()),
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
            ("STENCILS", 1 + usize::from(matches!(kernel, Kernel::ShiftXy | Kernel::ShiftXyAtSeam))),
            ("STREAMS", 1 + usize::from(kernel == Kernel::ShiftXyAtSeam)),
            ("KICK_RUN", self.tile.room.map_or(0, |room| room.run)),
            ("X_RUN", self.x_run()),
            ("ROOM", self.tile.room.map_or(0, |room| room.numbers)),
            ("EXP_TERMS", if is_single { 7 } else { 13 }),
        ];
        let mut text = unrolled(&text, &sizes);
        let places = Tables::new(&basis, self.precision).places;
        let codes = OPERATIONS.into_iter().map(|(_, name)| name).zip(0..);
        let integers = sizes.into_iter().chain(places).chain(PLACES.iter().copied()).chain(codes);
        let integers = integers.map(|(name, value)| (name, format!("{value}u")));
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
        // Only constants that a shader uses are added to its text, so runs that differ in unused constants share one compiled pipeline.
        let switches = switches.map(|(name, is_on)| (name, is_on.to_string()));
        for (name, value) in switches.into_iter().chain(integers).chain(reals) {
            if text.contains(name) {
                writeln!(text, "const {name} = {value};").expect("a string grows");
            }
        }
        text
    }
}

/// The structs of arguments whose members make up a kernel's `params` buffer, in order. An array with each species' constants follows them.
fn parameters(kernel: &Description) -> impl Iterator<Item = Declaration> {
    [Grid::DECLARATION, Dispatch::DECLARATION].into_iter().chain(kernel.arguments())
}

/// The flags, indices and sizes that the host and the shaders must agree on, each with its name in WGSL.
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
    ("FIRST_KEPT", boltzmann::SUMS),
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
