//! The GPU dispatches of the unsplit and the GMRES schemes: Ampère's law, the transport terms, and Krylov algebra.

use pollster::FutureExt;

use super::{Factor, FieldUpdate, Lines, StateArray, Transport};
use crate::Result;
use crate::config::Boundary;
use crate::gpu::arguments::{Losses, Movement, Sweep, Totals, Vectors};
use crate::gpu::kernel::{Along, Kernel};
use crate::gpu::launch::Launch;
use crate::gpu::shaders::{FIRST_SWEEP, FactorKind};
use crate::gpu::{Gpu, arguments};
use crate::number::Numbers;
use crate::scheme::{External, Iterative, Krylov, Total};

/// The number of cells of a grid line that one GPU invocation solves, in GMRES's upwind preconditioner for Legendre coefficients.
const SEGMENT: usize = 16;

impl Gpu {
    fn systems(&self, lines: Lines) -> usize {
        match lines {
            Lines::AlongX => self.space.columns(),
            Lines::AlongV => self.space.nodes(),
            Lines::Whole => 1,
        }
    }

    /// Launches a kernel of a transport `term` on each slab: once for all species if the term is along x, and otherwise once for each species. `run`
    /// is given each launch, with its numbers of cells along x and along v.
    fn on_each_piece(&mut self, kernel: Kernel, term: Transport, run: impl Fn(Launch, [usize; 2])) {
        let kinds = if term.lines == Lines::AlongX { 1 } else { self.space.species.len() };
        for (slab, kind) in self.pieces().filter(|&(_, kind)| kind < kinds) {
            let species = &self.space.species[kind];
            let transport = arguments::Transport {
                x_rate: term.dt / self.space.x().width(),
                v_rate: term.dt * species.kick_rate(),
                weight: term.weight,
                force: term.force as usize,
                onto_f: term.onto_f,
            };
            let v_cells =
                if term.lines == Lines::AlongX { self.space.column_blocks() } else { species.v().cells };
            let cells = [self.partition.slabs[slab].len(), v_cells];
            let launch = self.launch(kernel, slab).with(transport);
            run(if term.lines == Lines::AlongX { launch } else { launch.of_species(kind) }, cells);
        }
    }

    /// Advances an f stored at nodes to the middle of an implicit midpoint step of length `dt`, by upwind sweeps along x or v.
    fn sweep_halfway(&mut self, f: StateArray, lines: Lines, dt: f64) {
        let sweep = Sweep { gain: 0.5, sweeps: FIRST_SWEEP };
        if lines == Lines::AlongX {
            return self.sweep_along_x(f, dt, sweep);
        }
        let span = self.limits.span;
        for (slab, kind) in self.pieces() {
            let movement = Movement { rate: dt * self.space.species[kind].kick_rate(), shear: 0 };
            self.find_span_outflows(f, (slab, kind), 0, movement);
            let launch = self.launch(Kernel::Sweep(Along::LastVelocity), slab).with(movement).with(sweep);
            launch.with(Losses::default()).writing(f).along_velocity(kind, 0, span).passes(2.0).on_lines();
        }
    }
}

impl Iterative for Gpu {
    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External) {
        let needs_current = update.needs_current();
        if needs_current {
            self.integrate_over_v(Kernel::Moments, f);
        }
        let external = self.send_external(&[external]);
        let update = arguments::FieldUpdate {
            estimate: update.estimate as usize,
            needs_current,
            lead: update.lead,
            dt: update.advance,
        };
        self.launch(Kernel::Ampere, 0).with(Losses::default()).with(external).with(update).on_each_node();
    }

    fn max_force(&mut self) -> Result<f64> {
        let results = self.partition.grid.partials;
        self.reduce(1, Totals { first_quantity: Total::MaxForce as usize, results, ..Totals::default() });
        Ok(self.read_partials(1).block_on()?[0])
    }

    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        let columns = self.space.columns_per_cell();
        self.on_each_piece(Kernel::Transport(term.lines), term, |launch, [x_cells, v_cells]| {
            launch.writing(out).reading(f).passes(term.passes()).on_each(x_cells * v_cells * columns)
        });
    }

    fn count_losses(&mut self, f: StateArray, dt: f64) {
        let losses = Losses { losses: self.partition.grid.first_loss };
        let update = arguments::FieldUpdate { dt, ..Default::default() };
        let is_open = self.variant.method.velocity_boundary == Boundary::Outflow;
        for (slab, kind) in self.pieces().filter(|_| is_open) {
            let nodes = self.nodes_of(slab).len();
            let launch = self.launch(Kernel::Losses, slab).with(losses).with(arguments::External::default());
            launch.with(update).reading(f).of_species(kind).on_each(nodes);
        }
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        if lines != Lines::Whole {
            return self.sweep_halfway(f, lines, dt);
        }
        let n = self.space.basis.n;
        for (lines, from, to) in
            [(Lines::AlongV, f, StateArray::IMAGE), (Lines::AlongX, StateArray::IMAGE, f)]
        {
            let term = Transport::new(lines, dt, 1.0);
            self.on_each_piece(Kernel::Precondition(lines), term, |launch, [x_cells, v_cells]| {
                let [across, along] =
                    if lines == Lines::AlongX { [v_cells, x_cells] } else { [x_cells, v_cells] };
                let segments = n * along.div_ceil(SEGMENT);
                launch.writing(to).reading(from).passes(3.0).on_segments(across, SEGMENT, segments)
            });
        }
    }
}

impl Krylov for Gpu {
    fn combine(&mut self, lines: Lines, out: StateArray, keep: bool, factor: Factor, f: StateArray) {
        let (kind, constant, slot) = match factor {
            Factor::Constant(constant) => (FactorKind::Constant, constant, 0),
            Factor::MinusSlot(slot) => (FactorKind::MinusSlot, 0.0, slot),
            Factor::InverseRoot(slot) => (FactorKind::InverseRoot, 0.0, slot),
        };
        let systems = self.systems(lines);
        let vectors = Vectors { slot, systems, factor: kind as usize, constant, keeps_target: keep };
        for slab in self.slabs() {
            let count = self.partition.slabs[slab].len() * self.space.values_per_x_cell();
            let launch = self.launch(Kernel::Combine(lines), slab).with(vectors);
            launch.writing(out).reading(f).passes(2.0 + f64::from(keep)).on_each(count);
        }
    }

    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize) {
        let rows = self.space.rows_per_cell();
        let vectors = Vectors { slot, systems: self.systems(lines), ..Vectors::default() };
        for slab in self.slabs() {
            let launch =
                self.launch(Kernel::PartialDots(lines), slab).with(vectors).reading(a).also_reading(b);
            launch.passes(1.0 + f64::from(a != b)).on_rows(rows);
        }
        let whole = self.space.column_blocks();
        let v_spans = whole.div_ceil(self.partition.v_span);
        let parts = match lines {
            Lines::AlongX => self.space.x().cells.div_ceil(self.partition.grid.x_span),
            Lines::AlongV => v_spans,
            Lines::Whole => v_spans * self.space.x().cells * rows,
        };
        self.launch(Kernel::Dots, 0).with(vectors).cut(whole, parts).on_spans(vectors.systems, 1);
    }

    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>> {
        let precision = self.variant.precision;
        let bytes = count * self.systems(lines) * precision.bytes();
        Ok(Numbers { precision, bytes: self.queue.read(&self.slots, 0, bytes).block_on()? }.values())
    }

    fn write_slots(&mut self, values: &[f64]) {
        self.queue.submit();
        self.queue.write(&self.slots, 0, &Numbers::new(self.variant.precision, values).bytes);
    }
}
