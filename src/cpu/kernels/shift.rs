//! The exact shift of a line, projected on the cells: a fraction of a cell, then whole cells.

use fearless_simd::prelude::*;

use super::simd::{Mask, Part, Real, along};
use super::{Degree, Ends, Line, Tuned};
use crate::cpu::block::Block;

/// The columns of the matrix for a cell, and of the one for its neighbour.
type Matrices<const N: usize> = [[[Block; N]; N]; 2];

/// Moves each lane by its fraction of a cell. A periodic line, which is always contiguous, may move
/// by `whole` cells more, fewer than it has, if all its lanes move and do so the same way.
///
/// `beyond` has room for `whole` + 1 cells. Its first receives the cell past the end of an open line.
#[inline(always)]
pub(super) fn shift<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    mut line: Line,
    stencil: &[Block],
    ends: Ends,
    whole: usize,
    beyond: &mut [Block],
) {
    let (stencil, empty) = (&stencil[..1 + 2 * N * N], [Block::default(); N]);
    let (beyond, (count, in_piece)) = (&mut beyond.as_chunks_mut::<N>().0[..=whole], line.cells::<T, N>());
    let pieces = count.div_ceil(in_piece);
    beyond[0] = empty;
    for backward in [false, true] {
        let lanes = k.moving(k.load(&stencil[0]), backward);
        if lanes.all_false() {
            continue;
        }
        let mut matrices = [[empty; N]; 2];
        for (side, matrix) in matrices.iter_mut().enumerate() {
            for q in 0..N {
                for m in 0..N {
                    let entry = &stencil[1 + (side * N + along(q, N, backward)) * N + along(m, N, backward)];
                    matrix[m][q] = k.block(lanes.select(k.load(entry), k.number(0.0)));
                }
            }
        }
        // The last cell of the piece before, as it was.
        let mut carried = empty;
        for turn in 0..pieces {
            let piece = along(turn, pieces, backward);
            let (cells, mut ahead) = line.open::<T, S, N>(k, piece, backward);
            let size = cells.len();
            let last = cells[along(size - 1, size, backward)];
            let before_first = if ends == Ends::Periodic { &last } else { &carried };
            // Going against the motion, no cell is overwritten before it has been read. The cells
            // that wrap around come first, and the one without a neighbour in the piece last.
            for (position, target) in (size - whole..size).zip(beyond.iter_mut()) {
                let [own, upstream] =
                    [position, position - 1].map(|position| &cells[along(position, size, backward)]);
                move_cell(k, k.pinned(&matrices), own, upstream, target);
            }
            let (step, far) = if backward { (1, -(whole as isize)) } else { (-1, whole as isize) };
            let mut at = along(size - whole - 1, size, backward);
            for _ in 0..size - whole - 1 {
                let (next, target, matrices) =
                    (at.wrapping_add_signed(step), at.wrapping_add_signed(far), k.pinned(&matrices));
                for part in 0..Tuned::<T, S>::PARTS {
                    let values = moved(k, matrices, &cells[at], &cells[next], part);
                    for q in 0..N {
                        k.set_part(&mut cells[target][q], part, values[q]);
                    }
                }
                ahead.fetch::<S, N>(k.simd);
                at = next;
            }
            let first = cells[at];
            move_cell(k, k.pinned(&matrices), &first, before_first, &mut cells[at.wrapping_add_signed(far)]);
            ahead.fetch::<S, N>(k.simd);
            for position in 0..whole {
                cells[along(position, size, backward)] = beyond[position];
            }
            carried = last;
            line.close::<T, S, N>(k, piece);
        }
        if ends != Ends::Periodic {
            for q in 0..N {
                let mut sum = k.load(&beyond[0][q]);
                for m in 0..N {
                    sum = k.load(&matrices[1][m][q]).mul_add(k.load(&carried[m]), sum);
                }
                beyond[0][q] = k.block(sum);
            }
        }
    }
}

#[inline(always)]
fn move_cell<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    matrices: &Matrices<N>,
    own: &[Block; N],
    upstream: &[Block; N],
    target: &mut [Block; N],
) {
    for part in 0..Tuned::<T, S>::PARTS {
        let values = moved(k, matrices, own, upstream, part);
        for q in 0..N {
            k.set_part(&mut target[q], part, values[q]);
        }
    }
}

/// One part of a cell after a move by a fraction.
#[inline(always)]
fn moved<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    matrices: &Matrices<N>,
    own: &[Block; N],
    upstream: &[Block; N],
    part: usize,
) -> [Part<T, S>; N] {
    // A constant shifts to itself, so the matrices need only see differences from one.
    let level = k.part(&own[0], part);
    let mut values = [level; N];
    for turn in 1..2 * N {
        let d = k.part(if turn < N { &own[turn] } else { &upstream[turn - N] }, part) - level;
        for q in 0..N {
            let entry = k.part(&matrices[turn / N][turn % N][q], part);
            values[q] = if turn == 1 { entry * d } else { entry.mul_add(d, values[q]) };
        }
    }
    for q in 0..N {
        values[q] += k.part(&own[q], part);
    }
    values
}

/// Moves the lanes in the bit set `lanes` by `by` blocks, at most the length of the line.
#[inline(always)]
pub(super) fn roll<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &mut [Block],
    by: isize,
    lanes: u64,
    ends: Ends,
    spare: &mut [Block],
) {
    let (count, distance, backward) = (line.len(), by.unsigned_abs(), by < 0);
    let (near, far) = if backward { (count - distance, 0) } else { (0, count - distance) };
    let entering = &mut spare[..distance];
    match ends {
        Ends::Periodic => entering.copy_from_slice(&line[far..][..distance]),
        _ => entering.fill(Block::default()),
    }
    let lanes = Mask::<T, S>::from_bitmask(k.simd, lanes);
    if lanes.all_true() {
        let (from, to) = if backward { (distance, 0) } else { (0, distance) };
        line.copy_within(from..from + count - distance, to);
        return line[near..][..distance].copy_from_slice(entering);
    }
    for position in (distance..count).rev() {
        let moved = k.load(&line[along(position - distance, count, backward)]);
        let block = &mut line[along(position, count, backward)];
        *block = k.block(lanes.select(moved, k.load(block)));
    }
    for (block, moved) in line[near..].iter_mut().zip(entering) {
        *block = k.block(lanes.select(k.load(moved), k.load(block)));
    }
}
