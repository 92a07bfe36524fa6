//! The places where the solver leaves a term out, because its model has no answer there. The run fails once that matters.

use super::Observation;
use super::Watch;
use crate::Result;
use crate::error::fail;
use crate::number::{rough, short};
use crate::scheme::{Role, skipped_collisions};

/// The collisions that a typical particle may miss. Near-empty places skip theirs all the time, but hold too few particles to count.
const MOST_SKIPPED: f64 = 0.01;
/// The net negative charge that is tolerated, as a share of all charge. What a wall leaves of a plasma can be slightly negative.
const MOST_UNCANCELLED: f64 = 1e-4;

impl Watch {
    pub(super) fn check_omissions(&mut self, seen: &Observation) -> Result<()> {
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
}
