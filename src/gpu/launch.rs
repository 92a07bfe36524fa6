//! Turns "this kernel, on this slab of these arrays" into a queued dispatch.

use std::ops::Range;
use std::sync::Arc;

use super::arguments::Dispatch;
use super::bindings::BoundSlabs;
use super::encoding::{Shared, Word, encode};
use super::kernel::{Along, Description, Kernel};
use super::pacer::{instructions_per_operation, workgroups_in_a_dispatch};
use super::partition::MOST_SPANS_OF_A_SUM;
use super::queue::Job;
use super::{Dispatched, Gpu};
use crate::paper::StateArray;
use crate::scheme::Timing;

/// A part of f: the index of a slab, and the index of a species.
pub(super) type Piece = (usize, usize);

/// How a line of nodes or cells is cut among workgroups: its `items`, the items in a `span`, and the number of `spans`.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub items: usize,
    pub span: usize,
    pub spans: usize,
}

impl Cut {
    pub fn new(items: usize, span: usize) -> Self {
        Self { items, span, spans: items.div_ceil(span) }
    }
}

/// A builder for one dispatch. A method named `on_…` ends it, and queues the work.
#[must_use]
pub(crate) struct Launch<'a> {
    gpu: &'a mut Gpu,
    description: Arc<Description>,
    dispatch: Dispatch,
    /// The arguments that the kernel's WGSL files read, each with the name of its struct.
    arguments: Vec<(&'static str, Vec<Word>)>,
    slab: usize,
    buffers: BoundSlabs,
    /// The share of the slab's values that the dispatch covers, and how often it reads or writes each of them.
    share: f64,
    passes: f64,
    /// The number of lines of f to work on and the cells in a span, unless the dispatch takes all lines along x or one line for each node.
    lines: Option<[usize; 2]>,
    /// The arithmetic operations for each value of f that this dispatch adds to the kernel's listed cost, as for evaluating a source's formula.
    extra_cost: f64,
    /// The most workgroups that may run in one dispatch.
    most_groups: usize,
}

impl Gpu {
    pub(crate) fn slabs(&self) -> Range<usize> {
        0..self.partition.slabs.len()
    }

    /// The slabs that a stream reads, in their periodic order: the device's own, and then any halo from other ranks.
    pub(super) fn slabs_with_halo(&self) -> Range<usize> {
        0..self.partition.slabs.len() + usize::from(self.halo > 0)
    }

    /// The range of x cells in a slab. In a distributed run, the halo from other ranks counts as one more slab.
    pub(super) fn cells_of(&self, slab: usize) -> Range<usize> {
        let own = self.space.x().cells;
        self.partition.slabs.get(slab).cloned().unwrap_or(own..own + self.halo)
    }

    pub(crate) fn nodes_of(&self, slab: usize) -> Range<usize> {
        let cells = self.cells_of(slab);
        let each = self.space.nodes() / self.space.x().cells;
        cells.start * each..cells.end * each
    }

    /// Every pair of a slab's index and a species' index.
    pub(crate) fn pieces(&self) -> impl Iterator<Item = Piece> + use<> {
        let kinds = self.space.species.len();
        self.slabs().flat_map(move |slab| (0..kinds).map(move |kind| (slab, kind)))
    }

    /// Cuts a sum over this number of `items` among the workgroups of a kernel.
    pub(super) fn cut_for_sum(&self, kernel: Kernel, items: usize) -> Cut {
        let [_, lanes] = self.kernels[&kernel].shape;
        Cut::new(items, lanes.min(self.limits.span).max(items.div_ceil(MOST_SPANS_OF_A_SUM)))
    }

    /// Starts a dispatch. Until it is told otherwise, a kernel along space runs along x, and any other kernel takes all velocities of a
    /// node as one line.
    pub(crate) fn launch(&mut self, kernel: Kernel, slab: usize) -> Launch<'_> {
        let description = Arc::clone(&self.kernels[&kernel]);
        let cells = self.cells_of(slab);
        let grid = &self.partition.grid;
        let is_along_space = description.along.is_space();
        let dispatch = Dispatch {
            first_cell: cells.start,
            cells: cells.len(),
            first_node: self.nodes_of(slab).start,
            first_span: self.partition.spans_before(slab),
            v_cells: self.space.column_blocks(),
            axis_cells: grid.x_cells + self.halo,
            across: if is_along_space { grid.columns } else { 1 },
            group_step: if is_along_space { grid.columns } else { self.space.column_blocks() },
            stride: grid.y_nodes * grid.columns,
            ..Dispatch::default()
        };
        Launch {
            extra_cost: 0.0,
            most_groups: self.limits.groups,
            gpu: self,
            description,
            dispatch,
            arguments: Vec::new(),
            slab,
            buffers: [None; 4],
            share: 1.0,
            passes: 0.0,
            lines: None,
        }
    }
}

impl Launch<'_> {
    /// Supplies the struct of arguments that one of the kernel's WGSL files reads.
    pub fn with<A: Shared>(mut self, arguments: A) -> Self {
        self.arguments.push((A::DECLARATION.name, arguments.words()));
        self
    }

    pub fn writing(self, array: StateArray) -> Self {
        let buffer = self.gpu.slab_map.buffer(array, self.slab);
        self.writing_buffer(buffer)
    }

    /// Binds f itself, for a kernel that changes it in place.
    pub fn in_place(self) -> Self {
        self.writing(StateArray::STATE)
    }

    pub fn writing_buffer(mut self, buffer: usize) -> Self {
        self.buffers[0] = Some(buffer);
        self
    }

    /// Binds an array's slab as `source`, and the slabs on either side as `before` and `after`.
    pub fn reading(mut self, array: StateArray) -> Self {
        let slabs = if array == StateArray::STATE { self.gpu.slabs_with_halo() } else { self.gpu.slabs() };
        let around = [0, slabs.len() - 1, 1].map(|step| (self.slab + step) % slabs.len());
        self.buffers[1..].copy_from_slice(&around.map(|slab| Some(self.gpu.slab_map.buffer(array, slab))));
        self.dispatch.before_cells = self.gpu.cells_of(around[1]).len();
        self.dispatch.after_cells = self.gpu.cells_of(around[2]).len();
        self
    }

    /// Binds a slab of a second input array of f's size. It takes the shaders' binding `before`, which otherwise holds the slab at lower x.
    pub fn also_reading(mut self, array: StateArray) -> Self {
        self.buffers[2] = Some(self.gpu.slab_map.buffer(array, self.slab));
        self
    }

    /// Narrows a kernel to the velocities of one species.
    pub fn of_species(mut self, kind: usize) -> Self {
        let species = &self.gpu.space.species[kind];
        self.dispatch.kind = kind;
        self.dispatch.v_first_cell = species.first_block;
        self.dispatch.v_cells = species.cell_blocks;
        self.share = species.cell_blocks as f64 / self.gpu.space.column_blocks() as f64;
        self
    }

    /// Narrows a kernel to one species' lines along an axis of velocity, of which a workgroup takes up to `span` cells.
    pub fn along_velocity(self, kind: usize, axis: usize, span: usize) -> Self {
        let mut launch = self.of_species(kind).along_axis(axis);
        let space = &launch.gpu.space;
        let species = &space.species[kind];
        let dispatch = &mut launch.dispatch;
        dispatch.v_cells = species.axes[axis].cells;
        dispatch.across = species.cell_blocks / dispatch.v_cells;
        if launch.description.along == Along::OuterVelocity {
            dispatch.v_first_cell = 0;
            dispatch.offset = space.columns_of(species).start;
            dispatch.group_step = space.columns();
            dispatch.stride = launch.gpu.partition.species[kind].axis_stride[axis];
        }
        launch.lines = Some([launch.gpu.nodes_of(launch.slab).len() * dispatch.across, span]);
        launch
    }

    /// Lays the lines of a dispatch along y, and not along x. Each line then lies whole in the slab.
    pub fn along_y(mut self) -> Self {
        let Gpu { space, limits, .. } = &*self.gpu;
        let (columns, cells) = (space.columns(), space.axes[1].cells);
        self.lines = Some([self.dispatch.cells * space.basis.n * columns, limits.span]);
        let along_x = self.dispatch;
        let whole_axis = Dispatch { first_cell: 0, cells, first_span: 0, axis_cells: cells, ..along_x };
        self.dispatch = Dispatch { axis: 1, group_step: along_x.stride, stride: columns, ..whole_axis };
        self
    }

    pub fn along_axis(mut self, axis: usize) -> Self {
        self.dispatch.axis = axis;
        self
    }

    /// Makes the dispatch run over a list of `items`, such as nodes of space, in place of a line of f along velocity. A workgroup takes `span` items.
    pub fn over(mut self, Cut { items, span, spans }: Cut) -> Self {
        self.dispatch.v_cells = items;
        self.cut(span, spans)
    }

    /// Sets the cells in a span, and the spans in a whole line.
    pub fn cut(mut self, span: usize, spans: usize) -> Self {
        self.dispatch.span = span;
        self.dispatch.spans = spans;
        self
    }

    pub fn passes(self, passes: f64) -> Self {
        Self { passes, ..self }
    }

    pub fn with_extra_cost(self, extra_cost: f64) -> Self {
        Self { extra_cost, ..self }
    }

    /// Limits each dispatch to this number of `lines`, for a kernel whose scratch memory holds no more.
    pub fn in_batches_of(mut self, lines: usize) -> Self {
        self.most_groups = self.most_groups.min(lines / self.description.shape[0]);
        self
    }

    /// Queues the kernel, with a workgroup for each span of each group of neighbouring lines. Along velocity, each node of space has its own lines.
    pub fn on_lines(self) {
        let n = self.gpu.space.basis.n;
        self.on_rows(n);
    }

    /// Queues the kernel over all lines of the slab, for a state in which each cell of space has this number of `rows`, each a line along velocity.
    pub fn on_rows(self, rows: usize) {
        let partition = &self.gpu.partition;
        let Dispatch { cells, axis_cells, v_cells, stride, .. } = self.dispatch;
        let (usual, [cells, whole]) = match self.description.along {
            Along::X | Along::Y => ([stride, partition.grid.x_span], [cells, axis_cells]),
            _ => ([cells * partition.grid.y_nodes * rows, partition.v_span], [v_cells; 2]),
        };
        let [lines, span] = self.lines.unwrap_or(usual);
        self.cut(span, whole.div_ceil(span)).on_spans(lines, cells.div_ceil(span));
    }

    /// Queues the kernel, with a workgroup for each group of the slab's nodes of space. All the velocities of a node form one line.
    pub fn on_nodes(self) {
        let (nodes, cells) = (self.gpu.nodes_of(self.slab).len(), self.dispatch.v_cells);
        self.cut(cells, 1).on_spans(nodes, 1);
    }

    /// Queues the kernel, with a workgroup for each of the first `spans` spans of each group of neighbouring `lines`. [`Launch::cut`] or
    /// [`Launch::over`] must have set the length of a span.
    pub fn on_spans(mut self, lines: usize, spans: usize) {
        let [bundle, lanes] = self.description.shape;
        self.dispatch.lines = lines;
        let Dispatch { cells, v_cells, span, .. } = self.dispatch;
        let cells = span.min(if self.description.along.is_space() { cells } else { v_cells });
        let each = if self.description.kernel.is_sweep() { self.gpu.variant.tile.cells } else { 1 };
        self.run(lines.div_ceil(bundle) * spans, lines * spans * lanes.min(cells.div_ceil(each)));
    }

    /// Runs an independent invocation for each node of the whole box.
    pub fn on_each_node(self) {
        let nodes = self.gpu.space.nodes();
        self.on_each(nodes);
    }

    /// Runs `count` independent invocations.
    pub fn on_each(self, count: usize) {
        self.on_segments(count, 0, 1);
    }

    /// Runs `each` independent invocations on every one of the `lines`. An invocation takes `span` cells.
    pub fn on_segments(mut self, lines: usize, span: usize, each: usize) {
        let size: usize = self.description.shape.iter().product();
        self.dispatch.lines = lines;
        self.cut(span, 0).run((lines * each).div_ceil(size), lines * each);
    }

    /// All the kernel's arguments, as the bytes of the buffer that shaders call `params`.
    fn encoded(&self) -> Vec<u8> {
        let Gpu { variant, partition, .. } = &*self.gpu;
        let given = |name: &str| {
            let found = self.arguments.iter().find(|(own, _)| *own == name);
            &found.unwrap_or_else(|| panic!("the kernel {} needs its {name}", self.description.name)).1
        };
        let own = self.description.arguments().flat_map(|declaration| given(declaration.name));
        let words = [partition.grid.words(), self.dispatch.words(), own.copied().collect()];
        let species =
            partition.species.iter().flat_map(|species| encode(&species.words(), variant.precision));
        encode(&words.concat(), variant.precision).into_iter().chain(species).collect()
    }

    /// Queues `groups` workgroups, in which `busy` invocations have work to do. Workgroups are independent, so they are divided evenly
    /// among as many dispatches as the limits call for.
    fn run(mut self, groups: usize, busy: usize) {
        let Gpu { space, variant, limits, queue, .. } = &*self.gpu;
        let values = self.share * (self.gpu.cells_of(self.slab).len() * space.values_per_x_cell()) as f64;
        let invocations = groups * self.description.shape.iter().product::<usize>();
        let [per_value, per_invocation] = self.description.cost;
        let operations = (per_value + self.extra_cost) * values + per_invocation * invocations as f64;
        let instructions = operations * instructions_per_operation(variant.precision);
        let passes = self.passes * values / space.dofs() as f64;
        let workgroup_bytes = variant.workgroup_bytes(&self.description) as u64;
        let affordable =
            workgroups_in_a_dispatch(instructions / groups as f64, queue.pacer.units_per_second(), limits);
        let dispatches = groups.div_ceil(affordable.min(self.most_groups));
        for index in 0..dispatches {
            self.dispatch.first_group = index * groups / dispatches;
            self.dispatch.groups = (index + 1) * groups / dispatches - self.dispatch.first_group;
            let part = self.dispatch.groups as f64 / groups as f64;
            let timing = Timing {
                name: self.description.stage,
                calls: 1.0,
                seconds: 0.0,
                passes: part * passes,
                invocations: Some((part * busy as f64) as u64),
                workgroup_bytes: Some(workgroup_bytes),
            };
            self.queue(part * instructions, timing);
        }
    }

    /// Hands one dispatch of at most this number of `instructions` to the device's queue, or to an emulator that replaces the device.
    fn queue(&mut self, instructions: f64, timing: Timing) {
        let (arguments, groups) = (&self.encoded(), self.dispatch.groups);
        let (gpu, &Description { kernel, name, entry, stage, shape, .. }) =
            (&mut *self.gpu, &*self.description);
        if let Some(stand_in) = gpu.limits.stand_in {
            let (source, passes) = (&gpu.variant.source(&self.description), timing.passes);
            let dispatch =
                Dispatched { stage, source, entry, groups, shape, arguments, instructions, passes };
            return gpu.hand_to(stand_in, &dispatch, self.buffers);
        }
        if !gpu.dispatched.contains(&name) {
            gpu.dispatched.push(name);
        }
        let compile = || gpu.context.pipelines.get(&gpu.variant.source(&self.description), &self.description);
        let pipeline = gpu.pipelines.entry(kernel).or_insert_with(compile).clone();
        let job = Job { pipeline, bindings: gpu.bind(self.buffers), groups: groups as u32 };
        gpu.queue.record(job, arguments, instructions, timing);
    }
}
