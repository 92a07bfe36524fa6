//! The DG transport term of one x cell of a modal state, with v cells in the lanes.
//!
//! Both directions have one form. Mode m runs along the motion and mode t across it, with
//! m + t < N. The speed varies only across, so it is a small matrix on t. Legendre modes are ±1
//! at the faces, and the derivative of mode m reaches only lower modes of the other parity.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::Degree;
use super::simd::{Real, Vector};
use crate::cpu::block::Block;
use crate::dg::{CellMatrix, mode_index};

/// What the trace on the left of a face, and the one on its right, contribute to the flux.
pub(crate) type Speeds = [CellMatrix; 2];

pub(crate) struct ModalCell<'a> {
    /// The rows of the x cell before this one, of this one, and of the one after.
    pub rows: [&'a [Block]; 3],
    /// Blocks in a row.
    pub row_step: usize,
    /// The strips and the v cells of one species.
    pub strips: Range<usize>,
    pub v_cells: usize,
    /// For each strip, [`Speeds`] of v as 2 N² blocks, and the factor of the whole x term.
    pub along_x: Option<(&'a [Block], f64)>,
    /// Already scaled.
    pub along_v: Speeds,
    pub closed: bool,
}

type Square<T, S, const N: usize> = [[Vector<T, S>; N]; N];

#[inline(always)]
pub(super) fn add<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    if let Some((speeds, scale)) = cell.along_x {
        along_x(k, out, cell, speeds, scale);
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
    speeds: &[Block],
    scale: f64,
) {
    for strip in cell.strips.clone() {
        let table = &speeds[strip * 2 * N * N..][..2 * N * N];
        let mut speeds = [[[k.number(0.0); N]; N]; 2];
        for side in 0..2 {
            for t in 0..N {
                for u in 0..N {
                    speeds[side][t][u] = k.load(&table[(side * N + t) * N + u]);
                }
            }
        }
        let place = Place { step: cell.row_step, strip, along_x: true };
        let before = traces(k, &read(k, cell.rows[0], place));
        let after = traces(k, &read(k, cell.rows[2], place));
        let f = read(k, cell.rows[1], place);
        let own = traces(k, &f);
        let faces = [flux(k, &speeds, &before[1], &own[0]), flux(k, &speeds, &own[1], &after[0])];
        update(k, out, place, &f, &speeds, &faces, scale);
    }
}

/// Neighbours in v lie in neighbouring lanes, so traces and fluxes go through `scratch` and are
/// read back one lane over.
#[inline(always)]
fn along_v<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    cell: &ModalCell,
    scratch: &mut [Block],
) {
    let mut speeds = [[[k.number(0.0); N]; N]; 2];
    for side in 0..2 {
        for t in 0..N {
            for u in 0..N {
                speeds[side][t][u] = k.number(cell.along_v[side][t][u]);
            }
        }
    }
    let (strips, lanes) = (cell.strips.len(), T::LANES);
    // Each row has an empty block at either end.
    let length = (strips + 2) * lanes;
    let (lefts, rest) = bytemuck::cast_slice_mut::<Block, T>(scratch).split_at_mut(N * length);
    let (rights, fluxes) = rest.split_at_mut(N * length);
    for index in 0..strips {
        let place = Place { step: cell.row_step, strip: cell.strips.start + index, along_x: false };
        let own = traces(k, &read(k, cell.rows[1], place));
        for t in 0..N {
            let at = t * length + (index + 1) * lanes;
            own[0][t].store_slice(&mut lefts[at..][..lanes]);
            own[1][t].store_slice(&mut rights[at..][..lanes]);
        }
    }
    for t in 0..N {
        rights[t * length + lanes - 1] = T::of(0.0);
        lefts[(t + 1) * length - lanes..][..lanes].fill(T::of(0.0));
        rights[(t + 1) * length - lanes..][..lanes].fill(T::of(0.0));
    }
    for index in 1..strips + 2 {
        let (below, above) =
            (row_values(k, rights, length, index * lanes - 1), row_values(k, lefts, length, index * lanes));
        let lower = flux(k, &speeds, &below, &above);
        for t in 0..N {
            lower[t].store_slice(&mut fluxes[t * length + index * lanes..][..lanes]);
        }
    }
    if cell.closed {
        for t in 0..N {
            fluxes[t * length + lanes] = T::of(0.0);
            fluxes[t * length + lanes + cell.v_cells] = T::of(0.0);
        }
    }
    for index in 0..strips {
        let place = Place { step: cell.row_step, strip: cell.strips.start + index, along_x: false };
        let at = (index + 1) * lanes;
        let faces = [row_values(k, fluxes, length, at), row_values(k, fluxes, length, at + 1)];
        update(k, out, place, &read(k, cell.rows[1], place), &speeds, &faces, 1.0);
    }
}

#[inline(always)]
fn row_values<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    rows: &[T],
    length: usize,
    at: usize,
) -> [Vector<T, S>; N] {
    let mut values = [k.number(0.0); N];
    for t in 0..N {
        values[t] = Vector::<T, S>::from_slice(k.simd, &rows[t * length + at..][..T::LANES]);
    }
    values
}

/// Where the modes of one strip lie, for motion in one direction.
#[derive(Clone, Copy)]
struct Place {
    step: usize,
    strip: usize,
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
) -> Square<T, S, N> {
    let mut f = [[k.number(0.0); N]; N];
    for m in 0..N {
        for t in 0..N {
            if m + t < N {
                f[m][t] = k.load(&rows[place.of(N, m, t)]);
            }
        }
    }
    f
}

/// The modes across of a cell's left and right traces.
#[inline(always)]
fn traces<T: Real, S: Simd, const N: usize>(
    _: &Degree<T, S, N>,
    f: &Square<T, S, N>,
) -> [[Vector<T, S>; N]; 2] {
    let [mut left, mut right] = [f[0]; 2];
    for m in 1..N {
        for t in 0..N {
            if m + t < N {
                left[t] = if m % 2 == 1 { left[t] - f[m][t] } else { left[t] + f[m][t] };
                right[t] += f[m][t];
            }
        }
    }
    [left, right]
}

#[inline(always)]
fn flux<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    speeds: &[Square<T, S, N>; 2],
    left: &[Vector<T, S>; N],
    right: &[Vector<T, S>; N],
) -> [Vector<T, S>; N] {
    let mut flux = [k.number(0.0); N];
    for u in 0..N {
        for t in 0..N {
            flux[t] = speeds[0][t][u].mul_add(left[u], speeds[1][t][u].mul_add(right[u], flux[t]));
        }
    }
    flux
}

/// Adds `scale` (2m + 1) (upper flux ∓ lower flux - volume term) to each mode.
#[inline(always)]
fn update<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    place: Place,
    f: &Square<T, S, N>,
    speeds: &[Square<T, S, N>; 2],
    [lower, upper]: &[[Vector<T, S>; N]; 2],
    scale: f64,
) {
    for t in 0..N {
        // The term of the next even mode, and of the next odd one.
        let mut terms = [upper[t] - lower[t], upper[t] + lower[t]];
        for m in 0..N {
            if m + t < N {
                let mode = &mut out[place.of(N, m, t)];
                *mode = k.block(terms[m % 2].mul_add(k.number(scale * (2 * m + 1) as f64), k.load(mode)));
            }
            if m + t + 1 < N {
                let mut carried = k.number(0.0);
                for u in 0..N {
                    if m + u < N {
                        carried = (speeds[0][t][u] + speeds[1][t][u]).mul_add(f[m][u], carried);
                    }
                }
                terms[1 - m % 2] = carried.mul_add(k.number(-2.0), terms[1 - m % 2]);
            }
        }
    }
}
