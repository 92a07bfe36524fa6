//! Collisions, a bundle of nodes at a time.

use crate::config::{CollisionOperator, MAX_VELOCITIES};
use crate::cpu::block::{Block, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::kernels::{Equilibrium, Moments, Point, Spacing, dougherty_blocks};
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::{Scratch, TileColumn};
use crate::dg::{Axis, PhaseSpace, Species, combinations, least_variance};
use crate::scheme::{Collision, CollisionAtNode, Model};

pub(in crate::cpu) struct Collider {
    /// The nodes of velocity of each species.
    points: Vec<Vec<Point>>,
}

fn points(space: &PhaseSpace, species: &Species) -> Vec<Point> {
    let unit = species.last_axis().width();
    let along = |value: fn(f64, f64, f64) -> f64| {
        let of_axis = |axis: &Axis| {
            let middles = (0..axis.cells).map(|cell| cell as f64 + 0.5 * (1.0 - axis.cells as f64));
            let scale = axis.width() / unit;
            middles
                .flat_map(|middle| {
                    space.basis.rule.pairs().map(move |(xi, weight)| scale * value(middle, xi, weight))
                })
                .collect()
        };
        combinations(&species.axes.iter().map(of_axis).collect::<Vec<_>>())
    };
    let places = along(|middle, xi, _| middle + 0.5 * xi);
    let weights = along(|_, _, weight| 0.5 * weight);
    let point = |at: usize| {
        let [last, middle, first] =
            [0, 1, 2].map(|back| places.iter().rev().nth(back).map_or(0.0, |along| along[at]));
        [weights.iter().map(|weights| weights[at]).product(), last, middle, first]
    };
    (0..places[0].len()).map(point).collect()
}

impl Collider {
    pub fn new(Context { space, physics, .. }: &Context) -> Self {
        let colliding = space.species.iter().filter(|_| physics.dougherty || physics.bgk);
        Self { points: colliding.map(|species| points(space, species)).collect() }
    }

    /// What it needs of [`Scratch::work`].
    pub fn work_blocks(Model { space, physics, .. }: &Model) -> usize {
        let cells = space
            .species
            .iter()
            .flat_map(|species| &species.axes)
            .map(|axis| axis.cells)
            .filter(|_| physics.dougherty);
        dougherty_blocks(&space.basis, cells.max().unwrap_or(0))
    }

    pub fn collide(&self, context: &Context, state: &mut [Block], nodes: &mut Nodes, collision: Collision) {
        let Collision { species, operator, bath_losses, excess: kept, .. } = collision;
        let Context { space, layout, kernels, .. } = context;
        let stride = nodes.stride;
        let points = &self.points[species];
        let own = &space.species[species];
        let lanes = layout.lanes;
        let precision = layout.precision;
        let width = own.last_axis().width();
        let count = 2 + own.axes.len();
        let axis = |back: usize| own.axes.iter().rev().nth(back);
        context.for_each_bundle(
            [state],
            &mut nodes.records,
            stride,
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
                    means: [
                        pack(|node| node.means[0]),
                        pack(|node| node.means[1]),
                        pack(|node| node.means[2]),
                    ],
                    variance: pack(|node| node.variance),
                    density: Block::default(),
                    has_bath: bath_losses.is_some(),
                    edges: [0, 1, 2].map(|back| axis(back).map_or(0.0, |axis| 0.5 * axis.length() / width)),
                    least_variance: least_variance(&space.basis, own),
                };
                let Scratch { line, spare, across, work, .. } = scratch;
                let old = context.gather(&mut column, species, line);
                let (new, padding) = spare[..layout.padded(species).len()].split_at_mut(old.len());
                padding.fill(Block::default());
                kernels.blocks.equilibrium(old, points, &mut toward);
                for (lane, (record, wanted)) in records.chunks_mut(stride).zip(given).enumerate() {
                    if toward.strength.get(precision, lane) == 0.0 {
                        record[kept + count] +=
                            wanted.strength.min(1.0) * toward.density.get(precision, lane).abs();
                    }
                }
                match operator {
                    CollisionOperator::Dougherty => {
                        diffuse(context, species, [old, new], &toward, [across, work], &column)
                    }
                    CollisionOperator::Bgk => kernels.blocks.bgk(old, new, points, &toward),
                }
                let mut excess = Moments::default();
                for (moment, excess) in excess[..count].iter_mut().enumerate() {
                    *excess = Block::pack(
                        precision,
                        &lanes_of(records.chunks(stride).map(|record| record[kept + moment])),
                    );
                }
                let gains = kernels.blocks.conserve(old, new, points, &mut excess, &toward);
                for (lane, record) in records.chunks_mut(stride).enumerate() {
                    record[kept..][..count]
                        .copy_from_slice(&excess.map(|block| block.get(precision, lane))[..count]);
                }
                context.scatter(spare, species, &mut column);
                let Some(losses) = bath_losses else { return };
                for (lane, (record, bath)) in records.chunks_mut(stride).zip(given).enumerate() {
                    let spread = width * bath.variance.sqrt();
                    let [_, last, square, middle, first] = gains.map(|gain| gain.get(precision, lane));
                    let flow =
                        |back: usize, mean: f64| axis(back).map_or(0.0, |axis| axis.middle() + width * mean);
                    let gain = flow(0, bath.means[0]) * last
                        + flow(1, bath.means[1]) * middle
                        + flow(2, bath.means[2]) * first
                        + 0.5 * spread * square;
                    record[losses + 2 * species + 1] -=
                        own.mass * width.powi(own.axes.len() as i32) * spread * gain;
                }
            },
        );
    }
}

/// Dougherty's operator: one step along each axis in turn, all with the same variance.
fn diffuse(
    Context { space, layout, kernels, .. }: &Context,
    species: usize,
    [old, new]: [&mut [Block]; 2],
    toward: &Equilibrium,
    [across, work]: [&mut [Block]; 2],
    column: &TileColumn,
) {
    let axes = &space.species[species].axes;
    let tiles = (column, layout.species[species].start);
    let counts = space.counts(axes);
    // On points, the first line of an axis leaves the factors of its matrix for the others.
    let mut relax = |index: usize, line: &[Block], out: &mut [Block], toward: &Equilibrium| {
        if !space.basis.is_points() {
            return kernels.cells().dougherty(line, out, toward, work, tiles);
        } else if index == 0 {
            kernels.blocks.factorise_band(line.len(), toward, work);
        }
        kernels.blocks.relax_points(line, out, toward, work);
    };
    let length = counts[counts.len() - 1];
    for (index, (old, new)) in old.chunks(length).zip(new.chunks_mut(length)).enumerate() {
        relax(index, old, new, toward);
    }
    let last = axes.len() - 1;
    for axis in (0..last).rev() {
        let in_its_cells = |block: &Block, power| {
            let scale = (axes[last].width() / axes[axis].width()).powi(power);
            Block::pack(layout.precision, &block.unpack(layout.precision).map(|value| value * scale))
        };
        let toward = Equilibrium {
            means: [in_its_cells(&toward.means[last - axis], 1); MAX_VELOCITIES],
            variance: in_its_cells(&toward.variance, 2),
            ..*toward
        };
        let (buffer, out) = across.split_at_mut(counts[axis]);
        let stride: usize = counts[axis + 1..].iter().product();
        let mut index = 0;
        for plane in new.chunks_mut(counts[axis] * stride) {
            Spacing::along(&[counts[axis], stride], 0).for_each_line(plane, buffer, |line| {
                relax(index, line, out, &toward);
                index += 1;
                line.copy_from_slice(&out[..line.len()]);
            });
        }
    }
}
