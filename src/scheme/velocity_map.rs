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
pub(crate) const TURNS: usize = 4;

/// One shear of a kick. A [`VelocityMap`] gives the distance by which it moves each line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shear {
    pub axis: usize,
    /// If the shear is part of the rotation, the index of its slopes in a [`VelocityMap`].
    pub turn: Option<usize>,
    /// Whether the shear also displaces velocities along its axis, as E does.
    pub pushes: bool,
    /// Whether the shear is an exact shift, and not an implicit sweep.
    pub exact: bool,
}

/// The axes of a rotation's shears. The first shear is along the `outer` axis, and the second along the `inner` axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rotation {
    pub outer: usize,
    pub inner: usize,
    pub third: usize,
    /// Whether B always lies along the `third` axis. The rotation then takes three shears, and otherwise five.
    pub is_about_the_third: bool,
}

impl Rotation {
    pub fn new(physics: &Physics) -> Self {
        let [outer, inner, third] = match physics.field_axis {
            Some(1) => [2, 0, 1],
            Some(2) => [1, 0, 2],
            // With B along x or in any direction, only the middle shear runs across the planes in which f is contiguous.
            _ => [2, 1, 0],
        };
        Self { outer, inner, third, is_about_the_third: physics.field_axis.is_some() }
    }

    /// Whether the outer, the inner and the third axis are a right-handed set.
    pub fn is_right_handed(self) -> bool {
        self.inner == (self.outer + 1) % 3
    }
}

/// The shears of every kick of a run. The last shear is along the last axis of velocity.
///
/// Implicit sweeps only displace, and exact shifts rotate. A sweep's error grows with distance, so sweeps would tear a gyrating f apart.
pub(crate) fn shears(scheme: Scheme, physics: &Physics) -> Vec<Shear> {
    let exact = scheme.is_exact_shift();
    let axes = physics.dimensions.velocity;
    let push = |axis| Shear { axis, turn: None, pushes: true, exact };
    if !physics.magnetised {
        return (0..axes).map(push).collect();
    }
    let rotation = Rotation::new(physics);
    let middle = if rotation.is_about_the_third { 1 } else { 2 };
    let mut list = Vec::new();
    // Go in to the middle shear and out again, so that the kick is symmetric in time.
    for (place, index) in (0..=middle).chain((0..middle).rev()).enumerate() {
        let axis = [rotation.outer, rotation.inner, rotation.third][index];
        // On the way out, the outer shear reuses its slopes, and an inner shear has slopes of its own.
        let turn = Shear { axis, turn: Some(if index == 0 { 0 } else { place }), pushes: exact, exact: true };
        list.extend(match (exact, place < middle) {
            (true, _) => vec![turn],
            (false, true) => vec![push(axis), turn],
            (false, false) => vec![turn, push(axis)],
        });
    }
    // A displacement along B commutes with the rotation.
    if rotation.is_about_the_third && axes == 3 {
        list.insert(if rotation.third == 2 { list.len() } else { 0 }, push(rotation.third));
    }
    list
}

/// The distances of the shears, for one species at one node. `shaders/lib/velocity_map.wgsl` does the same on a GPU.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct VelocityMap {
    /// The displacement that each shear with [`Shear::pushes`] adds along its axis.
    offsets: Vector,
    /// Each shear of the rotation adds these multiples of the other velocities to the velocity along its axis.
    slopes: [Vector; TURNS],
}

impl VelocityMap {
    /// Sets the map along one axis, for a kick without a magnetic field.
    pub fn displace(&mut self, axis: usize, displacement: f64) {
        self.offsets[axis] = displacement;
    }

    /// The map that turns velocities by θ about an axis n, where `gibbs` is tan(θ/2) n, and then displaces them.
    pub fn turning(shears: &[Shear], rotation: Rotation, gibbs: Vector, displacement: Vector) -> Self {
        let Rotation { outer, inner, third, .. } = rotation;
        let sign = if rotation.is_right_handed() { 1.0 } else { -1.0 };
        let [a, b, c] = [outer, inner, third].map(|axis| sign * gibbs[axis]);
        let in_plane = 1.0 + c * c;
        let whole = in_plane + a * a + b * b;
        let mut map = Self::default();
        map.slopes[0][inner] = -c;
        map.slopes[0][third] = b;
        if rotation.is_about_the_third {
            map.slopes[1][outer] = 2.0 * c / in_plane;
        } else {
            for (turn, twist) in [(1, b * c), (3, -b * c)] {
                map.slopes[turn][outer] = c / in_plane;
                map.slopes[turn][third] = -(a + twist) / in_plane;
            }
            map.slopes[2][outer] = -2.0 * b / whole;
            map.slopes[2][inner] = 2.0 * a * in_plane / whole;
        }
        // Later shears transform each displacement. Column a of the matrix is what becomes of a unit offset along axis a. An axis that the
        // run lacks gets a 1 on the diagonal, which keeps the matrix invertible.
        let mut outcomes = Matrix::from_diagonal(&Vector::from_fn(|axis, _| {
            f64::from(shears.iter().all(|shear| shear.axis != axis))
        }));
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

/// The inverse of a matrix. A singular matrix comes only from a state that is not finite, and gives NaN, which ends the run.
pub(crate) fn inverse(matrix: Matrix) -> Matrix {
    matrix.try_inverse().unwrap_or(Matrix::repeat(f64::NAN))
}
