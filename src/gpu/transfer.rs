//! Moves numbers between the host and the device.

use std::ops::Range;

use super::Gpu;
use super::arguments::{self, Species};
use super::kernel::Kernel;
use super::partition::ROWS_AHEAD;
use super::queue::Work;
use crate::Result;
use crate::number::Numbers;
use crate::paper::StateArray;
use crate::scheme::{Answer, Background, Costs, Extras, FluidMoment, Totals, Transfers};

impl Gpu {
    /// Runs an `action` that is no part of time stepping, and leaves its dispatches, waits and transfers out of the counts that benchmarks report.
    pub(super) async fn uncounted<T>(&mut self, action: impl AsyncFnOnce(&mut Self) -> T) -> T {
        let costs = self.queue.costs;
        let result = action(self).await;
        self.queue.costs = Costs { submissions: self.queue.costs.submissions, ..costs };
        result
    }

    /// The GPU buffers that hold a range of an array's rows, given in `cell_blocks`, each with the range of bytes that those rows take in it.
    pub(super) fn locate(
        &self,
        array: StateArray,
        cell_blocks: Range<usize>,
    ) -> Vec<(wgpu::Buffer, Range<usize>)> {
        let size = self.space.values_per_block() * self.variant.precision.bytes();
        let each = self.space.cell_blocks() / self.space.x().cells;
        let slabs = self.partition.slabs.iter().map(|cells| cells.start * each..cells.end * each);
        let parts = slabs
            .enumerate()
            .filter(|(_, slab)| slab.start < cell_blocks.end && cell_blocks.start < slab.end);
        let place = |(index, slab): (usize, Range<usize>)| {
            let [first, end] = [cell_blocks.start.max(slab.start), cell_blocks.end.min(slab.end)]
                .map(|block| (block - slab.start) * size);
            (self.buffers[self.slab_map.buffer(array, index)].clone(), first..end)
        };
        parts.map(place).collect()
    }

    pub(super) async fn download(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Result<Numbers> {
        let mut bytes = Vec::new();
        for (buffer, place) in self.locate(array, cell_blocks) {
            bytes.extend(self.queue.read(&buffer, place.start, place.len()).await?);
        }
        Ok(Numbers { precision: self.variant.precision, bytes })
    }

    /// Reads `count` numbers from the GPU buffer that holds the nodes' records and the scratch space, from the index `first` on.
    async fn read_work(&mut self, first: usize, count: usize) -> Result<Numbers> {
        let precision = self.variant.precision;
        let offset = size_of::<Work>() + first * precision.bytes();
        let bytes = self.queue.read(&self.queue.work.clone(), offset, count * precision.bytes()).await?;
        Ok(Numbers { precision, bytes })
    }

    /// Reads the first `count` numbers of the GPU's scratch area, where the last dispatch has left its results, such as partial sums.
    pub(crate) async fn read_partials(&mut self, count: usize) -> Result<Vec<f64>> {
        Ok(self.read_work(self.partition.grid.partials, count).await?.values())
    }

    fn write_work(&mut self, first: usize, numbers: Numbers) -> Result<()> {
        self.queue.submit();
        let precision = self.variant.precision;
        let offset = size_of::<Work>() + first * precision.bytes();
        self.queue.write(&self.queue.work.clone(), offset, &numbers.into_precision(precision).bytes);
        self.context.check()
    }

    /// Runs a kernel that integrates over velocity, and returns its first `count` integrals for each node and species.
    pub(super) async fn read_integrals(&mut self, kernel: Kernel, count: usize) -> Result<Vec<f64>> {
        self.integrate_over_v(kernel, StateArray::STATE);
        let grid = self.partition.grid;
        let per_span = self.variant.per_profile(kernel);
        let parts = self.read_work(grid.profiles, grid.nodes * grid.v_spans * per_span).await?.values();
        let mut sums = Vec::new();
        for at_node in parts.chunks(grid.v_spans * per_span) {
            for Species { first_span, spans, .. } in &self.partition.species {
                let own = &at_node[first_span * per_span..][..spans * per_span];
                sums.extend((0..count).map(|which| own[which..].iter().step_by(per_span).sum::<f64>()));
            }
        }
        Ok(sums)
    }

    /// Uploads a stage's input values to a ring buffer within the GPU's `tables` buffer, and returns their offset in `tables`.
    pub(super) fn send(&mut self, values: &[f64]) -> usize {
        if self.next_staged + values.len() > self.partition.staging.len() {
            // The ring buffer of stages' inputs is full. A write takes effect after earlier submissions, so submit the queue before reusing it.
            self.queue.submit();
            self.next_staged = 0;
        }
        let place = self.partition.staging.start + self.next_staged;
        let precision = self.variant.precision;
        self.next_staged += values.len();
        self.queue.write(&self.tables, place * precision.bytes(), &Numbers::new(precision, values).bytes);
        place
    }
}

impl Transfers for Gpu {
    fn request_totals(&mut self, background: &Background, _: Extras) -> bool {
        self.integrate_over_v(Kernel::Integrals, StateArray::STATE);
        let used = &self.partition.totals;
        let totals = arguments::Totals {
            first_quantity: used.start,
            results: self.partition.rows + self.rows * used.len(),
            background_charge: background.charge,
            background_current: background.current[0],
        };
        self.reduce(used.len(), totals);
        self.rows += 1;
        self.rows < ROWS_AHEAD
    }

    fn collect_totals(&mut self) -> Answer<'_, Vec<Totals>> {
        Answer::later(async move {
            let used = self.partition.totals.clone();
            let count = std::mem::take(&mut self.rows) * used.len();
            let values = self.read_work(self.partition.rows, count).await?.values();
            let of_row =
                |row: &[f64]| Totals::new(self.space.dimensions(), [&vec![0.0; used.start], row].concat());
            Ok(values.chunks(used.len()).map(of_row).collect())
        })
    }

    fn read_moments(&mut self) -> Answer<'_, Vec<f64>> {
        Answer::later(self.read_integrals(Kernel::Fluid, FluidMoment::all(self.space.dimensions()).len()))
    }

    fn read(&mut self, array: StateArray, cell_blocks: Range<usize>) -> Answer<'_, Numbers> {
        Answer::later(self.uncounted(async move |gpu| gpu.download(array, cell_blocks).await))
    }

    fn write(&mut self, array: StateArray, cell_blocks: Range<usize>, rows: Numbers) -> Result<()> {
        self.queue.submit();
        let bytes = rows.into_precision(self.variant.precision).bytes;
        let mut rest = &bytes[..];
        for (buffer, place) in self.locate(array, cell_blocks) {
            let (part, later) = rest.split_at(place.len());
            self.queue.write(&buffer, place.start, part);
            rest = later;
        }
        self.context.check()
    }

    fn read_records(&mut self) -> Answer<'_, Numbers> {
        Answer::later(self.uncounted(async move |gpu| gpu.read_work(0, gpu.partition.grid.motions).await))
    }

    fn write_records(&mut self, records: Numbers) -> Result<()> {
        self.write_work(0, records)
    }

    fn read_absorbed(&mut self) -> Answer<'_, Vec<f64>> {
        Answer::later(self.uncounted(async move |gpu| {
            let columns = gpu.space.columns();
            let parts =
                gpu.read_work(gpu.partition.grid.absorbed, 2 * gpu.space.y_nodes() * columns).await?.values();
            let mut means = vec![0.0; columns];
            for (lines, share) in parts.as_chunks().0.chunks(columns).zip(gpu.space.y_shares()) {
                for (mean, [sum, remainder]) in means.iter_mut().zip(lines) {
                    *mean += share * (sum + remainder);
                }
            }
            Ok(means)
        }))
    }

    fn write_absorbed(&mut self, absorbed: &[f64]) -> Result<()> {
        let parts: Vec<f64> = absorbed.iter().flat_map(|&sum| [sum, 0.0]).collect();
        let numbers = Numbers::new(self.variant.precision, &parts.repeat(self.space.y_nodes()));
        self.write_work(self.partition.grid.absorbed, numbers)
    }
}
