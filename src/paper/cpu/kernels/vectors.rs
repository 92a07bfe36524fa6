//! The dot products and linear combinations of GMRES, on arrays of the size of f.

use fearless_simd::prelude::*;

use crate::cpu::Block;
use crate::cpu::kernels::Tuned;
use crate::cpu::kernels::simd::Real;

/// Σ a × b × weight in each lane, over every `step`-th block. The `weights` repeat.
#[inline(always)]
pub(crate) fn dot<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    a: &[Block],
    b: &[Block],
    step: usize,
    weights: &[Block],
) -> Block {
    let mut sum = k.number(0.0);
    let mut at = 0;
    let mut turn = 0;
    let b = &b[..a.len()];
    while at < a.len() {
        sum = (k.load(&a[at]) * k.load(&weights[turn])).mul_add(k.load(&b[at]), sum);
        at += step;
        turn = if turn + 1 == weights.len() { 0 } else { turn + 1 };
    }
    k.block(sum)
}

/// `out` = factor × `f`, plus the old `out` if `keep`. There is one factor, or one for each block.
#[inline(always)]
pub(crate) fn combine<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    out: &mut [Block],
    keep: bool,
    factors: &[Block],
    f: &[Block],
) {
    if let ([factor], true) = (factors, keep) {
        let factor = k.load(factor);
        for (out, f) in out.iter_mut().zip(f) {
            *out = k.block(factor.mul_add(k.load(f), k.load(out)));
        }
        return;
    }
    let step = usize::from(factors.len() > 1);
    for (at, (out, f)) in out.iter_mut().zip(f).enumerate() {
        let old = if keep { k.load(out) } else { k.number(0.0) };
        *out = k.block(k.load(&factors[at * step]).mul_add(k.load(f), old));
    }
}

#[inline(always)]
pub(crate) fn sum_lanes<T: Real, S: Simd>(k: &Tuned<T, S>, blocks: &[Block], sums: &mut [f64]) {
    for (sum, block) in sums.iter_mut().zip(blocks) {
        *sum = k.load(block).reduce_sum().into();
    }
}
