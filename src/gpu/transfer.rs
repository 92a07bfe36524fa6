//! Moves numbers between the host and the device.

use std::ops::Range;

use super::Gpu;
use super::kernel::Kernel;
use super::params::{Params, Species, Work};
use super::plan::ROWS_AHEAD;
use crate::Result;
use crate::number::Numbers;
use crate::scheme::{Background, Costs, Extras, FluidMoments, SpeciesTotal, StateArray, Totals, Transfers};

impl Gpu {
    /// Does something that is no part of stepping, and leaves it out of the costs.
    pub(super) fn uncounted<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        self.settle();
        let costs = self.queue.costs;
        let result = action(self);
        self.queue.costs = Costs { submissions: self.queue.costs.submissions, ..costs };
        result
    }

    /// The buffers of an array that hold some cell blocks of rows, each with the range of bytes in it.
    pub(super) fn locate(
        &self,
        array: StateArray,
        cell_blocks: Range<usize>,
    ) -> Vec<(wgpu::Buffer, Range<usize>)> {
        let size = self.space.values_per_block() * self.variant.precision.bytes();
        let each = self.space.cell_blocks() / self.space.x().cells;
        let slabs = self.plan.slabs.iter().map(|cells| cells.start * each..cells.end * each);
        let parts = slabs
            .enumerate()
            .filter(|(_, slab)| slab.start < cell_blocks.end && cell_blocks.start < slab.end);
        let place = |(index, slab): (usize, Range<usize>)| {
            let [first, end] = [cell_blocks.start.max(slab.start), cell_blocks.end.min(slab.end)]
                .map(|block| (block - slab.start) * size);
            (self.buffers[self.buffer_of(array, index)].clone(), first..end)
        };
        parts.map(place).collect()
    }

    pub(super) fn download(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Result<Numbers> {
        let mut bytes = Vec::new();
        for (buffer, place) in self.locate(array, cell_blocks) {
            bytes.extend(self.queue.read(&buffer, place.start, place.len())?);
        }
        Ok(Numbers { precision: self.variant.precision, bytes })
    }

    fn upload(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.queue.submit();
        let bytes = rows.into_precision(self.variant.precision).bytes;
        let mut rest = &bytes[..];
        for (buffer, place) in self.locate(array, cell_blocks) {
            let (part, later) = rest.split_at(place.len());
            self.context.queue.write_buffer(&buffer, place.start as u64, part);
            rest = later;
        }
        // Waiting frees the staging memory, which would otherwise grow to the size of the state.
        self.queue.finish(|_| {})
    }

    pub(super) fn read_work(&mut self, first: usize, count: usize) -> Result<Numbers> {
        let precision = self.variant.precision;
        let work = self.queue.work.clone();
        let bytes = self.queue.read(
            &work,
            size_of::<Work>() + first * precision.bytes(),
            count * precision.bytes(),
        )?;
        Ok(Numbers { precision, bytes })
    }

    pub(super) fn write_work(&mut self, first: usize, numbers: Numbers) {
        self.settle();
        self.queue.submit();
        let precision = self.variant.precision;
        let work = &self.queue.work;
        let offset = size_of::<Work>() + first * precision.bytes();
        self.context.queue.write_buffer(work, offset as u64, &numbers.into_precision(precision).bytes);
    }

    /// For each node, the first of what a kernel integrates of each species.
    pub(super) fn read_integrals(&mut self, kernel: Kernel) -> Result<Vec<FluidMoments>> {
        self.integrate_over_v(kernel, StateArray::STATE);
        let per_node = self.plan.params.v_spans as usize * SpeciesTotal::COUNT;
        let parts =
            self.read_work(self.plan.params.profiles as usize, self.space.nodes() * per_node)?.values();
        let of_node = |parts: &[f64]| {
            let spans = |species: &Species| {
                parts
                    .chunks(SpeciesTotal::COUNT)
                    .skip(species.first_span as usize)
                    .take(species.spans as usize)
            };
            self.plan
                .species
                .iter()
                .map(|species| std::array::from_fn(|which| spans(species).map(|span| span[which]).sum()))
                .collect::<Vec<_>>()
        };
        Ok(parts.chunks(per_node).flat_map(of_node).collect())
    }

    /// Sends some values of a stage ahead into a ring in `tables`, and returns their place.
    pub(super) fn stage(&mut self, values: &[f64]) -> u32 {
        self.settle();
        if self.next_staged + values.len() > self.plan.ring.len() {
            // A write takes effect after all earlier submissions, so this is enough to reuse the ring.
            self.queue.submit();
            self.next_staged = 0;
        }
        let place = self.plan.ring.start + self.next_staged;
        let precision = self.variant.precision;
        self.next_staged += values.len();
        let offset = (place * precision.bytes()) as u64;
        self.context.queue.write_buffer(&self.tables, offset, &Numbers::new(precision, values).bytes);
        place as u32
    }

    /// Zero for none.
    pub(super) fn stage_drive(&mut self, drive: Option<&[f64]>) -> u32 {
        drive.map_or(0, |drive| self.stage(drive))
    }
}

impl Transfers for Gpu {
    fn request_totals(&mut self, background: &Background, _: Extras) -> bool {
        self.integrate_over_v(Kernel::Integrals, StateArray::STATE);
        let params = Params {
            current: self.real(background.current[0]),
            charge: self.real(background.charge),
            weight: self.real(self.plan.light_speed),
            ..self.plan.params
        };
        let count = self.plan.totals_in_use.len();
        self.reduce(count, self.plan.rows + self.rows * count, params);
        self.rows += 1;
        self.rows < ROWS_AHEAD
    }

    fn collect_totals(&mut self) -> Result<Vec<Totals>> {
        let count = std::mem::take(&mut self.rows) * self.plan.totals_in_use.len();
        let values = self.read_work(self.plan.rows, count)?.values();
        let places = &self.plan.totals_in_use;
        let in_their_places = |row: &[f64]| {
            let mut totals = vec![0.0; self.plan.totals];
            places.iter().zip(row).for_each(|(&place, &value)| totals[place] = value);
            Totals(totals)
        };
        Ok(values.chunks(places.len()).map(in_their_places).collect())
    }

    fn read_moments(&mut self) -> Result<Vec<FluidMoments>> {
        self.read_integrals(Kernel::Fluid)
    }

    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Result<Numbers> {
        self.uncounted(|gpu| gpu.download(array, cell_blocks))
    }

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.uncounted(|gpu| gpu.upload(array, cell_blocks, rows))
    }

    fn read_ledger(&mut self) -> Result<Numbers> {
        self.uncounted(|gpu| gpu.read_work(0, gpu.plan.params.forces as usize))
    }

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()> {
        self.write_work(0, ledger);
        self.context.check()
    }
}
