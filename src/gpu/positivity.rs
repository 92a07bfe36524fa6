//! The dispatches of the limiters that keep f positive.

use super::Gpu;
use super::arguments::{self, Collision, Losses};
use super::kernel::Kernel;
use crate::scheme::Limit;

/// The number of cells along x in which one invocation keeps f positive. A stream cuts all of them at the same point, so the quadrature
/// weights of the two pieces are found only once.
const RUN: usize = 16;

impl Gpu {
    pub(super) fn limit(&mut self, limit: Limit) {
        match limit {
            Limit::Pieces(dt) => self.limit_cells(Some(dt)),
            Limit::Nodes => self.limit_cells(None),
            Limit::Velocities { species, excess, losses } => self.clip(species, excess, losses),
        }
    }

    /// Applies the positivity limiter to f in each cell of space: before a stream of length `dt`, or after a stream if there is no `dt`.
    fn limit_cells(&mut self, dt: Option<f64>) {
        let rate =
            |axis: usize| dt.zip(self.space.axes.get(axis)).map_or(0.0, |(dt, along)| dt / along.width());
        let limit = arguments::Limit { has_pieces: dt.is_some(), rates: [rate(0), rate(1)] };
        let lines = self.space.columns() * self.space.axes.get(1).map_or(1, |y| y.cells);
        for slab in self.slabs() {
            let runs = self.cells_of(slab).len().div_ceil(RUN);
            self.launch(Kernel::Limit, slab).with(limit).in_place().passes(2.0).on_segments(lines, RUN, runs);
        }
    }

    fn clip(&mut self, species: usize, excess: usize, losses: usize) {
        let collision = Collision { excess, ..Default::default() };
        for slab in self.slabs() {
            let launch = self.launch(Kernel::Clip, slab).with(collision).with(Losses { losses });
            launch.in_place().of_species(species).passes(7.0).on_nodes();
        }
    }
}
