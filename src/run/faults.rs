//! Stops a run in which a rate that follows the plasma has turned negative or not finite.

use super::Simulation;
use crate::Result;
use crate::dg::place;
use crate::error::fail;
use crate::number::short;
use crate::scheme::{Role, Totals};

impl Simulation {
    /// The `totals` show whether there is a fault. Only then are the records read, for the first time and place of one.
    pub(super) async fn check_rates(&mut self, totals: &Totals) -> Result<()> {
        let model = &self.model;
        let is_faulty = |&index: &usize| totals.booked(model, Role::Fault(index)) > 0.0;
        let Some(index) = (0..model.formulas.len()).find(is_faulty) else { return Ok(()) };
        let records = self.solver.gauges().read_records().await?.values();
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
