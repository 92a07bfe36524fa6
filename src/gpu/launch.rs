//! Turns "this kernel, on this slab of these arrays" into a queued dispatch.

use std::ops::Range;

use super::Gpu;
use super::kernel::Kernel;
use super::params::{Params, Shared};
use super::queue::Job;
use crate::scheme::{Lines, Stage, StateArray};

/// A slab, and the species if it is only one.
pub(super) type Piece = (usize, Option<usize>);

/// One dispatch, built up step by step.
#[must_use]
pub(super) struct Launch<'a> {
    gpu: &'a mut Gpu,
    kernel: Kernel,
    params: Params,
    slab: usize,
    /// The buffers behind `target_slab`, `source`, `before` and `after`.
    buffers: [Option<usize>; 4],
    /// The share of the slab's values that it covers, and how often it reads or writes them.
    share: f64,
    passes: f64,
    /// The number of lines and the cells of a span, where those are not the usual ones.
    lines: Option<[usize; 2]>,
}

impl Gpu {
    pub(super) fn slabs(&self) -> Range<usize> {
        0..self.plan.slabs.len()
    }

    /// The cells of the slabs from which a stream reads: ours, and any halo.
    pub(super) fn ring(&self) -> Vec<Range<usize>> {
        let cells = self.space.x().cells;
        self.plan.slabs.iter().cloned().chain((self.halo > 0).then_some(cells..cells + self.halo)).collect()
    }

    /// The nodes of space in a slab.
    pub(super) fn nodes_of(&self, slab: usize) -> Range<usize> {
        let cells = &self.plan.slabs[slab];
        let each = self.space.nodes() / self.space.x().cells;
        cells.start * each..cells.end * each
    }

    /// Every slab with every species, or along x with `None`, since one dispatch takes them all.
    pub(super) fn pieces(&self, lines: Lines) -> Vec<Piece> {
        let kinds = if lines == Lines::AlongX { 1 } else { self.space.species.len() };
        let of_slab = |slab| (0..kinds).map(move |kind| (slab, (lines != Lines::AlongX).then_some(kind)));
        self.slabs().flat_map(of_slab).collect()
    }

    pub(super) fn stage_params(&self, dt: f64) -> Params {
        Params { dt: self.real(dt), x_rate: self.real(dt / self.space.x().width()), ..self.plan.params }
    }

    pub(super) fn launch(&mut self, kernel: Kernel, slab: usize, params: Params) -> Launch<'_> {
        self.settle();
        self.launch_now(kernel, slab, params)
    }

    /// Ahead of anything that has been put off, which must not depend on it.
    pub(super) fn launch_now(&mut self, kernel: Kernel, slab: usize, params: Params) -> Launch<'_> {
        let cells = &self.plan.slabs[slab];
        let nodes = self.nodes_of(slab);
        let params = Params {
            first_cell: cells.start as u32,
            cells: cells.len() as u32,
            first_node: nodes.start as u32,
            ..params
        };
        Launch { gpu: self, kernel, params, slab, buffers: [None; 4], share: 1.0, passes: 0.0, lines: None }
    }

    /// The index in `buffers` of a slab of a vector.
    pub(super) fn buffer_of(&self, vector: StateArray, slab: usize) -> usize {
        let slabs = self.plan.slabs.len();
        if slab < slabs { self.places[vector.0] * slabs + slab } else { self.plan.vectors * slabs }
    }

    pub(super) fn bind(&mut self, buffers: [Option<usize>; 4]) -> wgpu::BindGroup {
        let group = self.bind_groups.entry(buffers).or_insert_with(|| {
            let size = wgpu::BufferSize::new(self.plan.argument_bytes(self.variant.precision) as u64);
            let arguments = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &self.queue.arguments,
                offset: 0,
                size,
            });
            let slabs = [0, 1, 2, 3].map(|index| {
                buffers[index].map_or(&self.unused[index.min(1)], |buffer| &self.buffers[buffer])
            });
            let whole = [&self.tables, &self.queue.work, &self.slots]
                .into_iter()
                .chain(slabs)
                .map(wgpu::Buffer::as_entire_binding);
            let entries: Vec<_> = (0..)
                .zip([arguments].into_iter().chain(whole))
                .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
                .collect();
            self.context.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &self.context.bindings,
                entries: &entries,
            })
        });
        group.clone()
    }
}

impl Launch<'_> {
    pub fn writing(mut self, vector: StateArray) -> Self {
        self.buffers[0] = Some(self.gpu.buffer_of(vector, self.slab));
        self
    }

    pub fn reading(self, vector: StateArray) -> Self {
        let slab = self.slab;
        self.reading_slab(vector, slab)
    }

    /// Binds a slab with its two neighbours.
    pub fn reading_slab(mut self, vector: StateArray, slab: usize) -> Self {
        let slabs = self.gpu.ring();
        let around = [slab, (slab + slabs.len() - 1) % slabs.len(), (slab + 1) % slabs.len()];
        self.buffers[1..].copy_from_slice(&around.map(|slab| Some(self.gpu.buffer_of(vector, slab))));
        self.params.source_first_cell = slabs[slab].start as u32;
        self.params.source_cells = slabs[slab].len() as u32;
        self.params.before_cells = slabs[around[1]].len() as u32;
        self
    }

    /// Binds a second array in the place of `before`.
    pub fn also_reading(mut self, vector: StateArray) -> Self {
        self.buffers[2] = Some(self.gpu.buffer_of(vector, self.slab));
        self
    }

    /// Narrows a kernel along v to one species, if one is given, for a stage of `dt`.
    pub fn of_species(mut self, kind: Option<usize>, dt: f64) -> Self {
        let Some(kind) = kind else { return self };
        let species = &self.gpu.space.species[kind];
        self.params.kind = kind as u32;
        self.params.v_first_cell = species.first_block as u32;
        self.params.v_cells = species.cell_blocks as u32;
        self.params.rate = self.gpu.real(dt * species.kick_rate());
        self.share = species.cell_blocks as f64 / self.gpu.space.column_blocks() as f64;
        self
    }

    /// For the lines of a [`Piece`].
    pub fn of_piece(self, kind: Option<usize>, dt: f64) -> Self {
        if kind.is_some() { self.of_species(kind, dt) } else { self.along_space(0, dt) }
    }

    /// Turns a kernel along x to an axis of space. It comes after the arrays.
    pub fn along_space(mut self, axis: usize, dt: f64) -> Self {
        let Gpu { space, plan, .. } = &*self.gpu;
        let params = &mut self.params;
        let columns = params.columns;
        let y_nodes = params.y_nodes;
        let cells = space.axes[axis].cells as u32;
        params.x_rate = self.gpu.real(dt / space.axes[axis].width());
        params.velocities += axis as u32 * columns;
        params.across = columns;
        if axis == 0 {
            (params.columns, params.plane_step) = (y_nodes * columns, columns);
            params.x_cells += self.gpu.halo as u32;
        } else {
            self.lines =
                Some([plan.slabs[self.slab].len() * space.basis.n * space.columns(), plan.line_span]);
            (params.plane_step, params.first_cell, params.source_first_cell) = (y_nodes * columns, 0, 0);
            (params.x_cells, params.cells, params.source_cells) = (cells, cells, cells);
        }
        self
    }

    /// Narrows a kernel to one species' lines along an axis of its plane, of which a workgroup takes up to `span` cells.
    pub fn along_velocity(self, kind: usize, axis: usize, span: usize) -> Self {
        let mut launch = self.of_species(Some(kind), 0.0);
        let space = &launch.gpu.space;
        let params = &mut launch.params;
        let species = &space.species[kind];
        let first_column = space.columns_of(&space.species[kind]).start as u32;
        let across = space.counts(&species.axes)[1 - axis];
        launch.lines = Some([launch.gpu.nodes_of(launch.slab).len() * across, span]);
        params.rate = launch.gpu.real(species.axes[axis].width().recip());
        params.velocities += (1 - axis as u32) * params.columns + first_column;
        (params.across, params.v_cells) = (across as u32, species.axes[axis].cells as u32);
        params.offset = std::mem::take(&mut params.v_first_cell);
        if axis == 0 {
            (params.offset, params.plane_step, params.columns) =
                (first_column, params.columns, params.across);
        }
        launch
    }

    pub fn passes(self, passes: f64) -> Self {
        Self { passes, ..self }
    }

    /// Runs a workgroup on each span of each bundle of lines: columns along x, and `rows` to a cell block
    /// along v.
    pub fn on_lines(mut self, rows: usize) {
        let plan = &self.gpu.plan;
        let params = &mut self.params;
        let (lines, cells, whole, span) = match self.kernel.is_along_x() {
            true => (params.columns, params.cells, params.x_cells, plan.x_span as u32),
            false => (
                params.cells * params.y_nodes * rows as u32,
                params.v_cells,
                params.v_cells,
                plan.v_span as u32,
            ),
        };
        let [lines, span] = self.lines.map_or([lines, span], |own| own.map(|count| count as u32));
        (params.span, params.spans) = (span, whole.div_ceil(span));
        self.on_spans(lines as usize, cells.div_ceil(span) as usize);
    }

    /// Like [`Launch::on_lines`], where the caller has set the span.
    pub fn on_spans(mut self, lines: usize, spans: usize) {
        let [bundle, lanes] = self.gpu.variant.shape(self.kernel);
        self.params.lines = lines as u32;
        let cells = if self.kernel.is_along_x() { self.params.cells } else { self.params.v_cells }
            .min(self.params.span.max(1));
        let each = if self.kernel.is_sweep() { self.gpu.variant.tile.cells } else { 1 };
        self.run(lines.div_ceil(bundle) * spans, lines * spans * lanes.min((cells as usize).div_ceil(each)));
    }

    /// Runs `count` independent invocations.
    pub fn on_each(self, count: usize) {
        let [lines, lanes] = self.gpu.variant.shape(self.kernel);
        self.run(count.div_ceil(lines * lanes), count);
    }

    fn run(self, groups: usize, busy: usize) {
        let Self { gpu, kernel, mut params, .. } = self;
        let rows = groups.div_ceil(gpu.plan.groups_per_row);
        (params.groups, params.groups_per_row) = (groups as u32, groups.div_ceil(rows) as u32);
        let pipeline =
            gpu.pipelines.entry(kernel).or_insert_with(|| gpu.context.pipeline(&gpu.variant, kernel)).clone();
        let job =
            Job { pipeline, bindings: gpu.bind(self.buffers), groups: [params.groups_per_row, rows as u32] };
        let passes =
            self.passes * self.share * gpu.plan.slabs[self.slab].len() as f64 / gpu.space.x().cells as f64;
        let stage = Stage {
            name: kernel.stage(),
            calls: 1.0,
            seconds: 0.0,
            passes,
            invocations: Some(busy as u64),
            workgroup_bytes: Some(gpu.variant.workgroup_bytes(kernel) as u64),
        };
        let arguments = |bytes: &mut Vec<u8>| {
            params.send(gpu.variant.precision, bytes);
            gpu.plan.species.iter().for_each(|species| species.send(gpu.variant.precision, bytes));
        };
        gpu.queue.record(job, arguments, passes * gpu.space.dofs() as f64 + busy as f64, stage);
    }
}
