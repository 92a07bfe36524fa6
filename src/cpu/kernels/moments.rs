//! Integrals of a nodal f over velocity.

use std::ops::{Add, Range, Sub};

use fearless_simd::prelude::*;

use super::prefetch::prefetch;
use super::simd::{Part, Real};
use super::{Tuned, transpose};
use crate::config::MAX_VELOCITIES;
use crate::cpu::{Block, Lanes, MAX_LANES, TileColumn};
use crate::scheme::SpeciesTotal;

/// The diagnostics of a species at one node of space: ∫f, ∫f vx, ∫f vx², ∫f², the entropy, and the least f.
pub(crate) type Sums = [f64; SpeciesTotal::POINTWISE];

/// For each column of a strip: its vx, and its weights in two integrals over velocity, usually the density and the
/// flux. Columns of padding have no weight.
#[derive(Clone, Copy)]
pub(crate) struct Weights {
    pub v: Block,
    pub of_density: Block,
    pub of_flux: Block,
}

/// How many strips are summed plainly in an integral of f over velocity, before their sum joins a compensated (Kahan) sum. So
/// few strips stay in the first-level cache while their rows are summed one after another.
const GROUP: usize = 16;

/// Adds a `term` to a `total` by Kahan's compensated sum, whose rounding error is kept in `excess`.
#[inline(always)]
pub(crate) fn accumulate<V: Copy + Add<Output = V> + Sub<Output = V>>([total, excess]: &mut [V; 2], term: V) {
    let term = term - *excess;
    let next = *total + term;
    (*total, *excess) = (next, (next - *total) - term);
}

/// For each node of space in a bundle, the two integrals of f over velocity that the `weights` define.
#[inline(always)]
pub(super) fn moments<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    column: &mut TileColumn,
    strips: Range<usize>,
    weights: &[Weights],
) -> [Lanes; 2] {
    const ROWS: usize = 4;
    let zero = k.small(0.0);
    let mut totals = [[[zero; 2]; 2]; MAX_LANES];
    for first in strips.clone().step_by(GROUP) {
        for row in (0..T::LANES).step_by(ROWS) {
            let mut sums = [[zero; 2]; ROWS];
            for strip in first..strips.end.min(first + GROUP) {
                for index in 0..ROWS {
                    prefetch::<S, true>(k.simd, column.address(strip + GROUP).wrapping_add(row + index));
                }
                let blocks = &column.tile(strip)[row..][..ROWS];
                let weights = &weights[strip];
                for part in 0..Tuned::<T, S>::PARTS {
                    for (block, [density, flux]) in blocks.iter().zip(&mut sums) {
                        *density = k.part(block, part).mul_add(k.part(&weights.of_density, part), *density);
                        *flux = k.part(block, part).mul_add(k.part(&weights.of_flux, part), *flux);
                    }
                }
            }
            for index in 0..2 * ROWS {
                accumulate(&mut totals[row + index / 2][index % 2], sums[index / 2][index % 2]);
            }
        }
    }
    let mut result = [Lanes::default(); 2];
    for index in 0..2 * T::LANES {
        result[index % 2][index / 2] = totals[index / 2][index % 2][0].reduce_sum().into();
    }
    result
}

/// Transposes some strips into a `line` along velocity, and returns each lane's density and its flux along each axis.
#[inline(always)]
pub(super) fn gather<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    column: &mut TileColumn,
    strips: Range<usize>,
    line: &mut [Block],
    weights: &[Weights],
    further: &[Vec<Weights>],
) -> [Block; 1 + MAX_VELOCITIES] {
    let zero = k.number(0.0);
    let mut moments = [Block::default(); 1 + MAX_VELOCITIES];
    let mut totals = [[zero; 2]; 1 + MAX_VELOCITIES];
    let mut tiles = line.chunks_exact_mut(T::LANES);
    for first in strips.clone().step_by(GROUP / 2) {
        let mut sums = [[zero; 2]; 1 + MAX_VELOCITIES];
        for (strip, tile) in (first..strips.end.min(first + GROUP / 2)).zip(&mut tiles) {
            k.prefetch_tile(column, strip + 4);
            transpose::tile(k, column.tile(strip), tile);
            for row in 0..T::LANES {
                for (sums, factors) in
                    sums.iter_mut().zip([&weights[strip].of_density, &weights[strip].of_flux])
                {
                    sums[row % 2] = k.load(&tile[row]).mul_add(factors.lanes::<T>()[row], sums[row % 2]);
                }
            }
            for axis in 1..MAX_VELOCITIES {
                let Some(weights) = further.get(axis - 1) else { break };
                let factors = weights[strip].of_flux.lanes::<T>();
                for row in 0..T::LANES {
                    sums[1 + axis][row % 2] =
                        k.load(&tile[row]).mul_add(factors[row], sums[1 + axis][row % 2]);
                }
            }
        }
        for (total, [even, odd]) in totals.iter_mut().zip(sums) {
            accumulate(total, even + odd);
        }
    }
    for (moment, [total, _]) in moments.iter_mut().zip(totals) {
        *moment = k.block(total);
    }
    moments
}

/// Partial sums of ∫f, ∫f vx, ∫f vx², ∫f² and the entropy over a few values of f, without Kahan's compensation; and the least f.
type PlainSums<V> = [V; SpeciesTotal::POINTWISE];

#[inline(always)]
pub(crate) fn no_sums<T: Real, S: Simd>(k: &Tuned<T, S>) -> PlainSums<Part<T, S>> {
    [k.small(0.0), k.small(0.0), k.small(0.0), k.small(0.0), k.small(0.0), k.small(f64::INFINITY)]
}

#[inline(always)]
pub(crate) fn count<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    tally: &mut PlainSums<Part<T, S>>,
    f: Part<T, S>,
    weight: Part<T, S>,
    v: Part<T, S>,
) {
    let share = f * weight;
    let [number, flux, second, enstrophy, entropy, least] = tally;
    *number += share;
    *flux += share * v;
    *second = (share * v).mul_add(v, *second);
    *enstrophy = share.mul_add(f, *enstrophy);
    *entropy = share.max(k.small(0.0)).mul_add(minus_logarithm(k, f.abs()), *entropy);
    *least = least.min(weight.simd_gt(k.small(0.0)).select(f, k.small(f64::INFINITY)));
}

/// ∫f, ∫f vx, ∫f vx², ∫f² and the entropy as compensated sums, each with its rounding error; and the least f.
type Totals<V> = [[V; 2]; SpeciesTotal::POINTWISE];

#[inline(always)]
pub(crate) fn no_totals<T: Real, S: Simd>(k: &Tuned<T, S>) -> Totals<Part<T, S>> {
    let mut totals = [[k.small(0.0); 2]; SpeciesTotal::POINTWISE];
    totals[SpeciesTotal::Minimum.place()][0] = k.small(f64::INFINITY);
    totals
}

#[inline(always)]
pub(crate) fn add_to_totals<T: Real, S: Simd>(totals: &mut Totals<Part<T, S>>, tally: PlainSums<Part<T, S>>) {
    for (index, total) in totals.iter_mut().enumerate() {
        if index == SpeciesTotal::Minimum.place() {
            total[0] = total[0].min(tally[index])
        } else {
            accumulate(total, tally[index])
        }
    }
}

#[inline(always)]
pub(crate) fn across_lanes<T: Real, S: Simd>(totals: &Totals<Part<T, S>>) -> Sums {
    let mut sums = Sums::default();
    for (index, [total, _]) in totals.iter().enumerate() {
        sums[index] =
            if index == SpeciesTotal::Minimum.place() { total.reduce_min() } else { total.reduce_sum() }
                .into();
    }
    sums
}

/// -ln(`value`), finite at zero. For the mantissa m, the series of ln m = 2 artanh((m - 1) / (m + 1)) is summed in two interleaved halves.
#[inline(always)]
fn minus_logarithm<T: Real, S: Simd>(k: &Tuned<T, S>, value: Part<T, S>) -> Part<T, S> {
    let [exponent, mantissa] = T::exponent_and_mantissa::<S>(value);
    let z = (k.small(1.0) - mantissa) / (mantissa + k.small(1.0));
    let square = z * z;
    let last = T::LOG_TERMS - 2;
    let mut halves = [k.small(2.0 / (2 * last + 1) as f64), k.small(2.0 / (2 * last + 3) as f64)];
    for term in (0..last).rev() {
        halves[term % 2] = halves[term % 2].mul_add(square * square, k.small(2.0 / (2 * term + 1) as f64));
    }
    halves[1].mul_add(square, halves[0]).mul_add(z, exponent * k.small(-std::f64::consts::LN_2))
}

/// Fills `rows` with ∫f, ∫f vx, ∫f vx², ∫f², the entropy and the least f, at each node of space in a bundle.
#[inline(always)]
pub(super) fn integrals<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    column: &mut TileColumn,
    strips: Range<usize>,
    weights: &[Weights],
    rows: &mut [Sums],
) {
    let mut totals = [no_totals(k); MAX_LANES];
    for first in strips.clone().step_by(GROUP) {
        for (row, totals) in totals.iter_mut().enumerate().take(rows.len()) {
            let mut tally = no_sums(k);
            for strip in first..strips.end.min(first + GROUP) {
                prefetch::<S, true>(k.simd, column.address(strip + GROUP).wrapping_add(row));
                let block = &column.tile(strip)[row];
                let weights = &weights[strip];
                for part in 0..Tuned::<T, S>::PARTS {
                    count(
                        k,
                        &mut tally,
                        k.part(block, part),
                        k.part(&weights.of_density, part),
                        k.part(&weights.v, part),
                    );
                }
            }
            add_to_totals::<T, S>(totals, tally);
        }
    }
    for (sums, totals) in rows.iter_mut().zip(&totals) {
        *sums = across_lanes::<T, S>(totals);
    }
}

/// Sums over the first `cells` of a periodic line the square of f's last Legendre coefficient, or on points of its high-pass filtered value.
/// The line's nodes lie `step` blocks apart.
#[inline(always)]
pub(super) fn highest_mode<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    step: usize,
    cells: usize,
) -> Block {
    let mut squares = k.number(0.0);
    for cell in 0..cells {
        let mut at = cell * k.basis.n * step;
        let mut mode = k.number(0.0);
        for &weight in &k.basis.highest {
            mode = k.load(&line[at]).mul_add(k.number(weight), mode);
            at = if at + step < line.len() { at + step } else { 0 };
        }
        squares = mode.mul_add(mode, squares);
    }
    k.block(squares)
}
