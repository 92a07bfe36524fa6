//! The exact shift of a line, projected on the cells: a fraction of a cell, then whole cells.

use fearless_simd::prelude::*;

use super::simd::{Mask, Real, along, prefetch};
use super::{Degree, Ends, Tuned};
use crate::cpu::block::Block;
use crate::dg::MAX_NODES;

/// Moves each lane by its fraction of a cell. `beyond` receives the cell past the end of an open
/// line, its nodes counted in the direction of motion.
#[inline(always)]
pub(super) fn shift<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &mut [Block],
    stencil: &[Block],
    ends: Ends,
    beyond: &mut [Block; MAX_NODES],
) {
    let zero = k.number(0.0);
    let ahead = line.as_ptr_range().end;
    let cells = line.as_chunks_mut::<N>().0;
    let count = cells.len();
    for backward in [false, true] {
        let lanes = k.moving(k.load(&stencil[0]), backward);
        if lanes.all_false() {
            continue;
        }
        let [mut own, mut upstream] = [[[zero; N]; N]; 2];
        for q in 0..N {
            for m in 0..N {
                let entry = 1 + along(q, N, backward) * N + along(m, N, backward);
                own[m][q] = lanes.select(k.load(&stencil[entry]), zero);
                upstream[m][q] = lanes.select(k.load(&stencil[entry + N * N]), zero);
            }
        }
        let mut before_first = cells[along(count - 1, count, backward)];
        if ends != Ends::Periodic {
            for q in 0..N {
                let node = &mut beyond[along(q, N, backward)];
                let mut sum = k.load(node);
                for m in 0..N {
                    sum = upstream[m][q].mul_add(k.load(&before_first[m]), sum);
                }
                *node = k.block(sum);
            }
            before_first = [Block::default(); N];
        }
        // Going against the motion leaves each cell's neighbour unchanged until it has been read.
        for position in (0..count).rev() {
            let neighbour =
                if position > 0 { &cells[along(position - 1, count, backward)] } else { &before_first };
            let cell = &cells[along(position, count, backward)];
            // A constant shifts to itself, so the matrices need only see differences from one.
            let level = k.load(&cell[0]);
            let mut change = [zero; N];
            for m in 0..N {
                let d = k.load(&neighbour[m]) - level;
                for q in 0..N {
                    change[q] =
                        if m == 0 { upstream[m][q] * d } else { upstream[m][q].mul_add(d, change[q]) };
                }
            }
            for m in 1..N {
                let d = k.load(&cell[m]) - level;
                for q in 0..N {
                    change[q] = own[m][q].mul_add(d, change[q]);
                }
            }
            let cell = &mut cells[along(position, count, backward)];
            for q in 0..N {
                cell[q] = k.block(k.load(&cell[q]) + change[q]);
                prefetch(k.simd, ahead.wrapping_add((count - 1 - position) * N + q));
            }
        }
    }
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
