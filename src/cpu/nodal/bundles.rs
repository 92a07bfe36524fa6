//! Moves one bundle of nodal lines, each lane by its own number of cells.

use crate::cpu::block::{Block, Lanes};
use crate::cpu::context::Context;
use crate::cpu::kernels::{Line, stencil_blocks};
use crate::cpu::workers::TileColumn;
use crate::dg::Ends;

impl Context {
    pub(super) fn stencil_blocks(&self) -> usize {
        stencil_blocks(self.space.basis.n, self.method.scheme.is_exact_shift())
    }

    /// The stencil of the method's sweep or shift.
    pub(super) fn build_stencil(&self, courant: &Lanes, stencil: &mut [Block]) {
        let precision = self.layout.precision;
        if self.method.scheme.is_exact_shift() {
            self.kernels
                .cells
                .shift_stencil(&Block::pack(precision, &courant.map(|c| c - whole(c))), stencil);
        } else {
            self.kernels.cells.midpoint_stencil(&Block::pack(precision, courant), stencil);
        }
    }

    /// Shifts a periodic line. The whole cells that all lanes have in common cost nothing.
    pub(super) fn shift_around(
        &self,
        line: &mut [Block],
        stencil: &[Block],
        courant: &Lanes,
        spare: &mut [Block],
        ahead: *const Block,
    ) {
        let (lanes, cells) = (&courant[..self.layout.lanes], line.len() / self.space.basis.n);
        // A lane with no fraction has no direction in the stencil, so then nothing is in common.
        let least = lanes
            .iter()
            .map(|&c| if c * lanes[0] > 0.0 && c != whole(c) { whole(c.abs()) } else { 0.0 })
            .fold(f64::INFINITY, f64::min);
        self.kernels.cells.shift(
            Line::Contiguous { blocks: line, ahead },
            stencil,
            Ends::Periodic,
            least as usize % cells,
            spare,
        );
        self.roll(line, &courant.map(|c| whole(c) - least.copysign(c)), Ends::Periodic, spare);
    }

    /// Moves each lane by the whole cells of its Courant number. Neighbouring lanes mostly agree.
    pub(super) fn roll(&self, line: &mut [Block], courant: &Lanes, ends: Ends, spare: &mut [Block]) {
        let courant = &courant[..self.layout.lanes];
        let cells = (line.len() / self.space.basis.n) as i64;
        let mut waiting = lanes_where(courant, |c| c.abs() >= 1.0);
        while waiting != 0 {
            let by = courant[waiting.trailing_zeros() as usize] as i64;
            let lanes = lanes_where(courant, |c| c as i64 == by);
            let by = if ends == Ends::Periodic { by % cells } else { by.clamp(-cells, cells) };
            self.kernels.blocks.roll(line, by as isize * self.space.basis.n as isize, lanes, ends, spare);
            waiting &= !lanes;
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

/// Rounds toward zero.
pub(super) fn whole(courant: f64) -> f64 {
    if courant.abs() < 1e18 { courant as i64 as f64 } else { courant }
}

fn lanes_where(values: &[f64], test: impl Fn(f64) -> bool) -> u64 {
    values.iter().enumerate().fold(0, |lanes, (lane, &value)| lanes | u64::from(test(value)) << lane)
}
