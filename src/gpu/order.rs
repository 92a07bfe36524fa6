//! Hands a finished dispatch to the device's queue.

use super::Gpu;
use super::kernel::Kernel;
use super::queue::Job;
use crate::scheme::Timing;

/// One dispatch, as plain data.
pub(super) struct Order {
    pub kernel: Kernel,
    /// The buffers behind `target_slab`, `source`, `before` and `after`.
    pub buffers: [Option<usize>; 4],
    pub groups: usize,
    /// The bytes of `params`.
    pub arguments: Vec<u8>,
    /// By the count of `cost.rs`.
    pub instructions: f64,
    pub timing: Timing,
}

impl Gpu {
    pub(super) fn dispatch(&mut self, order: Order) {
        if let Some(stand_in) = self.limits.stand_in {
            return self.hand_to(stand_in, &order);
        }
        let Order { kernel, buffers, groups, arguments, instructions, timing } = order;
        if !self.dispatched.contains(&kernel) {
            self.dispatched.push(kernel);
        }
        let compile = || self.context.pipelines.get(&self.variant, kernel);
        let pipeline = self.pipelines.entry(kernel).or_insert_with(compile).clone();
        let job = Job { pipeline, bindings: self.bind(buffers), groups: groups as u32 };
        self.queue.record(job, &arguments, instructions, timing);
    }

    /// The buffers behind the bindings of `shaders/lib/common.wgsl`, from the second on.
    pub(super) fn bound(&self, buffers: [Option<usize>; 4]) -> Vec<&wgpu::Buffer> {
        let slab =
            |index: usize| buffers[index].map_or(&self.unused[index.min(1)], |buffer| &self.buffers[buffer]);
        let all = [&self.tables, &self.queue.work, &self.slots].into_iter().chain((0..4).map(slab));
        all.map(|buffer| &buffer.0).collect()
    }

    pub(super) fn bind(&mut self, buffers: [Option<usize>; 4]) -> wgpu::BindGroup {
        if !self.bind_groups.contains_key(&buffers) {
            // As the spares go round, many slabs meet in ever new sets.
            if self.bind_groups.len() >= 1 << 12 {
                self.bind_groups.clear();
            }
            let size = wgpu::BufferSize::new(self.queue.argument_bytes as u64);
            let arguments = wgpu::BufferBinding { buffer: &self.queue.arguments, offset: 0, size };
            let whole = self.bound(buffers).into_iter().map(wgpu::Buffer::as_entire_binding);
            let entries: Vec<_> = (0..)
                .zip([wgpu::BindingResource::Buffer(arguments)].into_iter().chain(whole))
                .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            let group = self.context.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &self.context.bindings,
                entries: &entries,
            });
            self.bind_groups.insert(buffers, group);
        }
        self.bind_groups[&buffers].clone()
    }
}
