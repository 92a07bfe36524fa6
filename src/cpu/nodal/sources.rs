//! Sources and sponges, a bundle of nodes at a time.

use std::ops::Range;

use crate::config::{Operation, Separated};
use crate::cpu::block::Block;
use crate::cpu::context::Context;
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::{Scratch, TileColumn};
use crate::scheme::Model;

/// The velocities that each row of a bundle takes in its turn. Their tiles stay in the first-level cache.
const RUN: usize = 128;

/// The species that gains, and where a record counts that.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Target {
    pub species: usize,
    pub losses: usize,
}

/// Some of the species' columns, at one node.
struct Run {
    node: usize,
    columns: Range<usize>,
    strips: Range<usize>,
}

/// Fills the start of [`Scratch::line`] for a run, from the tiles of the other arrays. Returns the factors
/// of the kernel `add`, unless there is nothing to add.
type Values<'a> = &'a (dyn Fn(&Run, &mut [TileColumn], &mut Scratch) -> Option<[f64; 2]> + Sync);

impl Target {
    /// What sources need of [`Scratch::work`].
    pub fn work_blocks(model: &Model) -> usize {
        let longest = model.sources.iter().flatten().map(|source| source.program.len()).max();
        longest.unwrap_or(0) * size_of::<[f64; RUN]>() / size_of::<Block>()
    }

    /// See [`crate::scheme::Term::Source`].
    pub fn add_source(
        self,
        context: &Context,
        state: &mut [Block],
        nodes: &mut Nodes,
        dt: f64,
        formula: &Separated,
        parts: &[f64],
    ) {
        let starts = formula
            .starts([nodes.count(), context.space.columns_of(&context.space.species[self.species]).len()]);
        self.add(context, [state], nodes, &|Run { node, columns, .. }, _, scratch| {
            let registers: &mut [[f64; RUN]] = bytemuck::cast_slice_mut(&mut scratch.work).as_chunks_mut().0;
            for (index, &operation) in formula.program.iter().enumerate() {
                let (earlier, rest) = registers.split_at_mut(index);
                let result = &mut rest[0][..columns.len()];
                match operation {
                    Operation::Variable(part) if formula.parts[part].is_over_v => {
                        result.copy_from_slice(&parts[starts[part]..][columns.clone()])
                    }
                    Operation::Variable(part) => result.fill(parts[starts[part] + node]),
                    _ => operation.run(result, |_| &[], |operand| &earlier[operand]),
                }
            }
            Block::pack_all(
                context.layout.precision,
                &registers[formula.program.len() - 1][..columns.len()],
                &mut scratch.line,
            );
            Some([dt, 0.0])
        });
    }

    /// See [`crate::scheme::Term::Sponge`]. The arrays are the state and the initial f.
    pub fn damp(self, context: &Context, arrays: [&mut [Block]; 2], nodes: &mut Nodes, shares: &[f64]) {
        self.add(context, arrays, nodes, &|Run { node, strips, .. }, initial, scratch| {
            (shares[*node] != 0.0).then(|| {
                for (block, strip) in scratch.line.iter_mut().zip(strips.clone()) {
                    *block = initial[0].tile(strip)[node % context.layout.lanes];
                }
                [shares[*node], 1.0]
            })
        });
    }

    fn add<const K: usize>(
        self,
        context: &Context,
        arrays: [&mut [Block]; K],
        nodes: &mut Nodes,
        values: Values,
    ) {
        let Context { space, layout, kernels, weights_of_energy, .. } = context;
        let stride = nodes.stride;
        let lanes = context.layout.lanes;
        let species = &space.species[self.species];
        let first_strip = layout.species[self.species].start;
        let count = space.columns_of(species).len();
        context.for_each_bundle(
            arrays,
            &mut nodes.records,
            stride,
            &|bundle, mut tiles, records, scratch| {
                let (state, others) = tiles.split_at_mut(1);
                for columns in (0..count).step_by(RUN).map(|first| first..count.min(first + RUN)) {
                    let strips =
                        first_strip + columns.start / lanes..first_strip + columns.end.div_ceil(lanes);
                    for (row, record) in records.chunks_mut(stride).enumerate() {
                        let run = Run {
                            node: bundle * lanes + row,
                            columns: columns.clone(),
                            strips: strips.clone(),
                        };
                        let Some(factors) = values(&run, others, scratch) else { continue };
                        let [number, second] = kernels.blocks.add(
                            &mut state[0],
                            [strips.start, row],
                            factors,
                            &scratch.line[..strips.len()],
                            weights_of_energy,
                        );
                        record[self.losses + 2 * self.species] -= species.mass * number;
                        record[self.losses + 2 * self.species + 1] -= 0.5 * species.mass * second;
                    }
                }
            },
        );
    }
}
