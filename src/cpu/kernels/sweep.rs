//! A *sweep*: the implicit midpoint step of a DG line with the upwind flux, solved directly from cell to cell.
//!
//! Cells couple only through the *trace*: the midpoint value of f at a cell's downstream face. Coefficients multiply
//! only differences, so their rounding does not make mass or energy drift. Lanes that move opposite ways take one pass
//! each, in which the other lanes have zero matrices.

use std::hint::black_box;

use fearless_simd::prelude::*;

use super::simd::{MAX_PARTS, Mask, Real, Vector, along};
use super::{Degree, Line, Tuned};
use crate::cpu::Block;
use crate::grid::Ends;

/// One column of a cell's implicit advection matrix: how f at each node, and at the outflow face, responds to a unit difference of f in the cell.
#[derive(Clone, Copy)]
struct Response<const N: usize> {
    change: [Block; N],
    rise: Block,
}

/// Adds `gain` times the change of an implicit midpoint step to `line`: a gain of 1 gives the new f, and ½ the midpoint f. Returns
/// each lane's midpoint f at an outflow end. Between walls, `faces` has the midpoint f that flows in and that flows out.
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
            // Reload the advection matrices for each piece of the line. If held, they would compete for registers with the pieces' transposes.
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
                    // To keep mass, make the line's last cell lose exactly `outflow`, which is what its periodic neighbour or the wall receives.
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

/// Recasts a cell's implicit midpoint matrices, which act on f less f at the inflow face, to act on f less f at the cell's first node. Then
/// only one input, the inflow less f at that node, depends on the cell upstream, so little arithmetic has to wait for that cell.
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

/// The midpoint value of f at the outflow end of each lane's line in an implicit step, if nothing flowed in.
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

/// For each lane, the share of f at the inflow face that a line of `cells` retains in an implicit step, and does not pass on to its far end.
#[inline(always)]
pub(super) fn leak<T: Real, S: Simd>(k: &Tuned<T, S>, stencil: &[Block], cells: usize) -> Block {
    let n = k.basis.n;
    let mut leak = k.number(0.0);
    for entry in &stencil[1 + n * n..][..n] {
        leak += k.load(entry);
    }
    k.block(k.leak_over(leak, cells))
}

/// f at the outflow end of a line without inflow, midway through an implicit step. Only the cells near enough to matter are summed.
/// Also returns the fraction by which an inflow is attenuated across one cell.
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

/// Advances the last cell of a line whose end lets nothing out. Without outflow the cell's operator is nilpotent,
/// so N substitutions solve the implicit step exactly, and one more gives the change in flux form.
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
