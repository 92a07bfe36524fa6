//! What both collision operators share, and all of BGK's. Lines are along v, which counts in cells
//! from the middle of the grid.

use fearless_simd::prelude::*;

use super::Tuned;
use super::moments::accumulate;
use super::simd::{Part, Real};
use crate::cpu::block::Block;
use crate::dg::least_spread;

/// The place of a node of a line, and its weight.
pub(crate) type Point = [f64; 2];

/// For each lane, the Maxwellian that it relaxes to, and how far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Equilibrium {
    /// As in [`crate::scheme::CollisionAtNode`].
    pub strength: Block,
    pub mean: Block,
    pub variance: Block,
    pub density: Block,
    pub has_bath: bool,
}

/// Nodes that are summed plainly, before their sum joins a compensated one.
const GROUP: usize = 16;

/// Fills in the density and, without a bath, the mean and the variance. A lane that is nearly empty,
/// largely negative or too narrow for the grid has no Maxwellian, and is left alone.
#[inline(always)]
pub(super) fn equilibrium<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    points: &[Point],
    toward: &mut Equilibrium,
) {
    for part in 0..Tuned::<T, S>::PARTS {
        let [mut density, mut size, mut first, mut second] = [k.small(0.0); 4];
        for (block, &[place, weight]) in line.iter().zip(points) {
            let share = k.part(block, part) * k.small(weight);
            (density, size, first) =
                (density + share, size + share.abs(), share.mul_add(k.small(place), first));
        }
        k.set_part(&mut toward.density, part, density);
        if toward.has_bath {
            continue;
        }
        let is_filled = (density + density).simd_gt(size.max(k.small(T::TINY)));
        let scale = k.small(1.0) / is_filled.select(density, k.small(1.0));
        let mean = first * scale;
        for (block, &[place, weight]) in line.iter().zip(points) {
            let offset = k.small(place) - mean;
            second = (k.part(block, part) * k.small(weight) * offset).mul_add(offset, second);
        }
        let (variance, edge) = (second * scale, 0.5 * (points.len() / k.basis.n) as f64);
        let is_sound = is_filled
            & variance.simd_gt(k.small(least_spread(&k.basis).powi(2)))
            & mean.abs().simd_lt(k.small(edge));
        let strength = k.part(&toward.strength, part);
        k.set_part(&mut toward.strength, part, is_sound.select(strength, k.small(0.0)));
        k.set_part(&mut toward.mean, part, is_sound.select(mean, k.small(0.0)));
        k.set_part(&mut toward.variance, part, is_sound.select(variance, k.small(1.0)));
    }
}

/// For arguments up to 0.
#[inline(always)]
fn exponential<T: Real, S: Simd>(k: &Tuned<T, S>, value: Part<T, S>) -> Part<T, S> {
    let value = value.max(k.small(2.0 * T::TINY.ln()));
    let [whole, power] = T::whole_and_power::<S>(value * k.small(std::f64::consts::LOG2_E));
    let (rest, mut series) = (whole.mul_add(k.small(-std::f64::consts::LN_2), value), k.small(1.0));
    for term in (1..T::EXP_TERMS + 1).rev() {
        series = (rest * k.small(1.0 / term as f64)).mul_add(series, k.small(1.0));
    }
    series * power
}

#[inline(always)]
pub(super) fn bgk<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    out: &mut [Block],
    points: &[Point],
    toward: &Equilibrium,
) {
    for part in 0..Tuned::<T, S>::PARTS {
        let (share, mean, variance) =
            (k.part(&toward.strength, part), k.part(&toward.mean, part), k.part(&toward.variance, part));
        let peak = k.part(&toward.density, part) / (variance * k.small(std::f64::consts::TAU)).sqrt();
        let curvature = k.small(-0.5) / variance;
        for ((old, new), &[place, _]) in line.iter().zip(&mut *out).zip(points) {
            let (f, offset) = (k.part(old, part), k.small(place) - mean);
            let maxwellian = peak * exponential(k, curvature * offset * offset);
            k.set_part(new, part, share.mul_add(maxwellian - f, f));
        }
    }
}

/// Gives `new` the mass of `old` and, without a bath, its momentum and energy too, by adding |f| times a
/// quadratic in v. They differ by rounding, and by what the edge of the grid cuts off.
///
/// Moments are about the mean, and in units of the spread. `excess` has what the last stage's rounding
/// left of them, and gets this one's. Returns the gains of the first and the second.
#[inline(always)]
pub(super) fn conserve<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    old: &[Block],
    new: &mut [Block],
    points: &[Point],
    toward: &Equilibrium,
    excess: &mut [Block; 3],
) -> [Block; 2] {
    let (zero, mut gains) = (k.small(0.0), [Block::default(); 2]);
    for part in 0..Tuned::<T, S>::PARTS {
        let (mean, scale) =
            (k.part(&toward.mean, part), k.small(1.0) / k.part(&toward.variance, part).sqrt());
        let (mut totals, mut sizes) = ([[zero; 2]; 3], [zero; 5]);
        for ((old, new), points) in old.chunks(GROUP).zip(new.chunks(GROUP)).zip(points.chunks(GROUP)) {
            let mut changes = [zero; 3];
            for ((old, new), &[place, weight]) in old.iter().zip(new).zip(points) {
                let (f, z) = (k.part(new, part), (k.small(place) - mean) * scale);
                add_moments::<T, S, 3>(&mut changes, (f - k.part(old, part)) * k.small(weight), z);
                add_moments::<T, S, 5>(&mut sizes, f.abs() * k.small(weight), z);
            }
            for power in 0..3 {
                accumulate::<T, S>(&mut totals[power], changes[power]);
            }
        }
        let mut changes = [zero; 3];
        for power in 0..3 {
            // One from a time when the line was far fuller is no longer its to pay.
            let carried = k.part(&excess[power], part);
            changes[power] =
                totals[power][0] + carried.abs().simd_lt(sizes[0] * k.small(1e-4)).select(carried, zero);
        }
        let [constant, linear, quadratic] = amends(k, changes, sizes, toward.has_bath);
        let mut applied = [zero; 3];
        for (new, &[place, weight]) in new.iter_mut().zip(points) {
            let (f, z) = (k.part(new, part), (k.small(place) - mean) * scale);
            let amended = quadratic.mul_add(z, linear).mul_add(z, constant).mul_add(f.abs(), f);
            k.set_part(new, part, amended);
            add_moments::<T, S, 3>(&mut applied, (amended - f) * k.small(weight), z);
        }
        for power in 0..3 {
            let left = if toward.has_bath && power > 0 { &mut gains[power - 1] } else { &mut excess[power] };
            k.set_part(left, part, changes[power] + applied[power]);
        }
    }
    gains
}

#[inline(always)]
fn add_moments<T: Real, S: Simd, const COUNT: usize>(
    sums: &mut [Part<T, S>; COUNT],
    mut term: Part<T, S>,
    z: Part<T, S>,
) {
    sums[0] += term;
    for power in 1..COUNT {
        if power % 2 == 1 {
            sums[power] = term.mul_add(z, sums[power]);
        } else {
            term *= z * z;
            sums[power] += term;
        }
    }
}

/// The quadratic that cancels these `changes` of the moments, given the moments of |f|.
#[inline(always)]
fn amends<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    changes: [Part<T, S>; 3],
    sizes: [Part<T, S>; 5],
    only_mass: bool,
) -> [Part<T, S>; 3] {
    let (zero, first) = (k.small(0.0), reciprocal(k, sizes[0], k.small(0.0)));
    if only_mass {
        return [-changes[0] * first, zero, zero];
    }
    let (mean, square) = (sizes[1] * first, sizes[2] * first);
    let (second, skew) = (reciprocal(k, sizes[2] - mean * sizes[1], sizes[2]), sizes[3] - mean * sizes[2]);
    let third = reciprocal(k, sizes[4] - square * sizes[2] - skew * second * skew, sizes[4]);
    let rest = mean * changes[0] - changes[1];
    let quadratic = (square * changes[0] - changes[2] - skew * second * rest) * third;
    let linear = (rest - skew * quadratic) * second;
    [-changes[0] * first - mean * linear - square * quadratic, linear, quadratic]
}

/// Zero for a pivot that is tiny, or lost in the rounding of what it was taken `from`.
#[inline(always)]
fn reciprocal<T: Real, S: Simd>(k: &Tuned<T, S>, pivot: Part<T, S>, from: Part<T, S>) -> Part<T, S> {
    let least = from.mul_add(k.small(1e3 * (-T::DIGITS).exp()), k.small(T::TINY * T::TINY));
    pivot.simd_gt(least).select(k.small(1.0) / pivot.max(least), k.small(0.0))
}
