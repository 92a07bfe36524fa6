//! Advances the field and finds each species' velocity map during a kick in a magnetic field, at one node.
//!
//! With B frozen, the force F and each species' flux p and displacement in velocity w obey
//!
//! ```text
//! F' = J₀ - Σ q p,    p' = (q/m) (n F + p × B),    w' = (q/m) (F + w × B)
//! ```
//!
//! The force is E plus the drive. A component of E that Gauss's law gives is held fixed during the kick.

use super::Integrals;
use crate::grid::Species;
use crate::scheme::{MOST_SUB_STEPS, Matrix, Rotation, Shear, Vector, VelocityMap, inverse};

/// The number of terms of the Taylor series in time for a magnetised kick. A sub-step spans at most a radian, so this many reach rounding.
const TERMS: u32 = 18;

/// One species at one node of space, during a kick.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Fluid {
    pub density: f64,
    pub flux: Vector,
    /// The affine map that the kick applies to the species' velocities at this node of space.
    pub map: VelocityMap,
    displacement: Vector,
    /// The changes of a species' particle flux and of its shift in velocity during a sub-step, from the Taylor terms summed so far.
    changes: [Vector; 2],
}

pub(super) struct Gyration<'a> {
    pub species: &'a [Species],
    pub fluids: &'a mut [Fluid],
    pub shears: &'a [Shear],
    pub rotation: Rotation,
    pub force: Vector,
    pub magnetic: Vector,
    pub background_current: Vector,
    /// Along each axis: 1 if the current changes the force by Ampère's law, and 0 if the force is held fixed.
    pub coupling: Vector,
}

/// The `magnetic` field, or zero for a species that is not magnetised.
fn felt(species: &Species, magnetic: Vector) -> Vector {
    if species.is_magnetised { magnetic } else { Vector::zeros() }
}

impl Gyration<'_> {
    /// Integrates a magnetised kick to rounding by a Taylor series, in sub-steps of a radian. Returns nothing if it needs too many sub-steps.
    pub fn exact(mut self, dt: f64) -> Option<Integrals<Vector>> {
        let strength = self.magnetic.norm();
        let mut plasma = 0.0;
        let mut gyration = 0.0_f64;
        for (species, fluid) in self.species.iter().zip(&mut *self.fluids) {
            plasma +=
                self.coupling.max() * (species.charge * species.charge_over_mass() * fluid.density).abs();
            gyration = gyration.max(species.gyration_rate() * strength);
            *fluid = Fluid { density: fluid.density, flux: fluid.flux, ..Fluid::default() };
        }
        let radians = ((plasma.sqrt() + gyration) * dt.abs()) as usize;
        if radians >= MOST_SUB_STEPS {
            return None;
        }
        let mut integrals = Integrals::default();
        for _ in 0..=radians {
            let more = self.sub_step(dt / (radians + 1) as f64);
            self.force += self.coupling.component_mul(&more.change);
            integrals.change += more.change;
            integrals.impulse += more.impulse;
        }
        for (species, fluid) in self.species.iter().zip(self.fluids) {
            let tangent = (-0.5 * species.charge_over_mass() * strength * dt).tan();
            let gibbs = tangent * (felt(species, self.magnetic) / strength.max(f64::MIN_POSITIVE));
            fluid.map = VelocityMap::turning(self.shears, self.rotation, gibbs, fluid.displacement);
        }
        Some(integrals)
    }

    /// Advances each species' particle flux and its shift in velocity by `dt`, summing their Taylor series in time by Horner's rule.
    fn sub_step(&mut self, dt: f64) -> Integrals<Vector> {
        let mut integrals = Integrals::default();
        for term in (1..=TERMS).rev() {
            let length = dt / f64::from(term);
            let force = self.force + self.coupling.component_mul(&integrals.change);
            let mut current = self.background_current;
            for (species, fluid) in self.species.iter().zip(&mut *self.fluids) {
                let flux = fluid.flux + fluid.changes[0];
                let displacement = fluid.displacement + fluid.changes[1];
                let rate = length * species.charge_over_mass();
                let magnetic = felt(species, self.magnetic);
                current -= species.charge * flux;
                fluid.changes = [
                    rate * (fluid.density * force + flux.cross(&magnetic)),
                    rate * (force + displacement.cross(&magnetic)),
                ];
            }
            integrals = Integrals { change: length * current, impulse: length * force };
        }
        for fluid in &mut *self.fluids {
            let [flux, displacement] = std::mem::take(&mut fluid.changes);
            fluid.flux += flux;
            fluid.displacement += displacement;
        }
        integrals
    }

    /// Integrates the kick by the implicit midpoint rule.
    pub fn midpoint(self, dt: f64) -> Integrals<Vector> {
        let half = 0.5 * dt;
        let magnetic = self.magnetic;
        let lag = |species: &Species| {
            inverse(
                Matrix::identity()
                    + half * species.charge_over_mass() * felt(species, magnetic).cross_matrix(),
            )
        };
        // The net current in Ampère's law (background less plasma), averaged over the kick, is linear in the force F: it is `current` - `response` F.
        let mut current = self.background_current;
        let mut response = Matrix::zeros();
        for (species, fluid) in self.species.iter().zip(&*self.fluids) {
            let lagging = species.charge * lag(species);
            current -= lagging * fluid.flux;
            response += half * species.charge_over_mass() * fluid.density * lagging;
        }
        let coupling = Matrix::from_diagonal(&(half * self.coupling));
        let current = inverse(Matrix::identity() + response * coupling) * (current - response * self.force);
        let impulse = dt * (self.force + coupling * current);
        for (species, fluid) in self.species.iter().zip(self.fluids) {
            let gibbs = -half * species.charge_over_mass() * felt(species, magnetic);
            fluid.map = VelocityMap::turning(
                self.shears,
                self.rotation,
                gibbs,
                species.charge_over_mass() * lag(species) * impulse,
            );
        }
        Integrals { change: dt * current, impulse }
    }
}
