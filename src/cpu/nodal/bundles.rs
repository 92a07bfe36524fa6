//! Moves one bundle of nodal lines, each lane by its own number of cells.

use crate::cpu::block::{Block, Lanes};
use crate::cpu::context::Context;
use crate::cpu::kernels::{Line, stencil_blocks};
use crate::cpu::workers::TileColumn;

impl Context {
    pub(super) fn stencil_blocks(&self) -> usize {
        stencil_blocks(self.space.basis.n, self.method.scheme.is_exact_shift())
    }

    /// The stencil of the method's sweep or shift.
    pub(super) fn build_stencil(&self, courant: &Lanes, stencil: &mut [Block]) {
        let precision = self.layout.precision;
        if self.method.scheme.is_exact_shift() {
            let whole = if courant.iter().all(|c| c.abs() < 1.0) {
                Lanes::default()
            } else {
                courant.map(f64::trunc)
            };
            let parts = [std::array::from_fn(|lane| courant[lane] - whole[lane]), whole];
            self.kernels
                .cells
                .shift_stencil(&parts.each_ref().map(|part| Block::pack(precision, part)), stencil);
        } else {
            self.kernels.cells.midpoint_stencil(&Block::pack(precision, courant), stencil);
        }
    }

    /// One species' lines in a column of tiles, to work on in place.
    pub(super) fn tiled<'a, 'grid>(
        &self,
        column: &'a mut TileColumn<'grid>,
        species: usize,
        buffer: &'a mut [Block],
    ) -> Line<'a, 'grid> {
        Line::Tiled {
            column,
            first: self.layout.species[species].start,
            cells: self.space.species[species].v().cells,
            buffer,
        }
    }

    /// Copies one species' lines out of a column of tiles, and returns them without the padding.
    pub(super) fn gather<'a>(
        &self,
        column: &mut TileColumn,
        species: usize,
        lines: &'a mut [Block],
    ) -> &'a mut [Block] {
        self.kernels.blocks.gather(column, self.layout.species[species].clone(), lines);
        &mut lines[..self.space.columns_of(&self.space.species[species]).len()]
    }

    pub(super) fn scatter(&self, lines: &[Block], species: usize, column: &mut TileColumn) {
        self.kernels.blocks.scatter(lines, column, self.layout.species[species].clone());
    }

    /// The width of a tile and the distance to the next in its column.
    pub(super) fn tiling(&self) -> (usize, usize) {
        (self.layout.lanes, self.layout.strip_step)
    }
}
