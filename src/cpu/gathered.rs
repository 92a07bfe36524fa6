//! The layout of the scratch space into which a thread transposes a bundle of f, so that each lane is a node of space.

use std::ops::Range;

use super::Block;
use super::kernels::{Spacing, VelocityLine};
use crate::grid::{PhaseSpace, Species};

/// Where a species' f lies in a thread's scratch space, once a bundle is transposed so that each lane of a block is a node of space.
/// A *row* here is a line along the last axis of velocity.
#[derive(Debug, Clone)]
pub(crate) struct Gathered {
    start: usize,
    pub rows: usize,
    pub columns: usize,
    /// With three axes of velocity, how many lines of f along vz share one vx. Otherwise 1.
    rows_of_a_plane: usize,
    /// The distance in blocks, in a thread's scratch space, from one line of f along the last velocity axis to the next.
    pub pitch: usize,
    /// For each axis of velocity, where the lines of f along that axis lie in scratch space, and the distance in memory between their nodes.
    pub lines: Vec<(Vec<VelocityLine>, Spacing)>,
}

impl Gathered {
    /// The layout of each species' f in a thread's scratch space for kicks, and the number of blocks that all species take.
    pub fn all(space: &PhaseSpace, lanes: usize) -> (Vec<Self>, usize) {
        let mut end = 0;
        let of_species = |species: &Species| {
            let start = end;
            let columns = species.last_axis().cells * space.basis.n;
            let rows = space.columns_of(species).len() / columns;
            // Lines of f that lie a power of two apart in memory would fall into a few cache sets, so put a block of padding after
            // each. Their length is a whole number of tiles, so the padding splits no tile.
            let pitch = columns + usize::from(columns.is_multiple_of(16));
            end += (rows * pitch).next_multiple_of(lanes);
            let lines = (0..species.axes.len()).map(|axis| lines(space, species, axis, pitch)).collect();
            let rows_of_a_plane =
                if species.axes.len() == 3 { species.axes[1].cells * space.basis.n } else { 1 };
            Self { start, rows, columns, rows_of_a_plane, pitch, lines }
        };
        (space.species.iter().map(of_species).collect(), end)
    }

    /// The distance in blocks, in scratch space, between neighbouring nodes along vx. No other axis of velocity has a longer stride.
    pub fn widest_stride(&self) -> usize {
        self.rows_of_a_plane * self.pitch
    }

    /// Splits a species' lines along its last velocity axis into groups that fit in cache. No cut falls within a tile, or between nodes of one vx.
    pub fn row_groups(&self, lanes: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let rows = self.rows;
        let multiples = (1..).map(|planes| planes * self.rows_of_a_plane);
        let least =
            multiples.take(lanes).find(|rows| (rows * self.columns).is_multiple_of(lanes)).unwrap_or(rows);
        let each = least * (2048 / (least * self.columns)).max(1);
        (0..rows).step_by(each).map(move |first| first..rows.min(first + each))
    }

    /// The species' f in a thread's scratch space, starting at the line along the last velocity axis whose index is `row`.
    pub fn blocks<'a>(&self, scratch: &'a mut [Block], row: usize) -> &'a mut [Block] {
        &mut scratch[self.start + row * self.pitch..]
    }
}

/// A species' lines of f along one velocity axis, in the order of their addresses in scratch space, and the distance between their nodes.
fn lines(space: &PhaseSpace, species: &Species, along: usize, pitch: usize) -> (Vec<VelocityLine>, Spacing) {
    let counts = space.counts(&species.axes);
    let last = counts.len() - 1;
    let stride =
        |axis: usize| if axis == last { 1 } else { pitch * counts[axis + 1..last].iter().product::<usize>() };
    let mut lines = vec![VelocityLine { start: 0, across: Default::default(), weight: 1.0 }];
    for (place, axis) in (0..counts.len()).filter(|&axis| axis != along).enumerate() {
        let points = space.points(&species.axes[axis]);
        let at_node = |mut line: VelocityLine, node: usize| {
            line.start += node * stride(axis);
            line.across[place] = points[node];
            line.weight *= space.weight(&species.axes[axis], node);
            line
        };
        lines =
            lines.iter().flat_map(|&line| (0..points.len()).map(move |node| at_node(line, node))).collect();
    }
    (lines, Spacing::of_one_line(counts[along], stride(along)))
}
