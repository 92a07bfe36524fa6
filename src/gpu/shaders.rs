//! Puts a kernel's WGSL together: a number type, constants, library files and the kernel's file.

use std::fmt::Write;

use super::formula::{Instruction, OPERATIONS, REGISTERS};
use super::kernel::{Kernel, wgsl};
use super::plan::{MOTION, Tile};
use super::tables::Tables;
use crate::Precision;
use crate::config::{Boundary, CollisionOperator, End, Flux, Method, Scheme};
use crate::dg::{Basis, MAX_NEWTON_ROUNDS};
use crate::scheme::{
    Estimate, Lines, MOST_SUB_STEPS, Physics, Shear, SolveFor, SpeciesTotal, Total, Totals, VACUUM_ROUNDINGS,
    entries, poisson, shears,
};

/// The bits of `params.mode` in the `sweep` kernel.
pub(super) const FIRST_SWEEP: u32 = 1;
pub(super) const SECOND_SWEEP: u32 = 2;

/// The values of `params.mode` in the `spectrum` kernel.
#[derive(Clone, Copy)]
pub(super) enum Spectral {
    TakeFields,
    TakeCharge,
    ToWaves,
    FromWaves,
    SolveGauss,
    SolveVacuum,
    SetFields,
}

/// The values of `params.mode` in the `combine` kernel.
pub(super) enum FactorKind {
    Constant,
    MinusSlot,
    InverseRoot,
}

/// Everything besides the kernel that its text depends on.
#[derive(Debug, Clone, Copy)]
pub(super) struct Variant {
    pub method: Method,
    pub physics: Physics,
    pub precision: Precision,
    pub tile: Tile,
    /// Whether pairs take the error of a product from `fma`.
    pub fma: bool,
    /// See [`super::Limits`].
    pub guarded: bool,
    pub patches: &'static [[&'static str; 2]],
}

impl Variant {
    /// The lines of a workgroup, and the lanes of each.
    pub fn shape(&self, kernel: Kernel) -> [usize; 2] {
        let searches =
            !self.method.scheme.is_exact_shift() && self.method.velocity_boundary == Boundary::Outflow;
        match kernel {
            Kernel::Field if !searches => [64, 1],
            Kernel::Dots if self.method.scheme.is_split() => [64, 1],
            Kernel::Dots | Kernel::PartialTotals | Kernel::Totals => [1, 64],
            Kernel::Ampere | Kernel::Losses | Kernel::Transport(_) | Kernel::Precondition(_) => [64, 1],
            Kernel::Gyration | Kernel::Spectrum => [64, 1],
            Kernel::Combine(_) => [256, 1],
            Kernel::ShiftPlane => [8, 8],
            Kernel::Walls | Kernel::Poisson { .. } | Kernel::Vacuum => [1, 256],
            Kernel::Product | Kernel::Seal => [1, 1],
            // A whole plane is a long line.
            Kernel::Moments
            | Kernel::Integrals
            | Kernel::Fluid
            | Kernel::Collide(_)
            | Kernel::Equilibrium
            | Kernel::Restore
                if !self.physics.dimensions.is_1d1v() =>
            {
                Tile::usual().along_v
            }
            _ if kernel.is_strided() => self.tile.along_x,
            _ => self.tile.along_v,
        }
    }

    /// The workgroup memory that a kernel uses.
    pub fn workgroup_bytes(&self, kernel: Kernel) -> usize {
        let [lines, lanes] = self.shape(kernel);
        let n = self.method.degree + 1;
        let stencil = match kernel {
            _ if kernel.is_sweep()
                || matches!(kernel, Kernel::SpanOutflows(_) | Kernel::ShearOutflows { .. }) =>
            {
                n * n + n + lanes.ilog2() as usize
            }
            Kernel::Shift(_) | Kernel::ShiftOutflows | Kernel::Kick { .. } | Kernel::Shear { .. } => {
                2 * n * n
            }
            Kernel::ShiftPlane => 4 * n * n,
            _ => 0,
        };
        let ballots =
            if kernel.is_sweep() || matches!(kernel, Kernel::Poisson { boltzmann: true } | Kernel::Field) {
                4 * (lines + 1)
            } else {
                0
            };
        lines * (stencil + if lanes > 1 { 2 * lanes } else { 0 }) * self.precision.bytes() + ballots
    }

    pub fn source(&self, kernel: Kernel) -> String {
        let real = match self.precision {
            Precision::F32 => wgsl!("real/f32", "real/native"),
            Precision::F64 => wgsl!("real/f64", "real/native"),
            Precision::F32x2 => wgsl!("real/f32x2"),
        };
        let form = match kernel {
            Kernel::Moments | Kernel::Integrals | Kernel::Fluid | Kernel::Kick { .. }
                if self.method.scheme.is_split() =>
            {
                wgsl!("nodal/lines")
            }
            Kernel::Moments | Kernel::Integrals | Kernel::Fluid => wgsl!("modal/lines"),
            _ => "",
        };
        let text = [real, wgsl!("lib/common"), form, kernel.code().1].concat();
        let mut text = self.patches.iter().fold(text, |text, [old, new]| text.replace(old, new));
        let method = &self.method;
        let [lines, lanes] = self.shape(kernel);
        let epsilon = self.precision.epsilon();
        let sees_walls = kernel.is_along_x()
            || matches!(kernel, Kernel::Walls | Kernel::Poisson { .. } | Kernel::PartialTotals);
        let walls = self.physics.walls.filter(|_| sees_walls);
        let is_single = self.precision == Precision::F32;
        let switches = [
            ("WALLS", walls.is_some()),
            ("LEFT_REFLECTS", walls.is_some_and(|[left, _]| left == End::Reflect)),
            ("RIGHT_REFLECTS", walls.is_some_and(|[_, right]| right == End::Reflect)),
            ("POISSON", self.physics.poisson && kernel == Kernel::PartialTotals),
            ("SPONGE", kernel == Kernel::Sponge),
            ("MODAL", !method.scheme.is_split()),
            ("EXACT", method.scheme.is_exact_shift()),
            (
                "CENTRAL",
                method.flux == Flux::Central && matches!(kernel, Kernel::Transport(_) | Kernel::Losses),
            ),
            ("CLOSED", method.velocity_boundary == Boundary::Closed && !kernel.is_along_x()),
            ("ALONG_X", kernel.is_along_x()),
            ("STRIDED", kernel.is_strided()),
            ("PLANAR", !self.physics.dimensions.is_1d1v()),
            (
                "WITH_Y",
                self.physics.dimensions.space == 2
                    && !kernel.is_strided()
                    && !matches!(kernel, Kernel::Shear { .. }),
            ),
            ("DIFFUSES", matches!(kernel, Kernel::Diffuse { .. })),
            ("GUARDED", self.guarded),
            ("TRUE_FMA", self.fma),
            ("IN_PLACE", kernel == Kernel::Kick { exact: false }),
            ("SINGLE", is_single),
        ];
        let sizes = [
            ("N", method.degree + 1),
            ("LINES", lines),
            ("LANES", lanes),
            ("CELLS", self.tile.cells),
            ("STENCILS", 1 + usize::from(kernel == Kernel::ShiftPlane)),
            ("LOG_TERMS", if is_single { 5 } else { 10 }),
            ("EXP_TERMS", if is_single { 7 } else { 13 }),
        ];
        let places = Tables::new(&Basis::new(method.degree), self.precision).places;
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
        let both = |kernel: fn(Lines) -> Kernel| [kernel(Lines::AlongX), kernel(Lines::AlongV)];
        let scheme = self.method.scheme;
        let sweeps = [both(Kernel::Sweep), both(Kernel::SpanOutflows)].concat();
        let mut all = vec![
            Kernel::Moments,
            Kernel::Integrals,
            Kernel::Fluid,
            Kernel::PartialTotals,
            Kernel::Totals,
            Kernel::Product,
            Kernel::Seal,
        ];
        let Physics { dimensions, poisson, boltzmann, walls, dougherty, bgk, source, sponge, .. } =
            self.physics;
        if !dimensions.is_1d1v() {
            let exact = scheme.is_exact_shift();
            all.extend([Kernel::Gyration, Kernel::ShearLosses, Kernel::Spectrum]);
            all.extend((!poisson).then_some(Kernel::Vacuum));
            all.push(match (exact, dimensions.space) {
                (true, 2) => Kernel::ShiftPlane,
                (true, _) => Kernel::Shift(Lines::AlongX),
                _ => Kernel::Sweep(Lines::AlongX),
            });
            all.extend(
                shears(scheme, &self.physics)
                    .into_iter()
                    .map(|Shear { axis, exact, .. }| Kernel::Shear { axis, exact }),
            );
            let outflows = [0, 1]
                .map(|axis| Kernel::ShearOutflows { axis })
                .into_iter()
                .chain([Kernel::SpanOutflows(Lines::AlongX)]);
            all.extend(outflows.filter(|_| !exact));
            all.extend(bgk.then_some(Kernel::Collide(CollisionOperator::Bgk)));
            let diffusion = [
                Kernel::Equilibrium,
                Kernel::Diffuse { axis: 0 },
                Kernel::Diffuse { axis: 1 },
                Kernel::Restore,
            ];
            all.extend(diffusion.into_iter().filter(|_| dougherty));
            return all;
        }
        let of_physics = [
            (poisson, Kernel::Poisson { boltzmann }),
            (walls.is_some(), Kernel::Walls),
            (walls.is_some() && scheme.is_exact_shift(), Kernel::ShiftOutflows),
            (dougherty, Kernel::Collide(CollisionOperator::Dougherty)),
            (bgk, Kernel::Collide(CollisionOperator::Bgk)),
            (source, Kernel::Source),
            (sponge, Kernel::Sponge),
        ];
        all.extend(of_physics.into_iter().filter_map(|(is_used, kernel)| is_used.then_some(kernel)));
        if self.method.is_swept() {
            all.extend([Kernel::Field, Kernel::Kick { exact: scheme.is_exact_shift() }]);
            all.extend(if scheme.is_exact_shift() { both(Kernel::Shift).into() } else { sweeps });
            return all;
        }
        all.extend([Kernel::Ampere, Kernel::Losses, Kernel::Combine(Lines::Whole)]);
        if scheme.is_split() {
            all.extend([both(Kernel::Transport), both(Kernel::PartialDots), both(Kernel::Combine)].concat());
            all.extend(sweeps.into_iter().chain([Kernel::Dots]));
        } else {
            all.push(Kernel::Transport(Lines::Whole));
            if scheme != Scheme::One {
                all.extend(
                    both(Kernel::Precondition)
                        .into_iter()
                        .chain([Kernel::PartialDots(Lines::Whole), Kernel::Dots]),
                );
            }
        }
        all
    }
}

/// Numbers that the host and the shaders must agree on.
const PLACES: &[(&str, usize)] = &[
    ("FIRST_SWEEP", FIRST_SWEEP as usize),
    ("SECOND_SWEEP", SECOND_SWEEP as usize),
    ("FIELD", entries::FIELD),
    ("FIELD_Y", entries::COMPONENTS[1]),
    ("VACUUM_EXCESS", entries::VACUUM_EXCESS),
    ("MOTION", MOTION),
    ("MOST_SUB_STEPS", MOST_SUB_STEPS),
    ("TAKE_FIELDS", Spectral::TakeFields as usize),
    ("TAKE_CHARGE", Spectral::TakeCharge as usize),
    ("TO_WAVES", Spectral::ToWaves as usize),
    ("FROM_WAVES", Spectral::FromWaves as usize),
    ("SOLVE_GAUSS", Spectral::SolveGauss as usize),
    ("SOLVE_VACUUM", Spectral::SolveVacuum as usize),
    ("WORK", entries::WORK),
    ("UNSOLVED", entries::UNSOLVED),
    ("BACKGROUND", poisson::BACKGROUND),
    ("RECENT_WORK", poisson::RECENT_WORK),
    ("LAST_FIELD", poisson::LAST_FIELD),
    ("LAST_IMPOSED", poisson::LAST_IMPOSED),
    ("LAST_POTENTIAL", poisson::LAST_POTENTIAL),
    ("WALL_CHARGES", poisson::WALL_CHARGES),
    ("UNCANCELLED", poisson::UNCANCELLED),
    ("FIRST_LOSS", poisson::FIRST_LOSS),
    ("FOR_DIAGNOSTICS", SolveFor::Diagnostics as usize),
    ("FOR_A_KICK", SolveFor::Kick as usize),
    ("MAX_NEWTON_ROUNDS", MAX_NEWTON_ROUNDS),
    ("REGISTERS", REGISTERS),
    ("INSTRUCTION", size_of::<Instruction>() / size_of::<f64>()),
    ("NUMBER", SpeciesTotal::Number as usize),
    ("FLUX", SpeciesTotal::Flux as usize),
    ("SECOND", SpeciesTotal::Second as usize),
    ("ENSTROPHY", SpeciesTotal::Enstrophy as usize),
    ("ENTROPY", SpeciesTotal::Entropy as usize),
    ("MINIMUM", SpeciesTotal::Minimum as usize),
    ("LEAST_DENSITY", SpeciesTotal::LeastDensity as usize),
    ("GREATEST_DENSITY", SpeciesTotal::GreatestDensity as usize),
    ("RIPPLE_SQUARED", SpeciesTotal::RippleSquared as usize),
    ("RIPPLE", SpeciesTotal::Ripple as usize),
    ("HIGHEST_IN_Y", SpeciesTotal::HighestInY as usize),
    ("SECOND_Y", SpeciesTotal::SecondY as usize),
    ("HIGHEST_IN_X", SpeciesTotal::HighestInX as usize),
    ("FLUX_Y", SpeciesTotal::FluxY as usize),
    ("PER_SPECIES", SpeciesTotal::COUNT),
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
