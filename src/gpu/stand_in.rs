//! Lets something else run the dispatches, while the device only holds the buffers. The `compiled` benchmark runs AMD's
//! machine code in this way.

use std::ops::Range;

use pollster::FutureExt;

use super::Gpu;
use super::bindings::BoundSlabs;
use super::queue::Queue;

/// One dispatch.
#[derive(Debug)]
pub struct Dispatched<'a> {
    /// The kernel's name in a profile.
    pub stage: &'static str,
    /// Its WGSL.
    pub source: &'a str,
    /// Its entry point.
    pub entry: &'static str,
    /// The workgroups to run.
    pub groups: usize,
    /// The invocations of each, as lines and lanes to a line.
    pub shape: [usize; 2],
    /// The bytes of binding 0.
    pub arguments: &'a [u8],
    /// The instructions that the host takes it to have at most.
    pub instructions: f64,
    /// Its reads and writes of arrays the size of the state, as `vlamp bench` counts them.
    pub passes: f64,
}

/// The buffers of a dispatch, by their bindings from 1 on.
pub struct Memory<'a> {
    queue: &'a mut Queue,
    buffers: Vec<wgpu::Buffer>,
    /// They wait for the end, since a read checks the count of dispatches that one of them changes.
    writes: Vec<(usize, usize, Vec<u8>)>,
}

impl Memory<'_> {
    /// The bytes of a buffer.
    pub fn length(&self, binding: usize) -> usize {
        self.buffers[binding - 1].size() as usize
    }

    /// Some bytes, as they were before the dispatch.
    pub fn read(&mut self, binding: usize, bytes: Range<usize>) -> crate::Result<Vec<u8>> {
        self.queue.read(&self.buffers[binding - 1], bytes.start, bytes.len()).block_on()
    }

    /// Sets some bytes, from the end of the dispatch on.
    pub fn write(&mut self, binding: usize, offset: usize, bytes: Vec<u8>) {
        self.writes.push((binding, offset, bytes));
    }
}

/// Runs dispatches.
pub trait StandIn: std::fmt::Debug + Sync {
    /// It must run at least the first workgroup, which counts the dispatch.
    fn run(&self, dispatch: &Dispatched, memory: &mut Memory);
}

impl Gpu {
    pub(super) fn hand_to(&mut self, stand_in: &dyn StandIn, dispatch: &Dispatched, slabs: BoundSlabs) {
        let buffers = self.bound(slabs).into_iter().cloned().collect();
        let mut memory = Memory { queue: &mut self.queue, buffers, writes: Vec::new() };
        stand_in.run(dispatch, &mut memory);
        for (binding, offset, bytes) in memory.writes {
            memory.queue.write(&memory.buffers[binding - 1], offset, &bytes);
        }
        self.queue.count_elsewhere();
    }
}
