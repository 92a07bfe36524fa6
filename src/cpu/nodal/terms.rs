//! The transport terms of nodal lines and their preconditioner, for the iterative solver.

use crate::cpu::block::{Block, Lanes, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::kernels::Line;
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::pieces;
use crate::paper::{Force, Transport};

/// The two shares of each lane's speed, in reference cells of width 2.
fn shares(context: &Context, courant: &Lanes, direction: &Lanes, weight: f64) -> [Block; 2] {
    [0, 1].map(|side| {
        let shares = courant
            .iter()
            .zip(direction)
            .map(|(c, &direction)| context.split_speed(2.0 * weight * c, direction)[side]);
        Block::pack(context.layout.precision, &lanes_of(shares))
    })
}

fn kick_courant(
    context: &Context,
    nodes: &Nodes,
    bundle: usize,
    species: usize,
    dt: f64,
    which: Force,
) -> Lanes {
    let lanes = context.layout.lanes;
    let rate = dt * context.space.species[species].kick_rate();
    lanes_of((bundle * lanes..nodes.count()).take(lanes).map(|node| rate * nodes.force(node, which)))
}

pub(super) fn transport_along_x(context: &Context, out: &mut [Block], f: &[Block], term: Transport) {
    let step = context.layout.strip_step;
    let nodes = context.space.nodes();
    context.workers.chunks(out, step, &|strip, out, _| {
        let courant = context.stream_courant(0, strip, term.dt);
        let shares = shares(context, &courant, &courant, term.weight);
        if term.onto_f {
            out.copy_from_slice(&f[strip * step..][..step]);
        }
        context.kernels.cells().transport(
            &mut out[..nodes],
            &f[strip * step..][..nodes],
            &shares,
            context.space.x().ends,
        );
    });
}

pub(super) fn transport_along_v(
    context: &Context,
    out: &mut [Block],
    f: &mut [Block],
    nodes: &Nodes,
    term: Transport,
) {
    context.for_each_bundle(
        [out, f],
        &mut pieces(nodes.count()),
        1,
        &|bundle, [mut out, mut f], _, scratch| {
            for species in 0..context.space.species.len() {
                let [courant, direction] = [term.force, Force::Actual]
                    .map(|which| kick_courant(context, nodes, bundle, species, term.dt, which));
                let sum =
                    context.gather(if term.onto_f { &mut f } else { &mut out }, species, &mut scratch.line);
                let line = context.gather(&mut f, species, &mut scratch.spare);
                context.kernels.cells().transport(
                    sum,
                    line,
                    &shares(context, &courant, &direction, term.weight),
                    context.space.species[species].v().ends,
                );
                context.scatter(&scratch.line, species, &mut out);
            }
        },
    );
}

pub(super) fn precondition_along_x(context: &Context, f: &mut [Block], dt: f64) {
    context.workers.chunks(f, context.layout.strip_step, &|strip, line, scratch| {
        context.build_stencil(&context.stream_courant(0, strip, dt), &mut scratch.stencils);
        let line =
            Line::Contiguous { ahead: line.as_ptr_range().end, blocks: &mut line[..context.space.nodes()] };
        context.kernels.cells().sweep(line, &scratch.stencils, context.space.x().ends, &[], 0.5);
    });
}

pub(super) fn precondition_along_v(context: &Context, f: &mut [Block], nodes: &Nodes, dt: f64) {
    context.for_each_bundle([f], &mut pieces(nodes.count()), 1, &|bundle, [mut column], _, scratch| {
        for species in 0..context.space.species.len() {
            context.build_stencil(
                &kick_courant(context, nodes, bundle, species, dt, Force::Actual),
                &mut scratch.stencils,
            );
            context.kernels.cells().sweep(
                context.tiled(&mut column, species, &mut scratch.line),
                &scratch.stencils,
                context.space.species[species].v().ends,
                &[],
                0.5,
            );
        }
    });
}
