//! Records dispatches, submits them in batches, and reads results back with proof that they ran.

use std::collections::VecDeque;
use std::sync::Arc;

use pollster::FutureExt;
use web_time::Instant;
use wgpu::BufferUsages as Usage;

use super::buffer::OwnedBuffer;
use super::pacer::Pacer;
use super::stopwatch::{Stopwatch, seconds_between};
use super::{Context, Limits, STORAGE};
use crate::Result;
use crate::error::fail;
use crate::scheme::{Costs, Timing};

/// The host runs at most this many submissions ahead, which keeps the device fed and the run
/// responsive to signals.
const IN_FLIGHT: usize = 3;
/// The overhead of launching a dispatch, as the number of GPU instructions that would take as long.
const DISPATCH_UNITS: f64 = 1e6;
/// The bytes to which WebGPU aligns a dynamic offset, and so the start of each dispatch's arguments in their buffer.
const ALIGNMENT: usize = 256;

/// The header of the `work` buffer, which comes back with every readback: the count of dispatches run, and whether a driver cut a loop short.
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Work {
    ticks: u32,
    truncated: u32,
}

pub(crate) struct Job {
    pub pipeline: wgpu::ComputePipeline,
    pub bindings: wgpu::BindGroup,
    pub groups: u32,
}

pub(crate) struct Queue {
    context: Arc<Context>,
    /// The buffer with the arguments of the queued dispatches, and the bytes that each dispatch has in it.
    pub arguments: OwnedBuffer,
    pub argument_bytes: usize,
    staged: Vec<u8>,
    /// How many bytes the next GPU submission uploads from the host.
    uploads: usize,
    /// The most bytes that one submission brings from the host or takes to it.
    staging_bytes: usize,
    jobs: Vec<Job>,
    /// The empty dispatch that ends each submission. Dispatches are counted as they start, so it proves that all before it have ended.
    pub seal: Option<(wgpu::ComputePipeline, wgpu::BindGroup)>,
    pub work: OwnedBuffer,
    readback: Option<OwnedBuffer>,
    in_flight: VecDeque<(wgpu::SubmissionIndex, f64)>,
    pub pacer: Pacer,
    stopwatch: Option<Stopwatch>,
    recorded_units: f64,
    submitted_units: f64,
    /// The value that the GPU's counter of dispatches must have once all queued ones have run. It starts above zero, so that
    /// an empty buffer cannot match.
    ticks: u32,
    pub costs: Costs,
    pub stages: Option<Vec<Timing>>,
}

impl Queue {
    pub async fn new(
        context: &Arc<Context>,
        argument_bytes: usize,
        work_bytes: usize,
        limits: &Limits,
    ) -> Option<Self> {
        let stride = argument_bytes.next_multiple_of(ALIGNMENT);
        let work = context.buffer(size_of::<Work>() + work_bytes, STORAGE).await?;
        let arguments = stride * ((1 << 19) / stride).max(16);
        let ticks = 0x5eed;
        let mut queue = Self {
            arguments: context.buffer(arguments, Usage::STORAGE | Usage::COPY_DST).await?,
            context: Arc::clone(context),
            argument_bytes: stride,
            staged: Vec::new(),
            uploads: 0,
            staging_bytes: limits.staging_bytes,
            jobs: Vec::new(),
            seal: None,
            work,
            readback: None,
            in_flight: VecDeque::new(),
            pacer: Pacer::new(),
            stopwatch: None,
            recorded_units: 0.0,
            submitted_units: 0.0,
            ticks,
            costs: Costs::default(),
            stages: None,
        };
        queue.write(&queue.work.clone(), 0, bytemuck::bytes_of(&Work { ticks, truncated: 0 }));
        Some(queue)
    }

    /// Shortens the pieces of transfers until they fit the memory budget, for a state of `state_bytes`. Returns whether they fit.
    ///
    /// On some cards transfers use a small heap that the desktop shares. wgpu cannot recover when a transfer exceeds the budget.
    pub async fn fit_transfers(&mut self, state_bytes: u64) -> bool {
        const SHORTEST_PIECE: usize = 1 << 18;
        loop {
            // Host-GPU transfers go in pieces, and need memory for one piece per submission in flight, one being filled, and one being read back.
            let bytes = (IN_FLIGHT + 2) * state_bytes.min(self.staging_bytes as u64) as usize;
            if self.context.buffer(bytes, Usage::MAP_WRITE | Usage::COPY_SRC).await.is_some() {
                return true;
            } else if self.staging_bytes <= SHORTEST_PIECE {
                return false;
            }
            self.staging_bytes /= 2;
        }
    }

    /// Writes to a buffer, after all submitted work and perhaps before the dispatches that are queued but not yet submitted.
    ///
    /// The bytes wait in staging memory until their submission has run, and wgpu cannot recover when that memory runs out (wgpu#9206). So a
    /// write goes in pieces, and only [`IN_FLIGHT`] submissions are ever under way.
    #[allow(clippy::disallowed_methods)]
    pub fn write(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: &[u8]) {
        for (index, piece) in bytes.chunks(self.staging_bytes).enumerate() {
            if self.uploads + piece.len() > self.staging_bytes {
                self.submit_with(|_| {});
            }
            self.context.queue.write_buffer(buffer, (offset + index * self.staging_bytes) as u64, piece);
            self.uploads += piece.len();
            self.costs.largest_upload = self.costs.largest_upload.max(self.uploads as u64);
        }
    }

    /// Adds one to the host's count of dispatches, which each readback compares with the GPU's own count.
    pub fn count_dispatch(&mut self) {
        self.ticks = self.ticks.wrapping_add(1);
        self.costs.dispatches += 1;
    }

    /// Queues a dispatch that takes at most this number of `instructions`. `timing` describes it for a timing profile.
    pub fn record(&mut self, job: Job, arguments: &[u8], instructions: f64, timing: Timing) {
        let units = instructions + DISPATCH_UNITS;
        let too_long = self.recorded_units - self.submitted_units + units > self.pacer.units_per_submission();
        if too_long || self.staged.len() as u64 == self.arguments.size() {
            self.submit();
        }
        self.staged.extend(arguments);
        self.staged.resize(self.staged.len().next_multiple_of(self.argument_bytes), 0);
        self.jobs.push(job);
        self.recorded_units += units;
        self.count_dispatch();
        if self.stages.is_some() {
            // Timing a dispatch fails only if the GPU does, and the next wait for the GPU reports that.
            let seconds = self.time_recorded().block_on().unwrap_or(f64::NAN);
            Timing { seconds, ..timing }.add_to(self.stages.get_or_insert_default());
        }
    }

    pub fn submit(&mut self) {
        if !self.jobs.is_empty() {
            self.submit_with(|_| {});
        }
    }

    /// Submits the queued dispatches to the GPU, followed by any commands that `then` encodes.
    fn submit_with(&mut self, then: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let context = &self.context;
        let mut encoder = context.device.create_command_encoder(&Default::default());
        if !self.jobs.is_empty() {
            // The dispatches' arguments are never more than a few hundred KiB, so one write of them cannot exhaust the staging memory.
            #[allow(clippy::disallowed_methods)]
            context.queue.write_buffer(&self.arguments, 0, &self.staged);
            let timestamp_writes = self.stopwatch.as_mut().map(Stopwatch::writes);
            let mut pass =
                encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for (index, job) in self.jobs.drain(..).enumerate() {
                pass.set_pipeline(&job.pipeline);
                pass.set_bind_group(0, &job.bindings, &[(index * self.argument_bytes) as u32]);
                pass.dispatch_workgroups(job.groups, 1, 1);
            }
            // Each dispatch raises a counter on the GPU as it starts, so only a further, empty dispatch can prove that the last real one has ended.
            if let Some((pipeline, bindings)) = &self.seal {
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, bindings, &[0]);
                pass.dispatch_workgroups(1, 1, 1);
                self.ticks = self.ticks.wrapping_add(1);
            }
            self.staged.clear();
            self.costs.submissions += 1;
        }
        then(&mut encoder);
        self.uploads = 0;
        self.pacer.submitting(self.submitted_units);
        self.submitted_units = self.recorded_units;
        // If the GPU refuses the submission, that shows later: as a device error, or as too low a count of dispatches in the next readback.
        let submission = context.check().ok().and_then(|()| context.queue.submit([encoder.finish()]));
        self.in_flight.extend(submission.map(|index| (index, self.submitted_units)));
        if self.in_flight.len() > IN_FLIGHT
            && let Some((oldest, units)) = self.in_flight.pop_front()
            && context.wait(Some(oldest))
        {
            self.pacer.finished(units, false);
        }
    }

    /// Runs everything queued, and returns bytes of a buffer as they then are.
    pub async fn read(&mut self, buffer: &wgpu::Buffer, offset: usize, bytes: usize) -> Result<Vec<u8>> {
        let mut all = Vec::new();
        for first in (0..bytes).step_by(self.staging_bytes) {
            let length = self.staging_bytes.min(bytes - first);
            all.append(&mut self.read_after(|_| {}, buffer, offset + first, length).await?);
        }
        Ok(all)
    }

    /// Runs everything queued, and waits until it is done. Firefox takes 100 ms for each answer (wgpu#6660), so an idle device is not
    /// asked.
    pub async fn finish(&mut self) -> Result<()> {
        if self.jobs.is_empty() && self.in_flight.is_empty() && self.uploads == 0 {
            return self.context.check();
        }
        self.read_after(|_| {}, &self.work.clone(), 0, 0).await.map(drop)
    }

    async fn read_after(
        &mut self,
        encode: impl FnOnce(&mut wgpu::CommandEncoder),
        buffer: &wgpu::Buffer,
        offset: usize,
        bytes: usize,
    ) -> Result<Vec<u8>> {
        let context = Arc::clone(&self.context);
        let work = self.work.clone();
        let total = bytes + size_of::<Work>();
        context.check()?;
        let readback = match self.readback.take().filter(|buffer| buffer.size() >= total as u64) {
            None => context.buffer(total.max(4096), Usage::MAP_READ | Usage::COPY_DST).await,
            kept => kept,
        };
        let Some(readback) = readback else {
            fail!("the GPU ran out of memory; use a smaller grid, or `backend` cpu");
        };
        self.submit_with(|encoder| {
            encode(encoder);
            let header = size_of::<Work>() as u64;
            encoder.copy_buffer_to_buffer(&work, 0, &readback, 0, header);
            if bytes > 0 {
                encoder.copy_buffer_to_buffer(buffer, offset as u64, &readback, header, bytes as u64);
            }
        });
        let is_mapped = context.map(&readback, total as u64).await;
        self.in_flight.clear();
        self.pacer.finished(self.submitted_units, true);
        self.costs.waits += 1;
        self.costs.readback_bytes += total as u64;
        context.check()?;

        let view = is_mapped.then(|| readback.get_mapped_range(..total as u64).ok()).flatten();
        let mut data = view.map(|view| view.to_vec()).unwrap_or_default();
        let stamp: Work =
            data.get(..size_of::<Work>()).map_or_else(Work::default, bytemuck::pod_read_unaligned);
        if stamp.ticks != self.ticks {
            context.report("the GPU returned without running all of its work, as it does when it is reset");
            context.check()?;
        }
        readback.unmap();
        self.readback = Some(readback);
        if stamp.truncated != 0 {
            fail!(
                "{} cut a loop short, so the result is wrong; shorten the step, or use `backend` cpu",
                context.adapter.title()
            );
        }
        Ok(data.split_off(size_of::<Work>()))
    }

    /// Starts timing on the GPU's own clock, from the first dispatch that is not yet submitted.
    pub fn start_clock(&mut self) {
        self.stopwatch = Stopwatch::new(&self.context);
    }

    /// Runs everything queued. Returns the seconds since [`Queue::start_clock`], if the device has a clock that works.
    pub async fn stop_clock(&mut self) -> Result<Option<f64>> {
        self.submit();
        let Some(stopwatch) = self.stopwatch.take().filter(|stopwatch| stopwatch.has_started) else {
            return self.finish().await.map(|()| None);
        };
        let usage = Usage::QUERY_RESOLVE | Usage::COPY_SRC;
        let Some(stamps) = self.context.buffer(Stopwatch::BYTES, usage).await else {
            fail!("the GPU has no room for timestamps")
        };
        let resolve = |encoder: &mut wgpu::CommandEncoder| stopwatch.resolve(encoder, &stamps);
        let bytes = self.read_after(resolve, &stamps, 0, Stopwatch::BYTES).await?;
        Ok(seconds_between(bytemuck::pod_read_unaligned(&bytes), self.context.queue.get_timestamp_period()))
    }

    /// Runs the queued dispatches and returns their seconds, by the GPU's own clock or else by the host's.
    async fn time_recorded(&mut self) -> Result<f64> {
        let costs = self.costs;
        let start = Instant::now();
        self.start_clock();
        let seconds = self.stop_clock().await?;
        self.costs = costs;
        Ok(seconds.unwrap_or_else(|| start.elapsed().as_secs_f64()))
    }
}
