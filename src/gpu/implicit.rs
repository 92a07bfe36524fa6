//! The dispatches of the schemes without a direct line solve: transport terms, and Krylov algebra.

use super::Gpu;
use super::kernel::Kernel;
use super::params::Params;
use super::shaders::FactorKind;
use crate::Result;
use crate::config::Boundary;
use crate::number::Numbers;
use crate::scheme::{Factor, Krylov, Lines, StateArray, Terms, Transport};

/// Cells that an invocation of the modal preconditioner takes.
const SEGMENT: usize = 16;

impl Gpu {
    fn systems(&self, lines: Lines) -> usize {
        match lines {
            Lines::AlongX => self.space.columns(),
            Lines::AlongV => self.space.nodes(),
            Lines::Whole => 1,
        }
    }
}

impl Terms for Gpu {
    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        let params = Params {
            weight: self.real(term.weight),
            mode: term.force as u32,
            keep: (!term.onto_f).into(),
            ..self.stage_params(term.dt)
        };
        for (slab, kind) in self.pieces(term.lines) {
            let v_cells = kind.map_or(self.space.column_blocks(), |kind| self.space.species[kind].v().cells);
            let count = self.plan.slabs[slab].len() * v_cells * self.space.columns_per_cell();
            self.launch(Kernel::Transport(term.lines), slab, params)
                .writing(out)
                .reading(f)
                .of_species(kind, term.dt)
                .passes(term.passes())
                .on_each(count);
        }
    }

    fn count_losses(&mut self, f: StateArray, dt: f64, losses: usize) {
        if self.variant.method.velocity_boundary == Boundary::Outflow {
            for (slab, kind) in self.pieces(Lines::AlongV) {
                let params = Params { losses: losses as u32, ..self.stage_params(dt) };
                let nodes = self.plan.slabs[slab].len() * self.space.basis.n;
                self.launch(Kernel::Losses, slab, params).reading(f).of_species(kind, dt).on_each(nodes);
            }
        }
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        if lines != Lines::Whole {
            return self.sweep_halfway(f, lines, dt);
        }
        for (lines, from, to) in
            [(Lines::AlongV, f, StateArray::IMAGE), (Lines::AlongX, StateArray::IMAGE, f)]
        {
            for (slab, kind) in self.pieces(lines) {
                let x_cells = self.plan.slabs[slab].len();
                let (across, along) = kind.map_or((self.space.column_blocks(), x_cells), |kind| {
                    (x_cells, self.space.species[kind].v().cells)
                });
                let params = Params { lines: across as u32, span: SEGMENT as u32, ..self.stage_params(dt) };
                let count = self.space.basis.n * across * along.div_ceil(SEGMENT);
                self.launch(Kernel::Precondition(lines), slab, params)
                    .writing(to)
                    .reading(from)
                    .of_species(kind, dt)
                    .passes(3.0)
                    .on_each(count);
            }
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
        let params = Params {
            mode: kind as u32,
            weight: self.real(constant),
            slot: slot as u32,
            systems: self.systems(lines) as u32,
            keep: keep.into(),
            ..self.plan.params
        };
        for slab in self.slabs() {
            let count = self.plan.slabs[slab].len() * self.space.values_per_x_cell();
            self.launch(Kernel::Combine(lines), slab, params)
                .writing(out)
                .reading(f)
                .passes(2.0 + f64::from(keep))
                .on_each(count);
        }
    }

    fn dot(&mut self, lines: Lines, a: StateArray, b: StateArray, slot: usize) {
        let params = self.plan.params;
        let rows = self.space.rows_per_cell();
        let systems = self.systems(lines);
        for slab in self.slabs() {
            self.launch(Kernel::PartialDots(lines), slab, params)
                .reading(a)
                .also_reading(b)
                .passes(1.0 + f64::from(a != b))
                .on_lines(rows);
        }
        let v_spans = self.space.column_blocks().div_ceil(self.plan.v_span);
        let parts = match lines {
            Lines::AlongX => self.space.x().cells.div_ceil(self.plan.x_span),
            Lines::AlongV => v_spans,
            Lines::Whole => v_spans * self.space.x().cells * rows,
        };
        let params = Params { slot: slot as u32, span: params.v_cells, spans: parts as u32, ..params };
        self.launch(Kernel::Dots, 0, params).on_spans(systems, 1);
    }

    fn read_slots(&mut self, lines: Lines, count: usize) -> Result<Vec<f64>> {
        let precision = self.variant.precision;
        let bytes = count * self.systems(lines) * precision.bytes();
        Ok(Numbers { precision, bytes: self.queue.read(&self.slots, 0, bytes)? }.values())
    }

    fn write_slots(&mut self, values: &[f64]) {
        self.queue.submit();
        self.context.queue.write_buffer(&self.slots, 0, &Numbers::new(self.variant.precision, values).bytes);
    }
}
