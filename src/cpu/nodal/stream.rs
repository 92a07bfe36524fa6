//! Streams along the periodic axes of space. The streams along all axes share one pass through memory, and so do the
//! two streams that meet between steps.

use std::collections::HashMap;

use super::Charges;
use crate::Result;
use crate::cpu::kernels::{Ahead, Line, Spacing};
use crate::cpu::{Block, BlockArray, Context, Scratch};
use crate::grid::Ends;
use crate::scheme::{Model, Stream, distinct_streams};

/// The index of an axis of space, and the time for which f streams along that axis.
type Move = (usize, f64);

/// How f streams along one axis of space. Strips with the same velocities along it share advection coefficients, as many do in 2V and 3V.
struct Along {
    spacing: Spacing,
    /// The index of each strip's set of advection coefficients, and for each set the first strip that uses it.
    places: Vec<usize>,
    strips: Vec<usize>,
}

impl Along {
    fn new(context: &Context, axis: usize) -> Self {
        let mut known = HashMap::new();
        let mut strips = Vec::new();
        let place = |strip| {
            *known.entry(context.stream_courant(axis, strip, 1.0).map(f64::to_bits)).or_insert_with(|| {
                strips.push(strip);
                strips.len() - 1
            })
        };
        let places = (0..context.layout.strips).map(place).collect();
        Self { spacing: Spacing::along(&context.space.counts(&context.space.axes), axis), places, strips }
    }
}

pub(in crate::cpu) struct Streams {
    axes: Vec<Along>,
    /// A cache of the advection coefficients of recent streams, by axis and dt, with the last used at the end.
    stencils: Vec<(Move, BlockArray)>,
    /// A buffer for the ghost cells of f beyond any walls.
    pub(super) halo: Vec<u8>,
}

impl Streams {
    pub fn new(context: &Context, model: &Model) -> Result<Self> {
        let axes: Vec<_> = (0..model.space.axes.len()).map(|axis| Along::new(context, axis)).collect();
        let kept = if context.method.is_direct_split() { axes.len() * distinct_streams(model) } else { 0 };
        let most = axes.iter().map(|along| along.strips.len()).max().unwrap_or(0);
        let empty = |_| Ok(((0, f64::NAN), BlockArray::new(most * context.stencil_blocks())?));
        Ok(Self { stencils: (0..kept).map(empty).collect::<Result<_>>()?, axes, halo: Vec::new() })
    }

    /// Streams f along every axis of space. If the charge density is wanted, sums it in the same pass, or in a pass of its own when nothing streams.
    pub fn run(&mut self, context: &Context, state: &mut [Block], mut stream: Stream, charges: &Charges) {
        let axes = self.axes.len();
        // If the cache holds the advection coefficients of only one dt, two streams of different dt take a pass through memory each.
        if stream.times().count() == 2 && stream.repeated().is_none() && self.stencils.len() == axes {
            self.run(context, state, Stream { closing: stream.closing.take(), ..Stream::default() }, charges);
        }
        let mut moves = [(0, 0.0); 4];
        let wanted = stream.times().flat_map(|dt| (0..axes).map(move |axis| (axis, dt)));
        moves.iter_mut().zip(wanted).for_each(|(place, own)| *place = own);
        let count = axes * stream.times().count();
        self.apply(context, state, &moves[..count], stream.sums_charge.then_some(charges));
    }

    /// Builds the advection coefficients of a stream along an `axis` for `dt`, unless the cache has them.
    pub fn prepare(&mut self, context: &Context, (axis, dt): Move) {
        let index = self.stencils.iter().position(|(known, _)| *known == (axis, dt)).unwrap_or_else(|| {
            let (known, stencils) = &mut self.stencils[0];
            let strips = &self.axes[axis].strips;
            let size = context.stencil_blocks();
            *known = (axis, dt);
            context.workers.chunks(&mut stencils[..strips.len() * size], size, &|place, stencil, _| {
                context.build_stencil(&context.stream_courant(axis, strips[place], dt), stencil);
            });
            0
        });
        self.stencils[index..].rotate_left(1);
    }

    /// A function that gives each strip's cached advection coefficients for a stream along an `axis` for `dt`.
    pub fn prepared<'a>(&'a self, context: &Context, (axis, dt): Move) -> impl Fn(usize) -> &'a [Block] {
        let (_, all) =
            self.stencils.iter().rfind(|(known, _)| *known == (axis, dt)).expect("prepared for this move");
        let (all, places, size) = (&all[..], &self.axes[axis].places, context.stencil_blocks());
        move |strip| &all[places[strip] * size..][..size]
    }

    pub(super) fn apply(
        &mut self,
        context: &Context,
        state: &mut [Block],
        moves: &[Move],
        charges: Option<&Charges>,
    ) {
        moves.iter().for_each(|&own| self.prepare(context, own));
        // Where the grid has few nodes of space, a strip is little work, so a thread takes several strips at once.
        let step = context.layout.strip_step;
        let group = charges.map_or((512 / step).max(1), |charges| charges.group);
        let kernels = &context.kernels;
        let nodes = context.space.nodes();
        let stencils = [0, 1, 2, 3].map(|turn| moves.get(turn).map(|&stream| self.prepared(context, stream)));
        // The prefetching of the next strip is spread over all the streams that this pass applies to a strip.
        let pace = moves.len().max(1);
        context.workers.chunks(state, group * step, &|index, strips, scratch| {
            let Scratch { line: sums, spare, across, .. } = scratch;
            for (strip, plane) in (index * group..).zip(strips.chunks_mut(step)) {
                let mut next = plane.as_ptr_range().end;
                let plane = &mut plane[..nodes];
                let mut ahead = Ahead::run(next, context.space.basis.n, pace);
                for (&(axis, _), stencils) in moves.iter().zip(stencils.iter().flatten()) {
                    let spacing = &self.axes[axis].spacing;
                    let stencil = stencils(strip);
                    if context.method.scheme.is_exact_shift() {
                        kernels.shifts.stream(plane, spacing, stencil, spare, &mut ahead);
                    } else {
                        spacing.for_each_line(plane, across, |blocks| {
                            let ahead = next;
                            next = next.wrapping_add(blocks.len() / 2);
                            let line = Line::Contiguous { blocks, ahead };
                            kernels.cells().sweep(line, stencil, Ends::Periodic, &[], 1.0);
                        });
                    }
                }
                charges.into_iter().for_each(|charges| charges.add(context, strip, plane, sums));
            }
        });
    }
}
