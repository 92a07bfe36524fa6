//! Adds a source or a sponge to f at one node of space, and counts the mass and the energy added.

use fearless_simd::prelude::*;

use super::prefetch::prefetch;
use super::simd::{Part, Real};
use super::{Tuned, Weights};
use crate::cpu::{Block, TileColumn};

/// Adds `gain` × (value - `keep` × f) to f at one `row`, in the strips from `first` on. Returns the changes,
/// after rounding, of the two moments of f that the `weights` define, which are ∫f and ∫f |v|².
#[inline(always)]
pub(super) fn add<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    column: &mut TileColumn,
    [first, row]: [usize; 2],
    [gain, keep]: [f64; 2],
    values: &[Block],
    weights: &[Weights],
) -> [f64; 2] {
    let [mut number, mut second] = [k.small(0.0); 2];
    for (strip, value) in (first..).zip(values) {
        prefetch::<S, true>(k.simd, column.address(strip + values.len()).wrapping_add(row));
        let block = &mut column.tile(strip)[row];
        let weights = &weights[strip];
        for part in 0..Tuned::<T, S>::PARTS {
            let old = k.part(block, part);
            let new =
                add_stochastically(k, old, k.small(gain) * old.mul_add(k.small(-keep), k.part(value, part)));
            k.set_part(block, part, new);
            number = (new - old).mul_add(k.part(&weights.of_density, part), number);
            second = (new - old).mul_add(k.part(&weights.of_flux, part), second);
        }
    }
    [number.reduce_sum().into(), second.reduce_sum().into()]
}

/// `value` + `change`, rounded up or down as if at random, so that changes far below the last digit still add up. The
/// rounding error of a detour through a larger sum serves as the random number.
#[inline(always)]
fn add_stochastically<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    value: Part<T, S>,
    change: Part<T, S>,
) -> Part<T, S> {
    let detour = value * k.small(0.0107);
    (value + detour) + (change - detour)
}
