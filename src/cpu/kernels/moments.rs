//! Integrals over v.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::{Real, Vector};
use crate::cpu::block::Block;
use crate::dg::{MAX_NODES, modes};
use crate::scheme::SpeciesTotal;

/// The first entries of [`SpeciesTotal`], for each lane.
pub(crate) type Sums = [Block; SpeciesTotal::OVER_V];

/// Kahan's sum.
#[derive(Clone, Copy)]
pub(super) struct Compensated<V> {
    pub total: V,
    excess: V,
}

impl<V: Copy + std::ops::Add<Output = V> + std::ops::Sub<Output = V>> Compensated<V> {
    #[inline(always)]
    pub fn new<T: Real<Vector<S> = V>, S: Simd>(k: &Tuned<T, S>) -> Self {
        Self { total: k.number(0.0), excess: k.number(0.0) }
    }

    #[inline(always)]
    pub fn add(&mut self, term: V) {
        let term = term - self.excess;
        let total = self.total + term;
        self.excess = (total - self.total) - term;
        self.total = total;
    }
}

/// Running sums: plain over a few values, and compensated across those groups.
struct Tally<T: Real, S: Simd> {
    recent: [Vector<T, S>; 5],
    sums: [Compensated<Vector<T, S>>; 5],
    least: Vector<T, S>,
}

impl<T: Real, S: Simd> Tally<T, S> {
    #[inline(always)]
    fn new(k: &Tuned<T, S>) -> Self {
        Self { recent: [k.number(0.0); 5], sums: [Compensated::new(k); 5], least: k.number(f64::INFINITY) }
    }

    #[inline(always)]
    fn add(&mut self, k: &Tuned<T, S>, f: Vector<T, S>, weight: Vector<T, S>, v: Vector<T, S>) {
        let (share, [number, flux, second, enstrophy, entropy]) = (f * weight, &mut self.recent);
        *number += share;
        *flux = share.mul_add(v, *flux);
        *second = share.mul_add(v * v, *second);
        *enstrophy = share.mul_add(f, *enstrophy);
        *entropy = (-share.max(k.number(0.0))).mul_add(logarithm(k, f.abs()), *entropy);
    }

    #[inline(always)]
    fn settle(&mut self, k: &Tuned<T, S>) {
        for index in 0..5 {
            self.sums[index].add(std::mem::replace(&mut self.recent[index], k.number(0.0)));
        }
    }

    #[inline(always)]
    fn finish(self, k: &Tuned<T, S>) -> Sums {
        let mut sums = [k.block(self.least); SpeciesTotal::OVER_V];
        for index in 0..5 {
            sums[index] = k.block(self.sums[index].total);
        }
        sums
    }
}

/// ln m = 2 artanh((m - 1) / (m + 1)), by its series. Finite at zero.
#[inline(always)]
fn logarithm<T: Real, S: Simd>(k: &Tuned<T, S>, value: Vector<T, S>) -> Vector<T, S> {
    let [exponent, mantissa] = T::exponent_and_mantissa::<S>(value);
    let z = (mantissa - k.number(1.0)) / (mantissa + k.number(1.0));
    let mut series = k.number(2.0 / (2 * T::LOG_TERMS - 1) as f64);
    for term in (0..T::LOG_TERMS - 1).rev() {
        series = series.mul_add(z * z, k.number(2.0 / (2 * term + 1) as f64));
    }
    series.mul_add(z, exponent * k.number(std::f64::consts::LN_2))
}

/// The sums of nodal lines along v.
#[inline(always)]
pub(super) fn census<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    weights: &[f64],
    velocities: &[f64],
) -> Sums {
    const GROUP: usize = 32;
    let mut tally = Tally::new(k);
    for ((blocks, weights), velocities) in
        line.chunks(GROUP).zip(weights.chunks(GROUP)).zip(velocities.chunks(GROUP))
    {
        for ((block, &weight), &v) in blocks.iter().zip(weights).zip(velocities) {
            tally.add(k, k.load(block), k.number(weight), k.number(v));
            tally.least = tally.least.min(k.load(block));
        }
        tally.settle(k);
    }
    tally.finish(k)
}

/// The sums at one x node of a modal x cell, with v cells in the lanes. `inside` is the cell
/// `width` in real columns and zero in the padding.
#[inline(always)]
pub(super) fn modal_census<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    rows: &[Block],
    strips: Range<usize>,
    velocities: &[Block],
    inside: &[Block],
    node: usize,
    width: f64,
) -> Sums {
    let (basis, mut tally) = (&k.basis, Tally::new(k));
    for strip in strips {
        let mut in_v = [k.number(0.0); MAX_NODES];
        for (row, (a, b)) in modes(basis.n).enumerate() {
            in_v[b] = k
                .load(&rows[row * velocities.len() + strip])
                .mul_add(k.number(basis.to_nodes[node][a]), in_v[b]);
        }
        let inside = k.load(&inside[strip]);
        for (m, (xi, weight)) in basis.rule.pairs().enumerate() {
            let mut f = in_v[0];
            for b in 1..basis.n {
                f = in_v[b].mul_add(k.number(basis.to_nodes[m][b]), f);
            }
            tally.add(
                k,
                f,
                inside * k.number(0.5 * weight),
                k.load(&velocities[strip]) + k.number(0.5 * width * xi),
            );
            tally.least = k.moving(inside, false).select(tally.least.min(f), tally.least);
        }
        tally.settle(k);
    }
    tally.finish(k)
}

/// Σ f and Σ f v along a row.
#[inline(always)]
pub(super) fn row_moments<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    row: &[Block],
    velocities: &[Block],
) -> [Block; 2] {
    let [mut number, mut flux] = [k.number(0.0); 2];
    for (f, v) in row.iter().zip(velocities) {
        number += k.load(f);
        flux = k.load(f).mul_add(k.load(v), flux);
    }
    [k.block(number), k.block(flux)]
}
