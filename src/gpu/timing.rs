//! Waiting for the device, and timing it.

use pollster::FutureExt;
use web_time::Instant;

use super::{Gpu, STORAGE};
use crate::Result;
use crate::error::fail;
use crate::scheme::{Answer, Costs, Profile, Queued, StateArray, Timing};

impl Queued for Gpu {
    fn finish(&mut self) -> Answer<'_, ()> {
        Answer::later(self.uncounted(async |gpu| gpu.queue.finish(|_| {}).await))
    }

    fn healthy(&mut self) -> Result<bool> {
        self.context.check().map(|()| true)
    }

    fn costs(&self) -> Costs {
        self.queue.costs
    }
}

impl Profile for Gpu {
    fn time_copy(&mut self) -> Result<f64> {
        self.uncounted(Self::copy_seconds).block_on()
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
    /// The time of a buffer copy of the state, repeated until the cost of waiting is small.
    async fn copy_seconds(&mut self) -> Result<f64> {
        let parts = self.locate(StateArray::STATE, 0..self.space.cell_blocks());
        if self.copy_target.is_none() {
            self.copy_target = self.context.buffer(parts[0].1.len(), STORAGE).await;
        }
        let Some(target) = &self.copy_target else { fail!("the GPU has no room for a copy of the state") };
        let repeats = ((1 << 24) / self.space.dofs()).clamp(1, 64);
        self.queue.finish(|_| {}).await?;
        let start = Instant::now();
        self.queue
            .finish(|encoder| {
                for (buffer, place) in (0..repeats).flat_map(|_| &parts) {
                    encoder.copy_buffer_to_buffer(buffer, 0, target, 0, place.len() as u64);
                }
            })
            .await?;
        Ok(start.elapsed().as_secs_f64() / repeats as f64)
    }
}
