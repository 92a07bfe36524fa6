//! Integrals over velocity of an f that is stored as Legendre coefficients.

use fearless_simd::prelude::*;

use crate::cpu::Block;
use crate::cpu::kernels::moments::{Sums, Weights, across_lanes, add_to_totals, count, no_sums, no_totals};
use crate::cpu::kernels::simd::Real;
use crate::cpu::kernels::{Degree, Tuned};
use crate::grid::MAX_NODES;
use crate::paper::modal::{mode_index, modes};

/// The diagnostics' integrals over velocity, such as density and entropy, at one x node of a cell of Legendre modes. `width` is Δv.
#[inline(always)]
pub(crate) fn integrals<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    strips: &[Block],
    weights: &[Weights],
    node: usize,
    width: f64,
) -> Sums {
    let basis = &k.basis;
    let mut totals = no_totals(k);
    for (blocks, weights) in strips.chunks_exact(basis.n * (basis.n + 1) / 2).zip(weights) {
        let mut tally = no_sums(k);
        for part in 0..Tuned::<T, S>::PARTS {
            let mut in_v = [k.small(0.0); MAX_NODES];
            for (row, (a, b)) in modes(basis.n).enumerate() {
                in_v[b] = k.part(&blocks[row], part).mul_add(k.small(basis.to_nodes[node][a]), in_v[b]);
            }
            for (m, (xi, weight)) in basis.rule.pairs().enumerate() {
                let mut f = in_v[0];
                for b in 1..basis.n {
                    f = in_v[b].mul_add(k.small(basis.to_nodes[m][b]), f);
                }
                let weight = k.part(&weights.of_density, part) * k.small(0.5 * weight);
                count(k, &mut tally, f, weight, k.part(&weights.v, part) + k.small(0.5 * width * xi));
            }
        }
        add_to_totals::<T, S>(&mut totals, tally);
    }
    across_lanes::<T, S>(&totals)
}

/// The Legendre coefficients in x of the density ∫f dv and of the particle flux ∫v f dv, in one x cell.
#[inline(always)]
pub(crate) fn moments<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    strips: &[Block],
    weights: &[Weights],
    width: f64,
) -> [[f64; 2]; MAX_NODES] {
    let mut sums = [[k.small(0.0); 3]; N];
    for (modes, weights) in strips.chunks_exact(N * (N + 1) / 2).zip(weights) {
        for part in 0..Tuned::<T, S>::PARTS {
            for (a, [mean, moving, slope]) in sums.iter_mut().enumerate() {
                let f = k.part(&modes[mode_index(N, a, 0)], part);
                *mean += f;
                *moving = f.mul_add(k.part(&weights.v, part), *moving);
                if a + 1 < N {
                    *slope += k.part(&modes[mode_index(N, a, 1)], part);
                }
            }
        }
    }
    let mut moments = [[0.0; 2]; MAX_NODES];
    for a in 0..N {
        let [mean, moving, slope]: [f64; 3] =
            [sums[a][0].reduce_sum().into(), sums[a][1].reduce_sum().into(), sums[a][2].reduce_sum().into()];
        moments[a] = [width * mean, width * (moving + width / 6.0 * slope)];
    }
    moments
}
