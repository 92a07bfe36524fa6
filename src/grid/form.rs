//! The two ways in which a cell holds its polynomial, as the host sees them.

use super::basis::{Basis, CellMatrix, MAX_NODES};
use super::quadrature::Quadrature;
use super::space::{PhaseSpace, Species};
use crate::config::MAX_VELOCITIES;

/// Each of the [`super::bulk::Moments`], at each node of a cell block.
pub(crate) type NodeMoments = [[f64; MAX_NODES]; 2 + MAX_VELOCITIES];

/// `rows` are always one cell block. All that takes a place in a cell is for 1D1V.
pub(crate) trait Form: std::fmt::Debug + Sync {
    /// The rows of the state that an x cell with `n` nodes has.
    fn rows_per_cell(&self, n: usize) -> usize;

    /// Where the columns of a v cell lie in it, from -1 to 1.
    fn column_places<'a>(&self, basis: &'a Basis) -> &'a [f64];

    /// The weights of those columns in the cell's mean.
    fn column_weights(&self, basis: &Basis) -> Vec<f64>;

    /// The weight of each row in an L² product, up to a factor.
    fn row_weights(&self, basis: &Basis) -> Vec<f64>;

    /// The points of a cell at which a function is sampled to put it on the grid.
    fn sampling_rule(&self, basis: &Basis) -> Quadrature;

    /// Writes a species' columns of `rows` from samples at those points, a line for each in x.
    fn project(
        &self,
        space: &PhaseSpace,
        species: &Species,
        rule: &Quadrature,
        samples: &[f64],
        rows: &mut [f64],
    );

    /// The basis functions along one axis, at a place in a cell.
    fn basis_at(&self, basis: &Basis, xi: f64) -> [f64; MAX_NODES];

    /// Adds f at a place in the x cell to `line`, as the coefficients of those functions in each v cell.
    fn add_line(&self, space: &PhaseSpace, species: &Species, rows: &[f64], xi: f64, line: &mut [f64]);

    /// The coefficients `[a][b]` of P_a(x) P_b(v) in one cell.
    fn coefficients(&self, space: &PhaseSpace, species: &Species, rows: &[f64], v_cell: usize) -> CellMatrix;

    fn moments(&self, space: &PhaseSpace, species: &Species, rows: &[f64]) -> NodeMoments;

    /// What each row is multiplied by when v is mirrored, besides being read backward.
    fn mirror_signs(&self, n: usize) -> Vec<f64>;
}
