//! The exact shift of DG lines, projected back on the cells. A shift is a fraction of a cell plus a number of whole cells.
//!
//! The whole cells that all lanes have in common cost nothing. Any further whole cells of a lane take a pass of their own.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::edge::{Departed, LineMoments, LostMoments, add_line};
use super::line::{Spacing, VelocityLine};
use super::prefetch::Ahead;
use super::simd::{Mask, Real, Vector, along};
use super::stencil::{self, FRACTION, MATRICES, WHOLE};
use super::walk::{self, Walk};
use super::{Degree, Line, Tuned, cell_stencil_blocks};
use crate::config::MAX_VELOCITIES;
use crate::cpu::{Block, TileColumn};
use crate::grid::Axis;

/// The directions in which the lanes of a block are shifted, and by how many whole cells.
struct Motion<T: Real, S: Simd> {
    /// Whether some lanes move forward and others backward, and whether any lane moves backward.
    is_mixed: bool,
    backward: bool,
    /// The whole number of cells by which every lane is shifted, and in `rest` the signed whole number by which each lane is shifted beyond that.
    common: usize,
    rest: Vector<T, S>,
}

impl<T: Real, S: Simd> Motion<T, S> {
    #[inline(always)]
    fn new(k: &Tuned<T, S>, stencil: &[Block]) -> Self {
        let fraction = k.load(&stencil[FRACTION]);
        let whole = k.load(&stencil[WHOLE]);
        let backward = k.moving(fraction + whole, true).any_true();
        let is_mixed = backward && k.moving(fraction + whole, false).any_true();
        if is_mixed || !whole.abs().simd_gt(k.number(0.0)).all_true() {
            return Self { is_mixed, backward, common: 0, rest: whole };
        }
        let common: f64 = whole.abs().reduce_min().into();
        let rest = whole + k.number(if backward { common } else { -common });
        Self { is_mixed, backward, common: common as usize, rest }
    }

    /// `rest` has the whole cells that each lane has yet to move. Returns its greatest nonzero entry and the lanes with it, and zeroes their entries.
    #[inline(always)]
    fn next_roll(k: &Tuned<T, S>, rest: &mut Vector<T, S>) -> Option<(isize, Mask<T, S>)> {
        let waiting = rest.abs().simd_ge(k.number(1.0));
        if waiting.all_false() {
            return None;
        }
        let by = waiting.select(*rest, k.number(f64::NEG_INFINITY)).reduce_max();
        let lanes = rest.simd_eq(k.splat(by));
        *rest = lanes.select(k.number(0.0), *rest);
        Some((by.into() as isize, lanes))
    }
}

/// Streams f along one periodic axis of space, in all lines of the `plane` of space that one strip holds.
#[inline(always)]
pub(super) fn stream<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    plane: &mut [Block],
    spacing: &Spacing,
    stencil: &[Block],
    spare: &mut [Block],
    ahead: &mut Ahead,
) {
    let motion = Motion::new(k, stencil);
    let cells = spacing.nodes / N;
    if spacing.stride == 1 && !motion.is_mixed && k.load(&stencil[WHOLE]).simd_eq(k.number(0.0)).all_true() {
        return walk::shift_periodic(k, plane, spacing, stencil, motion.backward, ahead);
    }
    let around = |distance: usize| if distance < cells { distance } else { distance % cells };
    let common = around(motion.common);
    let width = if spacing.apart == 1 && !motion.is_mixed { spacing.lines } else { 1 };
    let mut first = 0;
    while first < spacing.lines {
        let mut walk = Walk::new(plane, spacing, first..first + width, spare).moving(motion.backward);
        walk.ghosts()[1].copy_from(walk.cell(0));
        if motion.is_mixed {
            walk.ghosts()[0].copy_from(walk.cell(cells - 1));
        }
        walk.shift(k, stencil, motion.is_mixed, common, ahead);
        for position in 0..common {
            walk.cell(cells - common + position).copy_from(walk.twin(position));
        }
        let mut rest = motion.rest;
        while let Some((by, lanes)) = Motion::next_roll(k, &mut rest) {
            walk = walk.moving(by < 0);
            for position in 0..around(by.unsigned_abs()) {
                walk.twin(position).copy_from(walk.cell(position));
            }
            walk.roll(k, lanes, around(by.unsigned_abs()));
        }
        first += width;
    }
}

/// How far a line moves in a shear, in cells: the offset, plus a slope times the line's velocity along each other axis.
#[derive(Clone, Copy)]
pub(crate) struct Distances {
    pub offset: Block,
    pub slopes: [Block; MAX_VELOCITIES - 1],
}

/// A shear as a kernel takes it: some lines along an axis of velocity, and how far each moves.
pub(crate) struct Shear<'a> {
    pub axis: &'a Axis,
    pub lines: &'a [VelocityLine],
    pub spacing: Spacing,
    /// How far the lines move, from which each line's shift matrices are built; or nothing if the matrices are already built.
    pub distances: Option<Distances>,
    /// Whether each line's shift matrices are kept in memory for reuse. Otherwise all lines build theirs in the same buffer in turn.
    pub keeps_stencils: bool,
    /// The tiles of the next bundle to prefetch during the shear, and how many to prefetch for each line that is shifted.
    pub ahead: Range<usize>,
    pub tiles_to_a_line: usize,
}

impl Shear<'_> {
    /// Prefetches a share of the next bundle's tiles, while the line at this `index` is shifted.
    #[inline(always)]
    pub(super) fn prefetch<T: Real, S: Simd>(&self, k: &Tuned<T, S>, column: &TileColumn, index: usize) {
        let first = self.ahead.start + index * self.tiles_to_a_line;
        for tile in first..self.ahead.end.min(first + self.tiles_to_a_line) {
            k.prefetch_next_tile(column, tile);
        }
    }

    /// The distance in blocks from line `index` of a shear to line `index` + 2, which is prefetched since the hardware cannot foresee that jump.
    #[inline(always)]
    pub(super) fn to_later_line(&self, index: usize) -> usize {
        self.lines.get(index + 2).map_or(0, |later| later.start - self.lines[index].start)
    }

    /// The shift coefficients of the line at this `index`, within `stencils`, which has `size` blocks to a line.
    #[inline(always)]
    pub(super) fn stencil<'a>(
        &self,
        stencils: &'a mut [Block],
        size: usize,
        index: usize,
    ) -> &'a mut [Block] {
        &mut stencils[usize::from(self.keeps_stencils) * index * size..][..size]
    }

    /// The fraction of a cell and the whole cells that a line moves, or nothing if the coefficients of its shift are already built.
    #[inline(always)]
    pub(super) fn distance<T: Real, S: Simd>(
        &self,
        k: &Tuned<T, S>,
        line: &VelocityLine,
    ) -> Option<[Block; 2]> {
        let Distances { offset, slopes } = self.distances.as_ref()?;
        let mut courant = k.load(offset);
        for other in 0..slopes.len() {
            courant = k.load(&slopes[other]).mul_add(k.number(line.across[other]), courant);
        }
        Some([k.block(courant - courant.trunc()), k.block(courant.trunc())])
    }
}

/// Shifts lines along an axis of velocity. Returns the moments of what leaves the grid, taken at its velocity after the shift.
#[inline(always)]
pub(super) fn shear<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    blocks: &mut [Block],
    shear: &Shear,
    stencils: &mut [Block],
    spare: &mut [Block],
    column: &TileColumn,
) -> LostMoments {
    let Shear { spacing, lines, .. } = shear;
    let size = cell_stencil_blocks(N, true);
    let cells = spacing.nodes / N;
    let empty = [Block::default(); N];
    for ghost in Walk::new(blocks, spacing, 0..1, spare).ghosts() {
        ghost.set_values(&empty);
    }

    let mut lost = LostMoments::default();
    let mut departed = Departed::new(k, shear.axis);
    for (index, line) in lines.iter().enumerate() {
        shear.prefetch(k, column, index);
        let stencil = shear.stencil(stencils, size, index);
        if let Some(parts) = shear.distance(k, line) {
            stencil::shift(k, &parts, stencil);
        }
        let motion = Motion::new(k, stencil);
        let whole = k.load(&stencil[WHOLE]);
        let mut walk = Walk::new(&mut blocks[line.start..], spacing, 0..1, spare);
        count_beyond(
            k,
            stencil,
            &[walk.cell(0).values(), walk.cell(cells - 1).values()],
            cells,
            &mut departed,
        );
        walk = walk.moving(motion.backward);
        let common = motion.common.min(cells);
        walk.shift(k, stencil, motion.is_mixed, common, &mut walk.beside(shear.to_later_line(index)));
        for position in 0..common {
            departed.add(
                k,
                &walk.twin(position).values(),
                whole + k.number(walk.index(position) as f64),
                None,
            );
            walk.cell(cells - 1 - position).set_values(&empty);
        }
        let mut rest = motion.rest;
        while let Some((by, lanes)) = Motion::next_roll(k, &mut rest) {
            walk = walk.moving(by < 0);
            for position in 0..by.unsigned_abs().min(cells) {
                let index = motion.rest + k.number(walk.index(position) as f64);
                departed.add(k, &walk.cell(position).values(), index, Some(lanes));
                walk.twin(position).set_values(&empty);
            }
            walk.roll(k, lanes, by.unsigned_abs().min(cells));
        }
        add_line(k, &mut lost, &departed.take(k), line);
    }
    lost
}

/// Shifts a long line along v by less than a cell, transposing only a few tiles at a time. Returns the moments of the f that leaves the grid.
#[inline(always)]
pub(super) fn push<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    mut line: Line,
    stencil: &[Block],
    axis: &Axis,
    spare: &mut [Block],
) -> LineMoments {
    assert!(matches!(line, Line::Tiled { .. }));
    let (Motion { is_mixed, backward, .. }, (count, in_piece)) =
        (Motion::new(k, stencil), line.cells::<T, N>());
    let pieces = count.div_ceil(in_piece);
    let empty = [Block::default(); N];
    let mut ghosts = [empty; 2];
    let mut ends = [empty; 2];
    let cells = line.open::<T, S, N>(k, along(0, pieces, !backward), !backward).0;
    ends[usize::from(!backward)] = cells[along(0, cells.len(), !backward)];
    for turn in 0..pieces {
        ghosts[1] = empty;
        if turn + 1 < pieces {
            let coming = line.open::<T, S, N>(k, along(turn + 1, pieces, !backward), !backward).0;
            ghosts[1] = coming[along(0, coming.len(), !backward)];
        }
        let piece = along(turn, pieces, !backward);
        let (cells, mut ahead) = line.opened::<T, N>(piece);
        let last = cells[along(0, cells.len(), backward)];
        let spacing = Spacing::along(&[cells.len() * N], 0);
        let walk = Walk::new(cells.as_flattened_mut(), &spacing, 0..1, spare).moving(backward);
        for (ghost, values) in walk.ghosts().into_iter().zip(&ghosts) {
            ghost.set_values(values);
        }
        walk.shift(k, stencil, is_mixed, 0, &mut ahead);
        ghosts[0] = last;
        line.close::<T, S, N>(k, piece);
    }
    ends[usize::from(backward)] = ghosts[0];
    let mut departed = Departed::new(k, axis);
    count_beyond(k, stencil, &ends, count, &mut departed);
    departed.take(k)
}

/// Sums the moments of the f that a shift by less than a cell takes off the velocity grid, given the line's first and last cell before the shift.
#[inline(always)]
fn count_beyond<T: Real, S: Simd, const N: usize>(
    k: &Degree<T, S, N>,
    stencil: &[Block],
    [first, last]: &[[Block; N]; 2],
    cells: usize,
    departed: &mut Departed<T, S, N>,
) {
    let backward = k.moving(k.load(&stencil[FRACTION]), true);
    let mut beyond = [Block::default(); N];
    for m in 0..N {
        let value = backward.select(k.load(&first[m]), k.load(&last[m]));
        for q in 0..N {
            let entry = k.load(&stencil[MATRICES + (N - 1 + m) * N + q]);
            beyond[q] = k.block(entry.mul_add(value, k.load(&beyond[q])));
        }
    }
    let index = backward.select(k.number(-1.0), k.number(cells as f64));
    departed.add(k, &beyond, k.load(&stencil[WHOLE]) + index, None);
}
