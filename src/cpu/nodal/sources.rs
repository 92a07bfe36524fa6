//! Sources and sponges, a bundle of nodes at a time.

use std::ops::Range;

use crate::cpu::formula::{Evaluator, RUN, Register};
use crate::cpu::{Block, Context, Nodes, Scratch, TileColumn};
use crate::scheme::Model;

/// The species that a source or a sponge adds to, and the first entry of a record that counts the additions.
#[derive(Clone, Copy)]
pub(in crate::cpu) struct Target {
    pub species: usize,
    pub losses: usize,
}

/// Up to [`RUN`] columns of a species at one node. All nodes of a bundle take the same columns in turn, while their tiles are in cache.
struct Piece<'a> {
    node: usize,
    record: &'a [f64],
    columns: &'a Range<usize>,
    strips: &'a Range<usize>,
}

/// Puts the values to add to a piece at the start of [`Scratch::line`], and may read the tiles of the arrays after the
/// state. Returns `gain` and `keep` for f += gain × (value - keep × f), or nothing if f stays as it is.
type Values<'a> = &'a (dyn Fn(Piece, &mut [TileColumn], &mut Scratch) -> Option<[f64; 2]> + Sync);

impl Target {
    /// The blocks of [`Scratch::work`] that the registers of the longest formula need.
    pub fn work_blocks(model: &Model) -> usize {
        let longest = model.formulas.iter().map(|formula| formula.separated.program.len()).max();
        longest.unwrap_or(0) * size_of::<Register>() / size_of::<Block>()
    }

    /// Adds `dt` times a `source` formula to f.
    pub fn add_source(
        self,
        context: &Context,
        state: &mut [Block],
        nodes: &mut Nodes,
        dt: f64,
        source: &Evaluator,
    ) {
        self.add(context, [state], nodes, &|Piece { node, record, columns, .. }, _, scratch| {
            let registers = bytemuck::cast_slice_mut(&mut scratch.work).as_chunks_mut().0;
            let values = source.at(node, record, columns.clone(), registers);
            Block::pack_all(context.layout.precision, values, &mut scratch.line);
            Some([dt, 0.0])
        });
    }

    /// Relaxes f toward the initial f by a share at each node: see [`crate::scheme::Term::Sponge`]. The `arrays` hold those two.
    pub fn damp(
        self,
        context: &Context,
        arrays: [&mut [Block]; 2],
        nodes: &mut Nodes,
        shares: &[f64],
        recorded: Option<usize>,
    ) {
        self.add(context, arrays, nodes, &|Piece { node, record, strips, .. }, initial, scratch| {
            let share = recorded.map_or_else(|| shares[node], |place| record[place]);
            (share != 0.0).then(|| {
                for (block, strip) in scratch.line.iter_mut().zip(strips.clone()) {
                    *block = initial[0].tile(strip)[node % context.layout.lanes];
                }
                [share, 1.0]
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
        let Context { space, layout, kernels, weights_of_energy: weights, .. } = context;
        let stride = nodes.stride;
        let lanes = context.layout.lanes;
        let species = &space.species[self.species];
        let first_strip = layout.species[self.species].start;
        let count = space.columns_of(species).len();
        context.for_each_bundle(arrays, &mut nodes.records, &|bundle, mut tiles, records, scratch| {
            let (state, others) = tiles.split_first_mut().expect("the state is the first array");
            for columns in (0..count).step_by(RUN).map(|first| first..count.min(first + RUN)) {
                let strips = first_strip + columns.start / lanes..first_strip + columns.end.div_ceil(lanes);
                for (row, record) in records.chunks_mut(stride).enumerate() {
                    let piece =
                        Piece { node: bundle * lanes + row, record, columns: &columns, strips: &strips };
                    let Some(factors) = values(piece, others, scratch) else { continue };
                    let values = &scratch.line[..strips.len()];
                    let [number, second] =
                        kernels.blocks.add(state, [strips.start, row], factors, values, weights);
                    record[self.losses + 2 * self.species] -= species.mass * number;
                    record[self.losses + 2 * self.species + 1] -= 0.5 * species.mass * second;
                }
            }
        });
    }
}
