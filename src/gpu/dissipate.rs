//! The dispatches of collisions, sources and sponges.

use super::Gpu;
use super::arguments::{self, Losses};
use super::kernel::{Along, Kernel};
use crate::config::CollisionOperator;
use crate::scheme::{Addition, Collision, StateArray, Term};

impl Gpu {
    pub(super) fn collide(&mut self, Collision { species, operator, nodes, bath_losses, excess }: Collision) {
        let collision = arguments::Collision {
            given: self.send(bytemuck::cast_slice(nodes)),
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
            CollisionOperator::Dougherty if axes.len() == 1 => {
                kernels.push((Kernel::Collide(operator), 10.0, None))
            }
            CollisionOperator::Dougherty => {
                kernels.push((Kernel::Equilibrium, 2.0, None));
                kernels.extend(
                    (0..axes.len())
                        .rev()
                        .map(|axis| (Kernel::Diffuse(Along::velocity(axis, &physics)), 6.0, Some(axis))),
                );
                kernels.push((Kernel::Restore, 3.0, None));
            }
        }
        for slab in self.slabs() {
            let nodes = self.nodes_of(slab).len();
            for &(kernel, passes, axis) in &kernels {
                let launch = self
                    .launch(kernel, slab)
                    .with(collision)
                    .with(losses)
                    .writing(StateArray::STATE)
                    .passes(passes);
                match axis {
                    Some(axis) => launch.along_velocity(species, axis, axes[axis].cells).on_lines(),
                    None => launch.of_species(species).on_whole_lines(nodes),
                }
            }
        }
    }

    pub(super) fn add(&mut self, Addition { species, term, losses }: Addition) {
        let addition = match term {
            Term::Source { dt, parts, .. } => {
                let program = &self.partition.programs[species];
                let instructions = program.len();
                let values = [program.as_flattened(), parts].concat();
                arguments::Addition { given: self.send(&values), instructions, dt }
            }
            Term::Sponge { shares, .. } => {
                arguments::Addition { given: self.send(shares), ..Default::default() }
            }
        };
        for slab in self.slabs() {
            let nodes = self.nodes_of(slab).len();
            let launch = match term {
                Term::Source { .. } => self.launch(Kernel::Source, slab).passes(2.0),
                Term::Sponge { initial, .. } => {
                    self.launch(Kernel::Sponge, slab).reading(initial).passes(3.0)
                }
            };
            launch
                .with(addition)
                .with(Losses { losses })
                .writing(StateArray::STATE)
                .of_species(species)
                .on_whole_lines(nodes);
        }
    }
}
