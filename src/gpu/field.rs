//! The dispatches that work at the nodes of space: moments, fields and totals.

use super::Gpu;
use super::arguments::{Exchange, Modes, Poisson, Spectrum, Totals};
use super::kernel::Kernel;
use super::launch::Cut;
use super::shaders::Takes;
use super::waves::Transforms;
use crate::field::share_through_left;
use crate::paper::StateArray;
use crate::scheme::{PoissonSolve, Vacuum};

impl Gpu {
    /// Integrates the distribution `f` of every species over velocity. The `kernel` chooses the moments: `Moments`, `Integrals` or `Fluid`.
    pub(crate) fn integrate_over_v(&mut self, kernel: Kernel, f: StateArray) {
        self.integrate_species(kernel, f, |_| true);
    }

    pub(super) fn integrate_species(
        &mut self,
        kernel: Kernel,
        f: StateArray,
        wanted: impl Fn(usize) -> bool,
    ) {
        for (slab, kind) in self.pieces().filter(|&(_, kind)| wanted(kind)) {
            self.launch(kernel, slab).reading(f).of_species(kind).passes(1.0).on_lines();
        }
    }

    /// Sums `count` diagnostics over the nodes of space, and leaves the sums on the GPU.
    pub(crate) fn reduce(&mut self, count: usize, totals: Totals) {
        let cut = Cut::new(self.space.nodes(), self.partition.v_span);
        self.launch(Kernel::PartialTotals, 0).with(totals).over(cut).on_spans(count, cut.spans);
        if cut.spans > 1 {
            self.launch(Kernel::Totals, 0).with(totals).over(cut).on_spans(count, 1);
        }
    }

    /// Sets E from the charge. The integrals over velocity in `work.data` must be those of the present f.
    pub(super) fn solve_poisson(&mut self, solve: PoissonSolve) {
        let PoissonSolve { purpose, voltage, cancelled, stays_neutral } = solve;
        let poisson = Poisson {
            purpose: purpose as usize,
            stage: 0,
            stays_neutral,
            has_voltage: voltage.is_some(),
            cancelled,
            voltage: voltage.unwrap_or(0.0),
            share_through_left: share_through_left(&self.space),
        };
        let is_boltzmann = self.variant.physics.boltzmann;
        if self.space.solves_for_potential() && !is_boltzmann {
            return self.solve_gauss_by_modes(poisson);
        }
        let cells = self.space.x().cells;
        let cut =
            if is_boltzmann { self.cut_for_newton(cells) } else { self.cut_for_sum(Kernel::Poisson, cells) };
        // The Poisson solve has three phases, each of which needs sums over all spans from the one before. A single span does
        // them all in one dispatch.
        for stage in 0..if cut.spans > 1 { 3 } else { 1 } {
            if stage == 1 && is_boltzmann {
                self.take_newton_rounds(poisson, cut);
            }
            let launch = self.launch(Kernel::Poisson, 0).with(Poisson { stage, ..poisson });
            launch.over(cut).on_spans(1, cut.spans);
        }
    }

    fn solve_gauss_by_modes(&mut self, poisson: Poisson) {
        let transforms = self.partition.transforms[0].clone();
        if transforms.domain.has_walls() {
            let spectrum = self.spectrum(&transforms);
            let cut = self.cut_for_sum(Kernel::BetweenWalls, self.space.nodes());
            for (stage, groups) in [(0, cut.spans), (1, 1)] {
                let launch = self.launch(Kernel::BetweenWalls, 0).with(spectrum);
                launch.with(Poisson { stage, ..poisson }).over(cut).on_spans(1, groups);
            }
        }
        // The Poisson solve Fourier-transforms the charge density, and with Maxwell's equations Ex and Ey too, to keep their transverse part.
        let given = if self.variant.physics.light { 3 } else { 1 };
        let spectrum = self.solve_by_modes(&transforms, Takes::Charge, [given, 3], 0.0);
        self.launch(Kernel::PoissonByModes, 0).with(spectrum).with(poisson).on_each_node();
    }

    pub(super) fn advance_in_vacuum(&mut self, Vacuum { dt, exchange }: Vacuum) {
        let transforms = self.partition.transforms[1].clone();
        let distance = self.partition.grid.light_speed * dt;
        let components = self.space.dimensions().components().len();
        let spectrum = self.solve_by_modes(&transforms, Takes::Fields, [components; 2], distance);
        if let Some((exchange, outside)) = exchange.zip(transforms.domain.outside) {
            let shares = self.send(&[exchange.shares, exchange.gains, exchange.matched].concat());
            let matched = exchange.matched.len() / self.space.basis.n;
            let exchange = Exchange { outside, shares, matched, entering: exchange.entering };
            return self.launch(Kernel::Exchange, 0).with(spectrum).with(exchange).on_each_node();
        }
        let cut = self.cut_for_sum(Kernel::Vacuum, self.space.nodes());
        for kernel in [Kernel::VacuumSums, Kernel::Vacuum] {
            self.launch(kernel, 0).with(spectrum).over(cut).on_spans(1, cut.spans);
        }
    }

    /// The arguments for the first dispatch of a spectral field solve: the offsets of its arrays, and the size of its periodic domain.
    fn spectrum(&self, Transforms { domain, .. }: &Transforms) -> Spectrum {
        let first = self.partition.grid.partials;
        let room = self.partition.spectrum_room;
        Spectrum {
            given: first,
            found: first + room,
            sums: first + 2 * room,
            domain_nodes: domain.boxes() * self.space.nodes(),
            mirror: domain.mirror.unwrap_or(0),
        }
    }

    /// Transforms `arrays[0]` arrays to their Fourier modes, solves for each mode, and transforms the `arrays[1]` results back. Returns the
    /// arguments with which the next dispatch reads the results.
    fn solve_by_modes(
        &mut self,
        transforms: &Transforms,
        takes: Takes,
        arrays: [usize; 2],
        distance: f64,
    ) -> Spectrum {
        let mut spectrum = self.spectrum(transforms);
        let slopes = [0, 1].map(|axis| transforms.axes.get(axis).map_or(0, |own| own.first_table));
        let forward = transforms.passes(false, arrays[0], takes);
        let backward = transforms.passes(true, arrays[1], Takes::Given);
        for (index, &(axis, pass)) in forward.iter().chain(&backward).enumerate() {
            let per_array = spectrum.domain_nodes / transforms.axes[axis].axis.cells * pass.found_cells;
            let (kernel, values) = match index + 1 == forward.len() {
                true if takes == Takes::Charge => (Kernel::GaussModes, per_array),
                true => (Kernel::VacuumModes, per_array),
                false => (Kernel::Transform, pass.arrays * per_array),
            };
            let launch = self.launch(kernel, 0).with(spectrum).with(pass).with(Modes { slopes, distance });
            launch.along_axis(axis).over(Cut::new(pass.radix, pass.radix)).on_spans(values, 1);
            std::mem::swap(&mut spectrum.given, &mut spectrum.found);
        }
        spectrum
    }
}
