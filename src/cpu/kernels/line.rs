//! A bundle of lines as a kernel sees it: cells of N blocks, a piece at a time.

use fearless_simd::prelude::*;

use super::prefetch::prefetch;
use super::simd::Real;
use super::{Tuned, transpose};
use crate::cpu::block::Block;
use crate::cpu::workers::TileColumn;

pub(crate) enum Line<'a, 'grid> {
    /// All in one piece. While it is worked through, half as many blocks from `ahead` are fetched.
    Contiguous { blocks: &'a mut [Block], ahead: *const Block },
    /// Along v, in the tiles from `first` on. A piece is as many cells as a block has lanes, which
    /// is N whole tiles. It is transposed into `buffer` and back without leaving the first-level
    /// cache, while the same tiles of the next column are fetched.
    Tiled { column: &'a mut TileColumn<'grid>, first: usize, cells: usize, buffer: &'a mut [Block] },
}

/// What to fetch while a piece is worked through.
pub(super) struct Ahead {
    next: *const Block,
    /// For each cell, a block of each of N tiles that lie this far apart. A contiguous line has no
    /// tiles, and fetches half a cell.
    tile_step: Option<usize>,
}

impl Ahead {
    /// Call once for each cell done.
    #[inline(always)]
    pub fn fetch<S: Simd, const N: usize>(&mut self, simd: S) {
        if let Some(step) = self.tile_step {
            for index in 0..N {
                prefetch::<S, false>(simd, self.next.wrapping_add(index * step));
            }
            self.next = self.next.wrapping_add(1);
        } else {
            for index in 0..N.div_ceil(2) {
                prefetch::<S, false>(simd, self.next.wrapping_add(index));
            }
            self.next = self.next.wrapping_byte_add(size_of::<[Block; N]>() / 2);
        }
    }
}

impl Line<'_, '_> {
    /// The cells in all, and in a piece.
    #[inline(always)]
    pub(super) fn cells<T: Real, const N: usize>(&self) -> (usize, usize) {
        match self {
            Self::Contiguous { blocks, .. } => (blocks.len() / N, blocks.len() / N),
            Self::Tiled { cells, .. } => (*cells, T::LANES),
        }
    }

    /// The cells of a piece. If they change, [`Line::close`] must follow.
    #[inline(always)]
    pub(super) fn open<T: Real, S: Simd, const N: usize>(
        &mut self,
        k: &Tuned<T, S>,
        piece: usize,
        backward: bool,
    ) -> (&mut [[Block; N]], Ahead) {
        match self {
            Self::Contiguous { blocks, ahead } => {
                (blocks.as_chunks_mut().0, Ahead { next: *ahead, tile_step: None })
            }
            Self::Tiled { column, first, cells, buffer } => {
                let (start, count) = (*first + piece * N, (*cells - piece * T::LANES).min(T::LANES));
                for tile in 0..(count * N).div_ceil(T::LANES) {
                    k.prefetch_tile(
                        column,
                        if backward { (start + tile).wrapping_sub(N) } else { start + tile + N },
                    );
                    transpose::tile(k, column.tile(start + tile), &mut buffer[tile * T::LANES..]);
                }
                let ahead = Ahead {
                    next: column.address(start).wrapping_add(T::LANES),
                    tile_step: Some(column.step()),
                };
                (&mut buffer.as_chunks_mut().0[..count], ahead)
            }
        }
    }

    #[inline(always)]
    pub(super) fn close<T: Real, S: Simd, const N: usize>(&mut self, k: &Tuned<T, S>, piece: usize) {
        if let Self::Tiled { column, first, cells, buffer } = self {
            for tile in 0..((*cells - piece * T::LANES).min(T::LANES) * N).div_ceil(T::LANES) {
                transpose::tile(k, &buffer[tile * T::LANES..], column.tile(*first + piece * N + tile));
            }
        }
    }
}
