//! The CPU's SIMD kernels.
//!
//! Each lane of a block is a line of f. Each kernel is compiled for every number type, instruction set, and degree or
//! stencil, and the rest of the back end calls it through a trait object, once per bundle of lines.

mod collide;
mod dougherty;
mod edge;
mod interpolate;
mod limit;
mod line;
pub(crate) mod moments;
mod points;
mod prefetch;
mod shift;
pub(crate) mod simd;
mod sources;
pub(crate) mod stencil;
mod sweep;
mod transpose;
mod walk;

use std::ops::Range;

use fearless_simd::{Level, Simd};

pub(super) use collide::{Equilibrium, Moments, Point};
pub(super) use dougherty::dougherty_blocks;
pub(super) use edge::{LineMoments, LostMoments};
pub(crate) use line::{Line, Spacing, VelocityLine};
pub(super) use moments::{Sums, Weights};
pub(super) use points::spare_blocks;
pub(super) use prefetch::Ahead;
pub(super) use shift::{Distances, Shear};

use simd::Real;

use super::{Block, Lanes, TileColumn};
use crate::config::MAX_VELOCITIES;
use crate::error::refuse;
use crate::grid::{Axis, Basis, Diffusion, Ends, FaceStencil, MAX_NODES, Stencils};
use crate::paper::cpu::kernels::modal_transport::{self, ModalCell};
use crate::paper::cpu::kernels::{modal_moments, nodal_transport, precondition, vectors};
use crate::{Precision, Result};

/// How many blocks the coefficients of a DG advection step take: the Courant number (two blocks in an `exact` shift), and the matrices.
const fn cell_stencil_blocks(n: usize, exact: bool) -> usize {
    if exact { 2 + (2 * n - 1) * n } else { 1 + n * n + n }
}

/// How many blocks the coefficients of one advection step take: for an `exact` (semi-Lagrangian) shift, or else for an implicit midpoint sweep.
pub(super) fn stencil_blocks(basis: &Basis, exact: bool) -> usize {
    basis
        .interpolation
        .map_or(cell_stencil_blocks(basis.n, exact), |points| interpolate::WEIGHTS + points.width)
}

/// Declares a trait whose methods run the given functions with the instruction set switched on. The form that starts
/// with `impl` implements an existing trait for another type.
macro_rules! kernels {
    (impl $name:ident for $target:ty, [$($generics:tt)*] {
        $($method:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? = $function:path;)*
    }) => {
        impl<$($generics)*> $name for $target {
            $(fn $method(&self, $($argument: $kind),*) $(-> $result)? {
                self.simd.vectorize(#[inline(always)] || {
                    simd::align_stack();
                    $function(self, $($argument),*)
                })
            })*
        }
    };
    ($(#[$doc:meta])* $name:ident for $target:ty, [$($generics:tt)*] {
        $($method:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? = $function:path;)*
    }) => {
        $(#[$doc])*
        pub(crate) trait $name: Send + Sync {
            $(fn $method(&self, $($argument: $kind),*) $(-> $result)?;)*
        }

        kernels!(impl $name for $target, [$($generics)*] {
            $($method($($argument: $kind),*) $(-> $result)? = $function;)*
        });
    };
}

kernels! {
    /// The kernels of the exact shift, of which DG and equally spaced points each have a version.
    ShiftKernels for Degree<T, S, N>, [T: Real, S: Simd, const N: usize] {
        stencil(cells: &[Block; 2], stencil: &mut [Block]) = stencil::shift;
        stream(plane: &mut [Block], spacing: &Spacing, stencil: &[Block], spare: &mut [Block], ahead: &mut Ahead) = shift::stream;
        shear(blocks: &mut [Block], shear: &Shear, stencils: &mut [Block], spare: &mut [Block], column: &TileColumn) -> LostMoments = shift::shear;
    }
}

kernels! {
    impl ShiftKernels for Points<T, S, W>, [T: Real, S: Simd, const W: usize] {
        stencil(cells: &[Block; 2], stencil: &mut [Block]) = interpolate::stencil;
        stream(plane: &mut [Block], spacing: &Spacing, stencil: &[Block], spare: &mut [Block], ahead: &mut Ahead) = points::stream;
        shear(blocks: &mut [Block], shear: &Shear, stencils: &mut [Block], spare: &mut [Block], column: &TileColumn) -> LostMoments = points::shear;
    }
}

kernels! {
    /// The DG kernels, besides the exact shift, that are compiled for each degree.
    CellKernels for Degree<T, S, N>, [T: Real, S: Simd, const N: usize] {
        midpoint_stencil(courant: &Block, stencil: &mut [Block]) = stencil::midpoint;
        sweep(line: Line, stencil: &[Block], ends: Ends, faces: &[Block], gain: f64) -> Block = sweep::sweep;
        dougherty(line: &[Block], out: &mut [Block], toward: &Equilibrium, work: &mut [Block], tiles: (&TileColumn, usize)) = dougherty::relax;
        limit(plane: &mut [Block], y_nodes: usize, pieces: &[Block]) = limit::limit;
        outflow(line: Line, stencil: &[Block]) -> Block = sweep::outflow;
        push(line: Line, stencil: &[Block], axis: &Axis, spare: &mut [Block]) -> LineMoments = shift::push;
        transport(out: &mut [Block], line: &[Block], speeds: &[Block; 2], ends: Ends) = nodal_transport::add;
        modal_moments(strips: &[Block], weights: &[Weights], width: f64) -> [[f64; 2]; MAX_NODES] = modal_moments::moments;
        transport_modal(out: &mut [Block], cell: &ModalCell, faces: &mut [Block]) = modal_transport::add;
    }
}

kernels! {
    /// The kernels that are compiled once for all degrees and stencils.
    BlockKernels for Tuned<T, S>, [T: Real, S: Simd] {
        gather(column: &mut TileColumn, strips: Range<usize>, line: &mut [Block]) = transpose::gather;
        gather_with_moments(column: &mut TileColumn, strips: Range<usize>, line: &mut [Block], weights: &[Weights], further: &[Vec<Weights>]) -> [Block; 1 + MAX_VELOCITIES] = moments::gather;
        scatter(line: &[Block], column: &mut TileColumn, strips: Range<usize>) = transpose::scatter;
        transpose(from: &[Block], to: &mut [Block]) = transpose::tile;
        moments(column: &mut TileColumn, strips: Range<usize>, weights: &[Weights]) -> [Lanes; 2] = moments::moments;
        integrals(column: &mut TileColumn, strips: Range<usize>, weights: &[Weights], rows: &mut [Sums]) = moments::integrals;
        modal_integrals(strips: &[Block], weights: &[Weights], node: usize, width: f64) -> Sums = modal_moments::integrals;
        swept_out(traces: &Block, courant: &Block, axis: &Axis) -> LineMoments = edge::swept_out;
        add_line(sums: &mut LostMoments, moments: &LineMoments, line: &VelocityLine) = edge::add_line;
        leak(stencil: &[Block], cells: usize) -> Block = sweep::leak;
        equilibrium(line: &[Block], points: &[Point], toward: &mut Equilibrium) = collide::equilibrium;
        bgk(line: &[Block], out: &mut [Block], points: &[Point], toward: &Equilibrium) = collide::bgk;
        conserve(old: &[Block], new: &mut [Block], points: &[Point], wanted: &Moments, excess: &mut Moments, toward: &Equilibrium) -> Moments = collide::conserve;
        has_negative(line: &[Block]) -> bool = limit::has_negative;
        add(column: &mut TileColumn, first: [usize; 2], factors: [f64; 2], values: &[Block], weights: &[Weights]) -> [f64; 2] = sources::add;
        factorise_band(points: usize, toward: &Equilibrium, work: &mut [Block]) = dougherty::banded::factorise;
        relax_points(line: &[Block], out: &mut [Block], toward: &Equilibrium, work: &mut [Block]) = dougherty::banded::relax;
        highest_mode(line: &[Block], step: usize, cells: usize) -> Block = moments::highest_mode;
        precondition(line: &mut [Block], courant: &Lanes, along_x: bool) = precondition::solve;
        dot(a: &[Block], b: &[Block], step: usize, weights: &[Block]) -> Block = vectors::dot;
        sum_lanes(blocks: &[Block], sums: &mut [f64]) = vectors::sum_lanes;
        combine(out: &mut [Block], keep: bool, factors: &[Block], f: &[Block]) = vectors::combine;
    }
}

/// What every kernel takes as `k`: an instruction set S, and the tables of the run's basis in the number type T.
#[derive(Clone)]
pub(crate) struct Tuned<T, S> {
    pub(crate) simd: S,
    pub(crate) basis: Basis,
    diffusion: Diffusion,
    faces: FaceStencil,
    /// The coefficients from which the DG matrices of an implicit midpoint step are evaluated, rounded to the number type T.
    midpoint: Vec<T>,
    /// In f32, the rounding error of each tabulated coefficient of the implicit midpoint step's matrices.
    midpoint_remainders: Option<Vec<T>>,
    shift: Vec<T>,
    pub(crate) inverse: Vec<T>,
}

/// A kernel's instruction set and basis tables, with the size of a cell or a stencil known to the compiler, so that its loops are unrolled.
pub(crate) struct Unrolled<T, S, const SIZE: usize, const ON_POINTS: bool>(Tuned<T, S>);

/// A kernel's instruction set and basis tables, for DG with N nodes to a cell.
pub(crate) type Degree<T, S, const N: usize> = Unrolled<T, S, N, false>;

/// A kernel's instruction set and basis tables, for equally spaced points with a stencil of W points.
type Points<T, S, const W: usize> = Unrolled<T, S, W, true>;

impl<T, S, const SIZE: usize, const ON_POINTS: bool> std::ops::Deref for Unrolled<T, S, SIZE, ON_POINTS> {
    type Target = Tuned<T, S>;

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

pub(crate) struct Kernels {
    pub shifts: Box<dyn ShiftKernels>,
    cells: Option<Box<dyn CellKernels>>,
    pub blocks: Box<dyn BlockKernels>,
}

/// An instruction set that this CPU has, and that the kernels are compiled for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct InstructionSet {
    name: &'static str,
    level: Level,
}

impl InstructionSet {
    /// The instruction sets that this CPU has, the widest first.
    pub fn available() -> Vec<Self> {
        let level = Level::new();
        #[cfg(target_arch = "x86_64")]
        let all = [
            ("AVX-512", level.as_avx512().map(Level::Avx512)),
            ("AVX2", level.as_avx2().map(Level::Avx2)),
            ("SSE2", level.as_sse2().map(Level::Sse2)),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let all = {
            let native = if cfg!(target_family = "wasm") { "WebAssembly SIMD" } else { "NEON" };
            [(if level.is_fallback() { "scalar" } else { native }, Some(level))]
        };
        all.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect()
    }

    /// The widest instruction set, unless the environment variable `VLAMP_SIMD` names another.
    pub fn choose() -> Result<Self> {
        let all = Self::available();
        let wanted = std::env::var("VLAMP_SIMD").unwrap_or_default().replace('-', "");
        let is_wanted =
            |set: &&Self| wanted.is_empty() || set.name.replace('-', "").eq_ignore_ascii_case(&wanted);
        let Some(&set) = all.iter().find(is_wanted) else {
            let names: Vec<&str> = all.iter().map(|set| set.name).collect();
            refuse!("VLAMP_SIMD is \"{wanted}\", but this CPU offers {}", names.join(", "));
        };
        Ok(set)
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub(super) fn kernels(self, precision: Precision, basis: &Basis) -> Kernels {
        #[cfg(target_arch = "x86_64")]
        match self.level {
            Level::Avx512(simd) => Kernels::new(simd, precision, basis),
            Level::Avx2(simd) => Kernels::new(simd, precision, basis),
            level => Kernels::new(level.as_sse2().expect("every x86-64 CPU has SSE2"), precision, basis),
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            fearless_simd::dispatch!(self.level, simd => Kernels::new(simd, precision, basis))
        }
    }
}

impl Kernels {
    fn new<S: Simd>(simd: S, precision: Precision, basis: &Basis) -> Self {
        match precision {
            Precision::F32 => Self::of::<f32, S>(simd, basis),
            _ => Self::of::<f64, S>(simd, basis),
        }
    }

    fn of<T: Real, S: Simd>(simd: S, basis: &Basis) -> Self {
        let Stencils { midpoint, shift, inverse } = Stencils::new(basis);
        let midpoint_remainders =
            (size_of::<T>() == 4).then(|| Stencils::remainders(&midpoint).map(T::of).collect());
        let [midpoint, shift, inverse] =
            [midpoint, shift, inverse].map(|table| table.into_iter().map(T::of).collect());
        let tuned = Tuned {
            simd,
            basis: basis.clone(),
            diffusion: Diffusion::new(basis),
            faces: FaceStencil::new(),
            midpoint,
            midpoint_remainders,
            shift,
            inverse,
        };
        match (basis.interpolation.map(|points| points.width), basis.n) {
            (None, 2) => Self::of_degree::<T, S, 2>(tuned),
            (None, 3) => Self::of_degree::<T, S, 3>(tuned),
            (None, 4) => Self::of_degree::<T, S, 4>(tuned),
            (None, 5) => Self::of_degree::<T, S, 5>(tuned),
            (None, _) => Self::of_degree::<T, S, MAX_NODES>(tuned),
            (Some(6), _) => Self::of_points::<T, S, 6>(tuned),
            (Some(8), _) => Self::of_points::<T, S, 8>(tuned),
            (Some(10), _) => Self::of_points::<T, S, 10>(tuned),
            (Some(12), _) => Self::of_points::<T, S, 12>(tuned),
            (Some(_), _) => Self::of_points::<T, S, 14>(tuned),
        }
    }

    fn of_degree<T: Real, S: Simd, const N: usize>(tuned: Tuned<T, S>) -> Self {
        let sized = || Box::new(Unrolled::<T, S, N, false>(tuned.clone()));
        Self { shifts: sized(), cells: Some(sized()), blocks: Box::new(tuned) }
    }

    fn of_points<T: Real, S: Simd, const W: usize>(tuned: Tuned<T, S>) -> Self {
        let shifts: Points<T, S, W> = Unrolled(tuned.clone());
        Self { shifts: Box::new(shifts), cells: None, blocks: Box::new(tuned) }
    }

    pub fn cells(&self) -> &dyn CellKernels {
        self.cells.as_deref().expect("the config allows only exact shifts on points")
    }
}
