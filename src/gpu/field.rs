//! The dispatches that work at the nodes of space: moments, fields and totals.

use super::Gpu;
use super::arguments::{Boltzmann, Gauss, Modes, Poisson, PoissonStage, Spectrum, Totals, Transform, Vacuum};
use super::kernel::Kernel;
use super::launch::Piece;
use super::shaders::Takes;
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
        let nodes = self.space.nodes();
        let spans = nodes.div_ceil(span);
        self.launch(Kernel::PartialTotals, 0)
            .with(totals)
            .over(nodes)
            .cut(span, spans)
            .on_spans(count, spans);
        if spans > 1 {
            self.launch(Kernel::Totals, 0).with(totals).over(nodes).cut(span, spans).on_spans(count, 1);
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
            let spectrum = self.solve_by_modes(Takes::Charge, [1, 3], 0.0);
            let nodes = self.space.nodes();
            return self.launch(Kernel::PoissonByModes, 0).with(spectrum).with(poisson).on_each(nodes);
        }
        let gauss = Gauss {
            has_voltage: voltage.is_some(),
            voltage: voltage.unwrap_or(0.0),
            share_through_left: share_through_left(&self.space),
        };
        let boltzmann = self.boltzmann_potential.map(|thermal_potential| Boltzmann { thermal_potential });
        let cells = self.space.x().cells;
        let span = boltzmann
            .map_or(self.partition.span_to_sum(cells, self.variant.shape(Kernel::Poisson)), |_| cells);
        let spans = cells.div_ceil(span);
        for stage in 0..if spans > 1 { 3 } else { 1 } {
            let launch = self.launch(Kernel::Poisson, 0).with(poisson).with(PoissonStage { stage });
            let launch = match boltzmann {
                Some(boltzmann) => launch.with(boltzmann),
                None => launch.with(gauss),
            };
            launch.over(cells).cut(span, spans).on_spans(1, spans);
        }
    }

    pub(super) fn advance_in_vacuum(&mut self, dt: f64) {
        let distance = self.partition.grid.light_speed * dt;
        let components = self.space.dimensions().components().len();
        let spectrum = self.solve_by_modes(Takes::Fields, [components; 2], distance);
        let vacuum = Vacuum { sums: spectrum.mean_charge + 1, volume: self.space.volume() };
        let nodes = self.space.nodes();
        let span = self.partition.span_to_sum(nodes, self.variant.shape(Kernel::Vacuum));
        let spans = nodes.div_ceil(span);
        for kernel in [Kernel::VacuumSums, Kernel::Vacuum] {
            self.launch(kernel, 0)
                .with(spectrum)
                .with(vacuum)
                .over(nodes)
                .cut(span, spans)
                .on_spans(1, spans);
        }
    }

    /// Takes some `arrays` to their modes, solves, and takes the resulting ones back. Returns the arguments of a dispatch that
    /// is to read them.
    fn solve_by_modes(&mut self, takes: Takes, arrays: [usize; 2], distance: f64) -> Spectrum {
        let first = self.partition.grid.partials;
        let room = self.partition.spectrum_room;
        let mut spectrum = Spectrum { given: first, found: first + room, mean_charge: first + 2 * room };
        self.transform(&mut spectrum, takes, arrays[0], false);
        let slopes = [0, 1].map(|axis| self.partition.transforms.get(axis).map_or(0, |own| own.first_table));
        let nodes = self.space.nodes();
        self.launch(Kernel::Modes, 0).with(spectrum).with(Modes { slopes, distance }).on_each(nodes);
        std::mem::swap(&mut spectrum.given, &mut spectrum.found);
        self.transform(&mut spectrum, Takes::Given, arrays[1], true);
        spectrum
    }

    /// Transforms so many `arrays` along every axis. They are then the ones that the `spectrum` is given.
    fn transform(&mut self, spectrum: &mut Spectrum, mut takes: Takes, arrays: usize, backward: bool) {
        for axis in 0..self.space.axes.len() {
            let lines = arrays * self.space.nodes() / self.space.axes[axis].cells;
            for pass in self.partition.transforms[axis].passes(backward) {
                let pass = Transform { takes: std::mem::replace(&mut takes, Takes::Given) as usize, ..pass };
                self.launch(Kernel::Transform, 0)
                    .with(*spectrum)
                    .with(pass)
                    .along_axis(axis)
                    .on_each(lines * pass.found_cells);
                std::mem::swap(&mut spectrum.given, &mut spectrum.found);
            }
        }
    }
}
