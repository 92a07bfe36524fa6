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

    pub(super) fn measure(&mut self, Measurement { species, first, dt }: Measurement) {
        self.integrate_species(Kernel::Fluid, StateArray::STATE, |kind| kind == species);
        let measurement = arguments::Measurement { first_entry: first, dt, ..Default::default() };
        self.launch(Kernel::Measurement, 0).with(measurement).of_species(species).on_each_node();
    }

    pub(super) fn tally(&mut self, Tally { measurement, totals, per_total }: Tally) {
        let Measurement { first: first_entry, dt, .. } = measurement;
        let tally = arguments::Measurement { first_entry, wall_totals: totals, per_total, dt };
        self.launch(Kernel::Tally, 0).with(tally).on_each_node();
    }

    pub(super) fn record_rate(&mut self, Rate { formula, t, dt, response, entry }: Rate) {
        let (is_share, factor) = match response {
            Response::Multiple(factor) => (false, factor),
            Response::Share => (true, 0.0),
        };
        let formula = self.send_formula(formula);
        let rate = arguments::Rate { entry, is_share, factor, t, dt };
        self.launch(Kernel::Rate, 0).with(formula).with(rate).on_each_node();
    }

    pub(super) fn admit(&mut self, Admission { side, formula }: Admission) {
        let (_, species) = self.partition.programs[formula.index];
        let columns = self.space.columns_of(&self.space.species[species]).len();
        let admission = arguments::Admission { side };
        let formula = self.send_formula(formula);
        self.launch(Kernel::Admit, 0).with(formula).with(admission).of_species(species).on_each(columns);
    }

    pub(super) fn collide_pair(&mut self, PairCollision { species, rate, partners, skipped }: PairCollision) {
        self.integrate_species(Kernel::Fluid, StateArray::STATE, |kind| species.contains(&kind));
        let pair = arguments::PairCollision { pair: species, rate, partners, skipped };
        self.launch(Kernel::PairCollision, 0).with(pair).on_each_node();
    }
}
