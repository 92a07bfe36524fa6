//! Collisions between two species. `docs/method.md` derives them.
//!
//! The flows and the temperatures obey closed equations, which are solved exactly. Each species then takes a step of Dougherty's operator
//! toward a bath that leads to its new flow and temperature, and is corrected to end on them. So momentum and energy are kept at any ν dt.

use super::collisions::excess_place;
use super::formulas::DeviceRate;
use super::{Collision, Model, NodeFields, Operator, PairCollision, Partner, Response, Role, Stage, Stages};
use crate::Config;
use crate::config::CollisionOperator;

/// The name of one of the record entries that hold the bath and the target moments of two colliding species. All pairs use these entries in turn.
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

pub(super) fn between(config: &Config, model: &Model, pair: usize) -> Option<impl Operator + use<>> {
    let species = config.collisions[pair].species;
    let partners = model.node_fields.place(&partner_name(0))?;
    let skipped = model.node_fields.place(&skipped_name(pair))?;
    let mut rate = DeviceRate::new(model, &format!("collisions.{pair}.rate"))?;
    let excesses = [excess_place(model, species[0])?, excess_place(model, species[1])?];
    Some(move |stages: &mut Stages, t: f64, dt: f64| {
        let rate = rate.record(stages, t + 0.5 * dt, dt, Response::Multiple(1.0));
        stages.run(Stage::PairCollision(PairCollision { species, rate, partners, skipped }));
        for side in 0..2 {
            stages.run(Stage::Collide(Collision {
                species: species[side],
                operator: CollisionOperator::Dougherty,
                nodes: &[],
                recorded: None,
                partner: Some(partners + side * Partner::ENTRIES),
                bath_losses: None,
                excess: excesses[side],
            }));
        }
        Ok(())
    })
}
