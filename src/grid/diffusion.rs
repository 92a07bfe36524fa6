//! The DG matrices and finite differences of Dougherty's collision operator, for a velocity cell of unit width. `docs/method.md` derives them.

use std::array::from_fn;

use super::basis::{Basis, CellMatrix, MAX_NODES, product};
use super::interpolation::Interpolation;
use super::space::Species;

/// The DG matrices of -∂²/∂v² with alternating fluxes: at a face, f comes from the cell below, and its slope from the cell above.
#[derive(Debug, Clone)]
pub(crate) struct Diffusion {
    /// The block of the DG matrix of -∂²/∂v² that couples a cell's nodes to each other, without the flux through the cell's upper face.
    pub inside: CellMatrix,
    /// The DG term of ∂²f/∂v² at each node of a cell, per unit of the value that the cell below has at their common face.
    pub from_below: [f64; MAX_NODES],
}

impl Diffusion {
    pub fn new(basis: &Basis) -> Self {
        // The Lagrange polynomials at the cell's lower face, ξ = -1, with and without division by the quadrature weights. They mirror those at ξ = 1.
        let [mut left_lift, mut left] = [basis.lift, basis.right];
        left_lift[..basis.n].reverse();
        left[..basis.n].reverse();
        let slope = from_fn(|q| from_fn(|m| basis.lift[q] * basis.right[m] - basis.weak[q][m]));
        let divergence = from_fn(|q| from_fn(|m| 4.0 * (basis.weak[q][m] + left_lift[q] * left[m])));
        Self {
            inside: product(&divergence, &slope),
            from_below: divergence
                .map(|row| row.iter().zip(left_lift).map(|(entry, lift)| entry * lift).sum()),
        }
    }
}

/// On equally spaced points, the collisional flux at a face between velocity cells takes this many points on each side, and so is of eighth order.
pub(crate) const FACE_REACH: usize = 4;

/// The weights that give f and ∂f/∂v at a face from the equally spaced points around it, in ascending order. The differences of those two from face
/// to face are the central differences for the first and the second derivative of f.
#[derive(Debug, Clone)]
pub(crate) struct FaceStencil {
    pub value: [f64; 2 * FACE_REACH],
    pub slope: [f64; 2 * FACE_REACH],
}

impl FaceStencil {
    pub fn new() -> Self {
        let points = Interpolation { width: 2 * FACE_REACH };
        let at_face = |central: Vec<f64>, sign_below: f64| {
            from_fn(|point| match point.checked_sub(FACE_REACH) {
                Some(above) => central[above..].iter().sum(),
                None => sign_below * central[FACE_REACH - 1 - point..].iter().sum::<f64>(),
            })
        };
        Self { value: at_face(points.slope(), 1.0), slope: at_face(points.curvature(), -1.0) }
    }
}

/// The variance of the narrowest Maxwellian that collisions work with, in cells of a species' last axis. Its thermal speed is
/// the mean distance between nodes on the coarsest axis, and the grid cannot hold a narrower Maxwellian.
pub(crate) fn least_variance(basis: &Basis, species: &Species) -> f64 {
    let widest = species.axes.iter().fold(0.0, |widest, axis| axis.width().max(widest));
    (widest / species.last_axis().width() / basis.n as f64).powi(2)
}
