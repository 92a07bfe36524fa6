//! The kick with two axes of velocity, a bundle of nodes at a time. It takes the moments, solves for the field and
//! makes all shears while the bundle is in cache.

use super::plane::for_each_line;
use crate::cpu::block::{Block, Lanes, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::gyration::{Distances, Fluid, Node};
use crate::cpu::kernels::{self, Line, PlaneMoments, stencil_blocks};
use crate::cpu::nodes::Nodes;
use crate::cpu::workers::{Scratch, TileColumn};
use crate::dg::{Complex, Ends};
use crate::scheme::entries::{COMPONENTS, UNSOLVED, WORK};
use crate::scheme::{PlanarKick, Shear, pushes_along_vy, shears};

pub(in crate::cpu) fn kick_in_plane(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    kick: PlanarKick,
) {
    let Context { space, layout, .. } = context;
    let stride = nodes.stride;
    let order = shears(context.method.scheme, &context.physics);
    let kinds = space.species.len();
    context.workers.columns(
        [state],
        context.tiling(),
        &mut nodes.records,
        layout.lanes * stride,
        &|bundle, [mut column], records, scratch| {
            // Each species of the first node, and then those of the next.
            let mut fluids = vec![Fluid::default(); records.len() / stride * kinds];
            for (index, plane) in context.planes.iter().enumerate() {
                let [density, x, y] = plane.gather(context, &mut column, &mut scratch.line);
                for (lane, fluid) in fluids[index..].iter_mut().step_by(kinds).enumerate() {
                    (fluid.density, fluid.state[0]) = (density[lane], Complex::new(x[lane], y[lane]));
                }
            }
            for (lane, (record, fluids)) in
                records.chunks_mut(stride).zip(fluids.chunks_mut(kinds)).enumerate()
            {
                solve_field(context, &kick, bundle * layout.lanes + lane, record, fluids);
            }
            for species in 0..kinds {
                let own = fluids[species..].iter().step_by(kinds);
                let distances: Vec<_> = own.map(|fluid| fluid.distances(pushes_along_vy(&order))).collect();
                for turn in 0..order.len() {
                    let mut count = |lost: PlaneMoments| {
                        for (lane, (record, own)) in records.chunks_mut(stride).zip(&distances).enumerate() {
                            let lost = lost.each_ref().map(|moment| moment.get(layout.precision, lane));
                            let mass = space.species[species].mass;
                            let losses = &mut record[kick.losses + 2 * species..];
                            losses[0] += mass * lost[0];
                            losses[1] += mass * final_energy(lost, own, &order[turn..]);
                        }
                    };
                    move_plane(
                        context,
                        species,
                        (&order, turn),
                        &distances,
                        &mut column,
                        scratch,
                        &mut count,
                    );
                }
            }
        },
    );
}

/// Advances E, and counts the work ∫(drive·J + J₀·E) dt.
fn solve_field(context: &Context, kick: &PlanarKick, index: usize, record: &mut [f64], fluids: &mut [Fluid]) {
    let vector = |[x, y]: [f64; 2]| Complex::new(x, y);
    let drive = vector(kick.external.map(|external| external.drive.map_or(0.0, |drive| drive[index])));
    let background_current = vector(kick.external.map(|external| external.current));
    let coupling = f64::from(!context.physics.poisson);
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

/// Makes one of the shears, each lane by its own distances, and hands `count` what leaves. The last is along vy, and puts
/// each band of rows back as soon as that has moved.
fn move_plane(
    context: &Context,
    index: usize,
    (order, turn): (&[Shear], usize),
    distances: &[Distances],
    column: &mut TileColumn,
    Scratch { line: gathered, spare, across: buffer, stencils, .. }: &mut Scratch,
    count: &mut dyn FnMut(PlaneMoments),
) {
    let Context { space, layout, kernels, .. } = context;
    let shear = order[turn];
    let plane = context.planes[index];
    let axis = &space.species[index].axes[shear.axis];
    let strips = &layout.species[index];
    let size = stencil_blocks(space.basis.n, true);
    let in_cells: [Lanes; 2] =
        [0, 1].map(|part| lanes_of(distances.iter().map(|own| own.of(shear)[part] / axis.width())));
    let packed = in_cells.each_ref().map(|lanes| Block::pack(layout.precision, lanes));
    // Lines that only push share the first stencil. Those that turn along vy keep theirs for the second time.
    let keeps_stencils = shear.turns && shear.axis == 1;
    let is_last = turn + 1 == order.len();
    if !shear.turns {
        context.build_stencil(&in_cells[1], stencils);
    }
    let bands = plane.bands(layout.lanes).filter(|_| is_last).chain((!is_last).then(|| plane.whole()));
    for band in bands {
        let blocks = plane.blocks(gathered, band.start);
        let spacing = plane.spacing(band.len(), shear.axis);
        let across = &layout.points[index][1 - shear.axis][band.start..][..spacing.lines];
        let stencils = &mut stencils[usize::from(keeps_stencils) * (1 + band.start) * size..];
        if shear.exact {
            let rows = plane.whole().len();
            let distances = (shear.turns && !order[..turn].contains(&shear)).then_some(packed);
            // Each row of each shear has its share of the next column to fetch.
            let strip = |row: usize| strips.start + strips.len() * (turn * rows + row) / (order.len() * rows);
            let ahead = strip(band.start)..strip(band.end);
            let shear = kernels::Shear { axis, spacing, across, distances, keeps_stencils, ahead };
            count(kernels.cells.shear(blocks, &shear, stencils, spare, column));
        } else {
            let mut lost = PlaneMoments::default();
            for_each_line(blocks, spacing, buffer, |place, blocks| {
                let line = Line::Contiguous { ahead: blocks.as_ptr_range().end, blocks };
                let traces = kernels.cells.sweep(line, stencils, Ends::Outflow, &[], 1.0);
                kernels.blocks.add_line(
                    &mut lost,
                    &kernels.blocks.swept_out(&traces, &packed[1], axis),
                    across[place],
                );
            });
            count(lost);
        }
        if is_last {
            plane.scatter(context, column, band, gathered);
        }
    }
}

/// What leaves in the first of these shears is counted at the velocity that the others would give it.
fn final_energy([mass, u, uu, v, uv, vv]: [f64; 6], distances: &Distances, order: &[Shear]) -> f64 {
    // Each velocity as multiples of 1, of u along that shear, and of v across it.
    let mut velocities = [[0.0, 0.0, 1.0]; 2];
    velocities[order[0].axis] = [0.0, 1.0, 0.0];
    for &shear @ Shear { axis, .. } in &order[1..] {
        let [slope, offset] = distances.of(shear);
        let other = velocities[1 - axis];
        velocities[axis].iter_mut().zip(other).for_each(|(own, other)| *own += slope * other);
        velocities[axis][0] += offset;
    }
    let square = |[a, b, c]: [f64; 3]| {
        a * a * mass + b * b * uu + c * c * vv + 2.0 * (a * b * u + a * c * v + b * c * uv)
    };
    0.5 * (square(velocities[0]) + square(velocities[1]))
}
