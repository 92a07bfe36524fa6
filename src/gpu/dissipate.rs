//! The dispatches of collisions, sources and sponges.

use super::Gpu;
use super::arguments::{self, Losses};
use super::kernel::{Along, Kernel};
use super::partition::KEPT_OF_A_FACE;
use crate::config::CollisionOperator;
use crate::grid::Axis;
use crate::scheme::{Addition, Collision, Term};

/// The most arithmetic operations that one instruction of a user's formula takes. The dearest is a power: a logarithm and an exponential.
const COST_OF_AN_INSTRUCTION: f64 = 100.0;

impl Gpu {
    pub(super) fn collide(&mut self, collision: Collision) {
        let Collision { species, operator, nodes, recorded, partner, bath_losses, excess } = collision;
        let collision = arguments::Collision {
            given: if nodes.is_empty() { 0 } else { self.send(bytemuck::cast_slice(nodes)) },
            recorded: recorded.unwrap_or(0),
            partner: partner.unwrap_or(0),
            has_bath: bath_losses.is_some(),
            excess,
        };
        let losses = Losses { losses: bath_losses.unwrap_or(0) };
        let axes = self.space.species[species].axes.clone();
        let is_on_points = self.space.basis.is_points();
        let slots = self.partition.bytes[2] / self.variant.precision.bytes();
        for slab in self.slabs() {
            let on_nodes = |gpu: &mut Self, kernel, passes| {
                let launch = gpu.launch(kernel, slab).with(collision).with(losses);
                launch.in_place().of_species(species).passes(passes).on_nodes();
            };
            if operator == CollisionOperator::Bgk {
                on_nodes(self, Kernel::Bgk, 6.0);
            } else if axes.len() == 1 && !is_on_points {
                on_nodes(self, Kernel::Dougherty, 10.0);
            } else {
                on_nodes(self, Kernel::Equilibrium, 2.0);
                for (axis, &Axis { cells, .. }) in axes.iter().enumerate().rev() {
                    let kernel = Kernel::Diffuse(Along::velocity(axis, &self.variant.physics));
                    // On points, the implicit collision solve keeps each line's LU factors in the scratch buffer `slots`. They make
                    // most of the memory traffic.
                    let lines_that_fit = slots / (KEPT_OF_A_FACE * cells);
                    let (batch, passes) =
                        if is_on_points { (lines_that_fit, 42.0) } else { (usize::MAX, 6.0) };
                    let launch = self.launch(kernel, slab).with(collision).with(losses).in_batches_of(batch);
                    launch.in_place().passes(passes).along_velocity(species, axis, cells).on_lines();
                }
                on_nodes(self, Kernel::Restore, 3.0);
            }
        }
    }

    pub(super) fn add(&mut self, Addition { species, term, losses }: Addition) {
        let mut formula = arguments::Formula::default();
        let mut addition = arguments::Addition::default();
        match term {
            Term::Source { dt, formula: given } => (formula, addition.dt) = (self.send_formula(given), dt),
            Term::Sponge { recorded: Some(place), .. } => addition.recorded = place,
            Term::Sponge { shares, .. } => addition.shares = self.send(shares),
        }
        let cost = formula.instructions as f64 * COST_OF_AN_INSTRUCTION;
        for slab in self.slabs() {
            let launch = match term {
                Term::Source { .. } => self.launch(Kernel::Source, slab).with_extra_cost(cost).passes(2.0),
                Term::Sponge { initial, .. } => {
                    self.launch(Kernel::Sponge, slab).reading(initial).passes(3.0)
                }
            };
            let launch = launch.with(formula).with(addition).with(Losses { losses });
            launch.in_place().of_species(species).on_nodes();
        }
    }
}
