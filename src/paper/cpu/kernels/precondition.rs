//! A preconditioner for GMRES: implicit upwind advection, solved cell by cell along grid lines of Legendre coefficients.
//!
//! With the speed frozen at its mean across a line of cells, the modes across the line decouple. Each is a
//! one-dimensional DG line, of the degree that the total degree leaves it.

use fearless_simd::prelude::*;

use crate::cpu::kernels::Tuned;
use crate::cpu::kernels::simd::{Real, along};
use crate::cpu::kernels::stencil::rational;
use crate::cpu::{Block, Lanes};
use crate::grid::MAX_NODES;
use crate::paper::modal::mode_index;

/// Applies (I + cK)⁻¹ to a grid line of Legendre coefficients, stored cell by cell. K is the upwind derivative, and c the Courant number.
#[inline(always)]
pub(crate) fn solve<T: Real, S: Simd>(k: &Tuned<T, S>, line: &mut [Block], courant: &Lanes, along_x: bool) {
    let n = k.basis.n;
    let zero = k.number(0.0);
    let modes = n * (n + 1) / 2;
    let mut c = zero;
    let cells = line.len() / modes;
    for lane in 0..T::LANES {
        c[lane] = T::of(courant[lane]);
    }
    let mut inverse = [Block::default(); MAX_NODES * MAX_NODES];
    for across in 0..n {
        let size = n - across;
        rational(
            k,
            c.abs(),
            size,
            &k.inverse[(size - 1) * (n + 1) * (n * n + 1)..],
            None,
            &mut inverse[..n * n],
        );
        let mut places = [0; MAX_NODES];
        let mut leak = zero;
        for m in 0..size {
            places[m] = if along_x { mode_index(n, m, across) } else { mode_index(n, across, m) };
            leak += k.load(&inverse[m * n]);
        }
        for backward in [false, true] {
            let lanes = k.moving(c, backward);
            if lanes.all_false() {
                continue;
            }
            // A line that flows backward is solved as its mirror image, which changes the sign of the odd Legendre modes.
            let signs = [k.number(1.0), k.number(if backward { -1.0 } else { 1.0 })];
            // On a periodic line, the upwind solve first runs over the last cells without storing results, to find the f that enters the first cell.
            let lead_in = if along_x { k.reach(leak, lanes, cells) } else { 0 };
            let mut trace = zero;
            for step in 0..lead_in + cells {
                if step == lead_in && along_x {
                    trace /= k.leak_over(leak, cells);
                }
                let position = if step < lead_in { cells - lead_in + step } else { step - lead_in };
                let cell = &mut line[along(position, cells, backward) * modes..][..modes];
                let mut d = [zero; MAX_NODES];
                for m in 0..size {
                    d[m] = k.load(&cell[places[m]]) * signs[m % 2];
                }
                d[0] -= trace;
                let mut outflow = zero;
                for m in 0..size {
                    let mut y = if m == 0 { trace } else { zero };
                    for j in 0..size {
                        y = k.load(&inverse[m * n + j]).mul_add(d[j], y);
                    }
                    outflow += y;
                    if step >= lead_in {
                        cell[places[m]] = k.block(lanes.select(y * signs[m % 2], k.load(&cell[places[m]])));
                    }
                }
                trace = outflow;
            }
        }
    }
}
