//! The dispatches that measure the plasma, and that evaluate rates and inflows from its state.

use super::kernel::Kernel;
use super::{Gpu, arguments};
use crate::paper::StateArray;
use crate::scheme::{Admission, Formula, Measurement, PairCollision, Rate, Response, Tally};

impl Gpu {
    pub(super) fn send_formula(&mut self, Formula { index, parts }: Formula) -> arguments::Formula {
        let (program, _) = &self.partition.programs[index];
        let instructions = program.len();
        let values = [program.as_flattened(), parts].concat();
        arguments::Formula { program: self.send(&values), instructions }
    }

    /// Leaves the [`crate::scheme::FluidMoment`]s of some species for the next dispatch.
    fn integrate_fluids(&mut self, species: &[usize]) {
        let pieces: Vec<_> = self.pieces().filter(|(_, kind)| species.contains(kind)).collect();
        self.integrate_pieces(Kernel::Fluid, StateArray::STATE, &pieces);
    }

    pub(super) fn measurement(&mut self, Measurement { species, first, dt }: Measurement) {
        self.integrate_fluids(&[species]);
        let nodes = self.space.nodes();
        let measurement = arguments::Measurement { first_entry: first, dt, ..Default::default() };
        self.launch(Kernel::Measurement, 0).with(measurement).of_species(species).on_each(nodes);
    }

    pub(super) fn tally(&mut self, Tally { measurement, totals, per_total }: Tally) {
        let nodes = self.space.nodes();
        let tally = arguments::Measurement {
            first_entry: measurement.first,
            wall_totals: totals,
            per_total,
            dt: measurement.dt,
        };
        self.launch(Kernel::Tally, 0).with(tally).on_each(nodes);
    }

    pub(super) fn record_rate(&mut self, Rate { formula, t, dt, response, entry }: Rate) {
        let nodes = self.space.nodes();
        let (is_share, factor) = match response {
            Response::Multiple(factor) => (false, factor),
            Response::Share => (true, 0.0),
        };
        let formula = self.send_formula(formula);
        self.launch(Kernel::Rate, 0)
            .with(formula)
            .with(arguments::Rate { entry, is_share, factor, t, dt })
            .on_each(nodes);
    }

    pub(super) fn admit(&mut self, Admission { side, formula }: Admission) {
        let (_, species) = self.partition.programs[formula.index];
        let columns = self.space.columns_of(&self.space.species[species]).len();
        let admission = arguments::Admission { side, admitted: self.partition.admitted };
        let formula = self.send_formula(formula);
        self.launch(Kernel::Admit, 0).with(formula).with(admission).of_species(species).on_each(columns);
    }

    pub(super) fn pair_collision(
        &mut self,
        PairCollision { species, rate, partners, skipped }: PairCollision,
    ) {
        self.integrate_fluids(&species);
        let nodes = self.space.nodes();
        self.launch(Kernel::PairCollision, 0)
            .with(arguments::PairCollision { pair: species, rate, partners, skipped })
            .on_each(nodes);
    }
}
