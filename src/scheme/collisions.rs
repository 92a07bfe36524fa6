//! Collisions of each species with itself, or with a fixed bath.

use std::f64::consts::FRAC_1_SQRT_2;

use super::formulas::DeviceRate;
use super::{
    Budgets, Collision, CollisionAtNode, Model, NodeFields, Operator, Response, Role, Sampled, Stage, Stages,
    Totals, sample,
};
use crate::Config;
use crate::config::{CollisionOperator, MAX_VELOCITIES};

/// Dougherty's operator takes two implicit stages of this share of the step: the L-stable SDIRK
/// method of second order.
pub(crate) const STAGE: f64 = 1.0 - FRAC_1_SQRT_2;
/// The second SDIRK stage starts from f plus this factor times the change of the first stage.
pub(crate) const CARRIED: f64 = (1.0 - STAGE) / STAGE;

fn excess_name(moment: usize, species: usize) -> String {
    format!("collisions/excess_{moment}/{species}")
}

/// The place in a record of the rounding errors of a species' moments, which the next collision or limiter corrects. `None` if it has neither.
pub(super) fn excess_place(model: &Model, species: usize) -> Option<usize> {
    model.node_fields.place(&excess_name(0, species))
}

pub(super) fn open_entries(node_fields: &mut NodeFields, config: &Config) {
    let restores_moments = |&species: &usize| config.collides(species) || config.method.positive;
    for species in (0..config.species.len()).filter(restores_moments) {
        (0..2 + config.dimensions().velocity)
            .for_each(|moment| node_fields.open(excess_name(moment, species), Role::Private));
        node_fields.open(format!("collisions/skipped/{species}"), Role::Skipped(species));
    }
}

/// The total number of collisions that a species' particles have missed, at nodes where no Maxwellian fitted the velocity grid. A stage counts as at
/// most one collision. A device sums the density, in its own units of velocity, times each skipped stage's `CollisionAtNode::strength`.
pub(crate) fn skipped_collisions(config: &Config, model: &Model, totals: &Totals, species: usize) -> f64 {
    let own = &model.space.species[species];
    let strength_per_rate = match config.species[species].collisions.as_ref().map(|given| given.operator) {
        Some(CollisionOperator::Dougherty) => STAGE,
        _ => 1.0,
    };
    totals.booked(model, Role::Skipped(species)) * own.last_axis().width().powi(own.axes.len() as i32)
        / strength_per_rate
}

pub(super) fn of_species(config: &Config, model: &Model, species: usize) -> Option<impl Operator + use<>> {
    let Model { space, budgets, .. } = model;
    let given = config.species[species].collisions.as_ref()?;
    let operator = given.operator;
    let response = match operator {
        CollisionOperator::Dougherty => Response::Multiple(STAGE),
        CollisionOperator::Bgk => Response::Share,
    };
    let mut rate = Sampled::collision_rate(config, space, species)?;
    let mut on_device = DeviceRate::new(model, &rate.key);
    // The collision kernels take the axes of velocity in reverse order, from the last to the first.
    let axes = Vec::from_iter(space.species[species].axes.iter().rev().copied());
    let flow = |axis| Sampled::bath_flow(config, space, species, axis);
    let mut bath_flows = Vec::from_iter((0..axes.len()).rev().map(flow));
    let mut bath_variance = Sampled::bath_variance(config, space, species);
    let bath_losses = given.has_bath().then(|| budgets.losses(Budgets::BATH));
    let excess = excess_place(model, species)?;
    let mut nodes = vec![CollisionAtNode::default(); space.nodes()];
    Some(move |stages: &mut Stages, t: f64, dt: f64| {
        let t = t + 0.5 * dt;
        let recorded = on_device.as_mut().map(|rate| rate.record(stages, t, dt, response));
        let rates = rate.at(t)?;
        let variance = sample(&mut bath_variance, t)?;
        let mut flows = [None; MAX_VELOCITIES];
        for (values, flow) in flows.iter_mut().zip(&mut bath_flows) {
            *values = sample(flow, t)?;
        }
        let mean = |axis: usize, index: usize| {
            let flow = flows[axis].map_or(0.0, |flow| flow[index]);
            axes.get(axis).map_or(0.0, |v| (flow - v.middle()) / axes[0].width())
        };
        // Most collision rates ν are the same at every node, so cache the last ν with the function of ν dt that was computed from it.
        let mut known = (f64::NAN, 0.0);
        for (index, (node, &rate)) in nodes.iter_mut().zip(rates).enumerate() {
            if rate != known.0 {
                known = (rate, response.to(rate * dt));
            }
            *node = CollisionAtNode {
                strength: known.1,
                means: std::array::from_fn(|axis| mean(axis, index)),
                variance: variance.map_or(0.0, |variance| variance[index]),
            };
        }
        let collision =
            Collision { species, operator, nodes: &nodes, recorded, partner: None, bath_losses, excess };
        stages.run(Stage::Collide(collision));
        Ok(())
    })
}
