//! Builds the coefficients of advection steps, copies lines along velocity out of their tiles and back, and shares bundles among the threads.

use std::ops::Range;

use crate::config::MAX_VELOCITIES;
use crate::cpu::kernels::{Line, stencil_blocks};
use crate::cpu::workers::{ColumnTask, TileColumn};
use crate::cpu::{Block, Context, Lanes, Layout};

impl Context {
    pub fn stencil_blocks(&self) -> usize {
        stencil_blocks(&self.space.basis, self.method.scheme.is_exact_shift())
    }

    /// Builds into `stencil` the coefficients with which the run's scheme advects each lane by its `courant` number of cells.
    pub fn build_stencil(&self, courant: &Lanes, stencil: &mut [Block]) {
        let precision = self.layout.precision;
        if self.method.scheme.is_exact_shift() {
            let whole = if courant.iter().all(|c| c.abs() < 1.0) {
                Lanes::default()
            } else {
                courant.map(f64::trunc)
            };
            let parts = [std::array::from_fn(|lane| courant[lane] - whole[lane]), whole];
            self.kernels.shifts.stencil(&parts.each_ref().map(|part| Block::pack(precision, part)), stencil);
        } else {
            self.kernels.cells().midpoint_stencil(&Block::pack(precision, courant), stencil);
        }
    }

    /// One species' lines along v in a bundle, left in their tiles to be worked on in place.
    pub fn tiled<'a, 'grid>(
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

    /// Transposes one species of a bundle into `lines` along velocity, and returns them without the columns that pad the last strip.
    pub fn gather<'a>(
        &self,
        column: &mut TileColumn,
        species: usize,
        lines: &'a mut [Block],
    ) -> &'a mut [Block] {
        self.kernels.blocks.gather(column, self.layout.species[species].clone(), lines);
        &mut lines[..self.space.columns_of(&self.space.species[species]).len()]
    }

    pub fn scatter(&self, lines: &[Block], species: usize, column: &mut TileColumn) {
        self.kernels.blocks.scatter(lines, column, self.layout.species[species].clone());
    }

    /// Transposes a species from a bundle's tiles into its part of the `scratch` space. With
    /// `take_moments`, returns each lane's density and its flux along each axis.
    pub fn gather_rows(
        &self,
        column: &mut TileColumn,
        species: usize,
        scratch: &mut [Block],
        take_moments: bool,
    ) -> Option<[Lanes; 1 + MAX_VELOCITIES]> {
        let gathered = &self.gathered[species];
        let kernels = &self.kernels.blocks;
        let mut moments = take_moments.then(<[Lanes; 1 + MAX_VELOCITIES]>::default);

        for (strips, row) in self.stretches(species, 0..gathered.rows) {
            let blocks = gathered.blocks(scratch, row);
            if let Some(moments) = &mut moments {
                let parts =
                    kernels.gather_with_moments(column, strips, blocks, &self.weights, &self.further_weights);
                moments
                    .iter_mut()
                    .zip(&parts)
                    .for_each(|(sums, part)| part.add_to(self.layout.precision, sums));
            } else {
                kernels.gather(column, strips, blocks);
            }
        }
        moments
    }

    /// Transposes some `rows` of a species, here meaning lines along its last axis of velocity, from `scratch` back into a bundle's tiles.
    pub fn scatter_rows(
        &self,
        scratch: &mut [Block],
        species: usize,
        rows: Range<usize>,
        column: &mut TileColumn,
    ) {
        for (strips, row) in self.stretches(species, rows) {
            self.kernels.blocks.scatter(self.gathered[species].blocks(scratch, row), column, strips);
        }
    }

    /// Cuts `rows`, a range of lines along the last axis of velocity, into runs with no gap in scratch space. Gives each run's strips and first line.
    fn stretches(&self, species: usize, rows: Range<usize>) -> impl Iterator<Item = (Range<usize>, usize)> {
        let gathered = &self.gathered[species];
        let first = self.layout.species[species].start;
        let each = if gathered.pitch == gathered.columns { rows.len() } else { 1 };
        let strip = move |row: usize| first + (row * gathered.columns).div_ceil(self.layout.lanes);
        rows.step_by(each).map(move |row| (strip(row)..strip(row + each), row))
    }

    /// Runs a `task` on each bundle of nodes. The task gets the bundle's number, its column of tiles in each of the `arrays`,
    /// and its part of `at_nodes`, which has equally many items for every node of space.
    pub fn for_each_bundle<T: Send, const K: usize>(
        &self,
        arrays: [&mut [Block]; K],
        at_nodes: &mut [T],
        task: ColumnTask<T, K>,
    ) {
        let Layout { lanes, strip_step, .. } = self.layout;
        let size = lanes * (at_nodes.len() / self.space.nodes());
        self.workers.columns(arrays, (lanes, strip_step), at_nodes, size, task);
    }
}
