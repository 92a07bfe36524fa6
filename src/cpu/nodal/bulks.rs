//! The stages that take species as fluids, a bundle of nodes at a time.

use crate::config::MAX_VELOCITIES;
use crate::cpu::block::{Block, Lanes, MAX_LANES};
use crate::cpu::context::Context;
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::TileColumn;
use crate::grid::Bulk;

/// Runs `work` on each node's record, with some `species` as they are there.
pub(in crate::cpu) fn with_bulks<const K: usize>(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    species: [usize; K],
    work: &(dyn Fn([Bulk; K], &mut [f64]) + Sync),
) {
    let stride = nodes.stride;
    context.for_each_bundle([state], &mut nodes.records, stride, &|_, [mut column], records, _| {
        let bulks = species.map(|species| bulks(context, &mut column, species));
        for (lane, record) in records.chunks_mut(stride).enumerate() {
            work(bulks.each_ref().map(|lanes| lanes[lane]), record);
        }
    });
}

fn bulks(context: &Context, column: &mut TileColumn, species: usize) -> [Bulk; MAX_LANES] {
    let mut integrate =
        |weights| context.kernels.blocks.moments(column, context.layout.species[species].clone(), weights);
    let mut fluxes = [Lanes::default(); MAX_VELOCITIES];
    let [densities, seconds] = integrate(&context.weights_of_energy);
    for (flux, weights) in
        fluxes.iter_mut().zip([&context.weights].into_iter().chain(&context.further_weights))
    {
        [_, *flux] = integrate(weights);
    }
    let axes = context.physics.dimensions.velocity;
    std::array::from_fn(|lane| {
        Bulk::new(densities[lane], fluxes.each_ref().map(|flux| flux[lane]), seconds[lane], axes)
    })
}
