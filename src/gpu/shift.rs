//! Launches the GPU kernels that advect f through space by semi-Lagrangian shifts.

use super::Gpu;
use super::arguments::{Shift, ShiftAlongY};
use super::kernel::{Along, Kernel};
use super::shaders::SECOND_SWEEP;
use crate::paper::StateArray;

/// In a stream along x and y, the most y cells that one invocation shifts in turn, in units of the cells that the stencil reaches upstream.
const LONGEST_RUN: usize = 32;

impl Gpu {
    /// The passes over f that move it along x by whole cells, which is exact, before a stream's last pass. A pass reads only a slab and its two
    /// neighbours, so these passes are needed if a number of `shifts` in a row, each of time `dt`, would reach beyond those slabs.
    pub(super) fn whole_cell_passes(&self, dt: f64, shifts: usize) -> Vec<Shift> {
        let x = self.space.x();
        if self.slabs_with_halo().len() <= 3 {
            return Vec::new();
        }
        let thinnest = self.slabs_with_halo().map(|slab| self.cells_of(slab).len()).min().unwrap_or(1);
        // The most whole cells that any line moves in the stream. The factor 1.001 allows for rounding, and a full turn of
        // the periodic box moves nothing.
        let whole =
            ((1.001 * self.space.fastest() * dt.abs() / x.width()) as usize).min(x.cells + self.halo - 1);
        let too_far = (shifts * (whole + self.space.basis.shift_reach())).saturating_sub(thinnest);
        let pass = |cells_done| Shift { shifts: 1, cells_done, most_cells: thinnest };
        (0..too_far).step_by(thinnest).map(pass).collect()
    }

    /// The arguments of a stream's last pass over f, which moves f by the distance that remains after any shifts by whole cells. In `shifts`, bit 0
    /// stands for the stream that ends a time step, and bit 1 for the stream that begins the next.
    pub(super) fn last_pass(&self, dt: f64, shifts: usize) -> Shift {
        let cells_done = self.whole_cell_passes(dt, 1).iter().map(|pass| pass.most_cells).sum();
        Shift { shifts, cells_done, most_cells: 0 }
    }

    pub(super) fn shift_along_space(&mut self, dt: f64, shifts: usize) {
        for pass in self.whole_cell_passes(dt, 1).into_iter().chain([self.last_pass(dt, shifts)]) {
            self.slabs().for_each(|slab| self.shift_slab(slab, dt, pass));
        }
    }

    pub(super) fn shift_slab(&mut self, slab: usize, dt: f64, pass: Shift) {
        self.shift_into(self.slab_map.spare(), slab, dt, pass);
        self.slab_map.streamed(slab);
    }

    /// Runs one pass of a stream on a slab, and writes the result to a `buffer`.
    pub(super) fn shift_into(&mut self, buffer: usize, slab: usize, dt: f64, pass: Shift) {
        if self.space.axes.len() > 1 {
            return self.shift_plane_into(buffer, slab, dt, pass);
        }
        let kernel = Kernel::Shift(Along::X);
        let [_, lanes] = self.kernels[&kernel].shape;
        let span = self.partition.grid.x_span.min(self.cells_of(slab).len());
        let reads = self.reads_of_a_run(span.div_ceil(lanes).max(self.space.basis.shift_reach()), pass);
        let launch = self.streaming(kernel, slab, dt).with(pass);
        launch.writing_buffer(buffer).reading(StateArray::STATE).passes(1.0 + reads).on_lines();
    }

    /// How many more cells a shift reads than it writes.
    fn lead(&self) -> usize {
        2 * self.space.basis.shift_reach() - 1
    }

    /// The cells that a shift reads for each cell that it writes, when it writes this number of consecutive `cells`.
    fn reads_of_a_run(&self, cells: usize, pass: Shift) -> f64 {
        1.0 + (pass.shifts.count_ones() as usize * self.lead()) as f64 / cells as f64
    }

    fn shift_plane_into(&mut self, buffer: usize, slab: usize, dt: f64, pass: Shift) {
        let kernel = if self.variant.pairs_plane_streams() { Kernel::ShiftXyAtSeam } else { Kernel::ShiftXy };
        let [_, lanes] = self.kernels[&kernel].shape;
        let x_run = self.variant.x_run();
        let line_span = self.limits.span;
        let cells = self.cells_of(slab).len();
        let whole_axis = self.space.x().cells + self.halo;
        // The stream that begins a time step reads x cells beyond its span, which extra lanes compute, unless the span is a whole periodic line.
        let is_whole_line =
            cells == whole_axis && cells.is_multiple_of(x_run) && cells <= (lanes * x_run).min(line_span);
        let beyond = if pass.shifts & SECOND_SWEEP != 0 && !is_whole_line { self.lead() } else { 0 };
        let x_spans = cells.div_ceil((lanes * x_run - beyond).min(line_span));
        let x_span = cells.div_ceil(x_spans);

        let y = self.space.axes[1];
        let y_rate = if pass.most_cells == 0 { dt / y.width() } else { 0.0 };
        let y_runs = y.cells.div_ceil((LONGEST_RUN * self.space.basis.shift_reach()).min(line_span));
        let y_run = y.cells.div_ceil(y_runs);
        // Along x, the lanes of a workgroup read each other's cells at the same moment, so only the ends of a span cost extra reads.
        let x_reads = if x_span == whole_axis { 1.0 } else { self.reads_of_a_run(x_span, pass) };
        let passes = 1.0 + x_reads * self.reads_of_a_run(y_run, pass);
        let lines = self.space.columns() * y.cells.div_ceil(y_run);
        let launch = self.streaming(kernel, slab, dt).with(pass).with(ShiftAlongY { y_rate, y_run });
        let launch = launch.writing_buffer(buffer).reading(StateArray::STATE).passes(passes);
        launch.cut(x_span, 0).on_spans(lines, cells.div_ceil(x_span));
    }
}
