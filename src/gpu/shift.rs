//! The dispatches of a stream by exact shifts.

use super::Gpu;
use super::arguments::{Shift, ShiftAlongY};
use super::kernel::{Along, Kernel};
use crate::scheme::StateArray;

/// The cells along y that an invocation marches through at most, for each one that its stencil reaches.
const LONGEST_RUN: usize = 32;

impl Gpu {
    /// A pass reads a slab and its two neighbours. If so many `shifts` in a row reach further, these passes must first move
    /// the lines by whole cells. That is exact, so it changes no result.
    pub(super) fn whole_cell_passes(&self, dt: f64, shifts: usize) -> Vec<Shift> {
        let x = self.space.x();
        if self.ring().len() <= 3 {
            return Vec::new();
        }
        let thinnest = self.ring().map(|slab| self.cells_of(slab).len()).min().unwrap_or(1);
        // The margin is for rounding. A whole turn around the box moves nothing.
        let whole =
            ((1.001 * self.space.fastest() * dt.abs() / x.width()) as usize).min(x.cells + self.halo - 1);
        let too_far = (shifts * (whole + self.space.basis.shift_reach())).saturating_sub(thinnest);
        let pass = |cells_done| Shift { shifts: 1, cells_done, most_cells: thinnest };
        (0..too_far).step_by(thinnest).map(pass).collect()
    }

    /// The last pass of a stream, after those. `shifts` has the bits of [`Shift::shifts`].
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
        self.shift_into(self.held.spare(), slab, dt, pass);
        self.held.streamed(slab);
    }

    /// Writes to a buffer what one pass makes of a slab.
    pub(super) fn shift_into(&mut self, buffer: usize, slab: usize, dt: f64, pass: Shift) {
        let along_y = self.space.axes.get(1).copied();
        let kernel = if along_y.is_some() { Kernel::ShiftXy } else { Kernel::Shift(Along::Space) };
        let [_, lanes] = self.variant.shape(kernel);
        let reach = self.space.basis.shift_reach();
        // A run of cells reads so many more than it writes.
        let lead = (2 * reach - 1) as f64;
        let cells = self.cells_of(slab).len();
        let columns = self.space.columns();
        let x_span = self.partition.x_span;
        let line_span = self.partition.line_span;
        let xy_span = (lanes * self.variant.x_run()).min(line_span).min(cells);
        let is_whole_axis = xy_span == self.space.x().cells + self.halo;
        let launch =
            self.streaming(kernel, slab, 0, dt).with(pass).writing_buffer(buffer).reading(StateArray::STATE);
        let Some(y) = along_y else {
            let run = x_span.min(cells).div_ceil(lanes).max(reach);
            return launch.passes(2.0 + f64::from(pass.shifts.count_ones()) * lead / run as f64).on_lines();
        };
        let y_rate = if pass.most_cells == 0 { dt / y.width() } else { 0.0 };
        let y_runs = y.cells.div_ceil((LONGEST_RUN * reach).min(line_span));
        let y_run = y.cells.div_ceil(y_runs);
        // Along x, the lanes of a workgroup read each other's cells at the same moment, so only its ends count.
        let x_reads = if is_whole_axis { 1.0 } else { 1.0 + lead / xy_span as f64 };
        launch
            .with(ShiftAlongY { y_rate, y_run })
            .passes(1.0 + x_reads * (1.0 + lead / y_run as f64))
            .cut(xy_span, 0)
            .on_spans(columns * y.cells.div_ceil(y_run), cells.div_ceil(xy_span));
    }
}
