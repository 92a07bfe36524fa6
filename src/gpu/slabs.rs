//! Tracks which GPU buffer holds each slab of f, and of any other array of its size.
//!
//! A shift cannot work in place, so it writes a slab into a *spare* buffer. The slab's old buffer is the next spare, as soon
//! as no neighbour has still to read it. Three spares are enough for any number of slabs.

use crate::paper::StateArray;

/// A stream cannot work in place, and needs three spare buffers: for the slab being written, for the slab before it, and for slab 0, whose
/// old values the last slab reads across the periodic boundary.
pub(super) const MOST_SPARES: usize = 3;

pub(super) struct SlabMap {
    /// For each array of the size of f, the index of the buffer that holds each slab. The list for f ends with any halo from other ranks.
    buffers: Vec<Vec<usize>>,
    spares: Vec<usize>,
    /// For each slab, whether the stream under way has written its new f yet, and whether the old f is still needed.
    progress: Vec<Progress>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    /// A stream has written the slab's new f to the buffer with this index, and a neighbouring slab may still need the old f.
    Written(usize),
    Done,
}

impl SlabMap {
    /// The GPU buffers are numbered in this order: the slabs of each array of f's size, and then the spare buffers that shifts write to.
    pub fn new(arrays: usize, slabs: usize, spares: usize) -> Self {
        Self {
            buffers: (0..arrays).map(|array| (array * slabs..).take(slabs).collect()).collect(),
            spares: (arrays * slabs..).take(spares).collect(),
            progress: vec![Progress::Waiting; slabs],
        }
    }

    pub fn buffer(&self, array: StateArray, slab: usize) -> usize {
        self.buffers[array.0][slab]
    }

    pub fn set_halo(&mut self, buffer: usize) {
        let state = &mut self.buffers[StateArray::STATE.0];
        state.truncate(self.progress.len());
        state.push(buffer);
    }

    /// The index of a buffer that holds no slab at present, into which the next shift is to write its result.
    pub fn spare(&self) -> usize {
        *self.spares.last().expect("a scheme with shifts has spares")
    }

    /// Makes the spare buffer, into which a shift has just written a slab, that slab's own buffer. No other slab may still need the old values.
    pub fn replace(&mut self, slab: usize) {
        let spare = self.spares.len() - 1;
        std::mem::swap(&mut self.spares[spare], &mut self.buffers[StateArray::STATE.0][slab]);
    }

    /// Notes that a stream has written a slab's new f to a spare buffer. The slab's old buffer becomes a spare once both
    /// neighbouring slabs have read it.
    pub fn streamed(&mut self, slab: usize) {
        let state = &mut self.buffers[StateArray::STATE.0];
        let count = state.len();
        self.progress[slab] = Progress::Written(self.spares.pop().expect("a stream has written the spare"));
        for own in [slab + count - 1, slab, slab + 1].map(|index| index % count) {
            let is_needed = [own + count - 1, own + 1]
                .iter()
                .any(|other| self.progress.get(other % count) == Some(&Progress::Waiting));
            if let (Some(&Progress::Written(new)), false) = (self.progress.get(own), is_needed) {
                self.spares.push(std::mem::replace(&mut state[own], new));
                self.progress[own] = Progress::Done;
            }
        }
        if self.progress.iter().all(|&progress| progress == Progress::Done) {
            self.progress.fill(Progress::Waiting);
        }
    }
}
