//! Streams along a periodic x. Two in a row, as at the seam of two steps, share one pass through memory.

use super::Charges;
use crate::Result;
use crate::cpu::block::{Block, Grid};
use crate::cpu::context::Context;
use crate::cpu::kernels::Line;
use crate::dg::Ends;
use crate::scheme::{Model, distinct_streams};

const FUSED: usize = 2;

pub(super) struct Streams {
    waiting: Vec<f64>,
    /// The stencils of every strip for recent lengths of stream, the last used at the end.
    stencils: Vec<(f64, Grid)>,
}

impl Streams {
    pub fn new(context: &Context, model: &Model) -> Result<Self> {
        let kept = if context.method.is_swept() { distinct_streams(model) } else { 0 };
        let empty = |_| Ok((f64::NAN, Grid::new(context.layout.strips * context.stencil_blocks())?));
        Ok(Self {
            waiting: Vec::with_capacity(FUSED),
            stencils: (0..kept).map(empty).collect::<Result<_>>()?,
        })
    }

    pub fn are_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn are_full(&self) -> bool {
        self.waiting.len() == FUSED
    }

    pub fn queue(&mut self, dt: f64) {
        self.waiting.push(dt);
    }

    /// With `charges` it makes a pass even if nothing is waiting.
    pub fn run(&mut self, context: &Context, state: &mut [Block], charges: Option<&Charges>) {
        let mut waiting = std::mem::take(&mut self.waiting);
        // With room for one stencil only, streams of different lengths go one at a time.
        let is_apart = self.stencils.len() == 1 && waiting.iter().any(|&dt| dt != waiting[0]);
        let (early, late) = waiting.split_at(usize::from(is_apart));
        for (lengths, charges) in [(early, None), (late, charges)] {
            if !lengths.is_empty() || charges.is_some() {
                lengths.iter().for_each(|&dt| _ = self.prepare(context, dt));
                self.apply(context, state, lengths, charges);
            }
        }
        waiting.clear();
        self.waiting = waiting;
    }

    pub fn prepare(&mut self, context: &Context, dt: f64) -> &[Block] {
        let index = self.stencils.iter().position(|(known, _)| *known == dt).unwrap_or_else(|| {
            let (known, stencils) = &mut self.stencils[0];
            *known = dt;
            context.workers.chunks(stencils, context.stencil_blocks(), &|strip, stencil, _| {
                context.build_stencil(&context.stream_courant(strip, dt), stencil);
            });
            0
        });
        self.stencils[index..].rotate_left(1);
        &self.stencils[self.stencils.len() - 1].1
    }

    fn apply(&self, context: &Context, state: &mut [Block], lengths: &[f64], charges: Option<&Charges>) {
        let size = context.stencil_blocks();
        let (group, step) = (charges.map_or(1, |charges| charges.group), context.layout.strip_step);
        context.workers.chunks(state, group * step, &|index, strips, scratch| {
            for (strip, line) in (index * group..).zip(strips.chunks_mut(step)) {
                let (next, line) = (line.as_ptr_range().end, &mut line[..context.space.nodes()]);
                for (turn, &dt) in lengths.iter().enumerate() {
                    let stencils = self.stencils.iter().find(|(known, _)| *known == dt);
                    let stencil = &stencils.expect("prepared for this length").1[strip * size..][..size];
                    let ahead = next.wrapping_add(turn * line.len() / 2);
                    if context.method.scheme.is_exact_shift() {
                        context.shift_around(
                            line,
                            stencil,
                            &context.stream_courant(strip, dt),
                            &mut scratch.spare,
                            ahead,
                        );
                    } else {
                        context.kernels.cells.sweep(
                            Line::Contiguous { blocks: line, ahead },
                            stencil,
                            Ends::Periodic,
                            &[],
                            1.0,
                        );
                    }
                }
                charges.into_iter().for_each(|charges| charges.add(context, strip, line, &mut scratch.line));
            }
        });
    }
}
