//! Collisions, sources and sponges, a bundle of x nodes at a time.

use crate::config::{CollisionOperator, Operation, Separated};
use crate::cpu::block::{Block, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::kernels::{Equilibrium, Point, dougherty_blocks};
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::{Scratch, TileColumn};
use crate::scheme::{Collision, CollisionAtNode, Model};

/// The velocities at which a source is evaluated at a time.
const RUN: usize = 128;

pub(in crate::cpu) struct Dissipator {
    /// The nodes along v of each species.
    points: Vec<Vec<Point>>,
}

impl Dissipator {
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

    /// The size of [`Scratch::work`].
    pub fn work_blocks(Model { space, physics, sources, .. }: &Model) -> usize {
        let cells = space.species.iter().map(|species| species.v().cells).filter(|_| physics.dougherty);
        let registers = sources
            .iter()
            .flatten()
            .map(|source| source.program.len() * size_of::<[f64; RUN]>() / size_of::<Block>());
        cells.map(|cells| dougherty_blocks(space.basis.n, cells)).chain(registers).max().unwrap_or(0)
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
                    CollisionOperator::Dougherty => kernels.cells.dougherty(old, new, &toward, work),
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

    /// See [`crate::scheme::Addition::Source`].
    pub fn add_source(
        context: &Context,
        state: &mut [Block],
        nodes: &mut Nodes,
        into: Target,
        dt: f64,
        formula: &Separated,
        parts: &[f64],
    ) {
        let (layout, stride) = (&context.layout, nodes.stride);
        let columns = context.space.columns_of(&context.space.species[into.species]).len();
        let starts = formula.starts([nodes.count(), columns]);
        context.workers.columns(
            [state],
            context.tiling(),
            &mut nodes.records,
            layout.lanes * stride,
            &|bundle, [mut column], records, scratch| {
                let registers: &mut [[f64; RUN]] =
                    bytemuck::cast_slice_mut::<_, f64>(&mut scratch.work).as_chunks_mut().0;
                for (row, record) in records.chunks_mut(stride).enumerate() {
                    for (first, blocks) in
                        (0..columns).step_by(RUN).zip(scratch.line.chunks_mut(RUN / layout.lanes))
                    {
                        let count = RUN.min(columns - first);
                        for (index, &operation) in formula.program.iter().enumerate() {
                            let (earlier, rest) = registers.split_at_mut(index);
                            let result = &mut rest[0][..count];
                            match operation {
                                Operation::Variable(part) if formula.parts[part].is_over_v => {
                                    result.copy_from_slice(&parts[starts[part] + first..][..count])
                                }
                                Operation::Variable(part) => {
                                    result.fill(parts[starts[part] + bundle * layout.lanes + row])
                                }
                                _ => operation.run(result, (0.0, &[]), |operand| &earlier[operand]),
                            }
                        }
                        let values = registers[formula.program.len() - 1][..count].chunks(layout.lanes);
                        blocks
                            .iter_mut()
                            .zip(values)
                            .for_each(|(block, values)| *block = Block::pack(layout.precision, values));
                    }
                    into.add(context, &mut column, row, [dt, 0.0], &scratch.line, record);
                }
            },
        );
    }

    /// See [`crate::scheme::Addition::Sponge`].
    pub fn damp(
        context: &Context,
        [state, initial]: [&mut [Block]; 2],
        nodes: &mut Nodes,
        into: Target,
        shares: &[f64],
    ) {
        let (layout, stride) = (&context.layout, nodes.stride);
        context.workers.columns(
            [state, initial],
            context.tiling(),
            &mut nodes.records,
            layout.lanes * stride,
            &|bundle, [mut column, mut initial], records, scratch| {
                let rows = records.chunks_mut(stride).zip(&shares[bundle * layout.lanes..]).enumerate();
                for (row, (record, &share)) in rows.filter(|(_, (_, share))| **share != 0.0) {
                    for (block, strip) in scratch.line.iter_mut().zip(layout.species[into.species].clone()) {
                        *block = initial.tile(strip)[row];
                    }
                    into.add(context, &mut column, row, [share, 1.0], &scratch.line, record);
                }
            },
        );
    }
}

/// The species that gains, and where the ledger counts that.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Target {
    pub species: usize,
    pub losses: usize,
}

impl Target {
    fn add(
        self,
        context: &Context,
        column: &mut TileColumn,
        row: usize,
        factors: [f64; 2],
        values: &[Block],
        record: &mut [f64],
    ) {
        let (strips, mass) =
            (&context.layout.species[self.species], context.space.species[self.species].mass);
        let [number, second] = context.kernels.blocks.add(
            column,
            [strips.start, row],
            factors,
            &values[..strips.len()],
            &context.weights,
        );
        record[self.losses + 2 * self.species] -= mass * number;
        record[self.losses + 2 * self.species + 1] -= 0.5 * mass * second;
    }
}
