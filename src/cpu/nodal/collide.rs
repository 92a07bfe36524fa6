//! Collisions and the limiter along velocity, which both end by restoring the moments of f. Both take a bundle of nodes at a time.

use std::ops::Range;
use std::slice::ChunksMut;

use crate::config::{CollisionOperator, MAX_VELOCITIES};
use crate::cpu::kernels::{Equilibrium, Moments, Point, Spacing};
use crate::cpu::{Block, Context, MAX_LANES, Nodes, Scratch, TileColumn};
use crate::grid::{Axis, PhaseSpace, Species, least_variance};
use crate::scheme::{Collision, CollisionAtNode, Limit, Partner};

/// The quadrature weight and the coordinates of each node of a species' velocity grid, from the grid's middle and in cell widths of its last axis.
pub(in crate::cpu) fn points(space: &PhaseSpace, species: &Species) -> Vec<Point> {
    let mut centred = species.clone();
    for axis in &mut centred.axes {
        let half = 0.5 * axis.cells as f64 * (axis.width() / species.last_axis().width());
        (axis.min, axis.max) = (-half, half);
    }
    let places = space.velocities(&centred);
    let point = |(column, weight): (usize, f64)| {
        let place = |back: usize| places.iter().rev().nth(back).map_or(0.0, |along| along[column]);
        [weight, place(0), place(1), place(2)]
    };
    space.column_weights(&centred).into_iter().enumerate().map(point).collect()
}

pub(in crate::cpu) fn collide(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    collision: Collision,
) {
    let Collision { species, operator, bath_losses, excess: kept, .. } = collision;
    let Context { space, layout, kernels, .. } = context;
    let stride = nodes.stride;
    let points = &context.points[species];
    let own = &space.species[species];
    let precision = layout.precision;
    let count = 2 + own.axes.len();
    context.for_each_bundle([state], &mut nodes.records, &|bundle, [mut column], records, scratch| {
        let mut given = [Partner::default(); MAX_LANES];
        let given = &mut given[..records.len() / stride];
        for (lane, (given, record)) in given.iter_mut().zip(records.chunks(stride)).enumerate() {
            *given = given_at(&collision, bundle * layout.lanes + lane, record);
        }
        if given.iter().all(|node| node.bath.strength == 0.0) {
            return;
        }
        // Lanes past the grid's last node of space repeat the bundle's first nodes, since collisions divide by each lane's velocity variance.
        let pack = |of: &dyn Fn(&Partner) -> f64| layout.pack(given.iter().cycle().map(of));
        let mut toward = Equilibrium {
            strength: pack(&|node| node.bath.strength),
            means: std::array::from_fn(|back| pack(&|node| node.bath.means[back])),
            variance: pack(&|node| node.bath.variance),
            has_bath: bath_losses.or(collision.partner).is_some(),
            ..on_the_grid(space, own)
        };
        let Scratch { line, spare, across, work, .. } = scratch;
        let old = context.gather(&mut column, species, line);
        let (new, padding) = spare[..layout.padded(species).len()].split_at_mut(old.len());
        padding.fill(Block::default());
        kernels.blocks.equilibrium(old, points, &mut toward);
        for (lane, (record, wanted)) in records.chunks_mut(stride).zip(&*given).enumerate() {
            if toward.strength.get(precision, lane) == 0.0 {
                record[kept + count] +=
                    wanted.bath.strength.min(1.0) * toward.density.get(precision, lane).abs();
            }
        }
        match operator {
            CollisionOperator::Dougherty => {
                diffuse(context, species, [old, new], &toward, [across, work], &column)
            }
            CollisionOperator::Bgk => kernels.blocks.bgk(old, new, points, &toward),
        }
        let mut wanted = Moments::default();
        if collision.partner.is_some() {
            // After a collision, restore f's moments about f's own mean velocity. About that of a far-off target Maxwellian they would lose digits.
            toward.means = std::array::from_fn(|back| pack(&|node| node.means[back]));
            toward.variance = pack(&|node| node.variance);
            toward.has_bath = false;
            wanted = std::array::from_fn(|moment| pack(&|node| node.gains[moment]));
        }
        let gains = with_excess(context, records.chunks_mut(stride), kept..kept + count, |excess| {
            kernels.blocks.conserve(old, new, points, &wanted, excess, &toward)
        });
        context.scatter(spare, species, &mut column);
        if let Some(losses) = bath_losses {
            count_energy(context, species, records.chunks_mut(stride), losses, &gains, &toward);
        }
    });
}

/// Clips a species' negative values of f in each cell of velocity, and then restores its density, momentum and energy.
pub(in crate::cpu) fn clip(
    context: &Context,
    state: &mut [Block],
    nodes: &mut Nodes,
    species: usize,
    [kept, losses]: [usize; 2],
) {
    let Context { space, layout, kernels, .. } = context;
    let stride = nodes.stride;
    let points = &context.points[species];
    context.for_each_bundle([state], &mut nodes.records, &|_, [mut column], records, scratch| {
        let count = context.gather(&mut column, species, &mut scratch.line).len();
        let padded = layout.padded(species).len();
        let [mut old, mut new] = [&mut scratch.line[..padded], &mut scratch.spare[..padded]];
        let mut round = 0;
        while round <= Limit::ROUNDS && kernels.blocks.has_negative(old) {
            round += 1;
            new.copy_from_slice(old);
            kernels.cells().limit(&mut new[..count], 1, &[]);
            if round <= Limit::ROUNDS {
                let mut frame =
                    Equilibrium { least_variance: 1e-6, ..on_the_grid(space, &space.species[species]) };
                kernels.blocks.equilibrium(&old[..count], points, &mut frame);
                // Clipping negative f and restoring its moments alternate. The last time, restore only the mass, as in collisions with a heat bath.
                frame.has_bath = round == Limit::ROUNDS;
                let gains = with_excess(context, records.chunks_mut(stride), kept..kept + 1, |excess| {
                    let (old, new) = (&old[..count], &mut new[..count]);
                    let gains =
                        kernels.blocks.conserve(old, new, points, &Moments::default(), excess, &frame);
                    if frame.has_bath { gains } else { *excess }
                });
                count_energy(context, species, records.chunks_mut(stride), losses, &gains, &frame);
            }
            std::mem::swap(&mut old, &mut new);
        }
        if round > 0 {
            context.scatter(old, species, &mut column);
        }
    });
}

/// A blank target Maxwellian for collisions, in which only the edges and the least variance of a species' velocity grid are filled in.
fn on_the_grid(space: &PhaseSpace, species: &Species) -> Equilibrium {
    let edge = |axis: &Axis| 0.5 * axis.length() / species.last_axis().width();
    Equilibrium {
        edges: std::array::from_fn(|back| species.axes.iter().rev().nth(back).map_or(0.0, edge)),
        least_variance: least_variance(&space.basis, species),
        ..Equilibrium::default()
    }
}

/// The strength (∝ ν dt) and target Maxwellian of a `collision` at a node; between two species, also the moments that f should gain.
fn given_at(collision: &Collision, node: usize, record: &[f64]) -> Partner {
    if let Some(place) = collision.partner {
        return *bytemuck::from_bytes(bytemuck::cast_slice(&record[place..][..Partner::ENTRIES]));
    }
    let given = collision.nodes[node];
    let strength = collision.recorded.map_or(given.strength, |place| record[place]);
    Partner { bath: CollisionAtNode { strength, ..given }, ..Partner::default() }
}

/// Records the kinetic energy that a species has gained, as a negative loss. `gains` are its changes of moments, about the mean velocity of `frame`.
fn count_energy(
    context: &Context,
    species: usize,
    records: ChunksMut<f64>,
    losses: usize,
    gains: &Moments,
    frame: &Equilibrium,
) {
    let precision = context.layout.precision;
    let own = &context.space.species[species];
    let width = own.last_axis().width();
    for (lane, record) in records.enumerate() {
        let spread = width * frame.variance.get(precision, lane).sqrt();
        let [_, last, square, middle, first] = gains.map(|gain| gain.get(precision, lane));
        let means = own.axes.iter().rev().zip(&frame.means);
        let flows = means.map(|(axis, mean)| axis.middle() + width * mean.get(precision, lane));
        let of_flow: f64 = flows.zip([last, middle, first]).map(|(flow, gain)| flow * gain).sum();
        record[losses + 2 * species + 1] -=
            own.mass * width.powi(own.axes.len() as i32) * spread * (of_flow + 0.5 * spread * square);
    }
}

/// Runs `conserve`, which restores f's moments, with the rounding errors that earlier steps left in the `records` at `kept`. Stores the new errors.
fn with_excess(
    context: &Context,
    records: ChunksMut<f64>,
    kept: Range<usize>,
    conserve: impl FnOnce(&mut Moments) -> Moments,
) -> Moments {
    let precision = context.layout.precision;
    let mut of_lanes: [&mut [f64]; MAX_LANES] = Default::default();
    of_lanes.iter_mut().zip(records).for_each(|(own, record)| *own = &mut record[kept.clone()]);
    let mut excess = std::array::from_fn(|moment| {
        context.layout.pack(of_lanes.iter().map(|own| own.get(moment).copied().unwrap_or(0.0)))
    });
    let gains = conserve(&mut excess);
    for (lane, own) in of_lanes.into_iter().enumerate() {
        own.iter_mut().zip(&excess).for_each(|(entry, block)| *entry = block.get(precision, lane));
    }
    gains
}

/// Applies Dougherty's collision operator by one step along each axis of velocity in turn, all toward a Maxwellian of one temperature.
fn diffuse(
    Context { space, layout, kernels, .. }: &Context,
    species: usize,
    [old, new]: [&mut [Block]; 2],
    toward: &Equilibrium,
    [across, work]: [&mut [Block]; 2],
    column: &TileColumn,
) {
    let axes = &space.species[species].axes;
    let tiles = (column, layout.species[species].start);
    let counts = space.counts(axes);
    // On points, all lines along an axis of velocity share the matrix of the implicit collision solve, so only the first line factorises it.
    let mut relax = |index: usize, line: &[Block], out: &mut [Block], toward: &Equilibrium| {
        if !space.basis.is_points() {
            return kernels.cells().dougherty(line, out, toward, work, tiles);
        } else if index == 0 {
            kernels.blocks.factorise_band(line.len(), toward, work);
        }
        kernels.blocks.relax_points(line, out, toward, work);
    };
    let length = counts[counts.len() - 1];
    for (index, (old, new)) in old.chunks(length).zip(new.chunks_mut(length)).enumerate() {
        relax(index, old, new, toward);
    }
    let last = axes.len() - 1;
    for axis in (0..last).rev() {
        let in_its_cells = |block: &Block, power| {
            let scale = (axes[last].width() / axes[axis].width()).powi(power);
            Block::pack(layout.precision, &block.unpack(layout.precision).map(|value| value * scale))
        };
        let toward = Equilibrium {
            means: [in_its_cells(&toward.means[last - axis], 1); MAX_VELOCITIES],
            variance: in_its_cells(&toward.variance, 2),
            ..*toward
        };
        let (buffer, out) = across.split_at_mut(counts[axis]);
        let stride: usize = counts[axis + 1..].iter().product();
        let mut index = 0;
        for plane in new.chunks_mut(counts[axis] * stride) {
            Spacing::along(&[counts[axis], stride], 0).for_each_line(plane, buffer, |line| {
                relax(index, line, out, &toward);
                index += 1;
                line.copy_from_slice(&out[..line.len()]);
            });
        }
    }
}
