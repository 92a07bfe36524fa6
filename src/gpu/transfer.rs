//! Moves numbers between the host and the device.

use std::ops::Range;
use std::time::Instant;

use super::params::Work;
use super::{Gpu, STORAGE};
use crate::Result;
use crate::error::fail;
use crate::number::Numbers;
use crate::scheme::{Costs, StateArray};

impl Gpu {
    /// Does something that is no part of stepping, and leaves it out of the costs.
    pub(super) fn uncounted<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let costs = self.queue.costs;
        let result = action(self);
        self.queue.costs = Costs { submissions: self.queue.costs.submissions, ..costs };
        result
    }

    /// The buffers of the state that hold some x cells, each with the range of bytes in it.
    fn locate(&self, cells: Range<usize>) -> Vec<(wgpu::Buffer, Range<usize>)> {
        let size = self.space.values_per_x_cell() * self.variant.precision.bytes();
        let parts = self
            .plan
            .slabs
            .iter()
            .enumerate()
            .filter(|(_, slab)| slab.start < cells.end && cells.start < slab.end);
        let place = |(index, slab): (usize, &Range<usize>)| {
            let [first, end] =
                [cells.start.max(slab.start), cells.end.min(slab.end)].map(|cell| (cell - slab.start) * size);
            (self.buffers[self.buffer_of(StateArray::STATE, index)].clone(), first..end)
        };
        parts.map(place).collect()
    }

    pub(super) fn download(&mut self, cells: Range<usize>) -> Result<Numbers> {
        let mut bytes = Vec::new();
        for (buffer, place) in self.locate(cells) {
            bytes.extend(self.queue.read(&buffer, place.start, place.len())?);
        }
        Ok(Numbers { precision: self.variant.precision, bytes })
    }

    pub(super) fn upload(&mut self, cells: Range<usize>, rows: Numbers) -> Result<()> {
        self.queue.submit();
        let bytes = rows.into_precision(self.variant.precision).bytes;
        let mut rest = &bytes[..];
        for (buffer, place) in self.locate(cells) {
            let (part, later) = rest.split_at(place.len());
            self.context.queue.write_buffer(&buffer, place.start as u64, part);
            rest = later;
        }
        // Waiting frees the staging memory, which would otherwise grow to the size of the state.
        self.queue.finish(|_| {})
    }

    pub(super) fn read_work(&mut self, first: usize, count: usize) -> Result<Numbers> {
        let (precision, work) = (self.variant.precision, self.queue.work.clone());
        let bytes = self.queue.read(
            &work,
            size_of::<Work>() + first * precision.bytes(),
            count * precision.bytes(),
        )?;
        Ok(Numbers { precision, bytes })
    }

    /// Sends a stage's drive ahead into a ring of rows, and returns its place, or zero for none.
    pub(super) fn stage_drive(&mut self, drive: Option<&[f64]>) -> u32 {
        let Some(drive) = drive else { return 0 };
        if self.next_drive == self.plan.drive_rows {
            // A write takes effect after all earlier submissions, so this is enough to reuse a row.
            self.queue.submit();
            self.next_drive = 0;
        }
        let (place, precision) = (self.plan.drives + self.next_drive * drive.len(), self.variant.precision);
        self.next_drive += 1;
        self.context.queue.write_buffer(
            &self.tables,
            (place * precision.bytes()) as u64,
            &Numbers::new(precision, drive).bytes,
        );
        place as u32
    }

    /// The time of a buffer copy of the state, repeated until the cost of waiting is small.
    pub(super) fn copy_seconds(&mut self) -> Result<f64> {
        let parts = self.locate(0..self.space.x.cells);
        if self.copy_target.is_none() {
            self.copy_target = self.context.buffer(parts[0].1.len(), STORAGE);
        }
        let Some(target) = &self.copy_target else { fail!("the GPU has no room for a copy of the state") };
        let repeats = ((1 << 24) / self.space.dofs()).clamp(1, 64);
        self.queue.finish(|_| {})?;
        let start = Instant::now();
        self.queue.finish(|encoder| {
            for (buffer, place) in (0..repeats).flat_map(|_| &parts) {
                encoder.copy_buffer_to_buffer(buffer, 0, target, 0, place.len() as u64);
            }
        })?;
        Ok(start.elapsed().as_secs_f64() / repeats as f64)
    }
}
