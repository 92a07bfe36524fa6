//! The shapes of the workgroups, which suit the grid and the device.

use crate::dg::PhaseSpace;

/// The shapes of the workgroups that run along lines, each as lines and lanes to a line. The first is for all lines whose
/// values lie apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tile {
    pub(super) along_x: [usize; 2],
    pub(super) along_v: [usize; 2],
    /// The cells that a lane of a sweep holds at once.
    pub cells: usize,
}

impl Tile {
    /// Few cells to a lane suit a card that is short of bandwidth, and many one short of arithmetic.
    pub const CELLS: [usize; 3] = [2, 1, 4];

    pub(crate) fn new(space: &PhaseSpace, cells: usize) -> Self {
        let longest =
            |axis: usize| space.species.iter().map(|species| species.axes[axis].cells).max().unwrap_or(1);
        let last = space.dimensions().velocity - 1;
        let strided = space.axes.iter().map(|axis| axis.cells).chain((0..last).map(longest));
        // A lane takes at least four points, in the place of a DG cell.
        let each = if space.basis.is_points() { 4 } else { 1 };
        Self::for_lines(strided.min().unwrap_or(1) / each, longest(last) / each, cells)
    }

    /// The cells of a line that a workgroup holds at once, along x and along v.
    pub(crate) fn chunks(self) -> [usize; 2] {
        [self.along_x, self.along_v].map(|[_, lanes]| lanes * self.cells)
    }

    /// The shapes for the longest lines.
    pub(crate) fn usual() -> Self {
        Self::for_lines(usize::MAX, usize::MAX, Self::CELLS[0])
    }

    fn for_lines(x_cells: usize, v_cells: usize, cells: usize) -> Self {
        // A short line cannot keep many lanes busy.
        let shape = |length: usize, long: [usize; 2]| if length < 2 * long[1] { [16, 8] } else { long };
        Self { along_x: shape(x_cells, [8, 32]), along_v: shape(v_cells, [4, 64]), cells }
    }

    /// Between them these give every kernel every shape that it can have.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        Self::CELLS
            .into_iter()
            .flat_map(|cells| [1, usize::MAX].map(|length| Self::for_lines(length, length, cells)))
    }
}
