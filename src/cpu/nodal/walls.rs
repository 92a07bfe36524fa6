//! Streams between walls. A shift takes its halo from them. A sweep takes the trace that enters each line.

use super::halo::{read_band, stream_with_halo};
use super::stream::{Stencils, Streams};
use crate::config::End;
use crate::cpu::block::{Block, lanes_of};
use crate::cpu::context::Context;
use crate::cpu::kernels::Line;
use crate::cpu::walls::{Outflows, Walls, entering_value};
use crate::dg::Ends;
use crate::scheme::{Band, Streaming};

/// What one column exchanges with the walls in a sweep.
#[derive(Debug, Clone, Copy, Default)]
struct Crossing {
    /// The wall that it comes from: 0 for the left.
    upstream: usize,
    /// The trace that enters, and the one that leaves.
    entering: f64,
    leaving: f64,
    /// The share of what enters that stays.
    leak: f64,
}

/// `inflow` is that of [`crate::scheme::Stream`].
pub(in crate::cpu) fn stream_between_walls(
    context: &Context,
    streams: &mut Streams,
    state: &mut [Block],
    walls: &Walls,
    dt: f64,
    inflow: &[f64],
) -> Outflows {
    let Context { space, layout, .. } = context;
    if !context.method.scheme.is_exact_shift() {
        return sweep(context, streams.prepare(context, (0, dt)), state, walls.ends, dt, inflow);
    }
    let x = space.x();
    let band = Band {
        columns: 0..space.columns(),
        reach: [Band::reach(&space.basis, space.fastest() * dt.abs() / x.width(), 1).max(1); 2],
    };
    let places: Vec<isize> = band.places(0..x.cells).collect();
    let size = space.values_per_x_cell() * layout.precision.bytes();
    let mut halo = vec![0; places.len() * size];
    for (rows, &place) in halo.chunks_mut(size).zip(&places) {
        let (cell, _) = x.image(place);
        read_band(context, state, band.columns.clone(), cell..cell + 1, rows);
    }
    let outflows = walls.fill(&mut halo, &places, layout.precision, dt, inflow);
    stream_with_halo(context, streams, state, &band, Streaming { dt, times: 1 }, &halo);
    outflows
}

fn sweep(
    context: &Context,
    stencils: Stencils,
    state: &mut [Block],
    ends: [End; 2],
    dt: f64,
    inflow: &[f64],
) -> Outflows {
    let Context { space, layout, kernels, .. } = context;
    let precision = layout.precision;
    // One for each column of the layout. Each line first finds what would leave it if nothing entered.
    let mut crossings = vec![Crossing::default(); layout.weights.len()];
    for_each_line(context, state, &mut crossings, &|strip, blocks, crossings| {
        let unfed =
            kernels.cells().outflow(Line::Contiguous { ahead: blocks.as_ptr(), blocks }, stencils.of(strip));
        let leak = kernels.blocks.leak(stencils.of(strip), space.x().cells);
        for (lane, crossing) in crossings.iter_mut().enumerate() {
            crossing.leaving = unfed.get(precision, lane);
            crossing.leak = leak.get(precision, lane);
        }
    });

    let rate = dt / space.x().width();
    let mut outflows = Outflows::with_capacity(space.columns());
    for (index, species) in space.species.iter().enumerate() {
        let columns = space.columns_of(species);
        let own = &mut crossings[layout.padded(index)][..columns.len()];
        let velocities = &layout.velocities[0][layout.padded(index)];
        for (column, crossing) in own.iter_mut().enumerate() {
            crossing.upstream = usize::from(velocities[column] * dt <= 0.0);
            let node = |q: usize| if crossing.upstream == 0 { q } else { space.nodes() - 1 - q };
            let from_wall = |q| layout.value(state, node(q), index, column);
            crossing.entering = precision.rounded(entering_value(
                &space.basis,
                dt,
                inflow[columns.start + column],
                from_wall,
            ));
        }
        for column in 0..own.len().div_ceil(2) {
            let mirror = own.len() - 1 - column;
            for (place, crossing) in
                [column, mirror].into_iter().zip(coupled([own[column], own[mirror]], ends))
            {
                own[place] = Crossing { leaving: precision.rounded(crossing.leaving), ..crossing };
            }
        }
        outflows.extend(own.iter().zip(velocities).map(|(crossing, v)| {
            let outward =
                |wall| if wall == crossing.upstream { -crossing.entering } else { crossing.leaving };
            [(v * rate).abs() * outward(0), (v * rate).abs() * outward(1)]
        }));
    }

    for_each_line(context, state, &mut crossings, &|strip, blocks, crossings| {
        let pack = |of: fn(&Crossing) -> f64| Block::pack(precision, &lanes_of(crossings.iter().map(of)));
        let faces = [pack(|line| line.entering), pack(|line| line.leaving)];
        let line = Line::Contiguous { ahead: blocks.as_ptr_range().end, blocks };
        kernels.cells().sweep(line, stencils.of(strip), Ends::Walls(ends), &faces, 1.0);
    });
    outflows
}

/// The traces of a line and of its mirror image, from what each would pass on unfed. At a reflecting wall, one takes in
/// what leaves the other.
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

/// Runs `work` on each strip, with its lines and their crossings.
fn for_each_line(context: &Context, state: &mut [Block], crossings: &mut [Crossing], work: LineWork) {
    let layout = &context.layout;
    context.workers.columns(
        [state],
        (layout.strip_step, layout.blocks),
        crossings,
        layout.lanes,
        &|strip, [mut line], crossings, _| work(strip, &mut line.tile(0)[..context.space.nodes()], crossings),
    );
}
