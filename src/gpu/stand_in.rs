//! Lets an emulator run the dispatches, while the device only holds the buffers. The `compiled` benchmark runs AMD's machine code in this
//! way.

use std::ops::Range;

use pollster::FutureExt;

use super::Gpu;
use super::bindings::BoundSlabs;
use super::queue::Queue;

/// One dispatch of a kernel, as it is described to an emulator that replaces the GPU.
#[derive(Debug)]
pub struct Dispatched<'a> {
    /// The name, such as "stream" or "kick", under which a timing profile lists the kernel.
    pub stage: &'static str,
    /// The kernel's WGSL text.
    pub source: &'a str,
    /// The WGSL function to run.
    pub entry: &'static str,
    /// The number of workgroups to run.
    pub groups: usize,
    /// The shape of a workgroup: its lines, and the lanes on each line.
    pub shape: [usize; 2],
    /// The kernel's arguments, as the bytes of the buffer at binding 0, which shaders call `params`.
    pub arguments: &'a [u8],
    /// The host's upper bound on the instructions of the dispatch.
    pub instructions: f64,
    /// The dispatch's reads and writes of arrays the size of the state, as `vlamp bench` counts them.
    pub passes: f64,
}

/// The GPU buffers that an emulated dispatch reads and writes, addressed by their binding numbers from 1 on.
pub struct Memory<'a> {
    queue: &'a mut Queue,
    buffers: Vec<wgpu::Buffer>,
    /// The emulator's writes to GPU buffers, held until the dispatch ends: one of them raises the dispatch counter, which every readback checks.
    writes: Vec<(usize, usize, Vec<u8>)>,
}

impl Memory<'_> {
    /// The size of a buffer in bytes.
    pub fn length(&self, binding: usize) -> usize {
        self.buffers[binding - 1].size() as usize
    }

    /// Reads a range of a buffer, as it was before the dispatch.
    pub fn read(&mut self, binding: usize, bytes: Range<usize>) -> crate::Result<Vec<u8>> {
        self.queue.read(&self.buffers[binding - 1], bytes.start, bytes.len()).block_on()
    }

    /// Writes to a buffer. The write takes effect at the end of the dispatch.
    pub fn write(&mut self, binding: usize, offset: usize, bytes: Vec<u8>) {
        self.writes.push((binding, offset, bytes));
    }
}

/// An emulator that runs dispatches in place of the device.
pub trait StandIn: std::fmt::Debug + Sync {
    /// Emulates a dispatch. Workgroup 0 must be among those run, since it raises `work.ticks`, the count of dispatches that the host checks.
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
        self.queue.count_dispatch();
    }
}
