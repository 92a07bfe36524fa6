//! Binds the buffers that a dispatch reads and writes.

use super::Gpu;

/// The indices in [`Gpu::buffers`] of a dispatch's slabs: the one it writes, the one it reads, and the neighbours before and after that one.
pub(super) type BoundSlabs = [Option<usize>; 4];

impl Gpu {
    /// The buffers behind the bindings of `shaders/lib/common.wgsl`, from binding 1 on.
    pub(super) fn bound(&self, slabs: BoundSlabs) -> Vec<&wgpu::Buffer> {
        let slab =
            |index: usize| slabs[index].map_or(&self.unused[index.min(1)], |buffer| &self.buffers[buffer]);
        let all = [&self.tables, &self.queue.work, &self.slots].into_iter().chain((0..4).map(slab));
        all.map(|buffer| &buffer.0).collect()
    }

    pub(super) fn bind(&mut self, slabs: BoundSlabs) -> wgpu::BindGroup {
        if let Some(group) = self.bind_groups.get(&slabs) {
            return group.clone();
        }
        // Each shift of f writes a slab to a different buffer, so with many slabs the cache of bind groups would grow without end.
        if self.bind_groups.len() >= 1 << 12 {
            self.bind_groups.clear();
        }
        let size = wgpu::BufferSize::new(self.queue.argument_bytes as u64);
        let arguments = wgpu::BufferBinding { buffer: &self.queue.arguments, offset: 0, size };
        let whole = self.bound(slabs).into_iter().map(wgpu::Buffer::as_entire_binding);
        let entries: Vec<_> = (0..)
            .zip([wgpu::BindingResource::Buffer(arguments)].into_iter().chain(whole))
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let layout = &self.context.bindings;
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout, entries: &entries };
        let group = self.context.device.create_bind_group(&descriptor);
        self.bind_groups.insert(slabs, group.clone());
        group
    }
}
