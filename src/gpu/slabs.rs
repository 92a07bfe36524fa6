//! Which buffer holds each slab of each array.
//!
//! A shift cannot work in place, so it writes a slab into a *spare* buffer. The slab's old buffer is the next spare, as soon
//! as no neighbour has still to read it. Three spares are enough for any number of slabs.

use crate::paper::StateArray;

/// A stream needs three spares: for the slab being written, for the slab before it, and for the first slab, whose old values the last
/// needs.
pub(super) const MOST_SPARES: usize = 3;

pub(super) struct SlabMap {
    /// For each array, the buffer of each slab. A halo's buffer follows the buffers of f.
    buffers: Vec<Vec<usize>>,
    spares: Vec<usize>,
    /// For each slab, how far the present stream has come.
    progress: Vec<Progress>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    /// The slab's new values are in this buffer, and a neighbour may still need the old values.
    Written(usize),
    Done,
}

impl SlabMap {
    /// The buffers are numbered in this order: the slabs of each array, and then the spares.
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

    /// Says which buffer holds a subdomain's halo.
    pub fn set_halo(&mut self, buffer: usize) {
        let state = &mut self.buffers[StateArray::STATE.0];
        state.truncate(self.progress.len());
        state.push(buffer);
    }

    /// The spare buffer that the next shift is to write.
    pub fn spare(&self) -> usize {
        *self.spares.last().expect("a scheme with shifts has spares")
    }

    /// Swaps a slab's buffer with the spare, which holds its new values. No other slab may need the old values.
    pub fn replace(&mut self, slab: usize) {
        let spare = self.spares.len() - 1;
        std::mem::swap(&mut self.spares[spare], &mut self.buffers[StateArray::STATE.0][slab]);
    }

    /// Notes that the spare holds a slab after a stream. The old buffer becomes a spare once both neighbours have read it.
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
