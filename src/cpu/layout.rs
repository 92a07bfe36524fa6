//! Where each value of the state lies in memory.
//!
//! The columns of each species are padded with zeros to whole blocks; one block's width of
//! columns is a *strip*. A nodal state is stored strip by strip, so a stream runs through
//! contiguous memory with a line in each lane, and a kick transposes square *tiles*. A modal
//! state is stored by x cell, then by strip, with the modes of a strip side by side.

use std::ops::Range;

use super::kernels::Weights;
use super::{Block, lanes_of};
use crate::Precision;
use crate::config::MAX_VELOCITIES;
use crate::grid::PhaseSpace;

pub(crate) struct Layout {
    pub precision: Precision,
    pub lanes: usize,
    pub strips: usize,
    /// For each species, the indices of the strips that hold its f.
    pub species: Vec<Range<usize>>,
    /// The distance in blocks from one strip to the next.
    pub strip_step: usize,
    pub blocks: usize,
    /// For each axis of velocity, each column's coordinate along that axis. A column that holds a Legendre coefficient has the centre of its cell.
    pub velocities: Vec<Vec<f64>>,
    /// The weight of each column in an integral over velocity.
    pub weights: Vec<f64>,
}

impl Layout {
    /// The layout of f in memory, with `strip_step` blocks from the start of one strip to the start of the next.
    pub fn new(space: &PhaseSpace, precision: Precision, strip_step: usize) -> Self {
        let lanes = Block::lanes_in(precision);
        let mut species = Vec::new();
        let mut weights = Vec::new();
        let mut velocities = vec![Vec::new(); space.dimensions().velocity];
        for kind in &space.species {
            let first = weights.len() / lanes;
            weights.extend(space.column_weights(kind));
            weights.resize(weights.len().next_multiple_of(lanes), 0.0);
            for (all, own) in velocities.iter_mut().zip(space.velocities(kind)) {
                all.extend(&own);
                // The columns that pad the last strip get the last real column's velocity, so that they do not widen the range of a stream's shifts.
                all.resize(weights.len(), own[own.len() - 1]);
            }
            species.push(first..weights.len() / lanes);
        }
        let strips = weights.len() / lanes;
        let rows = space.shape()[0];
        let blocks = rows.next_multiple_of(strip_step) * strips;
        Self { precision, lanes, strips, species, strip_step, blocks, velocities, weights }
    }

    /// A block of the first `values`, one to a lane. Any lanes beyond them are zero.
    pub fn pack(&self, values: impl Iterator<Item = f64>) -> Block {
        Block::pack(self.precision, &lanes_of(values))
    }

    fn block(&self, row: usize, strip: usize) -> usize {
        let step = self.strip_step;
        (row / step * self.strips + strip) * step + row % step
    }

    /// Each strip's weights for the integrals of f times two `factors`, which are functions of the velocity.
    pub fn strip_weights(&self, factors: impl Fn(&[f64]) -> [f64; 2]) -> Vec<Weights> {
        self.weights_of_columns(|column| {
            let velocity: [f64; MAX_VELOCITIES] =
                std::array::from_fn(|axis| self.velocities.get(axis).map_or(0.0, |along| along[column]));
            factors(&velocity)
        })
    }

    /// Each strip's weights for the integral of f that measures its grid-scale ripple in velocity, from which recurrence is detected.
    pub fn ripple_weights(&self, space: &PhaseSpace) -> Vec<Weights> {
        let mut factors = vec![0.0; self.weights.len()];
        for (index, species) in space.species.iter().enumerate() {
            let counts = space.counts(&species.axes);
            for axis in 0..space.axes.len() {
                let stride: usize = counts[axis + 1..].iter().product();
                factors[self.padded(index)].iter_mut().enumerate().for_each(|(column, factor)| {
                    *factor += space.basis.ripple_weight(column / stride % counts[axis])
                });
            }
        }
        self.weights_of_columns(|column| [factors[column]; 2])
    }

    fn weights_of_columns(&self, factors: impl Fn(usize) -> [f64; 2]) -> Vec<Weights> {
        let of_strip = |strip: usize| {
            let columns = strip * self.lanes..(strip + 1) * self.lanes;
            let [of_density, of_flux] = [0, 1].map(|which| {
                self.pack(columns.clone().map(|column| factors(column)[which] * self.weights[column]))
            });
            Weights { v: Block::pack(self.precision, &self.velocities[0][columns]), of_density, of_flux }
        };
        (0..self.strips).map(of_strip).collect()
    }

    /// The columns of a species, with the empty columns that fill up its last strip.
    pub fn padded(&self, species: usize) -> Range<usize> {
        self.species[species].start * self.lanes..self.species[species].end * self.lanes
    }

    pub fn value(&self, grid: &[Block], row: usize, species: usize, column: usize) -> f64 {
        let strip = self.species[species].start + column / self.lanes;
        grid[self.block(row, strip)].get(self.precision, column % self.lanes)
    }

    /// Calls `visit` for each block of f in the given cells of space, with the block's index and its bytes in a row-by-row copy of those cells' f.
    pub fn for_each_block(
        &self,
        space: &PhaseSpace,
        cell_blocks: Range<usize>,
        mut visit: impl FnMut(usize, Range<usize>),
    ) {
        let rows = space.rows_per_cell();
        let width = space.columns();
        let size = self.precision.bytes();
        for (strip, columns) in self.columns_of_strips(space) {
            // The rows of one cell always lie together, so their blocks are consecutive.
            for (index, cell) in cell_blocks.clone().enumerate() {
                let block = self.block(cell * rows, strip);
                for row in 0..rows {
                    let at = (index * rows + row) * width + columns.start;
                    visit(block + row, at * size..(at + columns.len()) * size);
                }
            }
        }
    }

    /// Each strip, with the columns that it holds.
    pub fn columns_of_strips(&self, space: &PhaseSpace) -> impl Iterator<Item = (usize, Range<usize>)> {
        let of_species = move |species| {
            let columns = space.columns_of(species);
            columns.clone().step_by(self.lanes).map(move |first| first..columns.end.min(first + self.lanes))
        };
        space.species.iter().flat_map(of_species).enumerate()
    }
}
