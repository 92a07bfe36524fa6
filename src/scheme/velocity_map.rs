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

/// The most shears with different slopes that a kick's rotation of velocities about B is made of.
pub(crate) const TURNS: usize = 4;

/// One shear of a kick: it moves each line of f along one axis of velocity by its own distance, which a [`VelocityMap`] gives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Shear {
    pub axis: usize,
    /// If the shear is part of the rotation about B, the index of its coefficients in a [`VelocityMap`]'s `slopes`.
    pub turn: Option<usize>,
    /// Whether the shear includes the uniform displacement of velocities along its axis that E causes.
    pub pushes: bool,
    /// Whether the shear is an exact shift, and not an implicit sweep.
    pub exact: bool,
}

/// The velocity axes of the shears that rotate f about B. The first and the last shear are along `outer`, and their neighbours along `inner`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Rotation {
    pub outer: usize,
    pub inner: usize,
    pub third: usize,
    /// Whether B always lies along the velocity axis `third`. A kick's rotation about B then takes three shears, and otherwise five.
    pub is_about_the_third: bool,
}

impl Rotation {
    pub fn new(physics: &Physics) -> Self {
        let [outer, inner, third] = match physics.field_axis {
            Some(1) => [2, 0, 1],
            Some(2) => [1, 0, 2],
            // With B along x or in no fixed direction, rotate velocities by shears along vz, vy, vx, vy and vz. Of these five, only the shear along
            // vx then runs across the vy-vz planes, in which f is contiguous in memory.
            _ => [2, 1, 0],
        };
        Self { outer, inner, third, is_about_the_third: physics.field_axis.is_some() }
    }

    /// Whether the velocity axes `outer`, `inner` and `third`, along which a rotation's shears run, are a right-handed set in that order.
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
    // List the rotation's shears as a palindrome of axes, such as vy, vx, vy, so that the kick is symmetric in time.
    for (place, index) in (0..=middle).chain((0..middle).rev()).enumerate() {
        let axis = [rotation.outer, rotation.inner, rotation.third][index];
        // Of the shears that rotate v about B, the last has the same coefficients as the first, so both use entry 0 of a `VelocityMap`'s `slopes`.
        let turn = Shear { axis, turn: Some(if index == 0 { 0 } else { place }), pushes: exact, exact: true };
        list.extend(match (exact, place < middle) {
            (true, _) => vec![turn],
            (false, true) => vec![push(axis), turn],
            (false, false) => vec![turn, push(axis)],
        });
    }
    // The acceleration by E along B commutes with the gyration about B, so one shear before or after the gyration applies it.
    if rotation.is_about_the_third && axes == 3 {
        list.insert(if rotation.third == 2 { list.len() } else { 0 }, push(rotation.third));
    }
    list
}

/// The distances by which a kick's shears move velocities, for one species at one node. `shaders/lib/velocity_map.wgsl` is the GPU's version.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct VelocityMap {
    /// For each axis of velocity, the constant Δv by which E moves f in each shear along that axis whose flag [`Shear::pushes`] is set.
    offsets: Vector,
    /// Each shear of the rotation about B adds these multiples of the other components of v to the component along its own axis.
    slopes: [Vector; TURNS],
}

impl VelocityMap {
    /// Sets the `displacement` of all velocities along one axis, which is all that a kick does without a magnetic field.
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
        // A constant offset that one shear of a kick adds to v is transformed by the later shears. Column a of this matrix is the kick's net change
        // of v for a unit offset along axis a. An axis that the run lacks gets a 1 on the diagonal, which keeps the matrix invertible.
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

    /// The coefficients s of a shear, which moves the line through the velocity v by s·v plus the shear's `offset`.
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
