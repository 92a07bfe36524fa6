//! What the host does differently for a state of values at nodes, and for a state of Legendre modes.

use super::basis::{Basis, CellMatrix, MAX_NODES};
use super::quadrature::Quadrature;
use super::space::{PhaseSpace, Species};
use crate::config::MAX_VELOCITIES;

/// Each of the [`super::bulk::Moments`], at each node of a cell block.
pub(crate) type NodeMoments = [[f64; MAX_NODES]; 2 + MAX_VELOCITIES];

/// How the state holds a cell's polynomial. `rows` are always one cell block. Methods that take a place in a cell are for 1D1V.
pub(crate) trait Form: std::fmt::Debug + Sync {
    /// The number of rows that an x cell with `n` nodes has in the state.
    fn rows_per_cell(&self, n: usize) -> usize;

    /// The places, from -1 to 1, of a v cell's columns within that cell, and their quadrature weights, which sum to 2.
    fn column_rule<'a>(&self, basis: &'a Basis) -> (&'a [f64], &'a [f64]);

    /// The weight of each row in an L² product, up to a factor.
    fn row_weights(&self, basis: &Basis) -> Vec<f64>;

    /// The points of a cell at which a function is sampled to put it on the grid.
    fn sampling_rule(&self, basis: &Basis) -> Quadrature;

    /// Writes a species' columns of `rows` from `samples` of f at the points of the sampling `rule`, with a line for each point in x.
    fn project(
        &self,
        space: &PhaseSpace,
        species: &Species,
        rule: &Quadrature,
        samples: &[f64],
        rows: &mut [f64],
    );

    /// The value of each basis function along one axis, at the place `xi` of a cell.
    fn basis_at(&self, basis: &Basis, xi: f64) -> [f64; MAX_NODES];

    /// Adds f at the place `xi` of the x cell to `line`, as the coefficients of the basis functions in each v cell.
    fn add_line(&self, space: &PhaseSpace, species: &Species, rows: &[f64], xi: f64, line: &mut [f64]);

    /// The coefficients `[a][b]` of P_a(x) P_b(v) in one cell.
    fn coefficients(&self, space: &PhaseSpace, species: &Species, rows: &[f64], v_cell: usize) -> CellMatrix;

    fn moments(&self, space: &PhaseSpace, species: &Species, rows: &[f64]) -> NodeMoments;

    /// The sign that each row of a cell takes when v is mirrored, besides being read backward.
    fn mirror_signs(&self, n: usize) -> Vec<f64>;
}
