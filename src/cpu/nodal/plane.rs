//! The lines of a strip over space, or of a bundle of nodes over velocity: one line, or a plane of them.

use std::ops::Range;

use crate::cpu::block::{Block, Lanes};
use crate::cpu::context::Context;
use crate::cpu::kernels::Spacing;
use crate::cpu::velocity_plane::Plane;
use crate::cpu::workers::TileColumn;

/// Hands `visit` each line and its place across the axis. One whose blocks lie apart is copied into `buffer`, and back.
pub(super) fn for_each_line(
    plane: &mut [Block],
    Spacing { lines, apart, nodes, stride }: Spacing,
    buffer: &mut [Block],
    mut visit: impl FnMut(usize, &mut [Block]),
) {
    for index in 0..lines {
        let blocks = &mut plane[index * apart..];
        if stride == 1 {
            visit(index, &mut blocks[..nodes]);
        } else {
            let line = &mut buffer[..nodes];
            line.iter_mut().zip(blocks.chunks(stride)).for_each(|(block, row)| *block = row[0]);
            visit(index, line);
            line.iter().zip(blocks.chunks_mut(stride)).for_each(|(block, row)| row[0] = *block);
        }
    }
}

impl Plane {
    /// Returns each lane's integrals of f, f vx and any f vy.
    pub fn gather(&self, context: &Context, column: &mut TileColumn, scratch: &mut [Block]) -> [Lanes; 3] {
        let Context { layout, kernels, .. } = context;
        let mut moments = [Lanes::default(); 3];
        let weights = (&context.weights[..], (self.rows > 1).then_some(&context.weights_y[..]));
        self.for_each_cell_block(context, self.whole(), |strips, row| {
            let parts =
                kernels.blocks.gather_with_moments(column, strips, self.blocks(scratch, row), weights);
            moments.iter_mut().zip(&parts).for_each(|(sums, part)| part.add_to(layout.precision, sums));
        });
        moments
    }

    pub fn scatter(
        &self,
        context: &Context,
        column: &mut TileColumn,
        band: Range<usize>,
        scratch: &mut [Block],
    ) {
        self.for_each_cell_block(context, band, |strips, row| {
            context.kernels.blocks.scatter(self.blocks(scratch, row), column, strips)
        });
    }

    /// The strips of each cell block of rows that lie together, and its first row.
    fn for_each_cell_block(
        &self,
        Context { layout, .. }: &Context,
        band: Range<usize>,
        mut visit: impl FnMut(Range<usize>, usize),
    ) {
        let first = layout.species[self.species].start;
        let each = if self.pitch == self.columns { band.len() } else { 1 };
        let strip = |row: usize| first + (row * self.columns).div_ceil(layout.lanes);
        band.step_by(each).for_each(|row| visit(strip(row)..strip(row + each), row));
    }
}
