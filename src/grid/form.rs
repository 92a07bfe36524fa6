//! What the host does differently for a state of values at nodes, and for a state of Legendre modes.

use super::basis::{Basis, CellMatrix, MAX_NODES};
use super::quadrature::Quadrature;
use super::space::{PhaseSpace, Species};
use crate::config::MAX_VELOCITIES;

/// The integrals over velocity of f, f v and f |v|², at each node of space in one cell.
pub(crate) type NodeMoments = [[f64; MAX_NODES]; 2 + MAX_VELOCITIES];

/// How the state holds f in a cell: as values at nodes, or as Legendre coefficients. An argument `rows` is always one cell block of the
/// state. Methods that take a position in a cell are for 1D1V.
pub(crate) trait Form: std::fmt::Debug + Sync {
    /// The number of rows that an x cell with `n` nodes has in the state.
    fn rows_per_cell(&self, n: usize) -> usize;

    /// The places, from -1 to 1, of a v cell's columns within that cell, and their quadrature weights, which sum to 2.
    fn column_rule<'a>(&self, basis: &'a Basis) -> (&'a [f64], &'a [f64]);

    /// The weight of each of an x cell's rows of the state in the L² scalar product of two distributions, up to a common factor.
    fn row_weights(&self, basis: &Basis) -> Vec<f64>;

    /// The points of a cell at which a function is sampled to put it on the grid.
    fn sampling_rule(&self, basis: &Basis) -> Quadrature;

    /// Projects `samples` of a species' f onto the basis, and writes the result into the species' columns of `rows`. The samples lie at the
    /// points of the quadrature `rule`, with all the velocities of one point in x together.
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

    /// Evaluates f at the place `xi` (-1 to 1) of the x cell in `rows`, and adds it to `line` as the basis coefficients of each v cell.
    fn add_line(&self, space: &PhaseSpace, species: &Species, rows: &[f64], xi: f64, line: &mut [f64]);

    /// The Legendre coefficients of f in one cell of phase space: `[a][b]` multiplies P_a(x) P_b(v).
    fn coefficients(&self, space: &PhaseSpace, species: &Species, rows: &[f64], v_cell: usize) -> CellMatrix;

    fn moments(&self, space: &PhaseSpace, species: &Species, rows: &[f64]) -> NodeMoments;

    /// The reflection v → -v reverses a species' columns of the state. This is the sign by which it also multiplies each row of an x cell.
    fn mirror_signs(&self, n: usize) -> Vec<f64>;
}
