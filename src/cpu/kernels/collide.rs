//! BGK collisions, and the velocity moments and conservation fix that Dougherty's operator shares with them. A "line" here is f at all of a
//! species' velocities. Velocities count from the middle of the grid, in cell widths of its last axis. `V` is the number of velocity axes.

use fearless_simd::prelude::*;

use super::Tuned;
use super::moments::accumulate;
use super::simd::{Part, Real};
use crate::config::MAX_VELOCITIES;
use crate::cpu::Block;

/// The quadrature weight of a node of velocity, and then its coordinate along each axis from the last to the first.
pub(crate) type Point = [f64; 1 + MAX_VELOCITIES];

/// The integrals of f over velocity, weighted by 1, z along the last velocity axis, |z|², and z along each other axis. z is v less its mean.
pub(crate) type Moments = [Block; MOMENTS];
const MOMENTS: usize = 2 + MAX_VELOCITIES;

/// For each lane, the Maxwellian that f relaxes toward, and the strength of the relaxation.
#[derive(Clone, Copy, Default)]
pub(crate) struct Equilibrium {
    /// For BGK, the share of f that a Maxwellian replaces. For Dougherty's operator, ν times the duration of one stage of its implicit time step.
    pub strength: Block,
    pub means: [Block; MAX_VELOCITIES],
    pub variance: Block,
    pub density: Block,
    pub has_bath: bool,
    /// Half the length of each axis of velocity, from the last to the first, or zero for an axis that the species lacks.
    pub edges: [f64; MAX_VELOCITIES],
    /// The variance of the narrowest Maxwellian that the velocity grid can represent.
    pub least_variance: f64,
}

/// How many nodes of velocity are summed plainly in a moment of f, before their sum joins a compensated sum.
const GROUP: usize = 16;

/// If collisions change each conserved moment by less than this times the density, the correction is put off, which saves two passes over f.
const TOLERATED_EXCESS: f64 = 2e-14;

/// Defines a kernel that calls a function with `V` set to the number of velocity axes of its [`Equilibrium`].
macro_rules! for_any_axes {
    ($name:ident = $function:ident($($argument:ident: $kind:ty),*; $toward:ident: $last:ty) $(-> $result:ty)?) => {
        #[inline(always)]
        pub(super) fn $name<T: Real, S: Simd>(k: &Tuned<T, S>, $($argument: $kind,)* $toward: $last) $(-> $result)? {
            match $toward.edges.map(|edge| edge > 0.0) {
                [_, _, true] => $function::<T, S, 3>(k, $($argument,)* $toward),
                [_, true, _] => $function::<T, S, 2>(k, $($argument,)* $toward),
                _ => $function::<T, S, 1>(k, $($argument,)* $toward),
            }
        }
    };
}

for_any_axes!(equilibrium = find_equilibrium(line: &[Block], points: &[Point]; toward: &mut Equilibrium));
for_any_axes!(bgk = relax_to_maxwellian(line: &[Block], out: &mut [Block], points: &[Point]; toward: &Equilibrium));
for_any_axes!(conserve = restore_moments(old: &[Block], new: &mut [Block], points: &[Point], wanted: &Moments, excess: &mut Moments; toward: &Equilibrium) -> Moments);

/// The weights of f in the velocity moments, at one node of velocity: 1, the components of z, and |z|², where z is v less its mean.
#[inline(always)]
fn powers<T: Real, S: Simd, const V: usize>(
    k: &Tuned<T, S>,
    point: &Point,
    means: [Part<T, S>; MAX_VELOCITIES],
) -> [Part<T, S>; MOMENTS] {
    let last = k.small(point[1]) - means[0];
    let mut powers = [k.small(1.0), last, last * last, last, last];
    for back in 1..V {
        let z = k.small(point[1 + back]) - means[back];
        powers[2] = z.mul_add(z, powers[2]);
        powers[2 + back] = z;
    }
    powers
}

/// Fills in the density of the Maxwellian that f relaxes `toward` and, without a bath, its mean velocity and variance. A lane whose f is
/// nearly empty, largely negative or too narrow for the grid has no Maxwellian, and gets a collision strength of zero.
#[inline(always)]
fn find_equilibrium<T: Real, S: Simd, const V: usize>(
    k: &Tuned<T, S>,
    line: &[Block],
    points: &[Point],
    toward: &mut Equilibrium,
) {
    for part in 0..Tuned::<T, S>::PARTS {
        // The integrals of f, of |f|, and of f times the velocity along each axis.
        let mut totals = [k.small(0.0); MOMENTS];
        for (line, points) in line.chunks(GROUP).zip(points.chunks(GROUP)) {
            let mut sums = [k.small(0.0); MOMENTS];
            for (block, point) in line.iter().zip(points) {
                let share = k.part(block, part) * k.small(point[0]);
                (sums[0], sums[1]) = (sums[0] + share, sums[1] + share.abs());
                for axis in 0..V {
                    sums[2 + axis] = share.mul_add(k.small(point[1 + axis]), sums[2 + axis]);
                }
            }
            for index in 0..2 + V {
                totals[index] += sums[index];
            }
        }
        let [density, size, ..] = totals;
        k.set_part(&mut toward.density, part, density);
        if toward.has_bath {
            continue;
        }
        let is_filled = (density + density).simd_gt(size.max(k.small(T::TINY)));
        let scale = k.small(1.0) / is_filled.select(density, k.small(1.0));
        let means = [totals[2] * scale, totals[3] * scale, totals[4] * scale];
        let mut second = k.small(0.0);
        // Sum the variance from the highest velocities down, since the pass for the mean has just left those in the first-level cache.
        for (line, points) in line.chunks(GROUP).zip(points.chunks(GROUP)).rev() {
            let mut sum = k.small(0.0);
            for (block, point) in line.iter().zip(points) {
                sum = (k.part(block, part) * k.small(point[0]))
                    .mul_add(powers::<T, S, V>(k, point, means)[2], sum);
            }
            second += sum;
        }
        let variance = second * scale * k.small(1.0 / V as f64);
        let mut is_sound = is_filled & variance.simd_gt(k.small(toward.least_variance));
        for axis in 0..V {
            is_sound &= means[axis].abs().simd_lt(k.small(toward.edges[axis]));
        }
        for axis in 0..V {
            k.set_part(&mut toward.means[axis], part, is_sound.select(means[axis], k.small(0.0)));
        }
        let strength = k.part(&toward.strength, part);
        k.set_part(&mut toward.strength, part, is_sound.select(strength, k.small(0.0)));
        k.set_part(&mut toward.variance, part, is_sound.select(variance, k.small(1.0)));
    }
}

/// The coefficients 1/n! of the exponential's series.
const SERIES: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut n = 1;
    while n < terms.len() {
        terms[n] = terms[n - 1] / n as f64;
        n += 1;
    }
    terms
};

/// exp(`value`) in each lane, for values that are not positive.
#[inline(always)]
fn exponential<T: Real, S: Simd>(k: &Tuned<T, S>, value: Part<T, S>) -> Part<T, S> {
    let value = value.max(k.small(2.0 * T::TINY.ln()));
    let [whole, power] = T::whole_and_power::<S>(value * k.small(std::f64::consts::LOG2_E));
    let rest = whole.mul_add(k.small(-std::f64::consts::LN_2), value);
    let mut series = k.small(SERIES[T::EXP_TERMS]);
    for term in (0..T::EXP_TERMS).rev() {
        series = series.mul_add(rest, k.small(SERIES[term]));
    }
    series * power
}

#[inline(always)]
fn relax_to_maxwellian<T: Real, S: Simd, const V: usize>(
    k: &Tuned<T, S>,
    line: &[Block],
    out: &mut [Block],
    points: &[Point],
    toward: &Equilibrium,
) {
    for part in 0..Tuned::<T, S>::PARTS {
        let share = k.part(&toward.strength, part);
        let variance = k.part(&toward.variance, part);
        let means =
            [k.part(&toward.means[0], part), k.part(&toward.means[1], part), k.part(&toward.means[2], part)];
        let area = variance * k.small(std::f64::consts::TAU);
        let peak = k.part(&toward.density, part) / [area.sqrt(), area, area * area.sqrt()][V - 1];
        let curvature = k.small(-0.5) / variance;
        for ((old, new), point) in line.iter().zip(&mut *out).zip(points) {
            let f = k.part(old, part);
            let maxwellian = peak * exponential(k, curvature * powers::<T, S, V>(k, point, means)[2]);
            k.set_part(new, part, share.mul_add(maxwellian - f, f));
        }
    }
}

/// Gives the `new` f after a collision the mass of the `old` and, without a bath, its momentum and energy, by adding |f| times a quadratic in v.
/// The moments differ by rounding, and by what the edge of the grid cuts off. `wanted` has any intended gains of the moments, which come on top.
///
/// Velocities count in thermal speeds. `excess` comes in as each moment's error that earlier collisions left uncorrected, and leaves as
/// the error that is still uncorrected. Returns the gains of the moments that a bath changes.
#[inline(always)]
fn restore_moments<T: Real, S: Simd, const V: usize>(
    k: &Tuned<T, S>,
    old: &[Block],
    new: &mut [Block],
    points: &[Point],
    wanted: &Moments,
    excess: &mut Moments,
    toward: &Equilibrium,
) -> Moments {
    let zero = k.small(0.0);
    let mut gains = Moments::default();
    for part in 0..Tuned::<T, S>::PARTS {
        let means =
            [k.part(&toward.means[0], part), k.part(&toward.means[1], part), k.part(&toward.means[2], part)];
        let scale = k.small(1.0) / k.part(&toward.variance, part).sqrt();
        let units = [k.small(1.0), scale, scale * scale, scale, scale];
        let mut totals = [[zero; 2]; MOMENTS];
        for ((old, new), points) in old.chunks(GROUP).zip(new.chunks(GROUP)).zip(points.chunks(GROUP)).rev() {
            let mut sums = [zero; MOMENTS];
            for ((old, new), point) in old.iter().zip(new).zip(points) {
                let change = (k.part(new, part) - k.part(old, part)) * k.small(point[0]);
                add_moments::<T, S, V>(&mut sums, change, powers::<T, S, V>(k, point, means));
            }
            for moment in 0..2 + V {
                accumulate(&mut totals[moment], sums[moment]);
            }
        }
        let kept = if toward.has_bath { 1 } else { 2 + V };
        let density = k.part(&toward.density, part).abs();
        let mut changes = [zero; MOMENTS];
        let mut largest = zero;
        for moment in 0..2 + V {
            // Also correct the rounding error that earlier collisions left in this velocity moment, unless it exceeds 1e-4 of the present density.
            let carried = k.part(&excess[moment], part);
            let due = carried.abs().simd_lt(density * k.small(1e-4)).select(carried, zero);
            changes[moment] = totals[moment][0].mul_add(units[moment], -k.part(&wanted[moment], part)) + due;
            largest = if moment < kept { largest.max(changes[moment].abs()) } else { largest };
        }
        if largest.simd_gt(density * k.small(TOLERATED_EXCESS)).any_true() {
            let mut products = [[zero; MOMENTS]; MOMENTS];
            for (new, point) in new.iter().zip(points) {
                let (size, powers) =
                    (k.part(new, part).abs() * k.small(point[0]), powers::<T, S, V>(k, point, means));
                for row in 0..2 + V {
                    for column in row..2 + V {
                        products[row][column] =
                            (size * powers[row]).mul_add(powers[column], products[row][column]);
                    }
                }
            }
            let terms = correction(k, changes, products, units, kept);
            let mut applied = [zero; MOMENTS];
            for (new, point) in new.iter_mut().zip(points).rev() {
                let (f, powers, mut quadratic) =
                    (k.part(new, part), powers::<T, S, V>(k, point, means), terms[0]);
                for moment in 1..2 + V {
                    quadratic = terms[moment].mul_add(powers[moment], quadratic);
                }
                let amended = quadratic.mul_add(f.abs(), f);
                k.set_part(new, part, amended);
                add_moments::<T, S, V>(&mut applied, (amended - f) * k.small(point[0]), powers);
            }
            for moment in 0..2 + V {
                changes[moment] = applied[moment].mul_add(units[moment], changes[moment]);
            }
        }
        for moment in 0..2 + V {
            k.set_part(
                if moment < kept { &mut excess[moment] } else { &mut gains[moment] },
                part,
                changes[moment],
            );
        }
    }
    gains
}

#[inline(always)]
fn add_moments<T: Real, S: Simd, const V: usize>(
    sums: &mut [Part<T, S>; MOMENTS],
    term: Part<T, S>,
    powers: [Part<T, S>; MOMENTS],
) {
    sums[0] += term;
    for moment in 1..2 + V {
        sums[moment] = term.mul_add(powers[moment], sums[moment]);
    }
}

/// The coefficients of the quadratic in v that, times |f|, cancels the `changes` of f's first `count` velocity moments, by Gaussian elimination.
/// `products` has the upper triangle of the integrals of |f| times two powers of v, which are not yet scaled by their `units`.
#[inline(always)]
fn correction<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    mut changes: [Part<T, S>; MOMENTS],
    mut products: [[Part<T, S>; MOMENTS]; MOMENTS],
    units: [Part<T, S>; MOMENTS],
    count: usize,
) -> [Part<T, S>; MOMENTS] {
    let mut terms = [k.small(0.0); MOMENTS];
    for row in 0..count {
        for column in row..count {
            products[row][column] *= units[row] * units[column];
        }
    }
    let before = products;
    for pivot in 0..count {
        products[pivot][pivot] = reciprocal(k, products[pivot][pivot], before[pivot][pivot]);
        for row in pivot + 1..count {
            let factor = products[pivot][row] * products[pivot][pivot];
            changes[row] = (-factor).mul_add(changes[pivot], changes[row]);
            for column in row..count {
                products[row][column] = (-factor).mul_add(products[pivot][column], products[row][column]);
            }
        }
    }
    for row in (0..count).rev() {
        for column in row + 1..count {
            changes[row] = products[row][column].mul_add(terms[column], changes[row]);
        }
        terms[row] = -changes[row] * products[row][row];
    }
    for row in 0..count {
        terms[row] *= units[row];
    }
    terms
}

/// 1 / `pivot` in a Gaussian elimination, or zero if the pivot is tiny or within rounding of `from`, the diagonal entry before elimination.
#[inline(always)]
fn reciprocal<T: Real, S: Simd>(k: &Tuned<T, S>, pivot: Part<T, S>, from: Part<T, S>) -> Part<T, S> {
    let least = from.mul_add(k.small(1e3 * (-T::DIGITS).exp()), k.small(T::TINY * T::TINY));
    pivot.simd_gt(least).select(k.small(1.0) / pivot.max(least), k.small(0.0))
}
