//! Builds the DG matrices that advect each line of f, from its Courant number and tables of coefficients.

use fearless_simd::prelude::*;

use super::simd::{Real, Vector};
use super::{Degree, Tuned, cell_stencil_blocks};
use crate::cpu::Block;
use crate::grid::MAX_NODES;

#[inline(always)]
pub(super) fn midpoint<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    courant: &Block,
    stencil: &mut [Block],
) {
    stencil[0] = *courant;
    let matrices = &mut stencil[1..][..N * N + N];
    rational(k, k.load(courant).abs(), N, &k.midpoint, k.midpoint_remainders.as_deref(), matrices);
}

/// Evaluates the `entries` of a DG advection matrix, which are rational functions of the Courant number `c`, of degree `order`. For each
/// power of `c`, the `table` has its coefficient in every entry's numerator, and then in their common denominator.
#[inline(always)]
pub(crate) fn rational<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    c: Vector<T, S>,
    order: usize,
    table: &[T],
    remainders: Option<&[T]>,
    entries: &mut [Block],
) {
    let stride = entries.len() + 1;
    let rest = k.number(1.0) / (k.number(1.0) + c);
    let mut weights = [k.number(1.0); MAX_NODES + 1];
    let mut determinant = k.number(0.0);
    for j in 0..=order {
        for factor in 0..order {
            weights[j] *= if factor < j { c * rest } else { rest };
        }
        determinant = weights[j].mul_add(table[j * stride + stride - 1], determinant);
    }
    let scale = k.number(1.0) / determinant;
    for weight in &mut weights[..=order] {
        *weight *= scale;
    }
    let weights = &weights[..=order];
    let table = &table[..weights.len() * stride];
    for (index, entry) in entries.iter_mut().enumerate() {
        let mut sum = k.number(0.0);
        if let Some(remainders) = remainders {
            for j in 0..weights.len() {
                sum = weights[j].mul_add(remainders[j * stride + index], sum);
            }
        }
        for j in (0..weights.len()).rev() {
            sum = weights[j].mul_add(table[j * stride + index], sum);
        }
        *entry = k.block(sum);
    }
}

/// Indices into the coefficients of a DG shift: each lane's distance as a fraction of a cell and as whole cells, and the shift's matrices.
/// These matrices have a column for each node of a cell but the first, and then for each node of the cell upstream.
pub(super) const FRACTION: usize = 0;
pub(super) const WHOLE: usize = 1;
pub(super) const MATRICES: usize = 2;

/// Builds the matrices of a DG shift from each lane's fraction of a cell and whole cells. Lanes that move backward get the mirror image.
#[inline(always)]
pub(super) fn shift<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    cells: &[Block; 2],
    stencil: &mut [Block],
) {
    let (head, matrices) = stencil[..cell_stencil_blocks(N, true)].split_at_mut(MATRICES);
    head.copy_from_slice(cells);
    let fraction = k.load(&cells[FRACTION]);
    let table = &k.shift[..(2 * N - 1) * 2 * N * N];
    let theta = fraction.abs();
    let backward = k.moving(fraction, true);
    let z = theta + theta - k.number(1.0);
    let mut weights = [theta; 2 * MAX_NODES - 1];
    weights[1] = theta * z;
    for j in 2..2 * N - 1 {
        weights[j] = (z + z).mul_sub(weights[j - 1], weights[j - 2]);
    }
    for side in 0..2 {
        for entry in 0..(N * N).div_ceil(2) {
            let pair = [entry, N * N - 1 - entry];
            let mut sums = [k.number(0.0); 2];
            for j in (0..2 * N - 1).rev() {
                for own in 0..2 {
                    sums[own] = weights[j].mul_add(table[(2 * j + side) * N * N + pair[own]], sums[own]);
                }
            }
            for own in 0..2 {
                if let Some(column) = (side * N + pair[own] % N).checked_sub(1) {
                    matrices[column * N + pair[own] / N] = k.block(backward.select(sums[1 - own], sums[own]));
                }
            }
        }
    }
}
