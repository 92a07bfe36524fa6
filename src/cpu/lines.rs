//! Moves one bundle of nodal lines, each lane by its own number of cells.

use super::Setup;
use super::block::{Block, Lanes};
use super::kernels::Ends;
use super::workers::Column;

impl Setup {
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

    /// How fast the lines of a strip cross x cells, times `dt`.
    pub(super) fn stream_courant(&self, strip: usize, dt: f64) -> Lanes {
        let (lanes, scale) = (self.layout.lanes, dt / self.space.x.width());
        lanes_of(self.layout.velocities[strip * lanes..][..lanes].iter().map(|v| v * scale))
    }

    /// Transposes one species of a column of tiles into its part of `lines`, and returns the
    /// density and the flux of each lane.
    pub(super) fn gather(&self, column: &mut Column, species: usize, lines: &mut [Block]) -> [Block; 2] {
        let strips = self.layout.species[species].clone();
        self.kernels.blocks.gather(
            column,
            strips,
            &mut lines[self.layout.padded(species)],
            &self.moment_weights,
        )
    }

    pub(super) fn scatter(&self, lines: &[Block], species: usize, column: &mut Column) {
        self.kernels.blocks.scatter(
            &lines[self.layout.padded(species)],
            column,
            self.layout.species[species].clone(),
        );
    }

    /// A species' part of gathered `lines`, without the padding.
    pub(super) fn v_line<'a>(&self, lines: &'a mut [Block], species: usize) -> &'a mut [Block] {
        &mut lines[self.layout.padded(species)][..self.space.columns_of(&self.space.species[species]).len()]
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

/// Lanes beyond `values` are zero.
pub(super) fn lanes_of(values: impl Iterator<Item = f64>) -> Lanes {
    let mut lanes = Lanes::default();
    lanes.iter_mut().zip(values).for_each(|(lane, value)| *lane = value);
    lanes
}

fn lanes_where(values: &[f64], test: impl Fn(f64) -> bool) -> u64 {
    values.iter().enumerate().fold(0, |lanes, (lane, &value)| lanes | u64::from(test(value)) << lane)
}
