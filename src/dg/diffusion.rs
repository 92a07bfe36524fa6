//! The cell matrices of Dougherty's operator, for a cell of unit width. `docs/method.md` derives them.

use std::array::from_fn;

use super::basis::product;
use super::{Basis, CellMatrix, MAX_NODES, Species};

/// With alternating traces: the slope takes the value of the cell below a face, and the flux the slope
/// of the cell above it.
#[derive(Debug, Clone)]
pub(crate) struct Diffusion {
    /// What a cell's own values take from it, but for the flux through its upper face.
    pub inside: CellMatrix,
    /// What a unit trace of the cell below gives it.
    pub from_below: [f64; MAX_NODES],
}

impl Diffusion {
    pub fn new(basis: &Basis) -> Self {
        let [left_lift, left] = basis.at_left();
        let slope = from_fn(|q| from_fn(|m| basis.lift[q] * basis.right[m] - basis.weak[q][m]));
        let divergence = from_fn(|q| from_fn(|m| 4.0 * (basis.weak[q][m] + left_lift[q] * left[m])));
        Self {
            inside: product(&divergence, &slope),
            from_below: divergence
                .map(|row| row.iter().zip(left_lift).map(|(entry, lift)| entry * lift).sum()),
        }
    }
}

/// The variance of the narrowest Maxwellian that collisions work with, in cells of a species' last axis. Its spread is the mean distance
/// of two nodes, and the grid cannot hold a narrower one.
pub(crate) fn least_variance(basis: &Basis, species: &Species) -> f64 {
    let widest = species.axes.iter().fold(0.0, |widest, axis| axis.width().max(widest));
    (widest / species.last_axis().width() / basis.n as f64).powi(2)
}
