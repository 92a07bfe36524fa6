//! The DG derivative in flux form along a grid line of f at nodes, for Scheme-4's Newton-GMRES solver.

use fearless_simd::prelude::*;

use crate::cpu::Block;
use crate::cpu::kernels::Degree;
use crate::cpu::kernels::simd::{Real, Vector};
use crate::grid::Ends;

/// Adds speed × ∂f/∂ξ to `out`. The flux through a face is `speeds[0]` times f on its left plus `speeds[1]` times f on
/// its right, and the speed is the sum of the two.
#[inline(always)]
pub(crate) fn add<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    out: &mut [Block],
    line: &[Block],
    speeds: &[Block; 2],
    ends: Ends,
) {
    let cells = line.as_chunks::<N>().0;
    let zero = k.number(0.0);
    let from_left = k.load(&speeds[0]);
    let from_right = k.load(&speeds[1]);
    let first = traces(k, &cells[0]);
    let last = traces(k, &cells[cells.len() - 1]);
    // The values of f just left and right of the grid line's first cell face, and of its last, as the boundary condition gives them.
    let (mut lower, end) = match ends {
        Ends::Periodic => ([last[1], first[0]], [last[1], first[0]]),
        Ends::Outflow | Ends::Walls(_) => ([zero, first[0]], [last[1], zero]),
        Ends::Closed => ([zero; 2], [zero; 2]),
    };
    let mut own = first;
    for (index, out) in out.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        let mut upper = end;
        if let Some(next) = cells.get(index + 1) {
            let next = traces(k, next);
            (upper, own) = ([own[1], next[0]], next);
        }
        let cell = &cells[index];
        let level = k.load(&cell[0]);
        let flux_in = from_left.mul_add(lower[0] - level, from_right * (lower[1] - level));
        let flux_out = from_left.mul_add(upper[0] - level, from_right * (upper[1] - level));
        for q in 0..N {
            let mut volume = zero;
            for m in 1..N {
                volume = (k.load(&cell[m]) - level).mul_add(k.number(k.basis.weak[q][m]), volume);
            }
            let faces =
                flux_out.mul_sub(k.number(k.basis.lift[q]), flux_in * k.number(k.basis.lift[N - 1 - q]));
            out[q] = k.block(k.load(&out[q]) + (-(from_left + from_right)).mul_add(volume, faces));
        }
        lower = upper;
    }
}

/// The values of f at a cell's left and right faces, from its values at the nodes.
#[inline(always)]
fn traces<T: Real, S: Simd, const N: usize>(k: &Degree<T, S, N>, cell: &[Block; N]) -> [Vector<T, S>; 2] {
    let level = k.load(&cell[0]);
    let [mut left, mut right] = [k.number(0.0); 2];
    for m in 1..N {
        let d = k.load(&cell[m]) - level;
        left = d.mul_add(k.number(k.basis.right[N - 1 - m]), left);
        right = d.mul_add(k.number(k.basis.right[m]), right);
    }
    [level + left, level + right]
}
