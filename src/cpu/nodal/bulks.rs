//! Finds each species' density, flow and temperature for the stages that need only those, a bundle of nodes at a time.

use crate::config::MAX_VELOCITIES;
use crate::cpu::{Block, Context, Lanes, MAX_LANES, Nodes, TileColumn};
use crate::grid::Bulk;

/// Runs `work` on each node's record, with the density, flow and variance that some `species` have at that node.
pub(in crate::cpu) fn with_bulks<const K: usize>(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    species: [usize; K],
    work: &(dyn Fn([Bulk; K], &mut [f64]) + Sync),
) {
    let stride = nodes.stride;
    context.for_each_bundle([state], &mut nodes.records, &|_, [mut column], records, _| {
        let bulks = species.map(|species| bulks(context, &mut column, species));
        for (lane, record) in records.chunks_mut(stride).enumerate() {
            work(bulks.each_ref().map(|lanes| lanes[lane]), record);
        }
    });
}

fn bulks(context: &Context, column: &mut TileColumn, species: usize) -> [Bulk; MAX_LANES] {
    let mut integrate =
        |weights| context.kernels.blocks.moments(column, context.layout.species[species].clone(), weights);
    let mut moments = [Lanes::default(); 2 + MAX_VELOCITIES];
    [moments[0], moments[1 + MAX_VELOCITIES]] = integrate(&context.weights_of_energy);
    for (axis, weights) in [&context.weights].into_iter().chain(&context.further_weights).enumerate() {
        [_, moments[1 + axis]] = integrate(weights);
    }
    let axes = context.physics.dimensions.velocity;
    std::array::from_fn(|lane| Bulk::of(moments.each_ref().map(|moment| moment[lane]), axes))
}
