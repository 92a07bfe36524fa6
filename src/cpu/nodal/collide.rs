//! Collisions, a bundle of x nodes at a time.

use crate::config::CollisionOperator;
use crate::cpu::block::{Block, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::kernels::{Equilibrium, Point, dougherty_blocks};
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::Scratch;
use crate::scheme::{Collision, CollisionAtNode, Model};

pub(in crate::cpu) struct Collider {
    /// The nodes along v of each species.
    points: Vec<Vec<Point>>,
}

impl Collider {
    pub fn new(Context { space, .. }: &Context) -> Self {
        let of_species = |cells: usize| {
            let of_cell = move |cell| {
                let middle = cell as f64 + 0.5 * (1.0 - cells as f64);
                space.basis.rule.pairs().map(move |(xi, weight)| [middle + 0.5 * xi, 0.5 * weight])
            };
            (0..cells).flat_map(of_cell).collect()
        };
        Self { points: space.species.iter().map(|species| of_species(species.v().cells)).collect() }
    }

    /// What it needs of [`Scratch::work`].
    pub fn work_blocks(Model { space, physics, .. }: &Model) -> usize {
        let cells = space.species.iter().map(|species| species.v().cells).filter(|_| physics.dougherty);
        dougherty_blocks(space.basis.n, cells.max().unwrap_or(0))
    }

    pub fn collide(&self, context: &Context, state: &mut [Block], nodes: &mut Nodes, collision: Collision) {
        let Collision { species, operator, bath_losses, excess: kept, .. } = collision;
        let (Context { layout, kernels, .. }, stride, points) =
            (context, nodes.stride, &self.points[species]);
        let (own, lanes, precision) = (&context.space.species[species], layout.lanes, layout.precision);
        context.workers.columns(
            [state],
            context.tiling(),
            &mut nodes.records,
            lanes * stride,
            &|bundle, [mut column], records, scratch| {
                let given = &collision.nodes[bundle * lanes..][..records.len() / stride];
                if given.iter().all(|node| node.strength == 0.0) {
                    return;
                }
                // A lane beyond the last node still needs a variance.
                let pack = |of: fn(&CollisionAtNode) -> f64| {
                    Block::pack(precision, &lanes_of(given.iter().cycle().map(of)))
                };
                let mut toward = Equilibrium {
                    strength: pack(|node| node.strength),
                    mean: pack(|node| node.mean),
                    variance: pack(|node| node.variance),
                    density: Block::default(),
                    has_bath: bath_losses.is_some(),
                };
                let Scratch { line, spare, work, .. } = scratch;
                let old = context.gather(&mut column, species, line);
                let (new, padding) = spare[..layout.padded(species).len()].split_at_mut(old.len());
                padding.fill(Block::default());
                kernels.blocks.equilibrium(old, points, &mut toward);
                match operator {
                    CollisionOperator::Dougherty => kernels.cells.dougherty(
                        old,
                        new,
                        &toward,
                        work,
                        (&column, layout.species[species].start),
                    ),
                    CollisionOperator::Bgk => kernels.blocks.bgk(old, new, points, &toward),
                }
                let mut excess = [0, 1, 2].map(|power| {
                    Block::pack(
                        precision,
                        &lanes_of(records.chunks(stride).map(|record| record[kept + power])),
                    )
                });
                let gains = kernels.blocks.conserve(old, new, points, &toward, &mut excess);
                for (lane, record) in records.chunks_mut(stride).enumerate() {
                    record[kept..][..3].copy_from_slice(&excess.map(|block| block.get(precision, lane)));
                }
                context.scatter(spare, species, &mut column);
                let Some(losses) = bath_losses else { return };
                for (lane, (record, bath)) in records.chunks_mut(stride).zip(given).enumerate() {
                    let (width, [first, second]) =
                        (own.v().width(), gains.map(|gain| gain.get(precision, lane)));
                    let (flow, spread) = (own.v().middle() + width * bath.mean, width * bath.variance.sqrt());
                    record[losses + 2 * species + 1] -=
                        own.mass * width * spread * (flow * first + 0.5 * spread * second);
                }
            },
        );
    }
}
