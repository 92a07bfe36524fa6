//! Stops a run for the faults that only the records of the nodes can tell.

use crate::Result;
use crate::error::fail;
use crate::grid::place;
use crate::number::{rough, short};
use crate::run::Simulation;
use crate::scheme::{Budgets, Model, Role, Totals};

/// The charge that sources may add where Ampère's law does not see it, as a share of the plasma's net charge density.
const MOST_UNSEEN_CHARGE: f64 = 0.01;

impl Simulation {
    /// Ampère's law changes E only by a current. So the sources of all species together must add no charge that varies in space,
    /// beside the `typical` charge density.
    pub(crate) async fn check_the_charge_of_sources(&mut self, typical: f64) -> Result<()> {
        let records = self.solver.profiler().read_records().await?.values();
        let Model { space, node_fields, budgets, .. } = &self.model;
        let at_node = |record: &[f64]| {
            let masses = record[budgets.losses(Budgets::SOURCE)..].iter().step_by(2);
            space.species.iter().zip(masses).map(|(species, mass)| species.charge / species.mass * mass).sum()
        };
        let charges: Vec<f64> = records.chunks(node_fields.stride()).map(at_node).collect();
        let mean = space.mean(&charges);
        let unseen =
            space.mean(&charges.iter().map(|charge| (charge - mean).powi(2)).collect::<Vec<_>>()).sqrt();
        if unseen > MOST_UNSEEN_CHARGE * typical {
            fail!(
                "by t = {} the sources have added a charge density of {} that no current has brought, so E misses Gauss's law; give another species a source of the opposite charge at the same places, or set field.model to poisson",
                short(self.time()),
                rough(unseen / space.field_unit)
            );
        }
        Ok(())
    }

    /// The `totals` show whether there is a fault. Only then are the records read, for the first time and place of one.
    pub(crate) async fn check_rates(&mut self, totals: &Totals) -> Result<()> {
        let model = &self.model;
        let is_faulty = |&index: &usize| totals.booked(model, Role::Fault(index)) > 0.0;
        let Some(index) = (0..model.formulas.len()).find(is_faulty) else { return Ok(()) };
        let records = self.solver.profiler().read_records().await?.values();
        let entries = model.node_fields.with_role(Role::Fault(index));
        let times = entries
            .flat_map(|(entry, _)| records[entry..].iter().step_by(model.node_fields.stride()).enumerate());
        let (node, &t) =
            times.filter(|(_, t)| **t > 0.0).min_by(|a, b| a.1.total_cmp(b.1)).unwrap_or((0, &0.0));
        let position = model.space.positions().into_iter().map(|along| along[node]);
        fail!(
            "{}: the value at {}, t = {} is negative or not finite; it must be a finite rate of 0 or more in every state that the plasma reaches",
            model.formulas[index].key,
            place(model.space.axes.iter().zip(position)),
            short(t)
        )
    }
}
