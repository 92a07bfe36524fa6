//! The DG transport term of one x cell of a modal state, with v cells in the lanes.
//!
//! Both directions have one form. Mode m runs along the motion and mode t across it, with
//! m + t < N. The speed varies only across, so it is a small matrix on t. Legendre modes are ±1
//! at the faces, and the derivative of mode m reaches only lower modes of the other parity.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::simd::{Part, Real};
use super::{Degree, Tuned};
use crate::cpu::block::Block;
use crate::dg::{CellMatrix, mode_index};

/// What the trace on the left of a face contributes to the flux, what the one on its right does,
/// and the sum of the two.
pub(crate) type Speeds = [CellMatrix; 3];

/// The same for each lane.
type LaneSpeeds<const N: usize> = [[[Block; N]; N]; 3];

pub(crate) struct ModalCell<'a> {
    /// The rows of the x cell before this one, of this one, and of the one after.
    pub rows: [&'a [Block]; 3],
    /// Blocks in a row.
    pub row_step: usize,
    /// The strips and the v cells of one species.
    pub strips: Range<usize>,
    pub v_cells: usize,
    /// For each strip, the [`Speeds`] of v as 3 N² blocks; and the factor of the whole x term.
    pub along_x: Option<(&'a [Block], f64)>,
    /// Already scaled.
    pub along_v: Speeds,
    pub closed: bool,
}

type Across<T, S, const N: usize> = [Part<T, S>; N];
type Modes<T, S, const N: usize> = [Across<T, S, N>; N];

#[inline(always)]
pub(super) fn add<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    if let Some((speeds, scale)) = cell.along_x {
        along_x(k, out, cell, speeds.as_chunks().0.as_chunks().0.as_chunks().0, scale);
    }
    along_v(k, out, cell, scratch);
    let (last, used) = (cell.strips.end - 1, cell.v_cells - (cell.strips.len() - 1) * T::LANES);
    if used < T::LANES {
        for row in out.chunks_exact_mut(cell.row_step) {
            row[last].lanes_mut::<T>()[used..].fill(T::of(0.0));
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
    for strip in cell.strips.clone() {
        for part in 0..Tuned::<T, S>::PARTS {
            let (speeds, place) = (&speeds[strip], Place { step: cell.row_step, strip, part, along_x: true });
            let f = read(k, cell.rows[1], place);
            let mut faces = [[k.small(0.0); N]; 2];
            // With the upwind flux, one side has no share unless the lanes straddle v = 0.
            for side in 0..2 {
                if k.part(&speeds[side][0][0], part).simd_ne(k.small(0.0)).any_true() {
                    let beyond = read(k, cell.rows[2 * side], place);
                    add_flux(k, &mut faces[side], &speeds[side], &trace::<T, S, N>(&beyond, side == 0), part);
                    add_flux(k, &mut faces[1 - side], &speeds[side], &trace::<T, S, N>(&f, side == 0), part);
                }
            }
            update(k, out, place, &f, &speeds[2], &faces, scale);
        }
    }
}

/// Neighbours in v lie in neighbouring lanes. So each cell's shares of the fluxes through its two
/// faces go to `scratch`, and are read back one lane over.
#[inline(always)]
fn along_v<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    let (mut speeds, mut has_share) = ([[[Block::default(); N]; N]; 3], [false; 3]);
    for side in 0..3 {
        for t in 0..N {
            for u in 0..N {
                speeds[side][t][u] = k.block(k.number(cell.along_v[side][t][u]));
                has_share[side] |= cell.along_v[side][t][u] != 0.0;
            }
        }
    }
    let (lanes, width, parts) = (T::LANES, Part::<T, S>::LEN, Tuned::<T, S>::PARTS);
    // A row for each side and mode across, with a spare block at either end.
    let length = (cell.strips.len() + 2) * lanes;
    let shares = &mut bytemuck::cast_slice_mut::<Block, T>(scratch)[..2 * N * length];
    let place = |index: usize| Place {
        step: cell.row_step,
        strip: cell.strips.start + index / parts,
        part: index % parts,
        along_x: false,
    };
    for side in 0..2 {
        let rows = &mut shares[side * N * length..];
        for index in 0..if has_share[side] { cell.strips.len() * parts } else { 0 } {
            let mut flux = [k.small(0.0); N];
            add_flux(
                k,
                &mut flux,
                &speeds[side],
                &trace::<T, S, N>(&read(k, cell.rows[1], place(index)), side == 0),
                0,
            );
            for t in 0..N {
                flux[t].store_slice(&mut rows[t * length + lanes + index * width..][..width]);
            }
        }
        for t in 0..N {
            let row = &mut rows[t * length + lanes - 1..];
            (row[0], row[cell.v_cells + 1]) = (T::of(0.0), T::of(0.0));
            if cell.closed {
                row[if side == 0 { cell.v_cells } else { 1 }] = T::of(0.0);
            }
        }
    }
    for index in 0..cell.strips.len() * parts {
        let mut faces = [[k.small(0.0); N]; 2];
        for side in 0..2 {
            for t in 0..if has_share[side] { N } else { 0 } {
                let row = &shares[(side * N + t) * length + lanes + index * width + side - 1..][..width + 1];
                faces[0][t] += Part::<T, S>::from_slice(k.simd, &row[..width]);
                faces[1][t] += Part::<T, S>::from_slice(k.simd, &row[1..]);
            }
        }
        update(k, out, place(index), &read(k, cell.rows[1], place(index)), &speeds[2], &faces, 1.0);
    }
}

/// Where the modes of one part of a strip lie, for motion in one direction.
#[derive(Clone, Copy)]
struct Place {
    step: usize,
    strip: usize,
    part: usize,
    along_x: bool,
}

impl Place {
    #[inline(always)]
    fn of(self, n: usize, m: usize, t: usize) -> usize {
        (if self.along_x { mode_index(n, m, t) } else { mode_index(n, t, m) }) * self.step + self.strip
    }
}

#[inline(always)]
fn read<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    rows: &[Block],
    place: Place,
) -> Modes<T, S, N> {
    let mut f = [[k.small(0.0); N]; N];
    for m in 0..N {
        for t in 0..N {
            if m + t < N {
                f[m][t] = k.part(&rows[place.of(N, m, t)], place.part);
            }
        }
    }
    f
}

/// The modes across of a cell's trace at its upper or its lower face.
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

/// Adds `scale` (2m + 1) (upper flux ∓ lower flux - volume term) to each mode.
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
        // The term of the next even mode, and of the next odd one.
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
