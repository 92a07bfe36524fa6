//! The implicit midpoint step of an upwind line, solved directly.
//!
//! Cells couple only through the midpoint value's trace at their downstream face. Coefficients
//! multiply only differences, so their rounding does not make mass or energy drift.
//! Lanes that move opposite ways take one pass each, with zero matrices in the other's.

use std::hint::black_box;

use fearless_simd::prelude::*;

use super::simd::{MAX_PARTS, Mask, Real, Vector, along};
use super::{Degree, Line, Tuned};
use crate::cpu::Block;
use crate::grid::Ends;

/// What one difference adds to each value of a cell, and to its trace.
#[derive(Clone, Copy)]
struct Response<const N: usize> {
    change: [Block; N],
    rise: Block,
}

/// Adds `gain` times the step's change to `line`: 1 gives the new value, ½ the midpoint value.
/// Returns the trace at which each lane flows out. Between walls, `faces` has the traces at which it
/// flows in and out.
#[inline(always)]
pub(super) fn sweep<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    mut line: Line,
    stencil: &[Block],
    ends: Ends,
    faces: &[Block],
    gain: f64,
) -> Block {
    let stencil = &stencil[..1 + N * N + N];
    let zero = k.number(0.0);
    let (courant, (count, in_piece), mut leaving) = (k.load(&stencil[0]), line.cells::<T, N>(), zero);
    let pieces = count.div_ceil(in_piece);
    for backward in [false, true] {
        let lanes = k.moving(courant, backward);
        if lanes.all_false() {
            continue;
        }
        let gain = lanes.select(k.number(gain), zero);
        let c = lanes.select(courant.abs(), zero);
        let responses = responses(k, stencil, gain, backward);
        let [inflow, outflow] = match ends {
            Ends::Periodic => {
                let (trace, leak) = last_trace(k, &mut line, stencil, lanes, backward);
                [lanes.select(trace / k.leak_over(leak, count), zero); 2]
            }
            Ends::Walls(_) => [k.load(&faces[0]), k.load(&faces[1])],
            Ends::Outflow | Ends::Closed => [zero; 2],
        };
        let mut trace = k.block(inflow);
        for turn in 0..pieces {
            let piece = along(turn, pieces, backward);
            let is_last = turn + 1 == pieces;
            let (cells, mut ahead) = line.open::<T, S, N>(k, piece, backward);
            let mut traces = [k.part(&trace, 0); MAX_PARTS];
            for part in 0..Tuned::<T, S>::PARTS {
                traces[part] = k.part(&trace, part);
            }
            // Loaded anew for each piece, or the transposes would crowd them out of the registers.
            let responses = if Tuned::<T, S>::PARTS == 1 { &{ *black_box(&responses) } } else { &responses };
            let mut at = along(0, cells.len(), backward);
            let step = if backward { -1 } else { 1 };
            for _ in 0..cells.len() - usize::from(is_last && ends == Ends::Closed) {
                let cell = &mut cells[at];
                let responses = k.pinned(responses);
                for part in 0..Tuned::<T, S>::PARTS {
                    let level = k.part(&cell[0], part);
                    let mut change = [level; N];
                    let mut rise = level;
                    for m in 1..N + 1 {
                        let response = &responses[m % N];
                        let d = if m < N { k.part(&cell[m], part) } else { traces[part] } - level;
                        rise = if m == 1 {
                            k.part(&response.rise, part) * d
                        } else {
                            k.part(&response.rise, part).mul_add(d, rise)
                        };
                        for q in 0..N {
                            let entry = k.part(&response.change[q], part);
                            change[q] = if m == 1 { entry * d } else { entry.mul_add(d, change[q]) };
                        }
                    }
                    traces[part] += rise;
                    for q in 0..N {
                        let value = k.part(&cell[q], part) + change[q];
                        k.set_part(&mut cell[q], part, value);
                    }
                }
                ahead.fetch::<S, N>(k.simd);
                at = at.wrapping_add_signed(step);
            }
            for part in 0..Tuned::<T, S>::PARTS {
                k.set_part(&mut trace, part, traces[part]);
            }
            if is_last {
                let last = &mut cells[along(cells.len() - 1, cells.len(), backward)];
                let trace = k.load(&trace);
                match ends {
                    Ends::Outflow => leaving = lanes.select(trace, leaving),
                    Ends::Closed => against_wall(k, last, trace, c, gain, backward),
                    // Whatever is beyond the last face takes `outflow`, so the last cell must give just that.
                    Ends::Periodic | Ends::Walls(_) => {
                        let excess = (c + c) * gain * (trace - outflow);
                        for q in 0..N {
                            last[q] = k.block(
                                excess
                                    .mul_add(k.number(k.basis.lift[along(q, N, backward)]), k.load(&last[q])),
                            );
                        }
                    }
                }
            }
            line.close::<T, S, N>(k, piece);
        }
    }
    k.block(leaving)
}

/// B and g apply to a cell less its inflow trace. This recasts them for the cell less its first
/// value, with the trace in that value's place, so that little has to wait for the trace.
#[inline(always)]
fn responses<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    stencil: &[Block],
    gain: Vector<T, S>,
    backward: bool,
) -> [Response<N>; N] {
    let mut responses = [Response { change: [Block::default(); N], rise: Block::default() }; N];
    for q in 0..N + 1 {
        let row = if q < N { along(q, N, backward) } else { N };
        let mut sum = k.number(0.0);
        for m in (0..N).rev() {
            let entry = k.load(&stencil[1 + row * N + along(m, N, backward)]);
            sum -= entry;
            let entry = if m == 0 { sum } else { entry };
            if q < N {
                responses[m].change[q] = k.block(gain * entry)
            } else {
                responses[m].rise = k.block(entry)
            }
        }
    }
    responses
}

/// The trace at which each lane would flow out of an open line.
#[inline(always)]
pub(super) fn outflow<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    mut line: Line,
    stencil: &[Block],
) -> Block {
    let mut leaving = k.number(0.0);
    for backward in [false, true] {
        let lanes = k.moving(k.load(&stencil[0]), backward);
        if lanes.any_true() {
            leaving = lanes.select(last_trace(k, &mut line, stencil, lanes, backward).0, leaving);
        }
    }
    k.block(leaving)
}

/// The share of a trace that each lane's line of `cells` does not pass on.
#[inline(always)]
pub(super) fn leak<T: Real, S: Simd>(k: &Tuned<T, S>, stencil: &[Block], cells: usize) -> Block {
    let n = k.basis.n;
    let mut leak = k.number(0.0);
    for entry in &stencil[1 + n * n..][..n] {
        leak += k.load(entry);
    }
    k.block(k.leak_over(leak, cells))
}

/// The last cell's trace with no inflow, from only the cells that matter to it, and the share of
/// a trace that one cell does not pass on.
#[inline(always)]
fn last_trace<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &mut Line,
    stencil: &[Block],
    lanes: Mask<T, S>,
    backward: bool,
) -> (Vector<T, S>, Vector<T, S>) {
    let [mut trace, mut leak] = [k.number(0.0); 2];
    let mut g = [k.number(0.0); N];
    for m in 0..N {
        g[m] = k.load(&stencil[1 + N * N + along(m, N, backward)]);
        leak += g[m];
    }
    let (count, in_piece) = line.cells::<T, N>();
    let reach = k.reach(leak, lanes, count);
    let (first, end) = if backward { (0, reach) } else { (count - reach, count) };
    let first_piece = first / in_piece;
    let pieces = (end - 1) / in_piece + 1 - first / in_piece;
    for turn in 0..pieces {
        let piece = first_piece + along(turn, pieces, backward);
        let cells = line.open::<T, S, N>(k, piece, backward).0;
        let cells = &cells[first.saturating_sub(piece * in_piece)..cells.len().min(end - piece * in_piece)];
        for position in 0..cells.len() {
            let cell = &cells[along(position, cells.len(), backward)];
            let mut source = g[0] * k.load(&cell[0]);
            for m in 1..N {
                source = g[m].mul_add(k.load(&cell[m]), source);
            }
            trace += (-leak).mul_add(trace, source);
        }
    }
    (trace, leak)
}

/// The last cell of a closed line. Without outflow its operator is nilpotent, so N rounds of
/// substitution solve it exactly, and one more gives the change in flux form.
#[inline(always)]
fn against_wall<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    cell: &mut [Block; N],
    inflow: Vector<T, S>,
    c: Vector<T, S>,
    gain: Vector<T, S>,
    backward: bool,
) {
    let mut half_change = [k.number(0.0); N];
    for _ in 0..=N {
        let mut midpoint = half_change;
        for q in 0..N {
            midpoint[q] += k.load(&cell[along(q, N, backward)]) - inflow;
        }
        for q in 0..N {
            let mut flux = inflow * k.number(k.basis.lift[q]);
            for m in 0..N {
                flux = midpoint[m].mul_add(k.number(k.basis.weak[q][m]), flux);
            }
            half_change[q] = c * flux;
        }
    }
    for q in 0..N {
        let node = &mut cell[along(q, N, backward)];
        *node = k.block((gain + gain).mul_add(half_change[q], k.load(node)));
    }
}
