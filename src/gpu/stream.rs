//! Launches the GPU kernels of a stream, which advects f through space.

use super::Gpu;
use super::arguments::{Losses, Movement, Shift, Sweep, Walls};
use super::kernel::{Along, Kernel};
use super::launch::Launch;
use super::shaders::{FIRST_SWEEP, SECOND_SWEEP};
use crate::paper::StateArray;
use crate::scheme::Stream;

impl Gpu {
    pub(super) fn stream(&mut self, stream: Stream) {
        let has_walls = self.variant.physics.boundaries.has_walls();
        let is_exact = self.variant.method.scheme.is_exact_shift();
        // Two consecutive streams can share one pass over f: with implicit sweeps if a workgroup has a whole line, and with semi-Lagrangian
        // shifts if the neighbouring slabs hold all that the two shifts read.
        let can_pair = match self.space.axes.len() {
            1 => !has_walls && (is_exact || self.partition.grid.x_span >= self.space.x().cells),
            _ => self.variant.pairs_plane_streams(),
        };
        let is_short = |&dt: &f64| !is_exact || self.whole_cell_passes(dt, 2).is_empty();
        // A time step's opening stream runs the same shader code alone as when fused with the previous step's closing stream, so taking diagnostics
        // between the two steps changes no bit of f.
        let opening = if can_pair { SECOND_SWEEP } else { FIRST_SWEEP };
        let passes = match stream.repeated().filter(|_| can_pair).filter(is_short) {
            Some(dt) => [Some((dt, FIRST_SWEEP | SECOND_SWEEP)), None],
            None => [stream.closing.map(|dt| (dt, FIRST_SWEEP)), stream.opening.map(|dt| (dt, opening))],
        };
        for (dt, sweeps) in passes.into_iter().flatten() {
            if has_walls {
                self.find_wall_crossings(dt, stream.inflow);
            }
            if is_exact {
                self.shift_along_space(dt, sweeps);
            } else {
                self.sweep_along_x(StateArray::STATE, dt, Sweep { gain: 1.0, sweeps });
                self.sweep_along_y(dt);
            }
        }
        if stream.sums_charge {
            self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        }
    }

    /// Starts a dispatch of a kernel that moves lines along an axis of space.
    pub(super) fn streaming(&mut self, kernel: Kernel, slab: usize, dt: f64) -> Launch<'_> {
        let axis = usize::from(self.kernels[&kernel].along == Along::Y);
        let movement = Movement { rate: dt / self.space.axes[axis].width(), shear: 0 };
        let losses = Losses { losses: self.partition.grid.end_of_losses };
        self.launch(kernel, slab).with(movement).with(losses)
    }

    /// Finds and counts the f that enters and leaves each line at the walls, for the stream that follows.
    fn find_wall_crossings(&mut self, dt: f64, inflow: &[f64]) {
        let walls = Walls { inflow: self.send(inflow) };
        let state = StateArray::STATE;
        let lead_in = self.lead_in_share(dt);
        for slab in self.slabs() {
            if self.variant.method.scheme.is_exact_shift() {
                self.streaming(Kernel::ShiftOutflows, slab, dt)
                    .with(Shift::default())
                    .reading(state)
                    .on_lines();
            } else {
                self.sweep_slab(Kernel::SpanOutflows(Along::X), state, slab, dt, Sweep::default(), lead_in);
            }
        }
        for kind in 0..self.space.species.len() {
            let cut =
                self.cut_for_sum(Kernel::Walls, self.space.y_nodes() * self.space.species[kind].cell_blocks);
            let totals = (cut.spans > 1).then_some((Kernel::WallTotals, 1));
            for (kernel, groups) in [(Kernel::Walls, cut.spans)].into_iter().chain(totals) {
                let launch = self.streaming(kernel, 0, dt).with(walls).reading(state);
                launch.of_species(kind).over(cut).on_spans(1, groups);
            }
        }
    }

    /// Runs an implicit upwind sweep on the lines along x of one slab. The `kernel` either advances f, or only finds the f that leaves each span.
    fn sweep_slab(&mut self, kernel: Kernel, f: StateArray, slab: usize, dt: f64, sweep: Sweep, passes: f64) {
        self.streaming(kernel, slab, dt).with(sweep).writing(f).passes(passes).on_lines();
    }

    pub(crate) fn sweep_along_x(&mut self, f: StateArray, dt: f64, sweep: Sweep) {
        let lead_in = self.lead_in_share(dt);
        let has_walls = self.variant.physics.boundaries.has_walls();
        let is_spanned = self.partition.grid.x_span < self.space.x().cells;
        // Finds the f that flows out of each span into the next. Between walls, `find_wall_crossings` has done that already.
        for slab in self.slabs().filter(|_| is_spanned && !has_walls) {
            self.sweep_slab(Kernel::SpanOutflows(Along::X), f, slab, dt, sweep, lead_in);
        }
        let again = match sweep.sweeps.count_ones() {
            _ if is_spanned || has_walls => 0.0,
            1 => lead_in,
            // When two streams share a sweep over a periodic line of f, the cells that determine its inflow are read once more, and its first cells
            // are read and written twice. This counts that extra memory traffic.
            _ => 3.0 * lead_in,
        };
        for slab in self.slabs() {
            self.sweep_slab(Kernel::Sweep(Along::X), f, slab, dt, sweep, 2.0 + again);
        }
    }

    /// Advects f along y by an implicit upwind sweep. Each line along y lies whole in one slab.
    fn sweep_along_y(&mut self, dt: f64) {
        let Some(y) = self.space.axes.get(1) else { return };
        let sweep = Sweep { gain: 1.0, sweeps: FIRST_SWEEP };
        let outflows = (y.cells > self.limits.span).then_some((Kernel::SpanOutflows(Along::Y), 0.0));
        for slab in self.slabs() {
            for (kernel, passes) in outflows.into_iter().chain([(Kernel::Sweep(Along::Y), 2.0)]) {
                self.streaming(kernel, slab, dt).with(sweep).in_place().along_y().passes(passes).on_lines();
            }
        }
    }

    /// The share of f that an implicit upwind sweep reads a second time, to find the inflow of each span. At Courant number c, a cell
    /// passes on about exp(-2 / c) of the value at its inflow face.
    fn lead_in_share(&self, dt: f64) -> f64 {
        const SAMPLES: usize = 16;
        let per_speed =
            0.5 * (1.0 - self.variant.precision.epsilon().ln()) * dt.abs() / self.space.x().width();
        let of_species = |species: &crate::grid::Species| {
            let v = species.v();
            let speeds = (0..SAMPLES)
                .map(|sample| (v.min + v.length() * (sample as f64 + 0.5) / SAMPLES as f64).abs());
            let shares = speeds
                .map(|speed| ((per_speed * speed).max(16.0) / self.partition.grid.x_span as f64).min(1.0));
            species.cell_blocks as f64 * shares.sum::<f64>()
        };
        self.space.species.iter().map(of_species).sum::<f64>() / (SAMPLES * self.space.column_blocks()) as f64
    }
}
