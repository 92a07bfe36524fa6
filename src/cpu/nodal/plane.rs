//! The lines of a strip over space, or of a bundle of nodes over velocity: one line, or a plane of them.

use std::ops::Range;

use crate::cpu::block::{Block, Lanes};
use crate::cpu::context::Context;
use crate::cpu::kernels::Spacing;
use crate::cpu::workers::TileColumn;
use crate::dg::{PhaseSpace, Species};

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

/// Where a species' plane of velocities lies in scratch space, once it is gathered from a column of tiles. One axis
/// makes one row.
#[derive(Debug, Clone, Copy)]
pub(in crate::cpu) struct Plane {
    species: usize,
    start: usize,
    rows: usize,
    columns: usize,
    pitch: usize,
}

impl Plane {
    /// The plane of each species, and the number of blocks that all of them take.
    pub fn all(space: &PhaseSpace, lanes: usize) -> (Vec<Self>, usize) {
        let mut end = 0;
        let of_species = |(species, own): (usize, &Species)| {
            let start = end;
            let columns = own.last_axis().cells * space.basis.n;
            let rows = space.columns_of(own).len() / columns;
            // Rows a power of two apart would fall into a few cache sets. Such rows are whole tiles, so they can be parted.
            let pitch = columns + usize::from(columns.is_multiple_of(16));
            end += (rows * pitch).next_multiple_of(lanes);
            Self { species, start, rows, columns, pitch }
        };
        (space.species.iter().enumerate().map(of_species).collect(), end)
    }

    /// Bands of rows that stay in cache from one operation to the next. Each starts with a tile.
    pub fn bands(&self, lanes: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let rows = self.rows;
        let each = lanes * (2048 / (lanes * self.columns)).max(1);
        (0..rows).step_by(each).map(move |first| first..rows.min(first + each))
    }

    pub fn whole(&self) -> Range<usize> {
        0..self.rows
    }

    /// From a row on.
    pub fn blocks<'a>(&self, scratch: &'a mut [Block], row: usize) -> &'a mut [Block] {
        &mut scratch[self.start + row * self.pitch..]
    }

    pub fn spacing(&self, rows: usize, axis: usize) -> Spacing {
        Spacing::in_plane([rows, self.columns], self.pitch, axis)
    }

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
