//! The dispatches of the solve with Boltzmann electrons. `shaders/fields/newton.wgsl` says how it is spread over a long grid.

use super::Gpu;
use super::arguments::{Boltzmann, Newton, Poisson, PoissonStage};
use super::kernel::Kernel;
use super::partition::MOST_SPANS_OF_A_SUM;
use crate::grid::PhaseSpace;

/// Up to this many cells, one workgroup takes less time than the dispatches of several would.
const CELLS_FOR_ONE_WORKGROUP: usize = 1024;

/// From the last kick's potential, Newton's method seldom takes more rounds.
const SPREAD_ROUNDS: usize = 4;

/// The numbers that the spans leave: three sums for Poisson's equation, and one for each round.
const SUMS: usize = (3 + SPREAD_ROUNDS) * MOST_SPANS_OF_A_SUM;

#[derive(Clone, Copy)]
pub(super) enum NewtonPart {
    Condense,
    Join,
    Update,
    /// All further rounds.
    Finish,
}

/// The numbers that a solve keeps in `work.data`.
pub(super) fn room(space: &PhaseSpace) -> usize {
    SUMS + (space.x().cells + 1) * (4 * space.basis.n + 6)
}

impl Gpu {
    pub(super) fn solve_boltzmann(&mut self, poisson: Poisson, thermal_potential: f64) {
        let boltzmann = Boltzmann { thermal_potential, first_kept: SUMS };
        let cells = self.space.x().cells;
        let span = match cells <= CELLS_FOR_ONE_WORKGROUP.min(self.partition.line_span) {
            true => cells,
            false => {
                self.partition.span_to_sum(cells, self.variant.shape(Kernel::Poisson)).next_power_of_two()
            }
        };
        let spans = cells.div_ceil(span);
        let run = |gpu: &mut Self, kernel, stage, newton: Newton, [span, groups]: [usize; 2]| {
            let launch = gpu.launch(kernel, 0).with(poisson).with(boltzmann).with(PoissonStage { stage });
            launch.with(newton).over(cells).cut(span, spans).on_spans(1, groups);
        };
        let stage =
            |gpu: &mut Self, stage| run(gpu, Kernel::Poisson, stage, Newton::default(), [span, spans]);
        let newton = |gpu: &mut Self, round, part: NewtonPart, cut| {
            run(gpu, Kernel::Newton, 0, Newton { round, part: part as usize }, cut)
        };
        // A single span takes all stages and rounds in the first dispatch.
        stage(self, 0);
        if spans > 1 {
            for round in 0..SPREAD_ROUNDS {
                newton(self, round, NewtonPart::Condense, [span, spans]);
                newton(self, round, NewtonPart::Join, [span, 1]);
                newton(self, round, NewtonPart::Update, [span, spans]);
            }
            newton(self, SPREAD_ROUNDS, NewtonPart::Finish, [cells, 1]);
            stage(self, 1);
            stage(self, 2);
        }
    }
}
