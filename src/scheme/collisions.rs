//! Collisions of each species with itself, or with a fixed bath.

use std::f64::consts::FRAC_1_SQRT_2;

use super::formulas::DeviceRate;
use super::{
    Budgets, Collision, CollisionAtNode, Model, NodeFields, Operator, Response, Role, Sampled, Stage, Stages,
    Totals, sample,
};
use crate::config::{CollisionOperator, MAX_VELOCITIES};
use crate::grid::Axis;
use crate::{Config, Result};

/// Dougherty's operator takes two implicit stages of this share of the step: the L-stable SDIRK
/// method of second order.
pub(crate) const STAGE: f64 = 1.0 - FRAC_1_SQRT_2;
/// The second stage starts from f plus this times the change of the first.
pub(crate) const CARRIED: f64 = (1.0 - STAGE) / STAGE;

pub(super) struct Collisions {
    species: usize,
    operator: CollisionOperator,
    /// The axes of velocity, from the last to the first. `flows` has the bath's along each.
    axes: Vec<Axis>,
    rate: Sampled,
    /// It takes the place of `rate`, if that uses the plasma's state.
    on_device: Option<DeviceRate>,
    flows: Vec<Option<Sampled>>,
    variance: Option<Sampled>,
    bath_losses: Option<usize>,
    excess: usize,
    nodes: Vec<CollisionAtNode>,
}

fn excess_name(moment: usize, species: usize) -> String {
    format!("collisions/excess_{moment}/{species}")
}

/// The place of a species' [`Collision::excess`], if it has any stage that restores its moments.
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

/// The integral of ν dt over the stages in which a place had no Maxwellian, times its particles. A stage counts as one
/// at most. Devices add up the density, in their units of velocity, times the strength of each such stage.
pub(crate) fn skipped_collisions(config: &Config, model: &Model, totals: &Totals, species: usize) -> f64 {
    let own = &model.space.species[species];
    let strength_per_rate = match config.species[species].collisions.as_ref().map(|given| given.operator) {
        Some(CollisionOperator::Dougherty) => STAGE,
        _ => 1.0,
    };
    totals.booked(model, Role::Skipped(species)) * own.last_axis().width().powi(own.axes.len() as i32)
        / strength_per_rate
}

impl Collisions {
    pub fn new(config: &Config, model: &Model, species: usize) -> Option<Self> {
        let Model { space, budgets, .. } = model;
        let given = config.species[species].collisions.as_ref()?;
        let rate = Sampled::collision_rate(config, space, species)?;
        let flow = |axis| Sampled::bath_flow(config, space, species, axis);
        Some(Self {
            species,
            operator: given.operator,
            axes: space.species[species].axes.iter().rev().copied().collect(),
            on_device: DeviceRate::new(model, &rate.key),
            rate,
            flows: (0..space.dimensions().velocity).rev().map(flow).collect(),
            variance: Sampled::bath_variance(config, space, species),
            bath_losses: given.has_bath().then(|| budgets.losses(Budgets::BATH)),
            excess: excess_place(model, species)?,
            nodes: vec![CollisionAtNode::default(); space.nodes()],
        })
    }

    /// Without a bath they keep the current, and are the same in every frame.
    pub fn commute_with_kicks(&self) -> bool {
        self.bath_losses.is_none()
    }
}

impl Operator for Collisions {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let t = t + 0.5 * dt;
        let axes = &self.axes;
        let response = match self.operator {
            CollisionOperator::Dougherty => Response::Multiple(STAGE),
            CollisionOperator::Bgk => Response::Share,
        };
        let recorded = self.on_device.as_mut().map(|rate| rate.record(stages, t, dt, response));
        let rates = self.rate.at(t)?;
        let variance = sample(&mut self.variance, t)?;
        let mut flows = [None; MAX_VELOCITIES];
        for (values, flow) in flows.iter_mut().zip(&mut self.flows) {
            *values = sample(flow, t)?;
        }
        let mean = |axis: usize, index: usize| {
            axes.get(axis)
                .map_or(0.0, |v| (flows[axis].map_or(0.0, |flow| flow[index]) - v.middle()) / axes[0].width())
        };
        // Most rates are the same at every node.
        let mut known = (f64::NAN, 0.0);
        for (index, (node, &rate)) in self.nodes.iter_mut().zip(rates).enumerate() {
            if rate != known.0 {
                known = (rate, response.to(rate * dt));
            }
            *node = CollisionAtNode {
                strength: known.1,
                means: std::array::from_fn(|axis| mean(axis, index)),
                variance: variance.map_or(0.0, |variance| variance[index]),
            };
        }
        let Self { species, operator, bath_losses, excess, .. } = *self;
        stages.run(Stage::Collide(Collision {
            species,
            operator,
            nodes: &self.nodes,
            recorded,
            partner: None,
            bath_losses,
            excess,
        }));
        Ok(())
    }
}
