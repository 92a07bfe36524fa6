//! Transposes tiles into lines along velocity, with a node of space in each lane, and back.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::{Part, Real};
use crate::cpu::{Block, MAX_LANES, TileColumn};

/// Transposes the tiles of some strips into a `line` along velocity.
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

/// Transposes a `line` of f along velocity back into its tiles. The tiles are prefetched only if they are many, since a few are still in cache.
#[inline(always)]
pub(super) fn scatter<T: Real, S: Simd>(
    k: &Tuned<T, S>,
    line: &[Block],
    column: &mut TileColumn,
    strips: Range<usize>,
) {
    for (strip, from) in strips.zip(line.chunks_exact(T::LANES)) {
        if column.tiles() > 128 {
            k.prefetch_tile(column, strip + 4);
        }
        tile(k, from, column.tile(strip));
    }
}

/// Transposes one square of as many blocks as a block has lanes.
#[inline(always)]
pub(super) fn tile<T: Real, S: Simd>(k: &Tuned<T, S>, from: &[Block], to: &mut [Block]) {
    let from = &from[..T::LANES];
    let to = &mut to[..T::LANES];
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = k.simd.level().as_avx512() {
        return if T::LANES == 8 { wide::doubles(avx512, from, to) } else { wide::singles(avx512, from, to) };
    } else if let Some(avx2) = k.simd.level().as_avx2() {
        return if T::LANES == 8 { x86::doubles(avx2, from, to) } else { x86::singles(avx2, from, to) };
    }
    let width = Part::<T, S>::LEN;
    for down in 0..Tuned::<T, S>::PARTS {
        for across in 0..Tuned::<T, S>::PARTS {
            let mut rows = [k.small(0.0); MAX_LANES];
            for row in 0..width {
                rows[row] = k.part(&from[down * width + row], across);
            }
            // Each perfect shuffle turns one bit of a value's row index into a bit of its lane index.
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

/// Transposes for AVX-512. Moves within quarters of a register, and then of whole quarters, take half the time of general shuffles.
#[cfg(target_arch = "x86_64")]
mod wide {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::Block;

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn doubles(_avx512: Avx512, from: &[Block], to: &mut [Block]) {
            let mut rows = [_mm512_setzero_pd(); 8];
            for pair in 0..4 {
                let a = cast(from[2 * pair]);
                let b = cast(from[2 * pair + 1]);
                (rows[pair], rows[4 + pair]) = (_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
            }
            for _ in 0..2 {
                let before = rows;
                for pair in 0..4 {
                    let a = before[2 * pair];
                    let b = before[2 * pair + 1];
                    (rows[pair], rows[4 + pair]) =
                        (_mm512_shuffle_f64x2::<0x88>(a, b), _mm512_shuffle_f64x2::<0xdd>(a, b));
                }
            }
            for row in 0..8 {
                to[row] = cast(rows[row]);
            }
        }
    );

    fearless_simd::kernel!(
        #[inline(always)]
        pub fn singles(_avx512: Avx512, from: &[Block], to: &mut [Block]) {
            let mut rows = [_mm512_setzero_ps(); 16];
            for four in 0..4 {
                let row = |row: usize| cast(from[4 * four + row]);
                let low = (_mm512_unpacklo_ps(row(0), row(1)), _mm512_unpacklo_ps(row(2), row(3)));
                let high = (_mm512_unpackhi_ps(row(0), row(1)), _mm512_unpackhi_ps(row(2), row(3)));
                for (first, (a, b)) in [(four, low), (8 + four, high)] {
                    (rows[first], rows[4 + first]) =
                        (_mm512_shuffle_ps::<0x44>(a, b), _mm512_shuffle_ps::<0xee>(a, b));
                }
            }
            for _ in 0..2 {
                let before = rows;
                for pair in 0..8 {
                    let a = before[2 * pair];
                    let b = before[2 * pair + 1];
                    (rows[pair], rows[8 + pair]) =
                        (_mm512_shuffle_f32x4::<0x88>(a, b), _mm512_shuffle_f32x4::<0xdd>(a, b));
                }
            }
            for row in 0..16 {
                to[row] = cast(rows[row]);
            }
        }
    );
}

/// Transposes for AVX2. Loading half registers makes the load unit do the moves across halves, and leaves the shuffle
/// unit only the cheap moves within a half.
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
                    let a = _mm256_set_m128d(quarter(2), quarter(0));
                    let b = _mm256_set_m128d(quarter(3), quarter(1));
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
                    let low = _mm256_unpacklo_ps(rows(0), rows(1));
                    let high = _mm256_unpackhi_ps(rows(0), rows(1));
                    let next_low = _mm256_unpacklo_ps(rows(2), rows(3));
                    let next_high = _mm256_unpackhi_ps(rows(2), rows(3));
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
