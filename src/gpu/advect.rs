//! The dispatches that move lines.

use std::ops::Range;

use super::Gpu;
use super::kernel::Kernel;
use super::launch::Piece;
use super::params::Params;
use super::shaders::{FIRST_SWEEP, SECOND_SWEEP};
use crate::scheme::{Advection, Lines, StateArray};

/// Which of the two streams at the seam of two steps a dispatch takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Streams {
    First,
    Second,
    Both,
}

impl Gpu {
    /// Where a shift writes. It then trades places with the state.
    pub(super) fn shifted(&self) -> StateArray {
        StateArray(self.plan.vectors - 1)
    }

    /// Finds and counts what enters and leaves each line, for the stream that follows.
    pub(super) fn meet_walls(&mut self, Advection { dt, losses, .. }: Advection, inflow: &[f64]) {
        let params = Params { staged: self.stage(inflow), losses: losses as u32, ..self.stage_params(dt) };
        let n = self.space.basis.n;
        let state = StateArray::STATE;
        for slab in self.slabs() {
            match self.variant.method.scheme.is_exact_shift() {
                true => self.launch(Kernel::ShiftOutflows, slab, params).reading(state).on_lines(n),
                false => {
                    let passes = self.lead_in_share(dt);
                    self.launch(Kernel::SpanOutflows(Lines::AlongX), slab, params)
                        .writing(state)
                        .passes(passes)
                        .on_lines(n)
                }
            }
        }
        let span = self.plan.x_span as u32;
        let params = Params { span, spans: params.x_cells.div_ceil(span), ..params };
        for kind in 0..self.space.species.len() {
            self.launch(Kernel::Walls, 0, params).reading(state).of_species(Some(kind), dt).on_spans(1, 1);
        }
    }

    /// Each slab is on its own.
    pub(super) fn sweep_along_y(&mut self, dt: f64) {
        let state = StateArray::STATE;
        let n = self.space.basis.n;
        let params = Params { weight: self.real(1.0), mode: FIRST_SWEEP, ..self.plan.params };
        for slab in self.slabs() {
            if self.space.axes[1].cells > self.plan.line_span {
                self.launch(Kernel::SpanOutflows(Lines::AlongX), slab, params)
                    .writing(state)
                    .along_space(1, dt)
                    .on_lines(n);
            }
            self.launch(Kernel::Sweep(Lines::AlongX), slab, params)
                .writing(state)
                .along_space(1, dt)
                .passes(2.0)
                .on_lines(n);
        }
    }

    /// Along x and then along y, each for its own length of time.
    pub(super) fn shift_plane(&mut self, times: [f64; 2]) {
        self.slabs().for_each(|slab| self.shift_plane_of(slab, times));
        self.adopt_shifted(true);
    }

    /// Writes one slab of what a stream makes of the state.
    pub(super) fn shift_slab(&mut self, slab: usize, dt: f64) {
        match self.space.axes.len() {
            1 => {
                self.shift_piece(Lines::AlongX, (slab, None), dt, Params { mode: 1, ..self.stage_params(dt) })
            }
            _ => self.shift_plane_of(slab, [dt; 2]),
        }
    }

    fn shift_plane_of(&mut self, slab: usize, [along_x, along_y]: [f64; 2]) {
        const RUN: usize = 32;
        let y = self.space.axes[1];
        let shifted = self.shifted();
        let [_, lanes] = self.variant.shape(Kernel::ShiftPlane);
        let [run, span] = [RUN.min(y.cells), lanes].map(|most| most.min(self.plan.line_span));
        let lines = self.space.columns() * y.cells.div_ceil(run);
        let rate = self.real(along_y / y.width());
        let params = Params { rate, v_cells: run as u32, span: span as u32, ..self.plan.params };
        // A cell more is read for each run along y and each span along x. Within a span, neighbours read it at the same moment.
        let passes = 1.0 + (1.0 + 1.0 / run as f64) * (1.0 + 1.0 / span as f64);
        for from in self.sources(slab, along_x) {
            let spans = self.plan.slabs[slab].len().div_ceil(span);
            self.launch(Kernel::ShiftPlane, slab, params)
                .writing(shifted)
                .reading_slab(StateArray::STATE, from)
                .along_space(0, along_x)
                .passes(if from == slab { passes } else { 0.0 })
                .on_spans(lines, spans);
        }
    }

    /// The slabs from which particles reach a slab in a time.
    fn sources(&self, slab: usize, dt: f64) -> Vec<usize> {
        let fastest = self.space.species.iter().map(|species| species.v().reach()).fold(0.0, f64::max);
        let ring = self.ring();
        let cells = self.space.x().cells + self.halo;
        let reach = (1.001 * fastest * dt.abs() / self.space.x().width()) as usize;
        let gap = |a: &Range<usize>, b: &Range<usize>| (b.start + cells - (a.end - 1)) % cells;
        let is_near = |&from: &usize| {
            let target = &ring[slab];
            let source = &ring[from];
            from == slab || gap(target, source).min(gap(source, target)) <= reach
        };
        (0..ring.len()).filter(is_near).collect()
    }

    /// Makes what a shift has written the state. A sweep works in place.
    pub(super) fn adopt_shifted(&mut self, was_shift: bool) {
        if was_shift {
            let shifted = self.shifted();
            self.places.swap(StateArray::STATE.0, shifted.0);
        }
    }

    pub(super) fn stream(&mut self, dt: f64, streams: Streams) {
        let params = self.stage_params(dt);
        let pieces = self.pieces(Lines::AlongX);
        if self.variant.method.scheme.is_exact_shift() {
            let mode = if streams == Streams::Both { 2 } else { 1 };
            return self.shift(Lines::AlongX, &pieces, dt, Params { mode, ..params });
        }
        let mode = match streams {
            Streams::First => FIRST_SWEEP,
            Streams::Second => SECOND_SWEEP,
            Streams::Both => FIRST_SWEEP | SECOND_SWEEP,
        };
        self.sweep(
            StateArray::STATE,
            Lines::AlongX,
            &pieces,
            dt,
            Params { weight: self.real(1.0), mode, ..params },
        );
    }

    /// Moves the lines along v. With a `lead`, the moments and the field are yet to come, and share
    /// the dispatch of that species.
    pub(super) fn kick(&mut self, dt: f64, losses: usize, field: Params, lead: Option<usize>) {
        let exact = self.variant.method.scheme.is_exact_shift();
        let n = self.space.basis.n;
        let shifted = self.shifted();
        let params =
            Params { losses: losses as u32, weight: self.real(1.0), keep: 1, mode: FIRST_SWEEP, ..field };
        let (fused, others): (Vec<Piece>, Vec<Piece>) =
            self.pieces(Lines::AlongV).into_iter().partition(|&(_, kind)| kind == lead);
        if lead.is_some() {
            self.integrate_pieces(Kernel::Moments, StateArray::STATE, &others);
        }
        for (slab, kind) in fused {
            let launch = self.launch(Kernel::Kick { exact }, slab, params).of_species(kind, dt).passes(3.0);
            if exact {
                launch.writing(shifted).reading(StateArray::STATE)
            } else {
                launch.writing(StateArray::STATE)
            }
            .on_lines(n);
        }
        match exact {
            true => self.shift(Lines::AlongV, &others, dt, params),
            false => self.sweep(StateArray::STATE, Lines::AlongV, &others, dt, params),
        }
    }

    /// Takes `f` to the middle of an implicit midpoint step.
    pub(super) fn sweep_halfway(&mut self, f: StateArray, lines: Lines, dt: f64) {
        self.sweep(
            f,
            lines,
            &self.pieces(lines),
            dt,
            Params { weight: self.real(0.5), mode: FIRST_SWEEP, ..self.stage_params(dt) },
        );
    }

    fn sweep(&mut self, f: StateArray, lines: Lines, pieces: &[Piece], dt: f64, params: Params) {
        let n = self.space.basis.n;
        let lead_in = if lines == Lines::AlongX { self.lead_in_share(dt) } else { 0.0 };
        // Two sweeps read the first's lead-in, and read and write the second's head twice.
        let extra = if params.mode == FIRST_SWEEP | SECOND_SWEEP { 3.0 * lead_in } else { lead_in };
        let has_outflows = lines == Lines::AlongX && self.variant.physics.walls.is_some();
        for kernel in [Kernel::SpanOutflows(lines), Kernel::Sweep(lines)] {
            for &(slab, kind) in pieces {
                let spanned = kind.map_or(self.plan.x_span < self.space.x().cells, |kind| {
                    self.plan.species[kind].spans > 1
                });
                let passes = match kernel {
                    Kernel::Sweep(_) => 2.0 + if spanned || has_outflows { 0.0 } else { extra },
                    _ if spanned && !has_outflows => lead_in,
                    _ => continue,
                };
                self.launch(kernel, slab, params).writing(f).of_piece(kind, dt).passes(passes).on_lines(n);
            }
        }
    }

    /// The share of the state that a stream reads a second time, to find the inflow of each span.
    /// A cell passes on about exp(-2 / c) of a trace.
    fn lead_in_share(&self, dt: f64) -> f64 {
        const SAMPLES: usize = 16;
        let per_speed =
            0.5 * (1.0 - self.variant.precision.epsilon().ln()) * dt.abs() / self.space.x().width();
        let of_species = |species: &crate::dg::Species| {
            let v = species.v();
            let speeds = (0..SAMPLES)
                .map(|sample| (v.min + v.length() * (sample as f64 + 0.5) / SAMPLES as f64).abs());
            species.cell_blocks as f64
                * speeds
                    .map(|speed| ((per_speed * speed).max(16.0) / self.plan.x_span as f64).min(1.0))
                    .sum::<f64>()
        };
        self.space.species.iter().map(of_species).sum::<f64>() / (SAMPLES * self.space.column_blocks()) as f64
    }

    fn shift(&mut self, lines: Lines, pieces: &[Piece], dt: f64, params: Params) {
        pieces.iter().for_each(|&piece| self.shift_piece(lines, piece, dt, params));
        self.adopt_shifted(true);
    }

    fn shift_piece(&mut self, lines: Lines, (slab, kind): Piece, dt: f64, params: Params) {
        let n = self.space.basis.n;
        let shifted = self.shifted();
        // Along x each lane reads a cell more than it writes, for each shift. Along v that cell is
        // its neighbour's, which is read at the same moment.
        let run = self.plan.x_span.div_ceil(self.variant.tile.along_x[1]);
        let passes = 2.0 + if lines == Lines::AlongX { f64::from(params.mode) / run as f64 } else { 0.0 };
        for from in self.sources(slab, if lines == Lines::AlongX { dt } else { 0.0 }) {
            self.launch(Kernel::Shift(lines), slab, params)
                .writing(shifted)
                .reading_slab(StateArray::STATE, from)
                .of_piece(kind, dt)
                .passes(if from == slab { passes } else { 0.0 })
                .on_lines(n);
        }
    }
}
