//! How far the lines along an axis of velocity move, and what they lose through its ends.

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::{Real, along};
use crate::cpu::block::Block;
use crate::dg::Axis;

/// The cells that each lane moves, with their sign.
pub(crate) struct Motion {
    pub courant: Block,
    pub whole: Block,
    pub fraction: Block,
    /// Whether any has whole cells.
    pub rolls: bool,
}

/// The integrals of 1, u and u² along a line.
pub(crate) type LineMoments = [Block; 3];

/// Those of 1, u, u², v, u v and v² over a plane, with v across its lines.
pub(crate) type PlaneMoments = [Block; 6];

/// For a slope and an offset, at the velocity `v` across the line.
#[inline(always)]
pub(super) fn motion<T: Real, S: Simd>(k: &Tuned<T, S>, [slope, offset]: &[Block; 2], v: f64) -> Motion {
    let courant = k.load(slope).mul_add(k.number(v), k.load(offset));
    let whole = courant.trunc();
    let rolls = courant.abs().simd_ge(k.number(1.0)).any_true();
    Motion { courant: k.block(courant), whole: k.block(whole), fraction: k.block(courant - whole), rolls }
}

/// What a shift takes past an end, at the velocity that it ends with. The line has moved by its fraction, which left
/// the cell `beyond` that end, and is yet to move by its whole cells. It may be empty if there are none.
#[inline(always)]
pub(super) fn shifted_out<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    beyond: &[Block],
    motion: &Motion,
    axis: &Axis,
) -> LineMoments {
    let (n, zero, whole) = (k.basis.n, k.number(0.0), k.load(&motion.whole).abs());
    let farthest: f64 = if motion.rolls { whole.reduce_max().into() } else { 0.0 };
    let mut sums = [zero; 3];
    for backward in [false, true] {
        let lanes = k.moving(k.load(&motion.courant), backward);
        if lanes.all_false() {
            continue;
        }
        let (edge, step) = if backward { (axis.min, -axis.width()) } else { (axis.max, axis.width()) };
        // Counted back from the cell beyond the end, these are the ones that the roll drops.
        for back in 0..=(farthest as usize).min(axis.cells) {
            let (cells, leaves) =
                (whole - k.number(back as f64), lanes & whole.simd_ge(k.number(back as f64)));
            let cell =
                if back == 0 { beyond } else { &line[along(axis.cells - back, axis.cells, backward) * n..] };
            for q in 0..n {
                let (xi, weight) = (k.basis.rule.nodes[q], k.basis.rule.weights[q]);
                let u = cells.mul_add(k.number(step), k.number(edge + 0.5 * step * (1.0 + xi)));
                let amount = leaves.select(k.load(&cell[along(q, n, backward)]), zero)
                    * k.number(0.5 * weight * axis.width());
                sums = [sums[0] + amount, amount.mul_add(u, sums[1]), (amount * u).mul_add(u, sums[2])];
            }
        }
    }
    [k.block(sums[0]), k.block(sums[1]), k.block(sums[2])]
}

/// The same for a sweep that flows out at these `traces`: what the line lacks of the moments of an exact shift.
#[inline(always)]
pub(super) fn swept_out<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    traces: &Block,
    courant: &Block,
    axis: &Axis,
) -> LineMoments {
    let half = k.load(courant) * k.number(0.5 * axis.width());
    let u = half.simd_gt(k.number(0.0)).select(k.number(axis.max), k.number(axis.min)) + half;
    let amount = (half + half).abs() * k.load(traces);
    [k.block(amount), k.block(amount * u), k.block(amount * u.mul_add(u, half * half))]
}

#[inline(always)]
pub(super) fn add_line<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    sums: &mut PlaneMoments,
    line: &LineMoments,
    [v, weight]: [f64; 2],
) {
    for (sum, (moment, factor)) in
        sums.iter_mut().zip([(0, 1.0), (1, 1.0), (2, 1.0), (0, v), (1, v), (0, v * v)])
    {
        *sum = k.block(k.load(&line[moment]).mul_add(k.number(factor * weight), k.load(sum)));
    }
}
