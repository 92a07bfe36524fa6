//! Hints to the cache.

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::Real;
use crate::cpu::{Block, TileColumn};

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

/// Hides where a pointer came from. In a loop over several arrays with one stride, the compiler would otherwise keep a
/// register for every sum of the two, and run out of them.
#[inline(always)]
#[allow(unsafe_code, unused_mut)]
pub(super) fn opaque(mut pointer: *mut Block) -> *mut Block {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) pointer, options(pure, readonly, nostack, preserves_flags))
    };
    pointer
}

/// What to fetch while a line is worked through: for each cell, as many places as it has nodes.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    next: *mut Block,
    /// The bytes between those places, and from one cell's first to the next one's.
    apart: usize,
    advance: isize,
}

impl Ahead {
    /// The blocks from `next` on, one for so many that are `done`, which is a power of two, where a cell has n.
    #[inline(always)]
    pub fn run(next: *const Block, n: usize, done: usize) -> Self {
        let apart = size_of::<Block>() >> done.ilog2();
        Self { next: next.cast_mut(), apart, advance: (n * apart) as isize }
    }

    /// With both distances in blocks.
    #[inline(always)]
    pub(super) fn spaced(next: *const Block, apart: usize, advance: isize) -> Self {
        Self {
            next: next.cast_mut(),
            apart: apart * size_of::<Block>(),
            advance: advance * size_of::<Block>() as isize,
        }
    }

    /// The same places, for a loop that takes so many cells at once.
    #[inline(always)]
    pub(super) fn in_steps_of(self, cells: usize) -> Self {
        Self { advance: self.advance * cells as isize, ..self }
    }

    /// Goes on from where a copy has got to.
    #[inline(always)]
    pub(super) fn skip_to(&mut self, copy: Self) {
        self.next = copy.next;
    }

    /// Call once for each cell done.
    #[inline(always)]
    pub(super) fn fetch<S: Simd, const N: usize>(&mut self, simd: S) {
        for index in 0..N {
            prefetch::<S, false>(simd, self.next.wrapping_byte_add(index * self.apart));
        }
        self.next = opaque(self.next.wrapping_byte_offset(self.advance));
    }
}

impl<T: Real, S: Simd> Tuned<T, S> {
    /// Asks for a tile, which need not exist. Tiles lie too far apart for the hardware to foresee.
    #[inline(always)]
    pub(super) fn prefetch_tile(&self, column: &TileColumn, tile: usize) {
        for row in 0..T::LANES {
            prefetch::<S, true>(self.simd, column.address(tile).wrapping_add(row));
        }
    }

    /// Asks for the same tile of the next column, for later.
    #[inline(always)]
    pub(super) fn prefetch_next_tile(&self, column: &TileColumn, tile: usize) {
        for row in T::LANES..2 * T::LANES {
            prefetch::<S, false>(self.simd, column.address(tile).wrapping_add(row));
        }
    }
}
