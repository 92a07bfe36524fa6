//! Which buffer holds each slab of each array.
//!
//! A shift cannot work in place, so it writes a slab into a *spare* buffer. The slab's old buffer is the next spare, as soon
//! as no neighbour has still to read it. Three spares are enough for any number of slabs.

use crate::paper::StateArray;

/// The old first slab waits for the last one, and the old previous slab for the one that is being written.
pub(super) const MOST_SPARES: usize = 3;

pub(super) struct Slabs {
    /// For each array, the buffer of each slab. That of a halo follows those of the state.
    held: Vec<Vec<usize>>,
    spares: Vec<usize>,
    /// For each slab around the ring, how far the present stream has come.
    progress: Vec<Progress>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    /// Its new values are in this buffer, and its old ones are still needed.
    Written(usize),
    Done,
}

impl Slabs {
    /// The buffers are numbered in this order: the slabs of each array, and then the spares.
    pub fn new(arrays: usize, slabs: usize, spares: usize) -> Self {
        Self {
            held: (0..arrays).map(|array| (array * slabs..).take(slabs).collect()).collect(),
            spares: (arrays * slabs..).take(spares).collect(),
            progress: vec![Progress::Waiting; slabs],
        }
    }

    pub fn buffer(&self, array: StateArray, slab: usize) -> usize {
        self.held[array.0][slab]
    }

    /// Says which buffer holds a subdomain's halo.
    pub fn set_halo(&mut self, buffer: usize) {
        let state = &mut self.held[StateArray::STATE.0];
        state.truncate(self.progress.len());
        state.push(buffer);
    }

    /// The buffer that the next shift is to write.
    pub fn spare(&self) -> usize {
        *self.spares.last().expect("a scheme with shifts has spares")
    }

    /// Takes note that the spare has the new values of a slab, whose old ones no other needs.
    pub fn replace(&mut self, slab: usize) {
        let spare = self.spares.len() - 1;
        std::mem::swap(&mut self.spares[spare], &mut self.held[StateArray::STATE.0][slab]);
    }

    /// Takes note that the spare has a slab after a stream. Its neighbours may still have to read the old one.
    pub fn streamed(&mut self, slab: usize) {
        let state = &mut self.held[StateArray::STATE.0];
        let ring = state.len();
        self.progress[slab] = Progress::Written(self.spares.pop().expect("a stream has written the spare"));
        for own in [slab + ring - 1, slab, slab + 1].map(|index| index % ring) {
            let is_needed = [own + ring - 1, own + 1]
                .iter()
                .any(|other| self.progress.get(other % ring) == Some(&Progress::Waiting));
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
