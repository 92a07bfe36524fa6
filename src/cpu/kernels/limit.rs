//! The limiters that keep f positive in each DG cell, and keep the cell's mass.

use fearless_simd::prelude::*;

use super::simd::{Real, Vector};
use super::{Degree, Tuned};
use crate::cpu::Block;
use crate::scheme::Limit;

#[inline(always)]
pub(super) fn has_negative<T: Real, S: Simd>(k: &Tuned<T, S>, line: &[Block]) -> bool {
    let mut least = k.number(0.0);
    for block in line {
        least = least.min(k.load(block));
    }
    least.simd_lt(k.number(0.0)).any_true()
}

/// Applies the positivity limiter to each cell of a `plane` of f, keeping the cell's mean. The plane is `y_nodes` wide, which is 1 for a single line.
///
/// A shift cuts each cell in two pieces. For each axis, `pieces` has the nodes' weights in the mean of f over the lower piece, and then over
/// the upper. The limiter keeps those means from being negative. If `pieces` is empty, it does so for the values at the nodes.
#[inline(always)]
pub(super) fn limit<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    plane: &mut [Block],
    y_nodes: usize,
    pieces: &[Block],
) {
    if y_nodes == 1 {
        limit_cells::<T, S, N, 1>(k, plane, 1, pieces)
    } else {
        limit_cells::<T, S, N, N>(k, plane, y_nodes, pieces)
    }
}

/// A number at each node of a cell, which has `Y` nodes along y.
type Cell<T, S, const N: usize, const Y: usize> = [[Vector<T, S>; Y]; N];

#[inline(always)]
fn limit_cells<T: Real, S: Simd, const N: usize, const Y: usize>(
    k: &Degree<T, S, N>,
    plane: &mut [Block],
    y_nodes: usize,
    pieces: &[Block],
) {
    let zero = k.number(0.0);
    let mut shares = [[zero; Y]; N];
    let mut weights = [shares; 4];
    let weights = &mut weights[..2 * Y.min(2)];
    for i in 0..N {
        for j in 0..Y {
            shares[i][j] =
                k.number(k.basis.to_modes[0][i] * if Y == 1 { 1.0 } else { k.basis.to_modes[0][j] });
            for piece in 0..if pieces.is_empty() { 0 } else { weights.len() } {
                let along_y = if Y == 1 { k.number(1.0) } else { k.load(&pieces[(2 + piece / 2) * N + j]) };
                weights[piece][i][j] = k.load(&pieces[piece % 2 * N + i]) * along_y;
            }
        }
    }
    for rows in plane.chunks_exact_mut(N * y_nodes) {
        for first in (0..y_nodes).step_by(Y) {
            let mut f = [[zero; Y]; N];
            for i in 0..N {
                for j in 0..Y {
                    f[i][j] = k.load(&rows[i * y_nodes + first + j]);
                }
            }
            let has_changed = match pieces.is_empty() {
                true => clip_nodes(k, &mut f, &shares),
                false => fill_pieces(k, &mut f, &shares, weights),
            };
            for i in 0..if has_changed { N } else { 0 } {
                for j in 0..Y {
                    rows[i * y_nodes + first + j] = k.block(f[i][j]);
                }
            }
        }
    }
}

#[inline(always)]
fn dot<T: Real, S: Simd, const N: usize, const Y: usize>(
    k: &Degree<T, S, N>,
    a: &Cell<T, S, N, Y>,
    b: &Cell<T, S, N, Y>,
) -> Vector<T, S> {
    let mut sum = k.number(0.0);
    for i in 0..N {
        for j in 0..Y {
            sum = a[i][j].mul_add(b[i][j], sum);
        }
    }
    sum
}

/// Sets a cell's negative values to zero, and scales the rest to keep the mean. `shares` are the nodes' weights in
/// that mean. Returns whether any lane has changed.
#[inline(always)]
fn clip_nodes<T: Real, S: Simd, const N: usize, const Y: usize>(
    k: &Degree<T, S, N>,
    f: &mut Cell<T, S, N, Y>,
    shares: &Cell<T, S, N, Y>,
) -> bool {
    let zero = k.number(0.0);
    let mut least = zero;
    for value in f.as_flattened() {
        least = least.min(*value);
    }
    if least.simd_lt(zero).all_false() {
        return false;
    }
    // The mean of f over a cell can be negative only by rounding.
    let mean = dot(k, f, shares).max(zero);
    for value in f.as_flattened_mut() {
        *value = value.max(zero);
    }
    let clipped = dot(k, f, shares);
    let kept = clipped.simd_gt(mean).select(mean / clipped, k.number(1.0));
    for value in f.as_flattened_mut() {
        *value *= kept;
    }
    true
}

/// The least mean of f over the `pieces` into which a shift cuts a cell, or zero if no mean is negative.
#[inline(always)]
fn least_piece<T: Real, S: Simd, const N: usize, const Y: usize>(
    k: &Degree<T, S, N>,
    f: &Cell<T, S, N, Y>,
    pieces: &[Cell<T, S, N, Y>],
) -> Vector<T, S> {
    let mut least = k.number(0.0);
    for weights in pieces {
        least = least.min(dot(k, f, weights));
    }
    least
}

/// A shift cuts a cell into `pieces`. Moves mass within the cell into each piece whose mass is negative. Returns whether any lane has changed.
#[inline(always)]
fn fill_pieces<T: Real, S: Simd, const N: usize, const Y: usize>(
    k: &Degree<T, S, N>,
    f: &mut Cell<T, S, N, Y>,
    shares: &Cell<T, S, N, Y>,
    pieces: &[Cell<T, S, N, Y>],
) -> bool {
    let zero = k.number(0.0);
    if least_piece(k, f, pieces).simd_lt(zero).all_false() {
        return false;
    }
    let mean = dot(k, f, shares);
    for weights in pieces {
        let lack = dot(k, f, weights).min(zero);
        if lack.simd_lt(zero).all_false() {
            continue;
        }
        // Lift f's negative mean on this piece of the cell to zero. The least change in L² that keeps the cell's mass is ∝ `weights` / `shares` - 1.
        let mut change = *weights;
        for (change, share) in change.as_flattened_mut().iter_mut().zip(shares.as_flattened()) {
            *change = *change / *share - k.number(1.0);
        }
        let amount = -lack / dot(k, &change, weights).max(k.number(Limit::LEAST_RESPONSE));
        for (value, change) in f.as_flattened_mut().iter_mut().zip(change.as_flattened()) {
            *value = amount.mul_add(*change, *value);
        }
    }
    // In 2D, filling one of the pieces that a shift cuts a cell into may drain another. Then flatten f toward its mean until no piece's mass is < 0.
    let least = least_piece(k, f, pieces);
    let flattening = least.simd_lt(zero).select(least / (least - mean.max(zero)), zero);
    for value in f.as_flattened_mut() {
        *value = flattening.mul_add(mean - *value, *value);
    }
    true
}
