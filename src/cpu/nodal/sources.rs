//! Adds sources to f, and relaxes f toward a target in sponge layers, a bundle of nodes at a time.

use std::ops::Range;

use crate::cpu::formula::{Evaluator, RUN};
use crate::cpu::{Block, BlockArray, Context, HostFields, Nodes, Scratch, TileColumn, pair};
use crate::paper::StateArray;
use crate::scheme::{Addition, Term};

/// A short run of a species' columns at one node of space. All nodes of a bundle take the same columns in turn, while their tiles are in cache.
struct Piece<'a> {
    node: usize,
    record: &'a [f64],
    columns: &'a Range<usize>,
    strips: &'a Range<usize>,
}

/// Writes a source's values, or a sponge's target f from the given tiles, for some columns of one node to the start of the buffer
/// [`Scratch::line`]. Returns `gain` and `keep` for f += gain × (value - keep × f), or nothing if f stays as it is.
type Values<'a> = &'a (dyn Fn(Piece, &mut [TileColumn], &mut Scratch) -> Option<[f64; 2]> + Sync);

/// Adds a source to f, or relaxes f in a sponge layer toward its target, which is by default the initial f.
pub(in crate::cpu) fn add_term(
    context: &Context,
    arrays: &mut [BlockArray],
    fields: &mut HostFields,
    addition: Addition,
) {
    let HostFields { model, nodes, .. } = fields;
    match addition.term {
        Term::Source { dt, formula } => {
            let source = Evaluator::new(model, formula);
            add(context, [&mut arrays[0]], nodes, addition, &|piece, _, scratch| {
                let registers = bytemuck::cast_slice_mut(&mut scratch.work).as_chunks_mut().0;
                let values = source.at(piece.node, piece.record, piece.columns.clone(), registers);
                Block::pack_all(context.layout.precision, values, &mut scratch.line);
                Some([dt, 0.0])
            })
        }
        Term::Sponge { shares, recorded, initial } => {
            let arrays = pair(arrays, StateArray::STATE, initial);
            add(context, arrays, nodes, addition, &|piece, initial, scratch| {
                let share = recorded.map_or_else(|| shares[piece.node], |place| piece.record[place]);
                (share != 0.0).then(|| {
                    for (block, strip) in scratch.line.iter_mut().zip(piece.strips.clone()) {
                        *block = initial[0].tile(strip)[piece.node % context.layout.lanes];
                    }
                    [share, 1.0]
                })
            })
        }
    }
}

fn add<const K: usize>(
    context: &Context,
    arrays: [&mut [Block]; K],
    nodes: &mut Nodes,
    Addition { species: index, losses, .. }: Addition,
    values: Values,
) {
    let Context { space, layout, kernels, weights_of_energy: weights, .. } = context;
    let stride = nodes.stride;
    let lanes = context.layout.lanes;
    let species = &space.species[index];
    let first_strip = layout.species[index].start;
    let count = space.columns_of(species).len();
    context.for_each_bundle(arrays, &mut nodes.records, &|bundle, mut tiles, records, scratch| {
        let (state, others) = tiles.split_first_mut().expect("the state is the first array");
        for columns in (0..count).step_by(RUN).map(|first| first..count.min(first + RUN)) {
            let strips = first_strip + columns.start / lanes..first_strip + columns.end.div_ceil(lanes);
            for (row, record) in records.chunks_mut(stride).enumerate() {
                let piece = Piece { node: bundle * lanes + row, record, columns: &columns, strips: &strips };
                let Some(factors) = values(piece, others, scratch) else { continue };
                let values = &scratch.line[..strips.len()];
                let [number, second] =
                    kernels.blocks.add(state, [strips.start, row], factors, values, weights);
                record[losses + 2 * index] -= species.mass * number;
                record[losses + 2 * index + 1] -= 0.5 * species.mass * second;
            }
        }
    });
}
