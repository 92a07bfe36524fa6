//! Prefetching: hints that bring blocks into the cache before a kernel reads them.

use fearless_simd::prelude::*;

use super::Tuned;
use super::simd::Real;
use crate::cpu::{Block, TileColumn};

/// Prefetches the cache line at an address, which need not be valid: into the first level if it is needed `SOON`, and
/// otherwise into the second.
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

/// Hides a pointer's origin from the compiler. In a loop over several arrays with one stride, the compiler would
/// otherwise keep a register for every sum of an array and an offset, and run out of registers.
#[inline(always)]
#[allow(unsafe_code, unused_mut)]
pub(super) fn opaque(mut pointer: *mut Block) -> *mut Block {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is only a comment, and executes nothing.
    unsafe {
        std::arch::asm!("/* {0} */", inout(reg) pointer, options(pure, readonly, nostack, preserves_flags))
    };
    pointer
}

/// The addresses to prefetch while a kernel works through a line: for each cell, as many addresses as the cell has nodes.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    next: *mut Block,
    /// The bytes between the addresses that are prefetched for one cell, and from one cell's first such address to the next cell's.
    apart: usize,
    advance: isize,
}

impl Ahead {
    /// A cursor that prefetches contiguous blocks from `next` on: one for every `done` blocks (a power of two) that a kernel processes, n to a cell.
    #[inline(always)]
    pub fn run(next: *const Block, n: usize, done: usize) -> Self {
        let apart = size_of::<Block>() >> done.ilog2();
        Self { next: next.cast_mut(), apart, advance: (n * apart) as isize }
    }

    /// A cursor that prefetches a line of f from `next` on. The line's nodes lie `apart` blocks from one another, and its cells `advance` blocks.
    #[inline(always)]
    pub(super) fn spaced(next: *const Block, apart: usize, advance: isize) -> Self {
        Self {
            next: next.cast_mut(),
            apart: apart * size_of::<Block>(),
            advance: advance * size_of::<Block>() as isize,
        }
    }

    /// A copy of this prefetch cursor that advances by several `cells` at a time, for a loop that takes that many at once.
    #[inline(always)]
    pub(super) fn in_steps_of(self, cells: usize) -> Self {
        Self { advance: self.advance * cells as isize, ..self }
    }

    /// Moves this prefetch cursor to the address that a `copy` of it has reached.
    #[inline(always)]
    pub(super) fn skip_to(&mut self, copy: Self) {
        self.next = copy.next;
    }

    /// Prefetches N addresses, one for each node of a cell, and advances this cursor by one cell.
    #[inline(always)]
    pub(super) fn fetch<S: Simd, const N: usize>(&mut self, simd: S) {
        for index in 0..N {
            prefetch::<S, false>(simd, self.next.wrapping_byte_add(index * self.apart));
        }
        self.next = opaque(self.next.wrapping_byte_offset(self.advance));
    }
}

impl<T: Real, S: Simd> Tuned<T, S> {
    /// Prefetches a tile, which need not exist. Tiles lie too far apart for the hardware's prefetcher.
    #[inline(always)]
    pub(super) fn prefetch_tile(&self, column: &TileColumn, tile: usize) {
        for row in 0..T::LANES {
            prefetch::<S, true>(self.simd, column.address(tile).wrapping_add(row));
        }
    }

    /// Prefetches the next bundle's tile in the strip with index `tile`, into the second-level cache.
    #[inline(always)]
    pub(super) fn prefetch_next_tile(&self, column: &TileColumn, tile: usize) {
        for row in T::LANES..2 * T::LANES {
            prefetch::<S, false>(self.simd, column.address(tile).wrapping_add(row));
        }
    }
}
