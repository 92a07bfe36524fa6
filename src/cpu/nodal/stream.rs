//! Streams along the periodic axes of space. Those along all axes, and two in a row as at the seam of two steps, share one
//! pass through memory.

use super::Charges;
use super::plane::for_each_line;
use crate::Result;
use crate::cpu::block::{Block, Grid};
use crate::cpu::context::Context;
use crate::cpu::kernels::Line;
use crate::cpu::workers::Scratch;
use crate::dg::Ends;
use crate::scheme::{Model, distinct_streams};

/// An axis, and a length of time.
type Move = (usize, f64);

pub(super) struct Streams {
    waiting: Vec<Move>,
    axes: usize,
    counts: Vec<usize>,
    /// The stencils of every strip for recent moves, the last used at the end.
    stencils: Vec<(Move, Grid)>,
}

impl Streams {
    pub fn new(context: &Context, model: &Model) -> Result<Self> {
        let axes = model.space.axes.len();
        let kept = if context.method.is_swept() { axes * distinct_streams(model) } else { 0 };
        let empty = |_| Ok(((0, f64::NAN), Grid::new(context.layout.strips * context.stencil_blocks())?));
        Ok(Self {
            waiting: Vec::new(),
            axes,
            counts: model.space.counts(&model.space.axes),
            stencils: (0..kept).map(empty).collect::<Result<_>>()?,
        })
    }

    pub fn are_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn are_full(&self) -> bool {
        self.waiting.len() == 2 * self.axes
    }

    pub fn queue(&mut self, stream: Move) {
        self.waiting.push(stream);
    }

    /// With `charges` it makes a pass even if nothing is waiting.
    pub fn run(&mut self, context: &Context, state: &mut [Block], charges: Option<&Charges>) {
        let mut waiting = std::mem::take(&mut self.waiting);
        // With room for one length only, streams of different lengths go one at a time.
        let is_apart = self.stencils.len() == self.axes && waiting.iter().any(|&(_, dt)| dt != waiting[0].1);
        let (early, late) = waiting.split_at(usize::from(is_apart) * self.axes);
        for (moves, charges) in [(early, None), (late, charges)] {
            if !moves.is_empty() || charges.is_some() {
                moves.iter().for_each(|&stream| _ = self.prepare(context, stream));
                self.apply(context, state, moves, charges);
            }
        }
        waiting.clear();
        self.waiting = waiting;
    }

    pub fn prepare(&mut self, context: &Context, (axis, dt): Move) -> &[Block] {
        let index = self.stencils.iter().position(|(known, _)| *known == (axis, dt)).unwrap_or_else(|| {
            let (known, stencils) = &mut self.stencils[0];
            *known = (axis, dt);
            context.workers.chunks(stencils, context.stencil_blocks(), &|strip, stencil, _| {
                context.build_stencil(&context.stream_courant(axis, strip, dt), stencil);
            });
            0
        });
        self.stencils[index..].rotate_left(1);
        &self.stencils[self.stencils.len() - 1].1
    }

    fn apply(&self, context: &Context, state: &mut [Block], moves: &[Move], charges: Option<&Charges>) {
        let size = context.stencil_blocks();
        let (group, step) = (charges.map_or(1, |charges| charges.group), context.layout.strip_step);
        context.workers.chunks(
            state,
            group * step,
            &|index, strips, Scratch { line: sums, spare, across, .. }| {
                for (strip, plane) in (index * group..).zip(strips.chunks_mut(step)) {
                    let (mut ahead, plane) = (plane.as_ptr_range().end, &mut plane[..context.space.nodes()]);
                    for &(axis, dt) in moves {
                        let stencils = self.stencils.iter().find(|(known, _)| *known == (axis, dt));
                        let stencil = &stencils.expect("prepared for this move").1[strip * size..][..size];
                        let courant = context
                            .method
                            .scheme
                            .is_exact_shift()
                            .then(|| context.stream_courant(axis, strip, dt));
                        for_each_line(plane, &self.counts, axis, across, |_, line| {
                            let next = ahead.wrapping_add(line.len() / 2);
                            match &courant {
                                Some(courant) => context.shift_around(line, stencil, courant, spare, ahead),
                                None => {
                                    _ = context.kernels.cells.sweep(
                                        Line::Contiguous { blocks: line, ahead },
                                        stencil,
                                        Ends::Periodic,
                                        &[],
                                        1.0,
                                    )
                                }
                            }
                            ahead = next;
                        });
                    }
                    charges.into_iter().for_each(|charges| charges.add(context, strip, plane, sums));
                }
            },
        );
    }
}
