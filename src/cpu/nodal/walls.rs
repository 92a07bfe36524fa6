//! Streams f between walls. A semi-Lagrangian shift reads ghost cells beyond them. An implicit midpoint sweep needs only the f that enters each line.

use super::Charges;
use super::halo::{read_band, stream_with_halo};
use super::stream::Streams;
use crate::config::End;
use crate::cpu::kernels::{Line, Spacing};
use crate::cpu::walls::{Outflows, Walls, entering_value};
use crate::cpu::{Block, Context};
use crate::grid::Ends;
use crate::scheme::{Band, Streaming};

/// The f that one line along x takes in from a wall and gives to the opposite wall, in an implicit midpoint step.
#[derive(Debug, Clone, Copy, Default)]
struct Crossing {
    /// The wall at which f enters a line along x: 0 for the left, and 1 for the right.
    upstream: usize,
    /// The value of f half-way through a stream, at the wall where f enters a line along x and at the wall where it leaves.
    entering: f64,
    leaving: f64,
    /// The share of the f entering a line along x at one wall that stays in the line in an implicit step, and does not reach the far wall.
    leak: f64,
}

/// Streams f for `dt`, and sums the charge density if given `charges`. `inflow` is the f that enters each column through an absorbing wall.
pub(in crate::cpu) fn stream_between_walls(
    context: &Context,
    streams: &mut Streams,
    state: &mut [Block],
    walls: &Walls,
    (dt, inflow): (f64, &[f64]),
    charges: Option<&Charges>,
) -> Outflows {
    let Context { space, layout, .. } = context;
    if !context.method.scheme.is_exact_shift() {
        let outflows = sweep(context, streams, state, walls.ends, dt, inflow);
        let along_y = &[(1, dt)][..space.axes.len() - 1];
        if !along_y.is_empty() || charges.is_some() {
            streams.apply(context, state, along_y, charges);
        }
        return outflows;
    }
    let x = space.x();
    let band = Band {
        columns: 0..space.columns(),
        reach: [Band::reach(&space.basis, space.fastest() * dt.abs() / x.width(), 1).max(1); 2],
    };
    let places: Vec<isize> = band.places(0..x.cells).collect();
    let size = space.values_per_x_cell() * layout.precision.bytes();
    let mut halo = std::mem::take(&mut streams.halo);
    halo.resize(places.len() * size, 0);
    for (rows, &place) in halo.chunks_mut(size).zip(&places) {
        let (cell, _) = x.image(place);
        read_band(context, state, band.columns.clone(), cell..cell + 1, rows);
    }
    let outflows = walls.fill(&mut halo, &places, layout.precision, dt, inflow);
    stream_with_halo(context, streams, state, &band, Streaming { dt, times: 1 }, &halo, charges);
    streams.halo = halo;
    outflows
}

fn sweep(
    context: &Context,
    streams: &mut Streams,
    state: &mut [Block],
    ends: [End; 2],
    dt: f64,
    inflow: &[f64],
) -> Outflows {
    let Context { space, layout, kernels, .. } = context;
    let precision = layout.precision;
    streams.prepare(context, (0, dt));
    let stencils = streams.prepared(context, (0, dt));
    // First find the f that would leave each line along x through a wall if nothing entered. There is a line for each column and node of y.
    let y_nodes = space.y_nodes();
    let mut crossings = vec![Crossing::default(); layout.weights.len() * y_nodes];
    for_each_line(context, state, &mut crossings, &|strip, blocks, crossings| {
        let unfed =
            kernels.cells().outflow(Line::Contiguous { ahead: blocks.as_ptr(), blocks }, stencils(strip));
        let leak = kernels.blocks.leak(stencils(strip), space.x().cells);
        for (lane, crossing) in crossings.iter_mut().enumerate() {
            crossing.leaving = unfed.get(precision, lane);
            crossing.leak = leak.get(precision, lane);
        }
    });

    let rate = dt / space.x().width();
    let mut outflows = vec![[0.0; 2]; space.columns()];
    for (index, species) in space.species.iter().enumerate() {
        let columns = space.columns_of(species);
        let velocities = &layout.velocities[0][layout.padded(index)][..columns.len()];
        let vx_nodes = species.v().cells * space.basis.n;
        // The number of consecutive columns that have the same vx.
        let alike = columns.len() / vx_nodes;
        for (y, y_share) in space.y_shares().into_iter().enumerate() {
            let place = |column: usize| {
                let strip = layout.species[index].start + column / layout.lanes;
                (strip * y_nodes + y) * layout.lanes + column % layout.lanes
            };
            for (column, v) in velocities.iter().enumerate() {
                let crossing = &mut crossings[place(column)];
                crossing.upstream = usize::from(v * dt <= 0.0);
                let node =
                    |q: usize| if crossing.upstream == 0 { q } else { space.nodes() / y_nodes - 1 - q };
                let from_wall = |q| layout.value(state, node(q) * y_nodes + y, index, column);
                let entering = entering_value(&space.basis, dt, inflow[columns.start + column], from_wall);
                crossing.entering = precision.rounded(entering);
            }
            for column in 0..vx_nodes.div_ceil(2) * alike {
                let pair = [column, (vx_nodes - 1 - column / alike) * alike + column % alike].map(place);
                for (place, crossing) in
                    pair.into_iter().zip(coupled(pair.map(|place| crossings[place]), ends))
                {
                    crossings[place] = Crossing { leaving: precision.rounded(crossing.leaving), ..crossing };
                }
            }
            for (column, (v, outflow)) in velocities.iter().zip(&mut outflows[columns.clone()]).enumerate() {
                let Crossing { upstream, entering, leaving, .. } = crossings[place(column)];
                outflow[upstream] -= y_share * (v * rate).abs() * entering;
                outflow[1 - upstream] += y_share * (v * rate).abs() * leaving;
            }
        }
    }

    for_each_line(context, state, &mut crossings, &|strip, blocks, crossings| {
        let pack = |of: fn(&Crossing) -> f64| layout.pack(crossings.iter().map(of));
        let faces = [pack(|line| line.entering), pack(|line| line.leaving)];
        let line = Line::Contiguous { ahead: blocks.as_ptr_range().end, blocks };
        kernels.cells().sweep(line, stencils(strip), Ends::Walls(ends), &faces, 1.0);
    });
    outflows
}

/// Solves for the values that enter and leave a line and its mirror image in vx, given what would leave each with no
/// inflow. At a reflecting wall, each line takes in what leaves the other.
fn coupled(pair: [Crossing; 2], ends: [End; 2]) -> [Crossing; 2] {
    let is_mirrored = [ends[pair[0].upstream] == End::Reflect, ends[pair[1].upstream] == End::Reflect];
    let kept = [1.0 - pair[0].leak, 1.0 - pair[1].leak];
    let entering = |own: usize| match (is_mirrored[own], is_mirrored[1 - own], &pair[1 - own]) {
        (false, ..) => pair[own].entering,
        (true, false, other) => other.leaving + kept[own] * other.entering,
        (true, true, other) => {
            (other.leaving + kept[own] * pair[own].leaving) / (other.leak * (1.0 + kept[own]))
        }
    };
    let settled = |own: usize| {
        let leaving = if is_mirrored[1 - own] {
            entering(1 - own)
        } else {
            pair[own].leaving + kept[own] * entering(own)
        };
        Crossing { entering: entering(own), leaving, ..pair[own] }
    };
    [settled(0), settled(1)]
}

type LineWork<'a> = &'a (dyn Fn(usize, &mut [Block], &mut [Crossing]) + Sync);

/// Runs `work` on each strip's lines along x at each node of y, with the strip's index and what those lines exchange with the walls.
fn for_each_line(context: &Context, state: &mut [Block], crossings: &mut [Crossing], work: LineWork) {
    let Context { space, layout, workers, .. } = context;
    let spacing = Spacing::along(&space.counts(&space.axes), 0);
    workers.columns(
        [state],
        (layout.strip_step, layout.blocks),
        crossings,
        spacing.lines * layout.lanes,
        &|strip, [mut plane], crossings, scratch| {
            let mut of_lines = crossings.chunks_mut(layout.lanes);
            spacing.for_each_line(plane.tile(0), &mut scratch.across, |blocks| {
                of_lines.next().into_iter().for_each(|crossings| work(strip, blocks, crossings));
            });
        },
    );
}
