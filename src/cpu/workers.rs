//! Shares the pieces of an operation among threads.
//!
//! The pieces are fixed by the grid and each piece is computed by one thread alone, so no result depends on how many threads there are.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::ThreadPool;
use rayon::prelude::*;

use super::gyration::Fluid;
use super::{Block, BlockArray};
use crate::Result;

pub(crate) struct Scratch {
    /// Room for lines of f that are copied out of the state, such as a bundle's transposed lines along velocity.
    pub line: BlockArray,
    pub spare: BlockArray,
    /// Room for a contiguous copy of a line whose blocks lie apart, and for one more such line.
    pub across: BlockArray,
    /// The coefficients of an advection along velocity: one set for each species, or for each line of a shear.
    pub stencils: BlockArray,
    /// The working space of Dougherty's operator, or the intermediate values of a source's formula.
    pub work: BlockArray,
    /// In a kick, the density, flux and velocity map of every species at the bundle's first node, then at its next node, and so on.
    pub fluids: Vec<Fluid>,
}

pub(crate) struct Workers {
    pool: Option<Arc<ThreadPool>>,
    scratch: Vec<Mutex<Scratch>>,
}

type Task<'a, T> = &'a (dyn Fn(usize, &mut [T], &mut Scratch) + Sync);
pub(super) type ColumnTask<'a, T, const K: usize> =
    &'a (dyn Fn(usize, [TileColumn; K], &mut [T], &mut Scratch) + Sync);

impl Workers {
    /// Gives each thread scratch arrays of these numbers of blocks. Without a pool, the calling thread does all the work.
    pub fn new(pool: Option<Arc<ThreadPool>>, [line, across, stencils, work]: [usize; 4]) -> Result<Self> {
        let threads = pool.as_ref().map_or(1, |pool| pool.current_num_threads());
        let scratch = |_| {
            Ok(Mutex::new(Scratch {
                line: BlockArray::new(line)?,
                spare: BlockArray::new(line)?,
                across: BlockArray::new(across)?,
                stencils: BlockArray::new(stencils)?,
                work: BlockArray::new(work)?,
                fluids: Vec::new(),
            }))
        };
        Ok(Self { scratch: (0..threads).map(scratch).collect::<Result<_>>()?, pool })
    }

    /// Lengthens each thread's two scratch buffers for lines of f to at least this many `blocks`.
    pub fn reserve(&mut self, blocks: usize) -> Result<()> {
        for scratch in &mut self.scratch {
            let Scratch { line, spare, .. } = scratch.get_mut().unwrap_or_else(PoisonError::into_inner);
            if line.len() < blocks {
                (*line, *spare) = (BlockArray::new(blocks)?, BlockArray::new(blocks)?);
            }
        }
        Ok(())
    }

    pub fn threads(&self) -> usize {
        self.scratch.len()
    }

    /// Cuts `data` into pieces of a `size`, and runs `task` on each piece with its index.
    pub fn chunks<T: Send>(&self, data: &mut [T], size: usize, task: Task<T>) {
        let run = |thread: usize, first: usize, pieces: &mut [T]| {
            #[cfg(target_arch = "x86_64")]
            let _flushed = super::denormals::Flushed::new();
            let mut scratch = self.scratch[thread].lock().unwrap_or_else(PoisonError::into_inner);
            (first..)
                .zip(pieces.chunks_mut(size))
                .for_each(|(index, piece)| task(index, piece, &mut scratch));
        };
        let Some(pool) = &self.pool else { return run(0, 0, data) };
        let grain = (data.len() / size / (16 * self.scratch.len())).max(1);
        pool.install(|| {
            data.par_chunks_mut(size * grain).with_max_len(1).enumerate().for_each(|(group, pieces)| {
                run(pool.current_thread_index().unwrap_or(0), group * grain, pieces)
            });
        });
    }

    /// Cuts the array `side` into pieces of a `size`, and runs `task` on each in parallel. Piece i also gets the i-th bundle
    /// of each array in `grids`: the blocks from i × `width` to (i + 1) × `width` within every `step` blocks.
    pub fn columns<T: Send, const K: usize>(
        &self,
        grids: [&mut [Block]; K],
        (width, step): (usize, usize),
        side: &mut [T],
        size: usize,
        task: ColumnTask<T, K>,
    ) {
        assert!(side.len().div_ceil(size) * width <= step, "columns must not overlap");
        let firsts = grids.map(|grid| TileColumn {
            start: grid.as_mut_ptr(),
            tiles: grid.len() / step,
            width,
            step,
            grid: PhantomData,
        });
        self.chunks(side, size, &|index, side, scratch| {
            let columns = firsts
                .each_ref()
                .map(|first| TileColumn { start: first.start.wrapping_add(index * width), ..*first });
            task(index, columns, side, scratch);
        });
    }
}

/// Exclusive access to equally spaced tiles of an array, which a slice cannot express.
pub(crate) struct TileColumn<'a> {
    start: *mut Block,
    tiles: usize,
    width: usize,
    step: usize,
    grid: PhantomData<&'a mut [Block]>,
}

#[allow(unsafe_code)]
// SAFETY: a shared reference to a `TileColumn` gives no access to the blocks that it points to.
unsafe impl Sync for TileColumn<'_> {}

impl TileColumn<'_> {
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn tile(&mut self, index: usize) -> &mut [Block] {
        assert!(index < self.tiles);
        // SAFETY: `Workers::columns` borrows the array exclusively, hands each `TileColumn` to one task, and checks that they
        // all fit side by side within `step` blocks. So this tile is in bounds, and no other reference covers it.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(index * self.step), self.width) }
    }

    /// The address of a tile, which need not exist, for prefetching.
    #[inline(always)]
    pub fn address(&self, index: usize) -> *const Block {
        self.start.wrapping_add(index.wrapping_mul(self.step))
    }

    #[inline(always)]
    pub fn tiles(&self) -> usize {
        self.tiles
    }

    #[inline(always)]
    pub fn step(&self) -> usize {
        self.step
    }
}
