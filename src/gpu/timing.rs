//! Waiting for the device, and timing it.

use pollster::FutureExt;
use web_time::Instant;

use super::arguments::Product;
use super::kernel::Kernel;
use super::tile::PACK_BYTES;
use super::{Gpu, STORAGE};
use crate::Result;
use crate::error::fail;
use crate::paper::StateArray;
use crate::scheme::{Answer, Costs, Queued, Timing};

impl Queued for Gpu {
    fn finish(&mut self) -> Answer<'_, ()> {
        Answer::later(self.uncounted(async |gpu| gpu.queue.finish().await))
    }

    fn healthy(&mut self) -> Result<bool> {
        self.context.check().map(|()| true)
    }

    fn costs(&self) -> Costs {
        self.queue.costs
    }

    fn time_copy(&mut self) -> Result<f64> {
        self.uncounted(Self::copy_seconds).block_on()
    }

    fn start_clock(&mut self) {
        self.queue.start_clock();
    }

    fn stop_clock(&mut self) -> Result<Option<f64>> {
        self.uncounted(async |gpu| gpu.queue.stop_clock().await).block_on()
    }

    fn take_kernels(&mut self) -> Vec<&'static str> {
        std::mem::take(&mut self.dispatched)
    }

    fn start_profile(&mut self) {
        self.queue.submit();
        self.queue.stages = Some(Vec::new());
    }

    fn finish_profile(&mut self) -> Result<Vec<Timing>> {
        self.context.check().map(|()| self.queue.stages.take().unwrap_or_default())
    }
}

impl Gpu {
    /// The seconds that it takes to copy f, slab by slab, into another GPU buffer. This measures the memory bandwidth.
    async fn copy_seconds(&mut self) -> Result<f64> {
        /// To measure memory bandwidth, f is copied repeatedly until about this many values have moved, so that start-up and latency count little.
        const VALUES: u64 = 1 << 26;
        let cell_bytes = self.partition.cell_bytes;
        let buffers = self.buffers.len();
        let target = if self.partition.spares > 0 { self.slab_map.spare() } else { buffers };
        if target == buffers {
            let Some(further) = self.context.buffer(self.partition.thickest * cell_bytes, STORAGE).await
            else {
                fail!("the GPU has no room for a copy of the state");
            };
            self.buffers.push(further);
        }
        let copy = |gpu: &mut Self| {
            for slab in gpu.slabs() {
                let packs = (gpu.cells_of(slab).len() * cell_bytes / PACK_BYTES).max(1);
                let launch = gpu.launch(Kernel::Copy, slab).with(Product::default());
                launch.writing_buffer(target).reading(StateArray::STATE).on_each(packs);
            }
        };
        // wgpu clears a buffer at its first use, so the first copy of f is left out of the measurement of bandwidth.
        copy(self);
        self.check_copy(target).await?;
        let repeats = (VALUES / self.space.dofs()).clamp(2, 16);
        let start = Instant::now();
        self.queue.start_clock();
        (0..repeats).for_each(|_| copy(self));
        let seconds = self.queue.stop_clock().await?.unwrap_or_else(|| start.elapsed().as_secs_f64());
        self.buffers.truncate(buffers);
        self.bind_groups.clear();
        Ok(seconds / repeats as f64)
    }

    /// Checks the copy of f that measures bandwidth: `target` must end as f's last slab does. A copy that left something out would seem fast.
    async fn check_copy(&mut self, target: usize) -> Result<()> {
        let (slab, bytes) =
            self.locate(StateArray::STATE, 0..self.space.cell_blocks()).pop().expect("a state has a slab");
        let end = bytes.end / PACK_BYTES * PACK_BYTES;
        let length = end.min(4096);
        let copied = self.queue.read(&self.buffers[target], end - length, length).await?;
        if copied != self.queue.read(&slab, end - length, length).await? {
            fail!("a plain copy on {} differs from the state", self.context.adapter.title());
        }
        Ok(())
    }
}
