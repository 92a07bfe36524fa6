//! The dispatches that work at the nodes of space: moments, fields and totals.

use super::Gpu;
use super::kernel::Kernel;
use super::launch::Piece;
use super::params::Params;
use crate::Result;
use crate::scheme::{External, FieldUpdate, Fields, Lines, PoissonSolve, StateArray};

impl Gpu {
    /// Runs `Moments`, `Integrals` or `Fluid`.
    pub(super) fn integrate_over_v(&mut self, kernel: Kernel, f: StateArray) {
        self.integrate_pieces(kernel, f, &self.pieces(Lines::AlongV));
    }

    pub(super) fn integrate_pieces(&mut self, kernel: Kernel, f: StateArray, pieces: &[Piece]) {
        let params = self.plan.params;
        let n = self.space.basis.n;
        for &(slab, kind) in pieces {
            self.launch(kernel, slab, params).reading(f).of_species(kind, 0.0).passes(1.0).on_lines(n);
        }
    }

    /// The moments and the field of a kick, in dispatches of their own.
    pub(super) fn solve_field(&mut self, params: Params) {
        self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        let params = Params { span: params.v_cells, ..params };
        for slab in self.slabs() {
            let nodes = self.plan.slabs[slab].len() * self.space.basis.n;
            self.launch(Kernel::Field, slab, params).writing(StateArray::STATE).on_spans(nodes, 1);
        }
    }

    /// Puts the first `count` totals at a `place` in `work.data`.
    pub(super) fn reduce(&mut self, count: usize, place: usize, params: Params) {
        let nodes = self.space.nodes();
        let span = self.plan.v_span;
        let spans = nodes.div_ceil(span);
        let params = Params {
            v_cells: nodes as u32,
            span: span as u32,
            spans: spans as u32,
            slot: place as u32,
            ..params
        };
        self.launch(Kernel::PartialTotals, 0, params).on_spans(count, spans);
        if spans > 1 {
            self.launch(Kernel::Totals, 0, params).on_spans(count, 1);
        }
    }
}

impl Fields for Gpu {
    fn solve_ampere(&mut self, dt: f64, external: External) {
        let drive = self.stage_drive(external.drive);
        self.put_off_field(
            dt,
            Params { drive, current: self.real(external.current), ..self.stage_params(dt) },
        );
    }

    fn solve_poisson(&mut self, solve: PoissonSolve) {
        self.integrate_over_v(Kernel::Moments, StateArray::STATE);
        let params = Params {
            drive: self.stage_drive(solve.drive),
            dt: self.real(solve.dt),
            mode: solve.purpose as u32,
            keep: solve.voltage.is_some().into(),
            slot: solve.stays_neutral.into(),
            lead: self.real(solve.voltage.unwrap_or(0.0)),
            charge: self.real(solve.cancelled),
            ..self.plan.poisson
        };
        self.launch(Kernel::Poisson { boltzmann: self.variant.physics.boltzmann }, 0, params).on_spans(1, 1);
    }

    fn update_field(&mut self, f: StateArray, update: FieldUpdate, external: External) {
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
        let nodes = self.space.nodes();
        self.launch(Kernel::Ampere, 0, params).on_each(nodes);
    }

    fn max_force(&mut self) -> Result<f64> {
        let place = self.plan.params.partials as usize;
        self.reduce(1, place, Params { keep: 1, ..self.plan.params });
        Ok(self.read_work(place, 1)?.values()[0])
    }
}
