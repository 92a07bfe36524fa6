//! The implicit midpoint step of an upwind line, solved directly.
//!
//! Cells couple only through the midpoint value's trace at their downstream face. Coefficients
//! multiply differences from that trace, so their rounding does not make mass or energy drift.
//! Lanes that move opposite ways take one pass each, with zero matrices in the other's.

use fearless_simd::prelude::*;

use super::simd::{Mask, Real, Vector, along, prefetch};
use super::{Degree, Ends};
use crate::cpu::block::Block;

/// Adds `gain` times the step's change to `line`: 1 gives the new value, ½ the midpoint value.
/// Returns the trace at which each lane flows out.
#[inline(always)]
pub(super) fn sweep<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &mut [Block],
    stencil: &[Block],
    ends: Ends,
    gain: f64,
) -> Block {
    let (courant, zero) = (k.load(&stencil[0]), k.number(0.0));
    let ahead = line.as_ptr_range().end;
    let cells = line.as_chunks_mut::<N>().0;
    let mut leaving = zero;
    for backward in [false, true] {
        let lanes = k.moving(courant, backward);
        if lanes.all_false() {
            continue;
        }
        let gain = lanes.select(k.number(gain), zero);
        let g = trace_row(k, stencil, backward);
        let mut b = [[zero; N]; N];
        for q in 0..N {
            for m in 0..N {
                b[m][q] = gain * k.load(&stencil[1 + along(q, N, backward) * N + along(m, N, backward)]);
            }
        }
        let count = cells.len();
        let mut inflow = zero;
        if ends == Ends::Periodic {
            let (trace, leak) = last_trace(k, cells, &g, lanes, backward);
            inflow = lanes.select(trace / k.leak_over(leak, count), zero);
        }
        let mut trace = inflow;
        for position in 0..count - usize::from(ends == Ends::Closed) {
            let cell = &mut cells[along(position, count, backward)];
            let (mut change, mut rise) = ([zero; N], zero);
            for m in 0..N {
                let d = k.load(&cell[m]) - trace;
                rise = if m == 0 { g[m] * d } else { g[m].mul_add(d, rise) };
                for q in 0..N {
                    change[q] = if m == 0 { b[m][q] * d } else { b[m][q].mul_add(d, change[q]) };
                }
            }
            trace += rise;
            for q in 0..N {
                cell[q] = k.block(k.load(&cell[q]) + change[q]);
                prefetch(k.simd, ahead.wrapping_add(position * N + q));
            }
        }
        let last = &mut cells[along(count - 1, count, backward)];
        let c = lanes.select(courant.abs(), zero);
        match ends {
            Ends::Outflow => leaving = lanes.select(trace, leaving),
            Ends::Closed => against_wall(k, last, trace, c, gain, backward),
            // The first cell took `inflow` through the shared face, so the last must give just that.
            Ends::Periodic => {
                let excess = (c + c) * gain * (trace - inflow);
                for q in 0..N {
                    last[q] = k.block(
                        excess.mul_add(k.number(k.basis.lift[along(q, N, backward)]), k.load(&last[q])),
                    );
                }
            }
        }
    }
    k.block(leaving)
}

/// The trace at which each lane would flow out of an open line.
#[inline(always)]
pub(super) fn outflow<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    line: &[Block],
    stencil: &[Block],
) -> Block {
    let mut leaving = k.number(0.0);
    for backward in [false, true] {
        let lanes = k.moving(k.load(&stencil[0]), backward);
        if lanes.any_true() {
            let (trace, _) =
                last_trace(k, line.as_chunks().0, &trace_row(k, stencil, backward), lanes, backward);
            leaving = lanes.select(trace, leaving);
        }
    }
    k.block(leaving)
}

#[inline(always)]
fn trace_row<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    stencil: &[Block],
    backward: bool,
) -> [Vector<T, S>; N] {
    let mut g = [k.number(0.0); N];
    for m in 0..N {
        g[m] = k.load(&stencil[1 + N * N + along(m, N, backward)]);
    }
    g
}

/// The last cell's trace with no inflow, from only the cells that matter to it, and the share of
/// a trace that one cell does not pass on.
#[inline(always)]
fn last_trace<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    cells: &[[Block; N]],
    g: &[Vector<T, S>; N],
    lanes: Mask<T, S>,
    backward: bool,
) -> (Vector<T, S>, Vector<T, S>) {
    let (mut trace, mut leak) = (k.number(0.0), g[0]);
    for m in 1..N {
        leak += g[m];
    }
    for position in cells.len() - k.reach(leak, lanes, cells.len())..cells.len() {
        let cell = &cells[along(position, cells.len(), backward)];
        let mut source = g[0] * k.load(&cell[0]);
        for m in 1..N {
            source = g[m].mul_add(k.load(&cell[m]), source);
        }
        trace += (-leak).mul_add(trace, source);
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
