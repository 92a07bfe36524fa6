//! Records each species' density, flow and temperature, and finds the rates and inflows that depend on them. `shaders/plasma/` does so on a GPU.

use super::HostFields;
use super::formula::{Evaluator, RUN};
use crate::grid::{Bulk, LEAST_DENSITY, PhaseSpace, variances_held};
use crate::scheme::measured_entries::{ABSORBED, DENSITY, FLOWS, FLUXES, LAG, MEASURED, STEP, TEMPERATURE};
use crate::scheme::{Admission, COLDEST, LONGEST_LEAD, Measurement, Rate, Tally};

/// The time from now to the middle of a step of `dt`, in units of the `last` step. It is zero before the first step.
fn lead(dt: f64, last: f64) -> f64 {
    if last > 0.0 { (0.5 * dt / last).min(LONGEST_LEAD) } else { 0.0 }
}

/// Records a species' density, temperature and flow at one node, extrapolated to the middle of the coming step.
pub(super) fn measure(
    space: &PhaseSpace,
    Measurement { species, first, dt }: Measurement,
    bulk: Bulk,
    record: &mut [f64],
) {
    let own = &space.species[species];
    let entries = &mut record[first..];
    let lead = lead(dt, entries[STEP]);
    if lead > 0.0 {
        entries[LAG] = (entries[DENSITY] - 0.5 * (entries[MEASURED + DENSITY] + bulk.density)).abs();
    }
    entries[STEP] = dt;
    // Clamp density, flow and temperature to what the grid can hold: where f is nearly zero, rounding and oscillations spoil ratios of moments.
    let mut extrapolate = |entry: usize, value: f64, [least, most]: [f64; 2]| {
        let value = value.max(least).min(most);
        entries[entry] = (value + lead * (value - entries[MEASURED + entry])).max(least).min(most);
        entries[MEASURED + entry] = value;
    };
    let [narrowest, widest] = variances_held(space, species);
    extrapolate(DENSITY, bulk.density, [LEAST_DENSITY, f64::INFINITY]);
    extrapolate(TEMPERATURE, own.mass * bulk.variance, [own.mass * COLDEST * narrowest, own.mass * widest]);
    for (axis, v) in own.axes.iter().enumerate() {
        extrapolate(FLOWS + axis, bulk.flow[axis], [v.min, v.max]);
    }
}

impl HostFields {
    pub fn tally(&mut self, Tally { measurement, totals, per_total }: Tally) {
        let Self { model, nodes, .. } = self;
        // The total mass that a wall has absorbed is kept in the first cell: its first node has the sum, and its last the rounding error.
        let last_node = (model.space.basis.n - 1) * nodes.stride;
        let totals = totals.map(|place| [nodes.records[place], nodes.records[last_node + place]]);
        for record in nodes.records.chunks_mut(nodes.stride) {
            let entries = &mut record[measurement.first..];
            let last = entries[STEP];
            for (wall, [total, remainder]) in totals.into_iter().enumerate() {
                let before = ABSORBED + 2 * wall;
                let growth = (total - entries[before]) + (remainder - entries[before + 1]);
                let flux = if last > 0.0 { per_total * growth / last } else { 0.0 };
                let change = flux - entries[MEASURED + FLUXES + wall];
                entries[FLUXES + wall] = (flux + (0.5 + lead(measurement.dt, last)) * change).max(0.0);
                entries[MEASURED + FLUXES + wall] = flux;
                entries[before] = total;
                entries[before + 1] = remainder;
            }
        }
    }

    pub(super) fn record_rate(&mut self, Rate { formula, t, dt, response, entry }: Rate) {
        let evaluator = Evaluator::new(&self.model, formula);
        let mut registers = evaluator.registers();
        for (node, record) in self.nodes.records.chunks_mut(self.nodes.stride).enumerate() {
            let rate = evaluator.at(node, record, 0..1, &mut registers)[0];
            let is_allowed = (0.0..=f64::MAX).contains(&rate);
            record[entry] = if is_allowed { response.to(rate * dt) } else { 0.0 };
            if !is_allowed && record[entry + 1] == 0.0 {
                record[entry + 1] = t;
            }
        }
    }

    /// Evaluates the formula for the f that flows in through a wall, and stores it for the columns whose vx points into the box from that wall.
    pub fn admit(&mut self, Admission { side, formula }: Admission) {
        let Self { model, nodes, admitted, .. } = self;
        admitted.resize(model.space.columns(), 0.0);
        let species = &model.space.species[model.formulas[formula.index].species];
        let evaluator = Evaluator::new(model, formula);
        let mut registers = evaluator.registers();
        let node = side * (nodes.count() - 1);
        let inward = if side == 0 { 1.0 } else { -1.0 };
        let velocities = model.space.velocities(species).swap_remove(0);
        let admitted = &mut admitted[model.space.columns_of(species)];
        for (first, admitted) in (0..).step_by(RUN).zip(admitted.chunks_mut(RUN)) {
            let columns = first..first + admitted.len();
            let values = evaluator.at(node, &nodes.records[node * nodes.stride..], columns, &mut registers);
            for ((admitted, &value), v) in admitted.iter_mut().zip(values).zip(&velocities[first..]) {
                if inward * v > 0.0 {
                    *admitted = value;
                }
            }
        }
    }
}
