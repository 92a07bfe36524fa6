//! Hints to the cache.

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::Real;
use crate::cpu::block::Block;
use crate::cpu::workers::TileColumn;

/// Asks for the cache line at an address, which need not be valid: into the first level if it is
/// needed `SOON`, and otherwise into the second.
#[inline(always)]
pub(super) fn prefetch<S: Simd, const SOON: bool>(simd: S, address: *const Block) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        fearless_simd::kernel!(
            #[inline(always)]
            fn hint(_sse2: Sse2, address: *const Block, soon: bool) {
                if soon {
                    _mm_prefetch::<_MM_HINT_T0>(address.cast())
                } else {
                    _mm_prefetch::<_MM_HINT_T1>(address.cast())
                }
            }
        );
        if let Some(sse2) = simd.level().as_sse2() {
            hint(sse2, address, SOON);
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, address);
}

impl<T: Real, S: Simd> Tuned<T, S> {
    /// Asks for a tile, which need not exist. Tiles lie too far apart for the hardware to foresee.
    #[inline(always)]
    pub(super) fn prefetch_tile(&self, column: &TileColumn, tile: usize) {
        for row in 0..T::LANES {
            prefetch::<S, true>(self.simd, column.address(tile).wrapping_add(row));
        }
    }
}
