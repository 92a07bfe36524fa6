//! The field half of a kick with two axes of velocity, at one node. Vectors are complex numbers.
//!
//! With Bz frozen, the force F and each species' flux p and displacement in velocity w obey
//!
//! ```text
//! F' = J₀ - Σ q p,    p' = (q/m) n F - iΩ p,    w' = (q/m) F - iΩ w
//! ```
//!
//! and every velocity goes to exp(-iΩt) v + w. With Poisson's equation F stands still.

use crate::dg::{Complex, Species};
use crate::scheme::{MOST_SUB_STEPS, Shear};

/// The terms of the series that is summed in a sub-step, which turns by at most a radian.
const TERMS: u32 = 18;

/// One species at the node.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fluid {
    pub density: f64,
    /// The flux, and the displacement.
    pub state: [Complex; 2],
    /// What the series has of their changes.
    change: [Complex; 2],
    /// tan(θ/2), where velocities turn by θ.
    half_turn: f64,
}

/// The slope and the offset of the shears along vx, and of those along vy.
#[derive(Debug, Clone, Copy)]
pub(super) struct Distances([[f64; 2]; 2]);

impl Distances {
    pub fn of(&self, shear: Shear) -> [f64; 2] {
        let [slope, offset] = self.0[shear.axis];
        [f64::from(shear.turns) * slope, f64::from(shear.pushes) * offset]
    }
}

impl Fluid {
    /// The distances of the shears that make up the kick, of which `along_vy` push along vy.
    pub fn distances(&self, along_vy: usize) -> Distances {
        let tangent = self.half_turn;
        let w = self.state[1];
        let slope = -2.0 * tangent / (1.0 + tangent * tangent);
        let offset = (w.im - tangent * w.re) / along_vy as f64;
        Distances([[slope, w.re - slope * offset], [tangent, offset]])
    }
}

pub(super) struct Node<'a> {
    pub species: &'a [Species],
    pub fluids: &'a mut [Fluid],
    pub force: Complex,
    pub magnetic: f64,
    pub background_current: Complex,
    /// 1, or 0 with Poisson's equation.
    pub coupling: f64,
}

/// The integrals over a kick of J₀ - J, and of the force.
pub(super) type Integrals = [Complex; 2];

impl Node<'_> {
    /// By Taylor's series. There is no answer if the kick is too long for it.
    pub fn exact(mut self, dt: f64) -> Option<Integrals> {
        let mut plasma = 0.0;
        let mut gyration = 0.0_f64;
        for (species, fluid) in self.species.iter().zip(&mut *self.fluids) {
            let frequency = species.charge_over_mass() * self.magnetic;
            plasma += self.coupling * (species.charge * species.charge_over_mass() * fluid.density).abs();
            gyration = gyration.max(frequency.abs());
            fluid.half_turn = (-0.5 * frequency * dt).tan();
        }
        let sub_steps = ((plasma.sqrt() + gyration) * dt.abs()) as usize;
        let mut integrals = Integrals::default();
        for _ in 0..=Some(sub_steps).filter(|&count| count < MOST_SUB_STEPS)? {
            let [current, impulse] = self.sub_step(dt / (sub_steps + 1) as f64);
            self.force += self.coupling * current;
            integrals = [integrals[0] + current, integrals[1] + impulse];
        }
        Some(integrals)
    }

    /// Horner's rule, on the changes.
    fn sub_step(&mut self, dt: f64) -> Integrals {
        let mut integrals = Integrals::default();
        for term in (1..=TERMS).rev() {
            let length = dt / f64::from(term);
            let force = self.force + self.coupling * integrals[0];
            let mut current = self.background_current;
            for (species, fluid) in self.species.iter().zip(&mut *self.fluids) {
                let [flux, moved] = [0, 1].map(|index| fluid.state[index] + fluid.change[index]);
                let turn = Complex::new(0.0, -self.magnetic);
                let rate = length * species.charge_over_mass();
                current -= species.charge * flux;
                fluid.change = [rate * (fluid.density * force + turn * flux), rate * (force + turn * moved)];
            }
            integrals = [length * current, length * force];
        }
        for Fluid { state, change, .. } in &mut *self.fluids {
            state.iter_mut().zip(std::mem::take(change)).for_each(|(value, change)| *value += change);
        }
        integrals
    }

    /// By the implicit midpoint rule.
    pub fn midpoint(self, dt: f64) -> Integrals {
        let half = 0.5 * dt;
        let lag =
            |species: &Species| Complex::new(1.0, half * species.charge_over_mass() * self.magnetic).inv();
        // The mean current is `current` less `response` times the mean force.
        let mut current = self.background_current;
        let mut response = Complex::ZERO;
        for (species, fluid) in self.species.iter().zip(&*self.fluids) {
            current -= species.charge * lag(species) * fluid.state[0];
            response += species.charge * lag(species) * half * species.charge_over_mass() * fluid.density;
        }
        let current = (current - response * self.force) / (1.0 + self.coupling * half * response);
        let impulse = dt * (self.force + self.coupling * half * current);
        for (species, fluid) in self.species.iter().zip(&mut *self.fluids) {
            fluid.state[1] = species.charge_over_mass() * lag(species) * impulse;
            fluid.half_turn = -half * species.charge_over_mass() * self.magnetic;
        }
        [dt * current, impulse]
    }
}
