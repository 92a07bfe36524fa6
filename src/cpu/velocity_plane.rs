//! Where a thread keeps f over velocity while it works on a bundle of nodes.

use std::ops::Range;

use super::block::Block;
use super::kernels::Spacing;
use crate::dg::{PhaseSpace, Species};

/// Where a species' plane of velocities lies in scratch space, once it is gathered from a column of tiles. One axis
/// makes one row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plane {
    pub species: usize,
    start: usize,
    pub rows: usize,
    pub columns: usize,
    /// The blocks from one row to the next.
    pub pitch: usize,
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

    /// The scratch space from one `row` of the plane on.
    pub fn blocks<'a>(&self, scratch: &'a mut [Block], row: usize) -> &'a mut [Block] {
        &mut scratch[self.start + row * self.pitch..]
    }

    pub fn spacing(&self, rows: usize, axis: usize) -> Spacing {
        Spacing::in_plane([rows, self.columns], self.pitch, axis)
    }
}
