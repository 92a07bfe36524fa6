//! The advection terms in x and v of an f that is stored at nodes, and their preconditioner, for Scheme-4's Newton-GMRES solver.

use crate::cpu::kernels::Line;
use crate::cpu::{Block, Context, Lanes, Nodes, lanes_of};
use crate::paper::{Force, Transport};

/// The factors by which f left and right of a cell's face enter the flux, in each lane, times a `weight`, for a reference cell of width 2.
fn shares(context: &Context, courant: &Lanes, direction: &Lanes, weight: f64) -> [Block; 2] {
    let split = |lane: usize| context.split_speed(2.0 * weight * courant[lane], direction[lane]);
    [0, 1].map(|side| context.layout.pack((0..courant.len()).map(|lane| split(lane)[side])))
}

/// The field that accelerates particles, or its perturbation in Newton's Jacobian, at each node of space in a bundle.
fn forces(context: &Context, nodes: &Nodes, bundle: usize, which: Force) -> Lanes {
    let lanes = context.layout.lanes;
    lanes_of((bundle * lanes..nodes.count()).take(lanes).map(|node| nodes.force(node, which)))
}

pub(crate) fn transport_along_x(context: &Context, out: &mut [Block], f: &[Block], term: Transport) {
    let step = context.layout.strip_step;
    let nodes = context.space.nodes();
    context.workers.chunks(out, step, &|strip, out, _| {
        let courant = context.stream_courant(0, strip, term.dt);
        let shares = shares(context, &courant, &courant, term.weight);
        if term.onto_f {
            out.copy_from_slice(&f[strip * step..][..step]);
        }
        let line = &f[strip * step..][..nodes];
        context.kernels.cells().transport(&mut out[..nodes], line, &shares, context.space.x().ends);
    });
}

pub(crate) fn transport_along_v(
    context: &Context,
    out: &mut [Block],
    f: &mut [Block],
    nodes: &Nodes,
    term: Transport,
) {
    context.for_each_bundle(
        [out, f],
        &mut vec![(); nodes.count()],
        &|bundle, [mut out, mut f], _, scratch| {
            let forces = [term.force, Force::Actual].map(|which| forces(context, nodes, bundle, which));
            for (index, species) in context.space.species.iter().enumerate() {
                let rate = term.dt * species.kick_rate();
                let [courant, direction] = forces.map(|lanes| lanes.map(|force| rate * force));
                let shares = shares(context, &courant, &direction, term.weight);
                let sum =
                    context.gather(if term.onto_f { &mut f } else { &mut out }, index, &mut scratch.line);
                let line = context.gather(&mut f, index, &mut scratch.spare);
                context.kernels.cells().transport(sum, line, &shares, species.v().ends);
                context.scatter(&scratch.line, index, &mut out);
            }
        },
    );
}

pub(crate) fn precondition_along_x(context: &Context, f: &mut [Block], dt: f64) {
    context.workers.chunks(f, context.layout.strip_step, &|strip, line, scratch| {
        context.build_stencil(&context.stream_courant(0, strip, dt), &mut scratch.stencils);
        let line =
            Line::Contiguous { ahead: line.as_ptr_range().end, blocks: &mut line[..context.space.nodes()] };
        context.kernels.cells().sweep(line, &scratch.stencils, context.space.x().ends, &[], 0.5);
    });
}

pub(crate) fn precondition_along_v(context: &Context, f: &mut [Block], nodes: &Nodes, dt: f64) {
    context.for_each_bundle([f], &mut vec![(); nodes.count()], &|bundle, [mut column], _, scratch| {
        let forces = forces(context, nodes, bundle, Force::Actual);
        for (index, species) in context.space.species.iter().enumerate() {
            let rate = dt * species.kick_rate();
            context.build_stencil(&forces.map(|force| rate * force), &mut scratch.stencils);
            let line = context.tiled(&mut column, index, &mut scratch.line);
            context.kernels.cells().sweep(line, &scratch.stencils, species.v().ends, &[], 0.5);
        }
    });
}
