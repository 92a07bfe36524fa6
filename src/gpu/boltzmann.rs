//! The dispatches of the solve with Boltzmann electrons. `shaders/fields/newton.wgsl` says how the solve is spread over a long grid.

use super::Gpu;
use super::arguments::{Boltzmann, Newton, Poisson, PoissonStage};
use super::kernel::Kernel;
use super::launch::Cut;
use super::partition::MOST_SPANS_OF_A_SUM;
use crate::grid::PhaseSpace;

/// Up to this many cells, one workgroup takes less time than the dispatches of several would.
const CELLS_FOR_ONE_WORKGROUP: usize = 1024;

/// The rounds of Newton's method that are spread over many workgroups. From the last kick's potential, a solve seldom needs more.
const SPREAD_ROUNDS: usize = 4;

/// The room for what the spans pass between dispatches: three sums each for Poisson's equation, and one for each round.
const SUMS: usize = (3 + SPREAD_ROUNDS) * MOST_SPANS_OF_A_SUM;

#[derive(Clone, Copy)]
pub(super) enum NewtonPart {
    Condense,
    Join,
    Update,
    /// Any rounds beyond [`SPREAD_ROUNDS`], in one workgroup.
    Finish,
}

/// How many numbers a solve with Boltzmann electrons keeps in `work.data`.
pub(super) fn room(space: &PhaseSpace) -> usize {
    SUMS + (space.x().cells + 1) * (4 * space.basis.n + 6)
}

impl Gpu {
    pub(super) fn solve_boltzmann(&mut self, poisson: Poisson, thermal_potential: f64) {
        let boltzmann = Boltzmann { thermal_potential, first_kept: SUMS };
        let cells = self.space.x().cells;
        let cut = match cells <= CELLS_FOR_ONE_WORKGROUP.min(self.limits.span) {
            true => Cut::new(cells, cells),
            false => Cut::new(cells, self.cut_for_sum(Kernel::Poisson, cells).span.next_power_of_two()),
        };
        let stage = |gpu: &mut Self, stage| {
            let launch = gpu.launch(Kernel::Poisson, 0).with(poisson).with(boltzmann);
            launch.with(PoissonStage { stage }).over(cut).on_spans(1, cut.spans);
        };
        let newton = |gpu: &mut Self, round, part: NewtonPart, cut, groups| {
            let launch =
                gpu.launch(Kernel::Newton, 0).with(poisson).with(boltzmann).with(PoissonStage::default());
            launch.with(Newton { round, part: part as usize }).over(cut).on_spans(1, groups);
        };
        // A single span takes all stages and rounds in the first dispatch.
        stage(self, 0);
        if cut.spans > 1 {
            for round in 0..SPREAD_ROUNDS {
                newton(self, round, NewtonPart::Condense, cut, cut.spans);
                newton(self, round, NewtonPart::Join, cut, 1);
                newton(self, round, NewtonPart::Update, cut, cut.spans);
            }
            newton(self, SPREAD_ROUNDS, NewtonPart::Finish, Cut { span: cells, ..cut }, 1);
            stage(self, 1);
            stage(self, 2);
        }
    }
}
