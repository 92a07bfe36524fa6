//! Collisions between two species. `docs/method.md` derives them.
//!
//! The flows and the temperatures obey closed equations, which are solved exactly. Each species then takes a step of Dougherty's
//! operator toward a bath that leads to those, and is made to end on them. So momentum and energy are kept at any ν dt.

use super::collisions::excess_place;
use super::formulas::DeviceRate;
use super::{Collision, Model, NodeFields, Operator, PairCollision, Partner, Response, Role, Stage, Stages};
use crate::config::CollisionOperator;
use crate::{Config, Result};

/// All pairs use these entries in turn.
fn partner_name(entry: usize) -> String {
    format!("pairs/partner_{entry}")
}

fn skipped_name(pair: usize) -> String {
    format!("pairs/skipped/{pair}")
}

pub(super) fn open_entries(node_fields: &mut NodeFields, config: &Config) {
    if !config.collisions.is_empty() {
        (0..2 * Partner::ENTRIES).for_each(|entry| node_fields.open(partner_name(entry), Role::Private));
    }
    (0..config.collisions.len())
        .for_each(|pair| node_fields.open(skipped_name(pair), Role::SkippedByPair(pair)));
}

pub(super) struct PairCollisions {
    rate: DeviceRate,
    /// With the place of the rate left out.
    pair_collision: PairCollision,
    excesses: [usize; 2],
}

impl PairCollisions {
    pub fn new(config: &Config, model: &Model, pair: usize) -> Option<Self> {
        let species = config.collisions[pair].species;
        let partners = model.node_fields.place(&partner_name(0))?;
        let skipped = model.node_fields.place(&skipped_name(pair))?;
        Some(Self {
            rate: DeviceRate::new(model, &format!("collisions.{pair}.rate"))?,
            pair_collision: PairCollision { species, rate: 0, partners, skipped },
            excesses: [excess_place(model, species[0])?, excess_place(model, species[1])?],
        })
    }
}

impl Operator for PairCollisions {
    fn apply(&mut self, stages: &mut Stages, t: f64, dt: f64) -> Result<()> {
        let rate = self.rate.record(stages, t + 0.5 * dt, dt, Response::Multiple(1.0));
        stages.run(Stage::PairCollision(PairCollision { rate, ..self.pair_collision }));
        for side in 0..2 {
            stages.run(Stage::Collide(Collision {
                species: self.pair_collision.species[side],
                operator: CollisionOperator::Dougherty,
                nodes: &[],
                recorded: None,
                partner: Some(self.pair_collision.partners + side * Partner::ENTRIES),
                bath_losses: None,
                excess: self.excesses[side],
            }));
        }
        Ok(())
    }
}
