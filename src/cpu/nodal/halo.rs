//! Streams whose ends take in a halo, from other ranks or from walls.
//!
//! Each strip first streams as if its own cells were periodic. That result is wrong only in the *edges*, where the
//! halo should have entered. So the edges are copied out beforehand with the cells that feed them, streamed as a short
//! periodic line, the *ring*, and put back.

use std::ops::Range;

use super::Charges;
use super::stream::Streams;
use crate::Result;
use crate::cpu::kernels::{Ahead, Spacing, spare_blocks};
use crate::cpu::{Block, Context, Scratch};
use crate::scheme::{Band, Streaming};

impl Context {
    /// The number of rows of the state in one x cell.
    fn cell_rows(&self) -> usize {
        self.space.nodes() / self.space.x().cells
    }

    /// The strips that hold some `columns`, each with the range of its bytes within a row of those columns.
    fn strips_of(&self, columns: &Range<usize>) -> Vec<(usize, Range<usize>)> {
        let size = self.layout.precision.bytes();
        let strips = self.layout.columns_of_strips(&self.space);
        let inside = strips.filter(|(_, own)| columns.contains(&own.start));
        inside
            .map(|(strip, own)| (strip, (own.start - columns.start) * size..(own.end - columns.start) * size))
            .collect()
    }
}

pub(in crate::cpu) fn read_band(
    context: &Context,
    state: &[Block],
    columns: Range<usize>,
    cells: Range<usize>,
    rows: &mut [u8],
) {
    const AT_ONCE: usize = 192;
    let strips = context.strips_of(&columns);
    let width = columns.len() * context.layout.precision.bytes();
    context.workers.chunks(rows, AT_ONCE * width, &|piece, rows, _| {
        for (strip, place) in &strips {
            let first =
                strip * context.layout.strip_step + cells.start * context.cell_rows() + piece * AT_ONCE;
            for (row, block) in rows.chunks_mut(width).zip(&state[first..]) {
                copy(&mut row[place.clone()], &block.lanes()[..place.len()]);
            }
        }
    });
}

/// Copies bytes. A whole block takes one instruction, where a copy of unknown length takes a call.
fn copy(to: &mut [u8], from: &[u8]) {
    match (to.first_chunk_mut::<{ size_of::<Block>() }>(), from.first_chunk()) {
        (Some(to), Some(from)) => *to = *from,
        _ => to.copy_from_slice(from),
    }
}

/// Makes room in scratch space for the cells at both ends of x that a halo of `below` and `above` cells affects, with their
/// neighbours on both sides and two ghost cells. Between walls it also makes room to sum the charge density.
pub(in crate::cpu) fn reserve_for_halo(context: &mut Context, [below, above]: [usize; 2]) -> Result<()> {
    let ring = 3 * (below + above);
    let sums = usize::from(context.physics.boundaries.has_walls()) * context.space.nodes();
    context
        .workers
        .reserve((sums + (ring + 2) * context.cell_rows()).max(spare_blocks(&context.space.basis, ring)))
}

/// Streams a band of columns, with `halo` as the f beyond both ends of x. To sum the charge density in the same pass, the band must have all columns.
pub(in crate::cpu) fn stream_with_halo(
    context: &Context,
    streams: &mut Streams,
    state: &mut [Block],
    Band { columns, reach }: &Band,
    Streaming { dt, times }: Streaming,
    halo: &[u8],
    charges: Option<&Charges>,
) {
    let Context { space, layout, .. } = context;
    let each = context.cell_rows();
    let cells = space.x().cells;
    let axes = 0..space.axes.len();
    let strips = context.strips_of(columns);
    axes.clone().for_each(|axis| streams.prepare(context, (axis, dt)));
    let stencils: Vec<_> = axes.clone().map(|axis| streams.prepared(context, (axis, dt))).collect();
    let shift = |plane: &mut [Block], axis: usize, strip: usize, spare: &mut [Block], ahead: &mut Ahead| {
        let across = each / space.basis.n;
        let spacing = Spacing::along(&[plane.len() / across, across][axes.clone()], axis);
        (0..times).for_each(|_| {
            context.kernels.shifts.stream(plane, &spacing, stencils[axis](strip), spare, ahead)
        });
    };

    // The device's own x cells, the halo above them and the halo below them are numbered in that order, as one periodic line.
    let around = cells + reach[0] + reach[1];
    let step = layout.strip_step;
    let width = columns.len() * layout.precision.bytes();
    let band = &mut state[strips[0].0 * step..][..strips.len() * step];
    let stream = |(strip, place): &(usize, Range<usize>),
                  plane: &mut [Block],
                  line: &mut [Block],
                  spare: &mut [Block]| {
        let next = plane.as_ptr_range().end;
        // Most strips hold vx of one sign only, and below the grid's highest speed, so their stream reads only a part of the halo.
        let courant = context.stream_courant(0, *strip, dt);
        let [below, above] = Band::reaches(&space.basis, courant.iter().copied(), times);
        let [below, above] = [below.min(reach[0]), above.min(reach[1])];
        let lower = 0..below.min(cells);
        let edges = [lower.clone(), cells.saturating_sub(above).max(lower.end)..cells];
        let edges = || edges.iter().filter(|edge| !edge.is_empty());
        let feeding = |edge: &Range<usize>| {
            (edge.start..edge.end + below + above).map(|cell| (cell + around - below) % around)
        };
        let ring = &mut line[..edges().flat_map(feeding).count() * each];
        for (blocks, cell) in ring.chunks_mut(each).zip(edges().flat_map(feeding)) {
            if cell < cells {
                blocks.copy_from_slice(&plane[cell * each..][..each]);
                continue;
            }
            for (block, row) in blocks.iter_mut().zip(halo[(cell - cells) * each * width..].chunks(width)) {
                *block = Block::default();
                copy(&mut block.lanes_mut()[..place.len()], &row[place.clone()]);
            }
        }
        let plane = &mut plane[..cells * each];
        let ahead = &mut Ahead::run(next, space.basis.n, times * axes.len());
        if !ring.is_empty() {
            shift(ring, 0, *strip, spare, &mut { *ahead });
        }
        shift(plane, 0, *strip, spare, ahead);
        edges().fold(below, |first, edge| {
            plane[edge.start * each..edge.end * each]
                .copy_from_slice(&ring[first * each..][..edge.len() * each]);
            first + edge.len() + below + above
        });
        // Shifts along x and y commute. Shifting along y last covers all x cells at once, even those at the ends, which took f from the halo.
        axes.clone().skip(1).for_each(|axis| shift(plane, axis, *strip, spare, ahead));
    };
    let group = charges.map_or(1, |charges| charges.group);
    context.workers.chunks(band, group * step, &|index, planes, Scratch { line, spare, .. }| {
        let (sums, ring) = line.split_at_mut(if charges.is_some() { space.nodes() } else { 0 });
        for (own, plane) in strips[index * group..].iter().zip(planes.chunks_mut(step)) {
            stream(own, plane, ring, spare);
            if let Some(charges) = charges {
                charges.add(context, own.0, &plane[..space.nodes()], sums);
            }
        }
    });
}
