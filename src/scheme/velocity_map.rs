//! What a kick does to velocities. `docs/method.md` derives it.
//!
//! At each node of space, a kick turns all of a species' velocities about B and displaces them: v → R v + w. That map is
//! made of *shears*. A shear moves every line along one axis, each by its own distance, which is all that a kernel can do.
//! In 1D1V the map is one shear, by w.

use nalgebra::{SMatrix, SVector};

use super::Physics;
use crate::config::{MAX_VELOCITIES, Scheme};

pub(crate) type Vector = SVector<f64, MAX_VELOCITIES>;
pub(crate) type Matrix = SMatrix<f64, MAX_VELOCITIES, MAX_VELOCITIES>;

/// How many different shears a rotation is made of.
pub(crate) const TURNS: usize = 2;

/// One shear of a kick. Its distances are those of a [`VelocityMap`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shear {
    pub axis: usize,
    /// If it has a part in the rotation, the index of its slopes.
    pub turn: Option<usize>,
    /// Whether it adds the offset of its axis.
    pub pushes: bool,
    /// Whether it is an exact shift, and not a sweep.
    pub exact: bool,
}

/// The shears of every kick of a run. The last is along the last axis.
///
/// Sweeps only push. Their error grows with the distance moved, so they would tear a gyrating f apart.
pub(crate) fn shears(scheme: Scheme, physics: &Physics) -> Vec<Shear> {
    let exact = scheme.is_exact_shift();
    let push = |axis| Shear { axis, turn: None, pushes: true, exact };
    // A rotation about z is a shear along vy, one along vx, and the first one again.
    let outer = Shear { axis: 1, turn: Some(0), pushes: exact, exact: true };
    let inner = Shear { axis: 0, turn: Some(1), ..outer };
    match (physics.magnetised, exact) {
        (false, _) => (0..physics.dimensions.velocity).map(push).collect(),
        (true, true) => vec![outer, inner, outer],
        (true, false) => vec![push(outer.axis), outer, inner, push(inner.axis), outer, push(outer.axis)],
    }
}

/// The distances of the shears, for one species at one node. `shaders/lib/velocity_map.wgsl` is its twin.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct VelocityMap {
    /// What each push along an axis adds.
    offsets: Vector,
    /// Each turn adds these multiples of the other velocities.
    slopes: [Vector; TURNS],
}

impl VelocityMap {
    /// Sets the map along one axis, for a kick without a magnetic field.
    pub fn displace(&mut self, axis: usize, displacement: f64) {
        self.offsets[axis] = displacement;
    }

    /// The map that turns velocities by θ about z, where `tangent` is tan(θ/2), and then displaces them.
    pub fn turning(shears: &[Shear], tangent: f64, displacement: Vector) -> Self {
        let mut map = Self::default();
        map.slopes[0][0] = tangent;
        map.slopes[1][1] = -2.0 * tangent / (1.0 + tangent * tangent);
        // Later shears carry each push along. Column a is what becomes of a unit offset along axis a.
        let mut outcomes = Matrix::zeros();
        for &shear in shears {
            let carried = map.slopes(shear).transpose() * outcomes;
            outcomes.row_mut(shear.axis).zip_apply(&carried, |outcome, more| *outcome += more);
            outcomes[(shear.axis, shear.axis)] += f64::from(shear.pushes);
        }
        map.offsets = inverse(outcomes) * displacement;
        map
    }

    /// A shear moves the line through v by `slopes`·v + `offset`.
    pub fn slopes(&self, shear: Shear) -> Vector {
        shear.turn.map_or(Vector::zeros(), |turn| self.slopes[turn])
    }

    pub fn offset(&self, shear: Shear) -> f64 {
        if shear.pushes { self.offsets[shear.axis] } else { 0.0 }
    }
}

/// A singular matrix comes only from a state that is not finite, and gives NaN, which ends the run.
pub(crate) fn inverse(matrix: Matrix) -> Matrix {
    matrix.try_inverse().unwrap_or(Matrix::repeat(f64::NAN))
}
