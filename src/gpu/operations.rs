//! The dispatches behind each operation of a [`Device`].

use std::ops::Range;

use super::Gpu;
use super::params::Params;
use super::shaders::{FactorKind, Kernel};
use crate::Result;
use crate::config::Boundary;
use crate::number::Numbers;
use crate::scheme::{
    Ampere, Background, Costs, Device, External, Factor, Lines, Stage, StateArray, Totals, Transport,
};

/// Where a shift writes. It then trades places with the state.
const SHIFTED: StateArray = StateArray(1);
/// Cells that an invocation of the modal preconditioner takes.
const SEGMENT: usize = 16;

impl Gpu {
    fn slabs(&self) -> Range<usize> {
        0..self.plan.slabs.len()
    }

    /// Every slab with every species, or along x with `None`, since one dispatch takes them all.
    fn pieces(&self, lines: Lines) -> impl Iterator<Item = (usize, Option<usize>)> + use<> {
        let kinds = if lines == Lines::AlongX { 1 } else { self.space.species.len() };
        self.slabs().flat_map(move |slab| {
            (0..kinds).map(move |kind| (slab, (lines != Lines::AlongX).then_some(kind)))
        })
    }

    fn stage_params(&self, dt: f64) -> Params {
        Params { dt: self.real(dt), x_rate: self.real(dt / self.space.x.width()), ..self.plan.params }
    }

    fn systems(&self, lines: Lines) -> usize {
        match lines {
            Lines::AlongX => self.space.columns(),
            Lines::AlongV => self.space.x_nodes(),
            Lines::Whole => 1,
        }
    }

    /// Adds `gain` times the change of an implicit midpoint step to `f`.
    fn sweep(&mut self, f: StateArray, lines: Lines, dt: f64, gain: f64) {
        let params = Params {
            weight: self.real(gain),
            keep: u32::from(f == StateArray::STATE),
            ..self.stage_params(dt)
        };
        let (n, lead_in) =
            (self.space.basis.n, if lines == Lines::AlongX { self.lead_in_share(dt) } else { 0.0 });
        for kernel in [Kernel::SpanOutflows(lines), Kernel::Sweep(lines)] {
            for (slab, kind) in self.pieces(lines) {
                let spanned = kind
                    .map_or(self.plan.x_span < self.space.x.cells, |kind| self.plan.species[kind].spans > 1);
                let passes = match kernel {
                    Kernel::Sweep(_) => 2.0 + if spanned { 0.0 } else { lead_in },
                    _ if spanned => lead_in,
                    _ => continue,
                };
                self.launch(kernel, slab, params).writing(f).of_species(kind, dt).passes(passes).on_lines(n);
            }
        }
    }

    /// The share of the state that a stream reads a second time, to find the inflow of each span.
    /// A cell passes on about exp(-2 / c) of a trace.
    fn lead_in_share(&self, dt: f64) -> f64 {
        const SAMPLES: usize = 16;
        let per_speed = 0.5 * (1.0 - self.variant.precision.epsilon().ln()) * dt.abs() / self.space.x.width();
        let of_species = |v: &crate::dg::Axis| {
            let speeds = (0..SAMPLES)
                .map(|sample| (v.min + v.length() * (sample as f64 + 0.5) / SAMPLES as f64).abs());
            v.cells as f64
                * speeds
                    .map(|speed| ((per_speed * speed).max(16.0) / self.plan.x_span as f64).min(1.0))
                    .sum::<f64>()
        };
        self.space.species.iter().map(|species| of_species(&species.v)).sum::<f64>()
            / (SAMPLES * self.space.v_cells()) as f64
    }

    fn shift(&mut self, lines: Lines, dt: f64) {
        let (params, n, cells) = (self.stage_params(dt), self.space.basis.n, self.space.x.cells);
        let fastest = self.space.species.iter().map(|species| species.v.reach()).fold(0.0, f64::max);
        let reach = if lines == Lines::AlongX {
            (1.001 * fastest * dt.abs() / self.space.x.width()) as usize
        } else {
            0
        };
        for (slab, kind) in self.pieces(lines) {
            for from in self.slabs() {
                let (target, source) = (&self.plan.slabs[slab], &self.plan.slabs[from]);
                let gap = |a: &Range<usize>, b: &Range<usize>| (b.start + cells - (a.end - 1)) % cells;
                if from == slab || gap(target, source).min(gap(source, target)) <= reach {
                    let launch = self.launch(Kernel::Shift(lines), slab, params).of_species(kind, dt);
                    launch
                        .writing(SHIFTED)
                        .reading_slab(StateArray::STATE, from)
                        .passes(if from == slab { 2.0 } else { 0.0 })
                        .on_lines(n);
                }
            }
        }
        self.places.swap(StateArray::STATE.0, SHIFTED.0);
    }

    fn advect(&mut self, lines: Lines, dt: f64) {
        if self.variant.method.scheme.is_exact_shift() {
            self.shift(lines, dt)
        } else {
            self.sweep(StateArray::STATE, lines, dt, 1.0)
        }
    }

    /// Runs `Moments` or `Integrals`.
    fn integrate_over_v(&mut self, kernel: Kernel, f: StateArray) {
        let (params, n) = (self.plan.params, self.space.basis.n);
        for (slab, kind) in self.pieces(Lines::AlongV) {
            self.launch(kernel, slab, params).reading(f).of_species(kind, 0.0).passes(1.0).on_lines(n);
        }
    }

    /// The first `count` totals.
    fn reduce(&mut self, count: usize, params: Params) -> Result<Vec<f64>> {
        let (nodes, span) = (self.space.x_nodes(), self.plan.v_span);
        let spans = nodes.div_ceil(span);
        let params = Params { v_cells: nodes as u32, span: span as u32, spans: spans as u32, ..params };
        self.launch(Kernel::PartialTotals, 0, params).on_spans(count, spans);
        if spans > 1 {
            self.launch(Kernel::Totals, 0, params).on_spans(count, 1);
        }
        Ok(self.read_work(params.partials as usize, count)?.values())
    }
}

impl Device for Gpu {
    fn stream(&mut self, dt: f64) {
        self.advect(Lines::AlongX, dt);
    }

    fn kick(&mut self, dt: f64, external: External) {
        self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        let drive = self.stage_drive(external.drive);
        let params = Params {
            drive,
            current: self.real(external.current),
            span: self.plan.params.v_cells,
            ..self.stage_params(dt)
        };
        for slab in self.slabs() {
            let nodes = self.plan.slabs[slab].len() * self.space.basis.n;
            self.launch(Kernel::Field, slab, params).writing(StateArray::STATE).on_spans(nodes, 1);
        }
        self.advect(Lines::AlongV, dt);
    }

    fn ampere(&mut self, f: StateArray, update: Ampere, external: External) {
        if update.needs_current() {
            self.integrate_over_v(Kernel::Moments, f);
        }
        let params = Params {
            drive: self.stage_drive(external.drive),
            current: self.real(external.current),
            mode: update.estimate as u32,
            keep: update.needs_current().into(),
            lead: self.real(update.lead),
            ..self.stage_params(update.advance)
        };
        let nodes = self.space.x_nodes();
        self.launch(Kernel::Ampere, 0, params).on_each(nodes);
    }

    fn transport(&mut self, out: StateArray, f: StateArray, term: Transport) {
        let params = Params {
            weight: self.real(term.weight),
            mode: term.force as u32,
            keep: (!term.onto_f).into(),
            ..self.stage_params(term.dt)
        };
        for (slab, kind) in self.pieces(term.lines) {
            let v_cells = kind.map_or(self.space.v_cells(), |kind| self.space.species[kind].v.cells);
            let count = self.plan.slabs[slab].len() * v_cells * self.space.columns_per_cell();
            self.launch(Kernel::Transport(term.lines), slab, params)
                .writing(out)
                .reading(f)
                .of_species(kind, term.dt)
                .passes(term.passes())
                .on_each(count);
        }
    }

    fn count_losses(&mut self, f: StateArray, dt: f64) {
        if self.variant.method.velocity_boundary == Boundary::Outflow {
            for (slab, kind) in self.pieces(Lines::AlongV) {
                let (params, nodes) =
                    (self.stage_params(dt), self.plan.slabs[slab].len() * self.space.basis.n);
                self.launch(Kernel::Losses, slab, params).reading(f).of_species(kind, dt).on_each(nodes);
            }
        }
    }

    fn precondition(&mut self, f: StateArray, lines: Lines, dt: f64) {
        if lines != Lines::Whole {
            return self.sweep(f, lines, dt, 0.5);
        }
        for (lines, from, to) in
            [(Lines::AlongV, f, StateArray::IMAGE), (Lines::AlongX, StateArray::IMAGE, f)]
        {
            for (slab, kind) in self.pieces(lines) {
                let x_cells = self.plan.slabs[slab].len();
                let (across, along) = kind.map_or((self.space.v_cells(), x_cells), |kind| {
                    (x_cells, self.space.species[kind].v.cells)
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
        let (params, rows, systems) = (self.plan.params, self.space.rows_per_cell(), self.systems(lines));
        for slab in self.slabs() {
            self.launch(Kernel::PartialDots(lines), slab, params)
                .reading(a)
                .also_reading(b)
                .passes(1.0 + f64::from(a != b))
                .on_lines(rows);
        }
        let v_spans = self.space.v_cells().div_ceil(self.plan.v_span);
        let parts = match lines {
            Lines::AlongX => self.space.x.cells.div_ceil(self.plan.x_span),
            Lines::AlongV => v_spans,
            Lines::Whole => v_spans * self.space.x.cells * rows,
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

    fn max_force(&mut self) -> Result<f64> {
        Ok(self.reduce(1, self.plan.params)?[0])
    }

    fn totals(&mut self, background: &Background, _: bool) -> Result<Totals> {
        self.integrate_over_v(Kernel::Integrals, StateArray::STATE);
        let params = Params {
            current: self.real(background.current),
            charge: self.real(background.charge),
            ..self.plan.params
        };
        self.reduce(Totals::count(self.space.species.len()), params).map(Totals)
    }

    fn read(&mut self, cells: Range<usize>) -> Result<Numbers> {
        self.uncounted(|gpu| gpu.download(cells))
    }

    fn write(&mut self, cells: Range<usize>, rows: Numbers) -> Result<()> {
        self.uncounted(|gpu| gpu.upload(cells, rows))
    }

    fn read_ledger(&mut self) -> Result<Numbers> {
        self.uncounted(|gpu| gpu.read_work(0, gpu.plan.params.forces as usize))
    }

    fn write_ledger(&mut self, ledger: Numbers) -> Result<()> {
        self.queue.submit();
        let bytes = ledger.into_precision(self.variant.precision).bytes;
        self.context.queue.write_buffer(&self.queue.work, size_of::<super::params::Work>() as u64, &bytes);
        self.context.check()
    }

    fn finish(&mut self) -> Result<()> {
        self.uncounted(|gpu| gpu.queue.finish(|_| {}))
    }

    fn healthy(&mut self) -> Result<bool> {
        self.context.check().map(|()| true)
    }

    fn costs(&self) -> Costs {
        self.queue.costs
    }

    fn time_copy(&mut self) -> Result<f64> {
        self.uncounted(Self::copy_seconds)
    }

    fn start_profile(&mut self) {
        self.queue.submit();
        self.queue.stages = Some(Vec::new());
    }

    fn finish_profile(&mut self) -> Result<Vec<Stage>> {
        self.context.check().map(|()| self.queue.stages.take().unwrap_or_default())
    }
}
