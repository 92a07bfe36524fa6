//! The DG transport term of one x cell of a modal state, with v cells in the lanes.
//!
//! Transport along x and along v have the same form. Mode m runs along the motion and mode t across it, with m + t <
//! N. The speed varies only across the motion, so it is a small matrix on t. Legendre modes are ±1 at the faces, and
//! the derivative of mode m reaches only lower modes of the other parity.

use fearless_simd::prelude::*;

use crate::cpu::Block;
use crate::cpu::kernels::simd::{Part, Real, Vector};
use crate::cpu::kernels::{Degree, Tuned};
use crate::grid::CellMatrix;
use crate::paper::modal::mode_index;

/// Multiplication by the advection speed, as three matrices on the Legendre modes along a cell's face. The first gives the numerical flux from f left
/// of the face, the second that from f on its right, and the third is their sum.
pub(crate) type Speeds = [CellMatrix; 3];

/// The matrices that turn f's Legendre modes on a face into the flux (from the left, from the right, and both), for each SIMD lane.
type LaneSpeeds<const N: usize> = [[[Block; N]; N]; 3];

pub(crate) struct ModalCell<'a> {
    /// The Legendre coefficients of one species' f in the previous x cell, in this x cell, and in the next.
    pub strips: [&'a [Block]; 3],
    pub v_cells: usize,
    /// For the term v ∂f/∂x, if it is wanted: each strip's three N × N flux matrices of the speed v, and the factor of the whole term.
    pub along_x: Option<(&'a [Block], f64)>,
    /// The matrices that turn f's Legendre modes on a face in v into the flux, already multiplied by the factor of the term in ∂f/∂v.
    pub along_v: Speeds,
    pub closed: bool,
}

type Across<T, S, const N: usize> = [Part<T, S>; N];
type Modes<T, S, const N: usize> = [Across<T, S, N>; N];

#[inline(always)]
pub(crate) fn add<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    if let Some((speeds, scale)) = cell.along_x {
        along_x(k, out, cell, speeds.as_chunks().0.as_chunks().0.as_chunks().0, scale);
    }
    along_v(k, out, cell, scratch);
    let modes = N * (N + 1) / 2;
    let used = cell.v_cells % T::LANES;
    if used > 0 {
        for mode in &mut out[cell.v_cells / T::LANES * modes..] {
            mode.lanes_mut::<T>()[used..].fill(T::of(0.0));
        }
    }
}

#[inline(always)]
fn along_x<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    speeds: &[LaneSpeeds<N>],
    scale: f64,
) {
    let modes = N * (N + 1) / 2;
    for (strip, (out, speeds)) in out.chunks_exact_mut(modes).zip(speeds).enumerate() {
        let around = [&cell.strips[0][strip * modes..][..modes], &cell.strips[2][strip * modes..][..modes]];
        let own = &cell.strips[1][strip * modes..][..modes];
        for part in 0..Tuned::<T, S>::PARTS {
            let place = Place { part, along_x: true };
            let f = read(k, own, place);
            let mut faces = [[k.small(0.0); N]; 2];
            // With the upwind flux, only one side of a face in x contributes, unless the SIMD lanes hold velocities of both signs.
            if k.part(&speeds[0][0][0], part).simd_ne(k.small(0.0)).any_true() {
                add_flux(
                    k,
                    &mut faces[0],
                    &speeds[0],
                    &trace::<T, S, N>(&read(k, around[0], place), true),
                    part,
                );
                add_flux(k, &mut faces[1], &speeds[0], &trace::<T, S, N>(&f, true), part);
            }
            if k.part(&speeds[1][0][0], part).simd_ne(k.small(0.0)).any_true() {
                add_flux(k, &mut faces[0], &speeds[1], &trace::<T, S, N>(&f, false), part);
                add_flux(
                    k,
                    &mut faces[1],
                    &speeds[1],
                    &trace::<T, S, N>(&read(k, around[1], place), false),
                    part,
                );
            }
            update(k, out, place, &f, &speeds[2], &faces, scale);
        }
    }
}

/// Adds the force's term in ∂f/∂v to `out`. Neighbours in v lie in neighbouring lanes, so each cell's contributions to the fluxes through its two
/// faces go to `scratch`, and are read back one lane over.
#[inline(always)]
fn along_v<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    let mut speeds = [[[Block::default(); N]; N]; 3];
    let mut has_share = [false; 3];
    for side in 0..3 {
        for t in 0..N {
            for u in 0..N {
                speeds[side][t][u] = k.block(k.number(cell.along_v[side][t][u]));
                has_share[side] |= cell.along_v[side][t][u] != 0.0;
            }
        }
    }
    let (lanes, width, modes) = (T::LANES, Part::<T, S>::LEN, N * (N + 1) / 2);
    // The length of a scratch array of fluxes through the faces in v, with a spare block at either end. There are two per Legendre mode in x.
    let length = (out.len() / modes + 2) * lanes;
    let (from_left, from_right) =
        bytemuck::cast_slice_mut::<Block, T>(scratch)[..2 * N * length].split_at_mut(N * length);
    if has_share[0] {
        store_shares(k, from_left, cell, k.pinned(&speeds[0]), true);
    }
    if has_share[1] {
        store_shares(k, from_right, cell, k.pinned(&speeds[1]), false);
    }
    for (strip, (out, own)) in out.chunks_exact_mut(modes).zip(cell.strips[1].chunks_exact(modes)).enumerate()
    {
        let mut faces = [[k.number(0.0); N]; 2];
        for (side, shares) in [&*from_left, &*from_right].into_iter().enumerate() {
            if has_share[side] {
                for t in 0..N {
                    let row = &shares[t * length + (strip + 1) * lanes + side - 1..][..lanes + 1];
                    faces[0][t] += Vector::<T, S>::from_slice(k.simd, &row[..lanes]);
                    faces[1][t] += Vector::<T, S>::from_slice(k.simd, &row[1..]);
                }
            }
        }
        for part in 0..Tuned::<T, S>::PARTS {
            let place = Place { part, along_x: false };
            let mut parts = [[k.small(0.0); N]; 2];
            for index in 0..2 * N {
                parts[index / N][index % N] = Part::<T, S>::from_slice(
                    k.simd,
                    &faces[index / N][index % N].as_slice()[part * width..][..width],
                );
            }
            update(k, out, place, &read(k, own, place), &speeds[2], &parts, 1.0);
        }
    }
}

/// Stores each v cell's contribution to the flux through its `upper` or its lower face, in one array for each Legendre mode in x.
#[inline(always)]
fn store_shares<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    rows: &mut [T],
    cell: &ModalCell,
    speeds: &[[Block; N]; N],
    upper: bool,
) {
    let (lanes, width, length) = (T::LANES, Part::<T, S>::LEN, rows.len() / N);
    for (strip, own) in cell.strips[1].chunks_exact(N * (N + 1) / 2).enumerate() {
        for part in 0..Tuned::<T, S>::PARTS {
            let mut flux = [k.small(0.0); N];
            add_flux(
                k,
                &mut flux,
                speeds,
                &trace::<T, S, N>(&read(k, own, Place { part, along_x: false }), upper),
                0,
            );
            for t in 0..N {
                flux[t].store_slice(
                    &mut rows[t * length + (strip + 1) * lanes..][..lanes][part * width..][..width],
                );
            }
        }
    }
    for row in rows.chunks_exact_mut(length) {
        let row = &mut row[lanes - 1..];
        (row[0], row[cell.v_cells + 1]) = (T::of(0.0), T::of(0.0));
        if cell.closed {
            row[if upper { cell.v_cells } else { 1 }] = T::of(0.0);
        }
    }
}

/// How to read a strip's Legendre modes: which SIMD register's `part` of each block, and whether the first mode index is along x or v.
#[derive(Clone, Copy)]
struct Place {
    part: usize,
    along_x: bool,
}

impl Place {
    #[inline(always)]
    fn of(self, n: usize, m: usize, t: usize) -> usize {
        if self.along_x { mode_index(n, m, t) } else { mode_index(n, t, m) }
    }
}

#[inline(always)]
fn read<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    modes: &[Block],
    place: Place,
) -> Modes<T, S, N> {
    let mut f = [[k.small(0.0); N]; N];
    for m in 0..N {
        for t in 0..N {
            if m + t < N {
                f[m][t] = k.part(&modes[place.of(N, m, t)], place.part);
            }
        }
    }
    f
}

/// The Legendre coefficients of f along a cell's `upper` or its lower face.
#[inline(always)]
fn trace<T: Real, S: Simd, const N: usize>(f: &Modes<T, S, N>, upper: bool) -> Across<T, S, N> {
    let mut trace = f[0];
    for m in 1..N {
        for t in 0..N {
            if m + t < N {
                trace[t] = if upper || m % 2 == 0 { trace[t] + f[m][t] } else { trace[t] - f[m][t] };
            }
        }
    }
    trace
}

#[inline(always)]
fn add_flux<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    flux: &mut Across<T, S, N>,
    speeds: &[[Block; N]; N],
    trace: &Across<T, S, N>,
    part: usize,
) {
    for u in 0..N {
        for t in 0..N {
            flux[t] = k.part(&speeds[t][u], part).mul_add(trace[u], flux[t]);
        }
    }
}

/// Adds the DG derivative `scale` (2m + 1) (upper flux ∓ lower flux - volume term) to each Legendre mode m, with minus for even m.
#[inline(always)]
fn update<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    place: Place,
    f: &Modes<T, S, N>,
    speeds: &[[Block; N]; N],
    [lower, upper]: &[Across<T, S, N>; 2],
    scale: f64,
) {
    for t in 0..N {
        // DG's face fluxes less the lower modes' volume integral, for the next even and the next odd Legendre mode in the direction of advection.
        let mut terms = [upper[t] - lower[t], upper[t] + lower[t]];
        for m in 0..N {
            if m + t < N {
                let mode = &mut out[place.of(N, m, t)];
                let value =
                    terms[m % 2].mul_add(k.small(scale * (2 * m + 1) as f64), k.part(mode, place.part));
                k.set_part(mode, place.part, value);
            }
            if m + t + 1 < N {
                let mut carried = k.part(&speeds[t][0], place.part) * f[m][0];
                for u in 1..N {
                    if m + u < N {
                        carried = k.part(&speeds[t][u], place.part).mul_add(f[m][u], carried);
                    }
                }
                terms[1 - m % 2] = carried.mul_add(k.small(-2.0), terms[1 - m % 2]);
            }
        }
    }
}
