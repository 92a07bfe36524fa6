//! The shapes of the workgroups, which suit the grid and the device. A shape is a number of lines, and the number of lanes (invocations) on
//! each line.

use super::partition::motion_size;
use crate::Precision;
use crate::grid::{Axis, PhaseSpace, Species};
use crate::scheme::Model;

/// The workgroup memory that WebGPU grants by default.
const LEAST_WORKGROUP_BYTES: usize = 1 << 14;

/// The bytes of the widest vector that a shader loads from memory at once.
pub(super) const PACK_BYTES: usize = 16;

/// Lines of f that are strided in memory are processed side by side, so that a workgroup reads a whole cache line of this many bytes at once.
const BYTES_TOGETHER: usize = 128;

/// A workgroup's lines of f, and lanes per line, for short lines. Few lanes are best: each recomputes its line's shift weights and edge losses.
const FOR_SHORT_LINES: [usize; 2] = [32, 2];

/// The shapes of the GPU's workgroups for a run. Each shape is a number of lines of f, and the number of lanes on each line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tile {
    /// A workgroup's lines and lanes, for kernels along an axis of space, along x and y at once, along a velocity axis before the
    /// last, and along the last.
    pub(super) along_space: [usize; 2],
    pub(super) along_xy: [usize; 2],
    pub(super) along_outer: [usize; 2],
    pub(super) along_last: [usize; 2],
    /// A workgroup's nodes of space and lanes to a node, for kernels that take all of a node's velocities as one line, with several axes of velocity.
    pub(super) over_a_node: [usize; 2],
    /// The number of cells that each lane holds at once in an implicit upwind sweep.
    pub cells: usize,
    /// The number of values of f in the widest vector load, if that divides the length of every line along the last velocity axis, and otherwise 1.
    pub(crate) pack: usize,
    /// The workgroup memory for a whole kick in one dispatch, if the velocities of a node fit in it.
    pub(super) room: Option<Room>,
}

/// The layout of workgroup memory for a kick that is done in one dispatch, with all the velocities of a node of space held there.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Room {
    /// The number of nodes of space in a workgroup, and of lanes on each node.
    pub shape: [usize; 2],
    /// How many numbers of workgroup memory each node of space has for its f and its velocity map, during a kick.
    pub numbers: usize,
    /// How many consecutive cells of a line along velocity one lane shifts, in a kick that is done in workgroup memory.
    pub run: usize,
}

/// The number of nodes along a species' last axis of velocity.
fn line_length(space: &PhaseSpace, species: &Species) -> usize {
    species.last_axis().cells * space.basis.n
}

impl Room {
    /// The workgroup memory for a node's velocities is rounded up to a multiple of this many numbers, so that grids of similar size share a kernel.
    const GRAIN: usize = 256;
    /// About the most values of f that one lane shifts in a kick. With more, a multiprocessor has no memory for enough warps. With fewer, computing a
    /// shift's weights takes longer than applying them.
    const LONGEST_RUN: usize = 32;

    fn numbers_needed(Model { space, physics, .. }: &Model) -> usize {
        let of_f = |species| {
            space.columns_of(species).len() / line_length(space, species) * (line_length(space, species) | 1)
        };
        let beside_f = space.species.len() * (motion_size(physics) + 1 + physics.dimensions.velocity);
        beside_f + space.species.iter().map(of_f).max().unwrap_or(0)
    }

    fn new(model: &Model, precision: Precision, workgroup_bytes: usize) -> Option<Self> {
        let space = &model.space;
        // The workgroup memory must also hold the small problems of the device's self-test, which have about three cells along each axis.
        let nodes = space.basis.n.max(3);
        let of_a_cube = (9 * nodes * nodes * (4 * nodes + 1) + 128).next_multiple_of(Self::GRAIN);
        let least = if space.dimensions().velocity == 3 { of_a_cube } else { 4 * Self::GRAIN };
        let numbers = Self::numbers_needed(model).next_multiple_of(Self::GRAIN).max(least);
        // Each shift along velocity of the largest species should keep all of a node's lanes busy, and a workgroup should fill
        // a wavefront of 64 lanes.
        let largest = space.species.iter().max_by_key(|species| species.cell_blocks)?;
        let values = largest.axes.iter().map(|axis| axis.cells).max()? * space.basis.n;
        let run =
            values.div_ceil(values.div_ceil(Self::LONGEST_RUN)).next_multiple_of(8).div_ceil(space.basis.n);
        let runs_along = |axis: &Axis| largest.cell_blocks / axis.cells * axis.cells.div_ceil(run);
        let fewest_runs = largest.axes.iter().map(runs_along).min()?;
        let with_lanes = |lanes: usize| Self { shape: [64_usize.div_ceil(lanes), lanes], numbers, run };
        let choices = [16, 32, 64, 128, 256].into_iter().filter(|&lanes| lanes >= fewest_runs.min(256));
        choices.map(with_lanes).find(|room| room.bytes(precision) <= workgroup_bytes && room.holds(model))
    }

    /// Whether this layout of workgroup memory holds all the velocities of a model's node of space, and has enough lanes to cover its longest line.
    fn holds(self, model: &Model) -> bool {
        let mut axes = model.space.species.iter().flat_map(|species| &species.axes);
        Self::numbers_needed(model) <= self.numbers && axes.all(|axis| axis.cells <= self.run * self.shape[1])
    }

    /// The bytes of workgroup memory for a kick in one dispatch: the nodes' f, two numbers a lane for exchanging values, and a few words more.
    pub fn bytes(self, precision: Precision) -> usize {
        let [nodes, lanes] = self.shape;
        nodes * (self.numbers + 2 * lanes) * precision.bytes() + 128
    }
}

impl Tile {
    /// The choices for how many cells a lane holds at once in an implicit upwind sweep. Few suit a card that is short of bandwidth, and
    /// many suit a card that is short of arithmetic.
    pub const CELLS: [usize; 3] = [2, 1, 4];

    /// Chooses the workgroup shapes for a model, on a device with `workgroup_bytes` of workgroup memory. A kick is done in one dispatch
    /// only if no axis of velocity has more than `longest_kicked` cells.
    pub(crate) fn new(
        model: &Model,
        precision: Precision,
        workgroup_bytes: usize,
        longest_kicked: usize,
        cells: usize,
    ) -> Self {
        let space = &model.space;
        let longest =
            |axis: usize| space.species.iter().map(|species| species.axes[axis].cells).max().unwrap_or(1);
        let last = space.dimensions().velocity - 1;
        let of_space = space.axes.iter().map(|axis| axis.cells).min().unwrap_or(1);
        let of_outer = (0..last).map(longest).min().unwrap_or(1);
        // In choosing workgroup shapes, eight equally spaced points count as one DG cell, since a stencil on points reaches about that far.
        let each = if space.basis.is_points() { 8 } else { 1 };
        let lengths = [of_space, of_outer, longest(last)].map(|cells| cells / each);
        let has_room = last > 0 && (0..=last).all(|axis| longest(axis) <= longest_kicked);
        let room = Room::new(model, precision, workgroup_bytes).filter(|_| has_room);
        let widest = PACK_BYTES / precision.bytes();
        let is_aligned =
            space.species.iter().all(|species| line_length(space, species).is_multiple_of(widest));
        // A large velocity grid leaves GPU memory for only a few nodes of space, so each node gets a whole workgroup to keep the GPU busy.
        let has_large_nodes = last > 0 && space.columns() >= 1 << 14;
        Self {
            room,
            over_a_node: if has_large_nodes { [1, 256] } else { [4, 64] },
            // Only the one-dispatch kick and the shifts on points use `pack`, the number of values in a vector load. The other kernels load
            // whole DG cells, so their vector width follows from the degree.
            pack: if is_aligned && (room.is_some() || space.basis.is_points()) { widest } else { 1 },
            ..Self::for_lines(lengths, space.basis.n, precision, workgroup_bytes, cells)
        }
    }

    /// The workgroup shapes for a grid with very long lines, on which a kick does not fit in workgroup memory.
    pub(crate) fn usual(model: &Model, precision: Precision) -> Self {
        Self::under_default_limits(model, precision, usize::MAX, Self::CELLS[0])
    }

    /// The workgroup shapes for a grid with `length` cells along every axis, under WebGPU's default limits.
    fn under_default_limits(model: &Model, precision: Precision, length: usize, cells: usize) -> Self {
        Self::for_lines([length; 3], model.space.basis.n, precision, LEAST_WORKGROUP_BYTES, cells)
    }

    fn for_lines(
        [space, outer, last]: [usize; 3],
        nodes: usize,
        precision: Precision,
        workgroup_bytes: usize,
        cells: usize,
    ) -> Self {
        let lines = BYTES_TOGETHER / precision.bytes();
        let lanes = 256 / lines;
        // Each line of f keeps its update matrices in workgroup memory, beside the values that lanes exchange. At a high DG degree, fewer lines fit.
        let with_stencils = |stencils: usize, [lines, lanes]: [usize; 2]| {
            let bytes = 2 * lines * (stencils * nodes * nodes + lanes) * precision.bytes();
            [if bytes < workgroup_bytes { lines } else { lines / 2 }, lanes]
        };
        let short = with_stencils(1, FOR_SHORT_LINES);
        let strided = |length: usize| if length < 4 * lanes { short } else { [lines, lanes] };
        Self {
            along_space: strided(space),
            along_xy: with_stencils(2, [lines, lanes]),
            along_outer: strided(outer),
            along_last: match last {
                ..32 => short,
                32..128 => [16, 8],
                _ => [4, 64],
            },
            over_a_node: [4, 64],
            cells,
            pack: 1,
            room: None,
        }
    }

    /// The cells of a line that a workgroup takes at once, along an `axis` of phase space, where the axes of space count first.
    pub(crate) fn chunk(self, Model { space, method, .. }: &Model, axis: usize) -> usize {
        let dimensions = space.dimensions();
        let [_, lanes] = match axis.checked_sub(dimensions.space) {
            // A shift along x and y takes no fixed number of cells at once. The GPU's self-test sizes its grid from this result, which is chosen so
            // that a line of f needs two workgroups.
            None if dimensions.space > 1 && method.scheme.is_exact_shift() => {
                return self.along_xy[1] / 2 + 2;
            }
            None if dimensions.space > 1 => self.along_xy,
            None => self.along_space,
            // The self-test sizes its grid from this, so that in a one-dispatch kick several lanes share a line of f, and each takes several lines.
            Some(_) if let Some(room) = self.room => {
                return room.shape[1].div_ceil(2 * space.basis.n).max(room.run / 2);
            }
            Some(axis) if axis + 1 < dimensions.velocity => self.along_outer,
            Some(_) => self.along_last,
        };
        lanes * self.cells
    }

    /// Whether a kick is one dispatch in workgroup memory.
    pub(crate) fn kicks_whole(self) -> bool {
        self.room.is_some()
    }

    /// Whether the workgroup memory that is set aside for a one-dispatch kick is also large enough for the velocity grid of this `model`.
    pub(crate) fn has_room_for(self, model: &Model) -> bool {
        self.room.is_none_or(|room| room.holds(model))
    }

    /// Enough sets of workgroup shapes to give every kernel every shape that it can have under WebGPU's default limits.
    pub(super) fn all(model: &Model, precision: Precision) -> Vec<Self> {
        let of_length = |length, cells| Self::under_default_limits(model, precision, length, cells);
        let of_cells = |cells| [1, 64, 128].map(|length| of_length(length, cells));
        let mut all = Self::CELLS.map(of_cells).concat();
        let packed = Self { pack: PACK_BYTES / precision.bytes(), ..of_length(128, 2) };
        all.push(packed);
        if model.physics.dimensions.velocity > 1 {
            let run = Room::LONGEST_RUN.div_ceil(model.space.basis.n);
            let with_room =
                |tile, shape| Self { room: Some(Room { shape, numbers: Room::GRAIN, run }), ..tile };
            all.extend([with_room(packed, [1, 128]), with_room(of_length(1, 2), [2, 32])]);
            all.push(Self { over_a_node: [1, 256], ..packed });
        }
        all
    }
}
