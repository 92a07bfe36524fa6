//! The dispatches of collisions, sources and sponges.

use super::Gpu;
use super::arguments::{self, Losses};
use super::cost::OF_A_FUNCTION;
use super::kernel::{Along, Kernel};
use super::partition::KEPT_OF_A_FACE;
use crate::config::CollisionOperator;
use crate::paper::StateArray;
use crate::scheme::{Addition, Collision, Term};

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
        let physics = self.variant.physics;
        let axes = self.space.species[species].axes.clone();
        // Each kernel, with its passes and with the axis of its lines if it does not take a node's velocities whole.
        let mut kernels = Vec::new();
        match operator {
            CollisionOperator::Bgk => kernels.push((Kernel::Collide(operator), 6.0, None)),
            CollisionOperator::Dougherty if axes.len() == 1 && !self.space.basis.is_points() => {
                kernels.push((Kernel::Collide(operator), 10.0, None))
            }
            CollisionOperator::Dougherty => {
                // On points, most of the traffic is that of the factors.
                let passes = if self.space.basis.is_points() { 42.0 } else { 6.0 };
                kernels.push((Kernel::Equilibrium, 2.0, None));
                kernels.extend(
                    (0..axes.len())
                        .rev()
                        .map(|axis| (Kernel::Diffuse(Along::velocity(axis, &physics)), passes, Some(axis))),
                );
                kernels.push((Kernel::Restore, 3.0, None));
            }
        }
        for slab in self.slabs() {
            let nodes = self.nodes_of(slab).len();
            for &(kernel, passes, axis) in &kernels {
                let batch = axis.map_or(usize::MAX, |axis| self.lines_diffused_at_once(axes[axis].cells));
                let launch = self.launch(kernel, slab).with(collision).with(losses).in_batches_of(batch);
                let launch = launch.writing(StateArray::STATE).passes(passes);
                match axis {
                    Some(axis) => launch.along_velocity(species, axis, axes[axis].cells).on_lines(),
                    None => launch.of_species(species).on_whole_lines(nodes),
                }
            }
        }
    }

    /// On points, the lines of so many `cells` that have room for their factors.
    fn lines_diffused_at_once(&self, cells: usize) -> usize {
        if self.space.basis.is_points() {
            self.partition.sizes[2] / (KEPT_OF_A_FACE * cells)
        } else {
            usize::MAX
        }
    }

    pub(super) fn add(&mut self, Addition { species, term, losses }: Addition) {
        let mut formula = arguments::Formula::default();
        let mut addition = arguments::Addition::default();
        match term {
            Term::Source { dt, formula: given } => {
                formula = self.send_formula(given);
                addition.dt = dt;
            }
            Term::Sponge { recorded: Some(place), .. } => addition.recorded = place,
            Term::Sponge { shares, .. } => addition.shares = self.send(shares),
        }
        for slab in self.slabs() {
            let nodes = self.nodes_of(slab).len();
            let launch = match term {
                Term::Source { .. } => {
                    let operations = formula.instructions as f64 * OF_A_FUNCTION;
                    self.launch(Kernel::Source, slab).with_operations(operations).passes(2.0)
                }
                Term::Sponge { initial, .. } => {
                    self.launch(Kernel::Sponge, slab).reading(initial).passes(3.0)
                }
            };
            launch
                .with(formula)
                .with(addition)
                .with(Losses { losses })
                .writing(StateArray::STATE)
                .of_species(species)
                .on_whole_lines(nodes);
        }
    }
}
