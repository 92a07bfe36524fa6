//! The cell matrices and the differences of Dougherty's operator, for a cell of unit width. `docs/method.md` derives them.

use std::array::from_fn;

use super::basis::{Basis, CellMatrix, MAX_NODES, product};
use super::interpolation::Interpolation;
use super::space::Species;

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

/// On equally spaced points, the flux at a face takes this many points on each side, and so is of eighth order.
pub(crate) const FACE_REACH: usize = 4;

/// The weights of those points, from the lowest up, that give a value and a slope at the face. Their differences from face to
/// face are the central differences for the first and the second derivative.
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

/// The variance of the narrowest Maxwellian that collisions work with, in cells of a species' last axis. Its spread is the mean distance
/// of two nodes, and the grid cannot hold a narrower one.
pub(crate) fn least_variance(basis: &Basis, species: &Species) -> f64 {
    let widest = species.axes.iter().fold(0.0, |widest, axis| axis.width().max(widest));
    (widest / species.last_axis().width() / basis.n as f64).powi(2)
}
