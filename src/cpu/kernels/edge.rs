//! The moments of the f that a kick moves past the ends of the velocity grid.

use fearless_simd::prelude::*;

use super::simd::{Mask, Real, Vector};
use super::{Tuned, VelocityLine};
use crate::config::MAX_VELOCITIES;
use crate::cpu::Block;
use crate::grid::Axis;

/// The integrals of f, f u and f u² along a line of velocity, where u is the coordinate along the line.
pub(crate) type LineMoments = [Block; 3];

/// The moments of the f that has left the velocity grid: ∫f times any two of 1, the velocity along the axis
/// of the shift, and the velocities along the other axes. Only the upper triangle is filled.
pub(crate) type LostMoments = [[Block; MAX_VELOCITIES + 1]; MAX_VELOCITIES + 1];

/// Sums the moments of the cells that a shift takes past the ends of a line.
pub(super) struct Departed<T: Real, S: Simd, const N: usize> {
    sums: [Vector<T, S>; 3],
    width: T,
    /// The velocity and the quadrature weight of each node of the axis' first cell.
    nodes: [[T; 2]; N],
}

impl<T: Real, S: Simd, const N: usize> Departed<T, S, N> {
    #[inline(always)]
    pub fn new(k: &Tuned<T, S>, axis: &Axis) -> Self {
        let width = axis.width();
        let mut nodes = [[T::of(0.0); 2]; N];
        for q in 0..N {
            let xi = k.basis.rule.nodes[q];
            let weight = k.basis.rule.weights[q];
            nodes[q] = [T::of(axis.min + 0.5 * width * (1.0 + xi)), T::of(0.5 * weight * width)];
        }
        Self { sums: [k.number(0.0); 3], width: T::of(width), nodes }
    }

    /// Adds the moments of a `cell` of f that a shift moves to an `index` beyond the velocity grid, in all lanes or only in the given `lanes`.
    #[inline(always)]
    pub fn add(
        &mut self,
        k: &Tuned<T, S>,
        cell: &[Block; N],
        index: Vector<T, S>,
        lanes: Option<Mask<T, S>>,
    ) {
        for (block, [node, weight]) in cell.iter().zip(self.nodes) {
            let u = index.mul_add(self.width, k.splat(node));
            let mut amount = k.load(block) * weight;
            if let Some(lanes) = lanes {
                amount = lanes.select(amount, k.number(0.0));
            }
            let [mass, first, second] = self.sums;
            self.sums = [mass + amount, amount.mul_add(u, first), (amount * u).mul_add(u, second)];
        }
    }

    /// Returns the summed moments of the f that has left the velocity grid, and resets the sums to zero.
    #[inline(always)]
    pub fn take(&mut self, k: &Tuned<T, S>) -> LineMoments {
        let [mass, first, second] = std::mem::replace(&mut self.sums, [k.number(0.0); 3]);
        [k.block(mass), k.block(first), k.block(second)]
    }
}

/// The moments of the f that an implicit midpoint step carries off the velocity grid, at an edge where f is `traces`. They are the
/// moments that the line would have after an exact shift, less those that it has after the step.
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
    sums: &mut LostMoments,
    moments: &LineMoments,
    line: &VelocityLine,
) {
    let factor = |index: usize| if index < 2 { 1.0 } else { line.across[index - 2] };
    for row in 0..=MAX_VELOCITIES {
        for column in row..=MAX_VELOCITIES {
            let moment = k.load(&moments[usize::from(row == 1) + usize::from(column == 1)]);
            let weight = k.number(factor(row) * factor(column) * line.weight);
            sums[row][column] = k.block(moment.mul_add(weight, k.load(&sums[row][column])));
        }
    }
}
