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
/// An excess below this share of the density is left to a later stage, which saves two passes.
const CAN_WAIT: f64 = 2e-14;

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
        for (line, points) in line.chunks(GROUP).zip(points.chunks(GROUP)) {
            let mut sums = [k.small(0.0); 3];
            for (block, &[place, weight]) in line.iter().zip(points) {
                let share = k.part(block, part) * k.small(weight);
                sums = [sums[0] + share, sums[1] + share.abs(), share.mul_add(k.small(place), sums[2])];
            }
            (density, size, first) = (density + sums[0], size + sums[1], first + sums[2]);
        }
        k.set_part(&mut toward.density, part, density);
        if toward.has_bath {
            continue;
        }
        let is_filled = (density + density).simd_gt(size.max(k.small(T::TINY)));
        let scale = k.small(1.0) / is_filled.select(density, k.small(1.0));
        let mean = first * scale;
        // Downward, since the top of the line is still in the first-level cache.
        for (line, points) in line.chunks(GROUP).zip(points.chunks(GROUP)).rev() {
            let mut sum = k.small(0.0);
            for (block, &[place, weight]) in line.iter().zip(points) {
                let offset = k.small(place) - mean;
                sum = (k.part(block, part) * k.small(weight)).mul_add(offset * offset, sum);
            }
            second += sum;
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

/// 1/n!.
const SERIES: [f64; 14] = {
    let (mut terms, mut n) = ([1.0; 14], 1);
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

/// For arguments up to 0.
#[inline(always)]
fn exponential<T: Real, S: Simd>(k: &Tuned<T, S>, value: Part<T, S>) -> Part<T, S> {
    let value = value.max(k.small(2.0 * T::TINY.ln()));
    let [whole, power] = T::whole_and_power::<S>(value * k.small(std::f64::consts::LOG2_E));
    let (rest, mut series) =
        (whole.mul_add(k.small(-std::f64::consts::LN_2), value), k.small(SERIES[T::EXP_TERMS]));
    for term in (0..T::EXP_TERMS).rev() {
        series = series.mul_add(rest, k.small(SERIES[term]));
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
        let mut units = [k.small(1.0); 5];
        for power in 1..5 {
            units[power] = units[power - 1] * scale;
        }
        let mut totals = [[zero; 2]; 3];
        for ((old, new), points) in old.chunks(GROUP).zip(new.chunks(GROUP)).zip(points.chunks(GROUP)).rev() {
            let mut sums = [zero; 3];
            for ((old, new), &[place, weight]) in old.iter().zip(new).zip(points) {
                let change = (k.part(new, part) - k.part(old, part)) * k.small(weight);
                add_moments::<T, S, 3>(&mut sums, change, k.small(place) - mean);
            }
            for power in 0..3 {
                accumulate::<T, S>(&mut totals[power], sums[power]);
            }
        }
        let (kept, density) = (if toward.has_bath { 1 } else { 3 }, k.part(&toward.density, part).abs());
        let (mut changes, mut largest) = ([zero; 3], zero);
        for power in 0..3 {
            // One from a time when the line was far fuller is no longer its to pay.
            let carried = k.part(&excess[power], part);
            changes[power] = totals[power][0]
                .mul_add(units[power], carried.abs().simd_lt(density * k.small(1e-4)).select(carried, zero));
            largest = if power < kept { largest.max(changes[power].abs()) } else { largest };
        }
        if largest.simd_gt(density * k.small(CAN_WAIT)).any_true() {
            let mut sizes = [zero; 5];
            for (new, &[place, weight]) in new.iter().zip(points) {
                add_moments::<T, S, 5>(
                    &mut sizes,
                    k.part(new, part).abs() * k.small(weight),
                    k.small(place) - mean,
                );
            }
            for power in 1..5 {
                sizes[power] *= units[power];
            }
            let [constant, linear, quadratic] = amends(k, changes, sizes, toward.has_bath);
            let (linear, quadratic, mut applied) = (linear * units[1], quadratic * units[2], [zero; 3]);
            for (new, &[place, weight]) in new.iter_mut().zip(points).rev() {
                let (f, offset) = (k.part(new, part), k.small(place) - mean);
                let amended = quadratic.mul_add(offset, linear).mul_add(offset, constant).mul_add(f.abs(), f);
                k.set_part(new, part, amended);
                add_moments::<T, S, 3>(&mut applied, (amended - f) * k.small(weight), offset);
            }
            for power in 0..3 {
                changes[power] = applied[power].mul_add(units[power], changes[power]);
            }
        }
        for power in 0..3 {
            k.set_part(
                if power < kept { &mut excess[power] } else { &mut gains[power - 1] },
                part,
                changes[power],
            );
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
