//! The kick with two axes of velocity, a bundle of nodes at a time. It takes the moments, solves for the field and
//! makes all shears while the bundle is in cache.

use super::plane::for_each_line;
use crate::cpu::block::{Block, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::gyration::{Distances, Fluid, Node};
use crate::cpu::kernels::{Line, PlaneMoments, stencil_blocks};
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::{Scratch, TileColumn};
use crate::dg::{Complex, Ends, MAX_NODES};
use crate::scheme::entries::{COMPONENTS, UNSOLVED, WORK};
use crate::scheme::{PlanarKick, Shear, pushes_along_vy, shears};

pub(in crate::cpu) fn kick_in_plane(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    kick: PlanarKick,
) {
    let (lanes, stride, kinds) = (context.layout.lanes, nodes.stride, context.space.species.len());
    let order = shears(context.method.scheme, &context.physics);
    context.workers.columns(
        [state],
        context.tiling(),
        &mut nodes.records,
        lanes * stride,
        &|bundle, [mut column], records, scratch| {
            let mut fluids = fluids(context, &mut column, records.len() / stride);
            for (lane, (record, fluids)) in
                records.chunks_mut(stride).zip(fluids.chunks_mut(kinds)).enumerate()
            {
                solve_field(context, &kick, bundle * lanes + lane, record, fluids);
            }
            for species in 0..kinds {
                let distances: Vec<_> = fluids[species..]
                    .iter()
                    .step_by(kinds)
                    .map(|fluid| fluid.distances(pushes_along_vy(&order)))
                    .collect();
                let losses = move_plane(context, species, (&order, &distances), &mut column, scratch);
                for (record, lost) in records.chunks_mut(stride).zip(losses) {
                    record[kick.losses + 2 * species..]
                        .iter_mut()
                        .zip(lost)
                        .for_each(|(total, lost)| *total += lost);
                }
            }
        },
    );
}

/// Each species of the first of `count` nodes, and then those of the next.
fn fluids(context: &Context, column: &mut TileColumn, count: usize) -> Vec<Fluid> {
    let (kinds, kernels) = (context.space.species.len(), &context.kernels.blocks);
    let mut fluids = vec![Fluid::default(); count * kinds];
    for (species, strips) in context.layout.species.iter().enumerate() {
        let [density, x] = kernels.moments(column, strips.clone(), &context.weights);
        let [_, y] = kernels.moments(column, strips.clone(), &context.weights_y);
        (0..count).for_each(|lane| {
            fluids[lane * kinds + species] = Fluid::new(density[lane], Complex::new(x[lane], y[lane]))
        });
    }
    fluids
}

/// Advances E, and counts the work ∫(drive·J + J₀·E) dt.
fn solve_field(context: &Context, kick: &PlanarKick, index: usize, record: &mut [f64], fluids: &mut [Fluid]) {
    let vector = |[x, y]: [f64; 2]| Complex::new(x, y);
    let drive = vector(kick.external.map(|external| external.drive.map_or(0.0, |drive| drive[index])));
    let (background_current, coupling) =
        (vector(kick.external.map(|external| external.current)), f64::from(!context.physics.poisson));
    let [x, y, magnetic] = COMPONENTS.map(|place| record[place]);
    let node = Node {
        species: &context.space.species,
        fluids,
        force: vector([x, y]) + drive,
        magnetic,
        background_current,
        coupling,
    };
    let solved = if context.method.scheme.is_exact_shift() {
        node.exact(kick.dt)
    } else {
        Some(node.midpoint(kick.dt))
    };
    let [change, impulse] = solved.unwrap_or_default();
    record[UNSOLVED] += f64::from(solved.is_none());
    record[COMPONENTS[0]] += coupling * change.re;
    record[COMPONENTS[1]] += coupling * change.im;
    record[WORK] += (background_current.conj() * impulse - drive.conj() * change).re;
}

/// Makes each lane's shears, and returns the mass and the energy that it loses.
fn move_plane(
    context: &Context,
    index: usize,
    (order, distances): (&[Shear], &[Distances]),
    column: &mut TileColumn,
    scratch: &mut Scratch,
) -> Vec<[f64; 2]> {
    let Context { space, layout, kernels, .. } = context;
    let Scratch { line: gathered, spare, across, stencils, .. } = scratch;
    let (species, n, size) = (&space.species[index], space.basis.n, stencil_blocks(space.basis.n, true));
    let (plane, counts) = (context.gather(column, index, gathered), space.counts(&species.axes));
    let mut losses = vec![[0.0; 2]; distances.len()];
    for (turn, &shear @ Shear { axis, turns, exact, .. }) in order.iter().enumerate() {
        let (along, other, mut lost) =
            (&species.axes[axis], &species.axes[1 - axis], PlaneMoments::default());
        let in_cells = [0, 1].map(|part| {
            Block::pack(
                layout.precision,
                &lanes_of(distances.iter().map(|own| own.of(shear)[part] / along.width())),
            )
        });
        // Lines that only push share a stencil. Those that turn along vy keep theirs for the second time.
        let (is_kept, is_repeated) = (turns && axis == 1, order[..turn].contains(&shear));
        for_each_line(plane, &counts, axis, across, |place, line| {
            let stencil = &mut stencils[usize::from(is_kept) * (1 + place) * size..][..size];
            let (v, is_new) = (
                other.point(place / n, space.basis.rule.nodes[place % n]),
                if turns { !is_repeated } else { place == 0 },
            );
            let motion = kernels.blocks.motion(&in_cells, v);
            let cells = Line::Contiguous { ahead: line.as_ptr_range().end, blocks: line };
            let departed = if exact {
                let mut beyond = [Block::default(); MAX_NODES];
                if is_new {
                    kernels.cells.shift_stencil(&motion.fraction, stencil);
                }
                kernels.cells.shift(cells, stencil, Ends::Outflow, 0, &mut beyond);
                let departed = kernels.blocks.shifted_out(line, &beyond, &motion, along);
                if motion.rolls {
                    context.roll(line, &motion.whole.unpack(layout.precision), Ends::Outflow, spare);
                }
                departed
            } else {
                if is_new {
                    kernels.cells.midpoint_stencil(&motion.courant, stencil);
                }
                let traces = kernels.cells.sweep(cells, stencil, Ends::Outflow, &[], 1.0);
                kernels.blocks.swept_out(&traces, &motion.courant, along)
            };
            kernels.blocks.add_line(&mut lost, &departed, [v, space.weight(other, place)]);
        });
        for (lane, (own, [mass, energy])) in distances.iter().zip(&mut losses).enumerate() {
            let lost = lost.map(|moment| species.mass * moment.get(layout.precision, lane));
            *mass += lost[0];
            *energy += final_energy(lost, own, &order[turn..]);
        }
    }
    context.scatter(gathered, index, column);
    losses
}

/// What leaves in the first of these shears is counted at the velocity that the others would give it.
fn final_energy([mass, u, uu, v, uv, vv]: [f64; 6], distances: &Distances, order: &[Shear]) -> f64 {
    // Each velocity as multiples of 1, of u along that shear, and of v across it.
    let mut velocities = [[0.0, 0.0, 1.0]; 2];
    velocities[order[0].axis] = [0.0, 1.0, 0.0];
    for &shear @ Shear { axis, .. } in &order[1..] {
        let ([slope, offset], other) = (distances.of(shear), velocities[1 - axis]);
        velocities[axis].iter_mut().zip(other).for_each(|(own, other)| *own += slope * other);
        velocities[axis][0] += offset;
    }
    let square = |[a, b, c]: [f64; 3]| {
        a * a * mass + b * b * uu + c * c * vv + 2.0 * (a * b * u + a * c * v + b * c * uv)
    };
    0.5 * (square(velocities[0]) + square(velocities[1]))
}
