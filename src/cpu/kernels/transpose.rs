//! Turns tiles into lines along v, and back.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::{Part, Real};
use crate::cpu::block::{Block, MAX_LANES};
use crate::cpu::workers::TileColumn;

/// Copies whole lines out of some strips.
#[inline(always)]
pub(super) fn gather<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    column: &mut TileColumn,
    strips: Range<usize>,
    line: &mut [Block],
) {
    for (strip, to) in strips.zip(line.chunks_exact_mut(T::LANES)) {
        k.prefetch_tile(column, strip + 4);
        tile(k, column.tile(strip), to);
    }
}

#[inline(always)]
pub(super) fn scatter<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    column: &mut TileColumn,
    strips: Range<usize>,
) {
    for (strip, from) in strips.zip(line.chunks_exact(T::LANES)) {
        k.prefetch_tile(column, strip + 4);
        tile(k, from, column.tile(strip));
    }
}

/// Transposes one square of as many blocks as a block has lanes.
#[inline(always)]
pub(super) fn tile<T: Real, S: Simd>(k: &Tuned<T, S>, from: &[Block], to: &mut [Block]) {
    let (from, to) = (&from[..T::LANES], &mut to[..T::LANES]);
    // AVX-512 offers AVX2 too, but does better at its full width below.
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = k.simd.level().as_avx2().filter(|_| Tuned::<T, S>::PARTS == 2) {
        return if T::LANES == 8 { x86::doubles(avx2, from, to) } else { x86::singles(avx2, from, to) };
    }
    let width = Part::<T, S>::LEN;
    for down in 0..Tuned::<T, S>::PARTS {
        for across in 0..Tuned::<T, S>::PARTS {
            let mut rows = [k.small(0.0); MAX_LANES];
            for row in 0..width {
                rows[row] = k.part(&from[down * width + row], across);
            }
            // Each perfect shuffle turns one bit of the row's number into one of the lane's.
            for _ in 0..width.ilog2() {
                let before = rows;
                for row in 0..width / 2 {
                    (rows[2 * row], rows[2 * row + 1]) = before[row].interleave(before[row + width / 2]);
                }
            }
            for row in 0..width {
                k.set_part(&mut to[across * width + row], down, rows[row]);
            }
        }
    }
}

/// Loading half registers does the moves across lanes in the load unit, and leaves the shuffle
/// unit only the cheap ones within lanes.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use bytemuck::{cast_mut, cast_ref};

    use super::Block;

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn doubles(_avx2: Avx2, from: &[Block], to: &mut [Block]) {
            for pair in 0..4 {
                for half in 0..2 {
                    let quarter = |row: usize| cast_ref::<Block, [__m128d; 4]>(&from[4 * half + row])[pair];
                    let (a, b) =
                        (_mm256_set_m128d(quarter(2), quarter(0)), _mm256_set_m128d(quarter(3), quarter(1)));
                    cast_mut::<Block, [__m256d; 2]>(&mut to[2 * pair])[half] = _mm256_unpacklo_pd(a, b);
                    cast_mut::<Block, [__m256d; 2]>(&mut to[2 * pair + 1])[half] = _mm256_unpackhi_pd(a, b);
                }
            }
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn singles(_avx2: Avx2, from: &[Block], to: &mut [Block]) {
            for four in 0..4 {
                for half in 0..2 {
                    let quarter = |row: usize| cast_ref::<Block, [__m128; 4]>(&from[8 * half + row])[four];
                    let rows = |row: usize| _mm256_set_m128(quarter(row + 4), quarter(row));
                    let (low, high) =
                        (_mm256_unpacklo_ps(rows(0), rows(1)), _mm256_unpackhi_ps(rows(0), rows(1)));
                    let (next_low, next_high) =
                        (_mm256_unpacklo_ps(rows(2), rows(3)), _mm256_unpackhi_ps(rows(2), rows(3)));
                    let columns = [
                        _mm256_shuffle_ps::<0x44>(low, next_low),
                        _mm256_shuffle_ps::<0xee>(low, next_low),
                        _mm256_shuffle_ps::<0x44>(high, next_high),
                        _mm256_shuffle_ps::<0xee>(high, next_high),
                    ];
                    for row in 0..4 {
                        cast_mut::<Block, [__m256; 2]>(&mut to[4 * four + row])[half] = columns[row];
                    }
                }
            }
        }
    );
}
