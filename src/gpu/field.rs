//! The dispatches that work at the nodes of space: moments, fields and totals.

use super::Gpu;
use super::arguments::{Boltzmann, Gauss, Poisson, Spectrum, Totals};
use super::kernel::Kernel;
use super::launch::Piece;
use super::shaders::Spectral;
use crate::dg::share_through_left;
use crate::scheme::{PoissonSolve, StateArray};

impl Gpu {
    /// Runs `Moments`, `Integrals` or `Fluid`.
    pub(super) fn integrate_over_v(&mut self, kernel: Kernel, f: StateArray) {
        self.integrate_pieces(kernel, f, &self.pieces().collect::<Vec<_>>());
    }

    pub(super) fn integrate_pieces(&mut self, kernel: Kernel, f: StateArray, pieces: &[Piece]) {
        for &(slab, kind) in pieces {
            self.launch(kernel, slab).reading(f).of_species(kind).passes(1.0).on_lines();
        }
    }

    /// Sums so many quantities over space.
    pub(super) fn reduce(&mut self, count: usize, totals: Totals) {
        let span = self.partition.v_span;
        let spans = self.space.nodes().div_ceil(span);
        self.launch(Kernel::PartialTotals, 0)
            .with(totals)
            .over_nodes()
            .cut(span, spans)
            .on_spans(count, spans);
        if spans > 1 {
            self.launch(Kernel::Totals, 0).with(totals).over_nodes().cut(span, spans).on_spans(count, 1);
        }
    }

    /// The moments must be those of the state.
    pub(super) fn solve_poisson(&mut self, solve: PoissonSolve) {
        let PoissonSolve { purpose, voltage, cancelled, stays_neutral } = solve;
        let losses = &self.partition.losses_in_place;
        let poisson = Poisson {
            purpose: purpose as usize,
            first_loss: losses.start,
            end_of_losses: losses.end,
            stays_neutral,
            cancelled,
        };
        if self.space.solves_for_potential() && self.boltzmann_potential.is_none() {
            let spectrum = self.solve_by_modes(Spectral::TakeCharge, 1, Spectral::SolveGauss, 0.0);
            let nodes = self.space.nodes();
            return self.launch(Kernel::PoissonByModes, 0).with(spectrum).with(poisson).on_each(nodes);
        }
        let gauss = Gauss {
            has_voltage: voltage.is_some(),
            voltage: voltage.unwrap_or(0.0),
            share_through_left: share_through_left(&self.space),
        };
        let boltzmann = self.boltzmann_potential.map(|thermal_potential| Boltzmann { thermal_potential });
        let launch = self.launch(Kernel::Poisson, 0).with(poisson);
        match boltzmann {
            Some(boltzmann) => launch.with(boltzmann),
            None => launch.with(gauss),
        }
        .on_whole_lines(1);
    }

    pub(super) fn advance_in_vacuum(&mut self, dt: f64) {
        let distance = self.partition.grid.light_speed * dt;
        let spectrum = self.solve_by_modes(Spectral::TakeFields, 3, Spectral::SolveVacuum, distance);
        self.launch(Kernel::Vacuum, 0).with(spectrum).on_whole_lines(1);
    }

    /// Takes so many `arrays` to their modes, solves, and takes the three results back. Returns the arguments of a
    /// dispatch that is to read them.
    fn solve_by_modes(&mut self, take: Spectral, arrays: usize, solve: Spectral, distance: f64) -> Spectrum {
        let nodes = self.space.nodes();
        let axes = 0..self.space.axes.len();
        let along_each = |stage, arrays| axes.clone().map(move |axis| (stage, arrays, axis));
        let there = [(take, arrays, 0)].into_iter().chain(along_each(Spectral::ToWaves, arrays));
        let first = self.partition.grid.partials;
        let mut spectrum = Spectrum { stage: 0, given: first, found: first + 6 * nodes, distance };
        for (stage, arrays, axis) in there.chain([(solve, 1, 0)]).chain(along_each(Spectral::FromWaves, 3)) {
            spectrum.stage = stage as usize;
            self.launch(Kernel::Spectrum, 0).with(spectrum).along_axis(axis).on_each(arrays * nodes);
            std::mem::swap(&mut spectrum.given, &mut spectrum.found);
        }
        spectrum
    }
}
