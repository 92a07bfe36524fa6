//! The signs that a run has plainly gone wrong, or that its model has no answer. Each of them stops the run.

use super::{Observation, Watch};
use crate::Result;
use crate::error::fail;
use crate::grid::place;
use crate::number::{rough, short};
use crate::run::Solver;
use crate::scheme::{Budgets, Model, Role, SpeciesTotal, skipped_collisions};

/// The charge that sources may add where Ampère's law does not see it, as a share of the plasma's net charge density.
const MOST_UNSEEN_CHARGE: f64 = 0.01;
/// The number of collisions that a typical particle may miss, where the solver skips them, before the run fails. Near-empty places always
/// skip collisions, but hold too few particles to count.
const MOST_SKIPPED: f64 = 0.01;
/// The net negative charge tolerated beside Boltzmann electrons, as a share of all charge. A wall can leave a slightly negative remainder.
const MOST_UNCANCELLED: f64 = 1e-4;
/// Ripples of f may make a species' mass negative by this share of its largest mass, or its thermal energy by this share of its flow's
/// energy.
const RIPPLES: f64 = 1e-3;
/// A sink has taken too much if the least density is below -0.01 of the greatest so far, or the least f is below -0.3 of a typical f. The
/// ripples of a nonlinear run reach -0.1.
const OVERDRAWN: [f64; 2] = [0.01, 0.3];

pub(crate) fn not_finite<T>(t: f64, step: u64) -> Result<T> {
    let t = short(t);
    fail!(
        "the solution is not finite at t = {t} (step {step}); shorten the step, or check the sizes in the config"
    )
}

pub(super) fn check_solves(&Observation { model, row, totals, .. }: &Observation) -> Result<()> {
    if !totals.values.iter().all(|total| total.is_finite()) {
        return not_finite(row.t, row.step);
    }
    if totals.booked(model, Role::Failures) > 0.0 {
        let (what, cure) = if model.physics.boltzmann {
            let cure = "raise x.cells, or use `precision` f64";
            ("no potential could be found for the Boltzmann electrons", cure)
        } else if model.physics.magnetised {
            ("a kick took thousands of periods of the plasma", "shorten the step")
        } else {
            ("Ampère's law could not be solved at the velocity edge", "raise v.max, or shorten the step")
        };
        fail!("{what} before t = {}; {cure}", short(row.t));
    }
    Ok(())
}

/// Fails if the sources together have added a charge that varies in space, beyond a small share of the `typical` charge density. Ampère's law
/// changes E only by a current, so E would miss that charge.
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

/// Fails if a rate whose formula uses the plasma's state has been negative or not finite. The records tell where and when that first happened.
pub(super) async fn check_rates(seen: &Observation<'_>, solver: &mut Solver) -> Result<()> {
    let Observation { model, totals, .. } = *seen;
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

impl Watch {
    /// Fails if too many collisions were skipped for an f that its grid cannot hold, or if Boltzmann electrons could not cancel the net charge.
    pub(super) fn check_omissions(&self, seen: &Observation) -> Result<()> {
        let Observation { config, model, totals, row, .. } = seen;
        let space = &model.space;
        let uncancelled = totals.booked(model, Role::Uncancelled) / space.volume();
        if uncancelled > MOST_UNCANCELLED * seen.scales.plasma.charge_density {
            fail!(
                "by t = {} the net charge of the species has turned negative, which Boltzmann electrons cannot cancel, so there is no field; weaken what adds negative charge or takes the ions, or make the electrons a species in place of field.boltzmann",
                short(row.t)
            );
        }
        for (index, species) in space.species.iter().enumerate() {
            let particles = self.largest_masses[index] / species.mass;
            let skipped = skipped_collisions(config, model, totals, index) / particles;
            if skipped > MOST_SKIPPED {
                fail!(
                    "by t = {} {} has gone without {} collisions a particle, since collisions stop where f is narrower than the distance of two nodes in velocity; raise {}",
                    short(row.t),
                    species.name,
                    rough(skipped),
                    space.dimensions().velocity_keys(index, "cells")
                );
            }
        }
        for (index, pair) in config.collisions.iter().enumerate() {
            let particles = self.largest_masses[pair.species[0]] / space.species[pair.species[0]].mass;
            let skipped = totals.booked(model, Role::SkippedByPair(index)) / particles;
            if skipped > MOST_SKIPPED {
                fail!(
                    "by t = {} {} has gone without {} collisions a particle with {other}, since those stop where either is absent, or does not fit its velocity grid before or after them; give both grids room for the common flow and temperature, and more cells, or let collisions.{index}.rate follow density_{other}",
                    short(row.t),
                    pair.between[0],
                    rough(skipped),
                    other = pair.between[1]
                );
            }
        }
        Ok(())
    }

    /// Fails if a species has a negative mass or temperature, or if a sink has taken more particles than there were.
    pub(super) fn check_for_ruin(&self, seen: &Observation) -> Result<()> {
        let Observation { config, row, scales, .. } = seen;
        // An initial f that has both signs may have a negative mass or temperature by design.
        if scales.plasma.has_both_signs && !scales.plasma.has_sink {
            return Ok(());
        }
        let t = || short(row.t);
        for (index, (species, own)) in config.species.iter().zip(&row.species).enumerate() {
            let largest = self.largest_masses[index];
            let has_negative_mass = own.mass < -RIPPLES * largest;
            // ∫∫f² / ∫∫f is a typical value of f.
            let is_overdrawn = seen.totals.of(index, SpeciesTotal::LeastDensity)
                < -OVERDRAWN[0] * self.largest_densities[index]
                || own.mass > RIPPLES * largest
                    && own.min_f * own.mass < -OVERDRAWN[1] * own.enstrophy * species.mass;
            let of_source = row.losses.iter().find(|loss| loss.cause == Budgets::SOURCE);
            let taken = of_source.map_or(0.0, |loss| loss.mass[index]);
            if is_overdrawn && species.source.is_some() && (scales.plasma.has_sink || taken > 0.0) {
                fail!(
                    "by t = {} species.{index}.source has taken more than there was, and f is down to {:.1e}; for a sink in proportion to f, use a sponge whose sponge_target is 0",
                    t(),
                    own.min_f
                );
            }
            let of_flow =
                0.5 * own.momenta().iter().map(|momentum| momentum * momentum).sum::<f64>() / own.mass;
            let thermal = own.kinetic_energy - of_flow;
            let has_negative_temperature = own.mass > RIPPLES * largest && thermal < -RIPPLES * of_flow;
            if has_negative_mass || has_negative_temperature {
                let temperature =
                    2.0 * thermal * species.mass / (own.mass * config.dimensions().velocity as f64);
                let (what, value) =
                    if has_negative_mass { ("mass", own.mass) } else { ("temperature", temperature) };
                let sink = species.source.as_ref().map(|_| {
                    format!("check that species.{index}.source takes only particles that are there")
                });
                let step = config.time.given_key().map(|key| format!("shorten or remove {key}"));
                let cures: Vec<String> =
                    sink.into_iter().chain(step).chain(["raise the cells".into()]).collect();
                fail!(
                    "by t = {} the {what} of {} is negative, at {}, so the result is wrong; {}",
                    t(),
                    species.name,
                    rough(value),
                    cures.join(", or ")
                );
            }
        }
        Ok(())
    }
}
