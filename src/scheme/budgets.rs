//! The running totals of the mass and the energy that each species has lost to each cause.
//!
//! Each total is kept at the node of space where the loss happens, so no stage has to sum over space.

use std::ops::Range;

use super::{NodeFields, Physics, Role};
use crate::Config;

#[derive(Debug, Clone)]
pub(crate) struct Budgets {
    /// The names of the causes by which this run can lose mass or energy, in the order of their running totals in a record.
    pub causes: Vec<&'static str>,
    /// The place in a record of the first running total of lost mass or energy. Each cause of loss has `per_cause` consecutive totals.
    first: usize,
    per_cause: usize,
}

impl Budgets {
    /// This constant and the next four name the causes by which mass or energy is lost inside the box. Such losses are counted at every node.
    pub const VELOCITY_EDGE: &str = "velocity_edge";
    pub const BATH: &str = "bath";
    pub const SOURCE: &str = "source";
    pub const SPONGE: &str = "sponge";
    pub const LIMITER: &str = "limiter";
    /// The causes of loss at absorbing walls: particles that leave through each wall, and particles that enter. The running total of each is kept in
    /// the first cell of space. That cell's first node has the sum, and its last node, whose weight is the same, has the sum's rounding error.
    pub const WALLS: [&str; 3] = ["left_wall", "right_wall", "inflow"];

    /// Adds to the record, for each cause of loss and each species in turn, an entry for the mass lost and an entry for the energy lost.
    pub(super) fn open(config: &Config, physics: &Physics, fields: &mut NodeFields) -> Self {
        let has_bath =
            config.species.iter().flat_map(|species| &species.collisions).any(|own| own.has_bath());
        let in_place = [
            (Self::VELOCITY_EDGE, true),
            (Self::BATH, has_bath),
            (Self::SOURCE, physics.source),
            (Self::SPONGE, physics.sponge),
            (Self::LIMITER, config.method.positive),
        ];
        let all = in_place.into_iter().chain(Self::WALLS.map(|cause| (cause, config.x.absorbs())));
        let causes: Vec<_> = all.filter(|(_, is_present)| *is_present).map(|(cause, _)| cause).collect();
        let first = fields.stride();
        for cause in &causes {
            for index in 0..config.species.len() {
                fields.open(format!("{cause}/mass/{index}"), Role::MassLost(index));
                fields.open(format!("{cause}/energy/{index}"), Role::EnergyLost(index));
            }
        }
        Self { causes, first, per_cause: 2 * config.species.len() }
    }

    /// The place in a record at which the running totals of the mass and the energy lost to this `cause` begin.
    pub fn losses(&self, cause: &str) -> usize {
        let index = self.causes.iter().position(|known| *known == cause);
        self.first + self.per_cause * index.expect("the run has the causes of its operators")
    }

    /// The places in a record of the running totals of mass and energy lost inside the box. Any totals of losses at walls follow them.
    pub fn in_place(&self) -> Range<usize> {
        let causes = self.causes.iter().filter(|cause| !Self::WALLS.contains(cause)).count();
        self.first..self.first + causes * self.per_cause
    }
}
