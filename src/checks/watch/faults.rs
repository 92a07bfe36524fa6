//! Stops a run whose numbers are not finite, whose solves have failed, or whose rates and sources are not allowed.

use super::Observation;
use crate::Result;
use crate::error::fail;
use crate::grid::place;
use crate::number::{rough, short};
use crate::run::Solver;
use crate::scheme::{Budgets, Model, Role};

/// The charge that sources may add where Ampère's law does not see it, as a share of the plasma's net charge density.
const MOST_UNSEEN_CHARGE: f64 = 0.01;

pub(crate) fn not_finite<T>(t: f64, step: u64) -> Result<T> {
    fail!(
        "the solution is not finite at t = {} (step {step}); shorten the step, or check the sizes in the config",
        short(t)
    )
}

pub(super) fn check_solves(&Observation { model, row, totals, .. }: &Observation) -> Result<()> {
    if !totals.values.iter().all(|total| total.is_finite()) {
        return not_finite(row.t, row.step);
    }
    if totals.booked(model, Role::Failures) > 0.0 {
        let (what, cure) = if model.physics.boltzmann {
            (
                "no potential could be found for the Boltzmann electrons",
                "raise x.cells, or use `precision` f64",
            )
        } else if model.physics.magnetised {
            ("a kick took thousands of periods of the plasma", "shorten the step")
        } else {
            ("Ampère's law could not be solved at the velocity edge", "raise v.max, or shorten the step")
        };
        fail!("{what} before t = {}; {cure}", short(row.t));
    }
    Ok(())
}

/// Ampère's law changes E only by a current. So the sources of all species together must add no charge that varies in space,
/// beyond a small share of the `typical` charge density.
pub(super) async fn check_the_charge_of_sources(
    model: &Model,
    t: f64,
    typical: f64,
    solver: &mut Solver,
) -> Result<()> {
    let records = solver.profiler().read_records().await?.values();
    let Model { space, node_fields, budgets, .. } = model;
    let at_node = |record: &[f64]| {
        let masses = record[budgets.losses(Budgets::SOURCE)..].iter().step_by(2);
        space.species.iter().zip(masses).map(|(species, mass)| species.charge / species.mass * mass).sum()
    };
    let charges: Vec<f64> = records.chunks(node_fields.stride()).map(at_node).collect();
    let mean = space.mean(&charges);
    let unseen = space.mean(&charges.iter().map(|charge| (charge - mean).powi(2)).collect::<Vec<_>>()).sqrt();
    if unseen > MOST_UNSEEN_CHARGE * typical {
        fail!(
            "by t = {} the sources have added a charge density of {} that no current has brought, so E misses Gauss's law; give another species a source of the opposite charge at the same places, or set field.model to poisson",
            short(t),
            rough(unseen / space.field_unit)
        );
    }
    Ok(())
}

/// Fails if a rate that follows the plasma has been negative or not finite. The records tell where and when that first happened.
pub(super) async fn check_rates(
    &Observation { model, totals, .. }: &Observation<'_>,
    solver: &mut Solver,
) -> Result<()> {
    let is_faulty = |&index: &usize| totals.booked(model, Role::Fault(index)) > 0.0;
    let Some(index) = (0..model.formulas.len()).find(is_faulty) else { return Ok(()) };
    let records = solver.profiler().read_records().await?.values();
    let entries = model.node_fields.with_role(Role::Fault(index));
    let times =
        entries.flat_map(|(entry, _)| model.node_fields.at_nodes(&records, entry).into_iter().enumerate());
    let (node, t) = times.filter(|(_, t)| *t > 0.0).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let position = model.space.positions().into_iter().map(|along| along[node]);
    fail!(
        "{}: the value at {}, t = {} is negative or not finite; it must be a finite rate of 0 or more in every state that the plasma reaches",
        model.formulas[index].key,
        place(model.space.axes.iter().zip(position)),
        short(t)
    )
}
