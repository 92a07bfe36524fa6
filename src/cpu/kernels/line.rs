//! Lines of f as a kernel sees them: one line to a lane, in cells of N blocks, either contiguous or transposed from tiles a few cells at a time.

use fearless_simd::prelude::*;

use super::prefetch::Ahead;
use super::simd::Real;
use super::{Tuned, transpose};
use crate::config::MAX_VELOCITIES;
use crate::cpu::{Block, TileColumn};

pub(crate) enum Line<'a, 'grid> {
    /// A line of f that is contiguous in memory. For every two blocks that a kernel processes, it prefetches one of later work, from `ahead` on.
    Contiguous { blocks: &'a mut [Block], ahead: *const Block },
    /// A line along v, in the tiles from `first` on. It is taken in pieces of as many cells as a block has lanes, which is N whole tiles. Each
    /// piece is transposed into `buffer` and back within the first-level cache, while the same tiles of the next bundle are prefetched.
    Tiled { column: &'a mut TileColumn<'grid>, first: usize, cells: usize, buffer: &'a mut [Block] },
}

/// The strides of a set of equally spaced lines of f within an array of blocks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spacing {
    pub lines: usize,
    /// The distance in blocks from one line to the next.
    pub apart: usize,
    pub nodes: usize,
    /// The distance in blocks from one node of a line to the next.
    pub stride: usize,
}

impl Spacing {
    pub fn of_one_line(nodes: usize, stride: usize) -> Self {
        Self { lines: 1, apart: 0, nodes, stride }
    }

    /// The lines along an `axis` of a C-order array with one or two axes, which have these `counts` of nodes.
    pub fn along(counts: &[usize], axis: usize) -> Self {
        match (counts, axis) {
            (&[rows, columns], 0) => Self { lines: columns, apart: 1, nodes: rows, stride: columns },
            (&[rows, columns], _) => Self { lines: rows, apart: columns, nodes: columns, stride: 1 },
            _ => Self::of_one_line(counts[0], 1),
        }
    }

    /// Calls `visit` with each line. A line whose blocks are not contiguous is copied into `buffer`, and back afterwards.
    pub fn for_each_line(
        self,
        blocks: &mut [Block],
        buffer: &mut [Block],
        mut visit: impl FnMut(&mut [Block]),
    ) {
        let Self { lines, apart, nodes, stride } = self;
        for index in 0..lines {
            let blocks = &mut blocks[index * apart..];
            if stride == 1 {
                visit(&mut blocks[..nodes]);
            } else {
                let line = &mut buffer[..nodes];
                line.iter_mut().zip(blocks.chunks(stride)).for_each(|(block, row)| *block = row[0]);
                visit(line);
                line.iter().zip(blocks.chunks_mut(stride)).for_each(|(block, row)| row[0] = *block);
            }
        }
    }
}

/// One line along an axis of velocity, in the transposed copy of a species' f that a kick works on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct VelocityLine {
    pub start: usize,
    /// The line's velocities along the axes of velocity that it does not run along, in the order of those axes.
    pub across: [f64; MAX_VELOCITIES - 1],
    /// The line's quadrature weight in an integral over the axes of velocity that it does not run along.
    pub weight: f64,
}

impl Line<'_, '_> {
    /// The number of cells in the line of f, and the number in each piece that a kernel works on. A line in tiles is transposed piece by piece.
    #[inline(always)]
    pub(super) fn cells<T: Real, const N: usize>(&self) -> (usize, usize) {
        match self {
            Self::Contiguous { blocks, .. } => (blocks.len() / N, blocks.len() / N),
            Self::Tiled { cells, .. } => (*cells, T::LANES),
        }
    }

    /// Gives access to the cells of one `piece` of the line, transposed from tiles if need be, and returns addresses to
    /// prefetch meanwhile. [`Line::close`] writes back any changes. Two neighbouring pieces can be open at once.
    #[inline(always)]
    pub(super) fn open<T: Real, S: Simd, const N: usize>(
        &mut self,
        k: &Tuned<T, S>,
        piece: usize,
        backward: bool,
    ) -> (&mut [[Block; N]], Ahead) {
        if let Self::Tiled { column, first, cells, buffer } = self {
            for tile in 0..((*cells - piece * T::LANES).min(T::LANES) * N).div_ceil(T::LANES) {
                let place = *first + piece * N + tile;
                k.prefetch_tile(column, if backward { place.wrapping_sub(N) } else { place + N });
                transpose::tile(k, column.tile(place), &mut buffer[(piece % 2 * N + tile) * T::LANES..]);
            }
        }
        self.opened::<T, N>(piece)
    }

    #[inline(always)]
    pub(super) fn opened<T: Real, const N: usize>(&mut self, piece: usize) -> (&mut [[Block; N]], Ahead) {
        match self {
            Self::Contiguous { blocks, ahead } => (blocks.as_chunks_mut().0, Ahead::run(*ahead, N, 2)),
            Self::Tiled { column, first, cells, buffer } => {
                let next = column.address(*first + piece * N).wrapping_add(T::LANES);
                let count = (*cells - piece * T::LANES).min(T::LANES);
                (
                    &mut buffer.as_chunks_mut().0[piece % 2 * T::LANES..][..count],
                    Ahead::spaced(next, column.step(), 1),
                )
            }
        }
    }

    #[inline(always)]
    pub(super) fn close<T: Real, S: Simd, const N: usize>(&mut self, k: &Tuned<T, S>, piece: usize) {
        if let Self::Tiled { column, first, cells, buffer } = self {
            for tile in 0..((*cells - piece * T::LANES).min(T::LANES) * N).div_ceil(T::LANES) {
                let from = &buffer[(piece % 2 * N + tile) * T::LANES..];
                transpose::tile(k, from, column.tile(*first + piece * N + tile));
            }
        }
    }
}
