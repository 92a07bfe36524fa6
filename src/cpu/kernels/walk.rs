//! The inner loop of every DG shift: a walk along a line, against its motion, so that no cell is overwritten before it has been read.

use std::marker::PhantomData;
use std::ops::Range;

use fearless_simd::prelude::*;

use super::line::Spacing;
use super::prefetch::{Ahead, opaque};
use super::simd::{Mask, Part, Real, along};
use super::stencil::{FRACTION, MATRICES};
use super::{Degree, Tuned};
use crate::cpu::Block;

/// An in-place DG shift of one line of f, or of several adjacent lines. A cell's *position* counts from the end that the line moves toward.
///
/// In scratch space each cell has a *twin* that can hold its values, and each end a *ghost* cell. Both are spaced like the line, so one loop serves
/// all cells. A bounds check on each block would take as long as the arithmetic, so only positions are checked.
pub(super) struct Walk<'a, const N: usize> {
    first: *mut Block,
    first_twin: *mut Block,
    /// The distance in blocks from one node of a line to the next, and the signed distance from one cell to the next that the shift visits.
    stride: usize,
    step: isize,
    pub cells: usize,
    width: usize,
    blocks: PhantomData<&'a mut [Block]>,
}

/// The address of one cell's blocks during a shift: in the line of f itself, or in the scratch space that has the line's layout.
#[derive(Clone, Copy)]
pub(super) struct Place<'a, const N: usize> {
    start: *mut Block,
    stride: usize,
    width: usize,
    blocks: PhantomData<&'a mut [Block]>,
}

#[allow(unsafe_code)]
impl<const N: usize> Place<'_, N> {
    /// The address of this cell's node q, in one of the adjacent lines of f that are shifted together.
    #[inline(always)]
    fn address(self, line: usize, q: usize) -> *mut Block {
        assert!(line < self.width && q < N);
        self.start.wrapping_add(line).wrapping_add(q * self.stride)
    }

    #[inline(always)]
    fn get(self, line: usize, q: usize) -> Block {
        // SAFETY: `Walk::new` has borrowed every block that this address can reach, and no reference to those blocks exists.
        unsafe { self.address(line, q).read() }
    }

    #[inline(always)]
    fn set(self, line: usize, q: usize, block: Block) {
        // SAFETY: `Walk::new` has mutably borrowed every block that this address can reach, and no reference to those blocks exists.
        unsafe { self.address(line, q).write(block) }
    }

    /// The values of f in this cell. If several lines are shifted side by side, they are those of the first line.
    #[inline(always)]
    pub fn values(self) -> [Block; N] {
        let mut values = [Block::default(); N];
        for q in 0..N {
            values[q] = self.get(0, q);
        }
        values
    }

    #[inline(always)]
    pub fn set_values(self, values: &[Block; N]) {
        for q in 0..N {
            self.set(0, q, values[q]);
        }
    }

    #[inline(always)]
    pub fn copy_from(self, other: Self) {
        for line in 0..self.width {
            for q in 0..N {
                self.set(line, q, other.get(line, q));
            }
        }
    }
}

impl<'a, const N: usize> Walk<'a, N> {
    /// Sets up an in-place shift of some `lines` of a plane, which must be adjacent in memory. `spare` needs room for them, with two cells more.
    #[inline(always)]
    pub fn new(
        plane: &'a mut [Block],
        spacing: &Spacing,
        lines: Range<usize>,
        spare: &'a mut [Block],
    ) -> Self {
        let Spacing { apart, nodes, stride, .. } = *spacing;
        let width = lines.len();
        assert!(nodes >= N && (nodes | stride | width) >> 30 == 0);
        let first = plane[lines.start * apart..][..(nodes - 1) * stride + width].as_mut_ptr();
        let first_twin = spare[..(nodes + 2 * N - 1) * stride + width].as_mut_ptr().wrapping_add(N * stride);
        Self {
            first,
            first_twin,
            stride,
            step: (N * stride) as isize,
            cells: nodes / N,
            width,
            blocks: PhantomData,
        }
    }

    /// Sets the order in which cells are visited, for a line that moves `backward` or forward. The initial order is that for a backward line.
    #[inline(always)]
    pub fn moving(mut self, backward: bool) -> Self {
        if backward != (self.step > 0) {
            let last = (self.cells as isize - 1) * self.step;
            (self.first, self.first_twin) =
                (self.first.wrapping_offset(last), self.first_twin.wrapping_offset(last));
            self.step = -self.step;
        }
        self
    }

    /// The addresses to prefetch while this line of f is shifted: those of the line's own nodes, each advanced by the given number of `blocks`.
    #[inline(always)]
    pub fn beside(&self, blocks: usize) -> Ahead {
        Ahead::spaced(self.first.wrapping_add(blocks), self.stride, self.step)
    }

    /// The index along the axis of the cell at a `position`, which counts from the end that the line moves toward.
    #[inline(always)]
    pub fn index(&self, position: usize) -> usize {
        along(position, self.cells, self.step < 0)
    }

    #[inline(always)]
    fn place(&self, first: *mut Block, position: isize) -> Place<'a, N> {
        Place {
            start: first.wrapping_offset(position * self.step),
            stride: self.stride,
            width: self.width,
            blocks: PhantomData,
        }
    }

    #[inline(always)]
    pub fn cell(&self, position: usize) -> Place<'a, N> {
        assert!(position < self.cells);
        self.place(self.first, position as isize)
    }

    #[inline(always)]
    pub fn twin(&self, position: usize) -> Place<'a, N> {
        assert!(position < self.cells);
        self.place(self.first_twin, position as isize)
    }

    /// The two ghost cells of the line: the one beyond the end that it moves toward, and the one beyond the end that it moves from.
    #[inline(always)]
    pub fn ghosts(&self) -> [Place<'a, N>; 2] {
        [self.place(self.first_twin, -1), self.place(self.first_twin, self.cells as isize)]
    }

    /// Shifts f in some `lanes` by whole cells, at most the line's length. Cells that enter the line are read from the start of its scratch space.
    #[inline(always)]
    pub fn roll<T: Real, S: Simd>(&self, k: &Tuned<T, S>, lanes: Mask<T, S>, by: usize) {
        for position in 0..self.cells {
            let to = self.cell(position);
            let from = position + by;
            let from = if from < self.cells { self.cell(from) } else { self.twin(from - self.cells) };
            for line in 0..self.width {
                for q in 0..N {
                    to.set(
                        line,
                        q,
                        k.block(lanes.select(k.load(&from.get(line, q)), k.load(&to.get(line, q)))),
                    );
                }
            }
        }
    }

    /// Shifts f by each lane's fraction of a cell, plus `whole` cells. The cells that leave the line are saved at the start of its scratch space. If
    /// lanes move both ways, only one line may be shifted, `whole` must be zero, and the cells must be visited from the lowest up.
    #[inline(always)]
    pub fn shift<T: Real, S: Simd>(
        &self,
        k: &Degree<T, S, N>,
        stencil: &[Block],
        is_mixed: bool,
        whole: usize,
        ahead: &mut Ahead,
    ) {
        // Shifts with all lanes moving one way, and with lanes moving both ways, get a function each, which has all registers and is compiled once.
        match is_mixed {
            true => k.simd.vectorize(
                #[inline(always)]
                move || self.runs::<T, S, true>(k, stencil, 0, ahead),
            ),
            false => k.simd.vectorize(
                #[inline(always)]
                move || self.runs::<T, S, false>(k, stencil, whole, ahead),
            ),
        }
    }

    /// The loop of a DG shift over a line's cells. It takes them in runs that lie evenly spaced in memory, so the inner loop only steps pointers.
    #[inline(always)]
    fn runs<T: Real, S: Simd, const MIXED: bool>(
        &self,
        k: &Degree<T, S, N>,
        stencil: &[Block],
        whole: usize,
        ahead: &mut Ahead,
    ) {
        let matrices = Matrices::new(k, stencil);
        let forward = k.moving(k.load(&stencil[FRACTION]), false);
        let mut passed = self.ghosts()[0].values();
        let mut fetching = *ahead;
        let mut position = 0;
        while position < self.cells {
            let end = if position < whole { whole } else { self.cells }.min(self.cells - 1).max(position + 1);
            let (end, count, step) =
                if self.width > 1 { (position + 1, self.width, 1) } else { (end, end - position, self.step) };
            let mut places = [
                self.cell(position),
                if end < self.cells { self.cell(position + 1) } else { self.ghosts()[1] },
                if position < whole { self.twin(position) } else { self.cell(position - whole) },
            ];
            for _ in 0..count {
                let mut cells = [places[0].values(), places[1].values()];
                if MIXED {
                    for m in 0..N {
                        cells[1][m] = k.block(forward.select(k.load(&passed[m]), k.load(&cells[1][m])));
                    }
                    passed = cells[0];
                }
                places[2].set_values(&matrices.moved(k, &cells));
                fetching.fetch::<S, N>(k.simd);
                for place in &mut places {
                    place.start = opaque(place.start.wrapping_offset(step));
                }
            }
            position = end;
        }
        *ahead = fetching;
    }
}

/// The fast path of most streams: contiguous periodic lines that move one way by less than a cell. Such lines are
/// often so short that setting up the general shift, a [`Walk`], would take a third of their time.
#[inline(always)]
pub(super) fn shift_periodic<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    plane: &mut [Block],
    spacing: &Spacing,
    stencil: &[Block],
    backward: bool,
    ahead: &mut Ahead,
) {
    let matrices = Matrices::new(k, stencil);
    let mut fetching = *ahead;
    let step = if backward { 1 } else { -1 };
    for line in 0..spacing.lines {
        let cells = plane[line * spacing.apart..][..spacing.nodes].as_chunks_mut::<N>().0;
        let mut at = along(0, cells.len(), !backward);
        let first = cells[at];
        for _ in 0..cells.len() {
            let next = at.wrapping_add_signed(step);
            cells[at] = matrices.moved(k, &[cells[at], *cells.get(next).unwrap_or(&first)]);
            fetching.fetch::<S, N>(k.simd);
            at = next;
        }
    }
    *ahead = fetching;
}

/// How many entries of a shift's matrices stay in registers, if one register takes a whole block.
const IN_REGISTERS: usize = 18;

struct Matrices<'a, T: Real, S: Simd, const N: usize> {
    stencil: &'a [Block],
    held: [Part<T, S>; IN_REGISTERS],
}

impl<'a, T: Real, S: Simd, const N: usize> Matrices<'a, T, S, N> {
    #[inline(always)]
    fn new(k: &Degree<T, S, N>, stencil: &'a [Block]) -> Self {
        let stencil = &stencil[..MATRICES + (2 * N - 1) * N];
        let mut held = [k.small(0.0); IN_REGISTERS];
        for index in 0..IN_REGISTERS.min((2 * N - 1) * N) {
            held[index] = k.part(&stencil[MATRICES + index], 0);
        }
        Self { stencil, held }
    }

    /// A cell's values after the shift, from its `own` old values and those of the cell `upstream`.
    #[inline(always)]
    fn moved(&self, k: &Degree<T, S, N>, [own, upstream]: &[[Block; N]; 2]) -> [Block; N] {
        let mut moved = *own;
        let stencil = self.stencil;
        for part in 0..Tuned::<T, S>::PARTS {
            // A shift leaves a constant f unchanged, so the shift's matrices need only act on f less its value at the cell's first node.
            let level = k.part(&own[0], part);
            let mut changes = [level; N];
            for turn in 1..2 * N {
                let d = k.part(if turn < N { &own[turn] } else { &upstream[turn - N] }, part) - level;
                for q in 0..N {
                    let index = (turn - 1) * N + q;
                    let is_held = Tuned::<T, S>::PARTS == 1 && index < IN_REGISTERS;
                    let entry =
                        if is_held { self.held[index] } else { k.part(&stencil[MATRICES + index], part) };
                    changes[q] = if turn == 1 { entry * d } else { entry.mul_add(d, changes[q]) };
                }
            }
            for q in 0..N {
                k.set_part(&mut moved[q], part, k.part(&own[q], part) + changes[q]);
            }
        }
        moved
    }
}
