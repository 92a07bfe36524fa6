//! The dispatches of the solve with Boltzmann electrons. `shaders/fields/newton.wgsl` says how the solve is spread over a long grid.

use super::Gpu;
use super::arguments::{Newton, Poisson};
use super::kernel::Kernel;
use super::launch::Cut;
use super::partition::MOST_SPANS_OF_A_SUM;
use crate::grid::PhaseSpace;

/// Up to this many x cells, the Poisson solve with Boltzmann electrons is faster in one workgroup than spread over several.
const CELLS_FOR_ONE_WORKGROUP: usize = 1024;

/// How many Newton iterations for the potential are spread over many workgroups. Starting from the last kick's potential, a solve seldom needs more.
const SPREAD_ROUNDS: usize = 4;

/// How many numbers the workgroups of a Poisson solve pass between dispatches: for each span, three partial sums and a flag per Newton iteration.
pub(super) const SUMS: usize = (3 + SPREAD_ROUNDS) * MOST_SPANS_OF_A_SUM;

#[derive(Clone, Copy)]
pub(super) enum NewtonPart {
    Condense,
    Join,
    Update,
    /// Runs in one workgroup any Newton iterations for φ that remain after the [`SPREAD_ROUNDS`] which many workgroups share.
    Finish,
}

/// How many numbers the Poisson solve with Boltzmann electrons keeps in the GPU's scratch buffer, `work.data`.
pub(super) fn room(space: &PhaseSpace) -> usize {
    SUMS + (space.x().cells + 1) * (4 * space.basis.n + 6)
}

impl Gpu {
    /// Cuts the `cells` along x into spans, for a solve with Boltzmann electrons.
    pub(super) fn cut_for_newton(&self, cells: usize) -> Cut {
        match cells <= CELLS_FOR_ONE_WORKGROUP.min(self.limits.span) {
            true => Cut::new(cells, cells),
            false => Cut::new(cells, self.cut_for_sum(Kernel::Poisson, cells).span.next_power_of_two()),
        }
    }

    /// Solves Poisson's equation with Boltzmann electrons by Newton's method, on an x grid that is divided among several workgroups.
    pub(super) fn take_newton_rounds(&mut self, poisson: Poisson, cut: Cut) {
        let mut newton = |round, part: NewtonPart, cut, groups| {
            let launch = self.launch(Kernel::Newton, 0).with(poisson);
            launch.with(Newton { round, part: part as usize }).over(cut).on_spans(1, groups);
        };
        for round in 0..SPREAD_ROUNDS {
            newton(round, NewtonPart::Condense, cut, cut.spans);
            newton(round, NewtonPart::Join, cut, 1);
            newton(round, NewtonPart::Update, cut, cut.spans);
        }
        newton(SPREAD_ROUNDS, NewtonPart::Finish, Cut { span: cut.items, ..cut }, 1);
    }
}
