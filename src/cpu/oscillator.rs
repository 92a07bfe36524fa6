//! Advances the field during a kick without a magnetic field. The axes are then independent.

use crate::grid::Species;

/// The plasma oscillation at one node. During a kick the density is fixed, so F' = -J and J' = ω² F, where F is E plus the external field.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Oscillator {
    pub force: f64,
    /// The current density J of all species together, less the current J₀ of the background and of any antenna.
    pub current: f64,
    pub frequency_squared: f64,
}

/// The integrals over a kick of J₀ - J (`change`) and of the force (`impulse`). Under Ampère's law, `change` is the change of E.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Integrals<T> {
    pub change: T,
    pub impulse: T,
}

impl Oscillator {
    /// Sums the current J and the squared plasma frequency ω² over the species, from the density and the flux of each.
    pub fn new(
        force: f64,
        background_current: f64,
        species: &[Species],
        moments: impl Iterator<Item = [f64; 2]>,
    ) -> Self {
        let mut oscillator = Self { force, current: -background_current, frequency_squared: 0.0 };
        for (species, [density, flux]) in species.iter().zip(moments) {
            oscillator.current += species.charge * flux;
            oscillator.frequency_squared += species.charge * species.charge_over_mass() * density;
        }
        oscillator
    }

    pub fn stiffness(&self, half: f64) -> f64 {
        1.0 + half * half * self.frequency_squared
    }

    /// The change of E over the first half of an implicit midpoint step. `half` is dt/2.
    pub fn midpoint_change(&self, half: f64) -> f64 {
        -half * (self.current + half * self.frequency_squared * self.force) / self.stiffness(half)
    }

    /// The time integrals of the current and of the force over a kick in which the force is held fixed, as with Poisson's equation.
    pub fn under_fixed_force(&self, dt: f64) -> Integrals<f64> {
        let mean_current = self.current + 0.5 * dt * self.frequency_squared * self.force;
        Integrals { change: -dt * mean_current, impulse: dt * self.force }
    }

    pub fn exact(&self, dt: f64) -> Integrals<f64> {
        // The plasma oscillation needs S = sin(√z)/√z and C = (1 - cos √z)/z. Both are entire in z = (ω dt)², so their series serve
        // ω² ≤ 0 too. Quarter z until the series is short, then undo that with the double-angle formulas.
        let z = self.frequency_squared * dt * dt;
        let mut small = z;
        let mut doublings = 0;
        while small.abs() > 0.25 && doublings < 60 {
            small *= 0.25;
            doublings += 1;
        }
        let mut s = 1.0;
        let mut c = 1.0;
        for term in (1..=7).rev().map(f64::from) {
            s = 1.0 - s * small * (1.0 / ((2.0 * term) * (2.0 * term + 1.0)));
            c = 1.0 - c * small * (1.0 / ((2.0 * term + 1.0) * (2.0 * term + 2.0)));
        }
        c *= 0.5;
        for _ in 0..doublings {
            (s, c) = (s * (1.0 - small * c), 0.5 * s * s);
            small *= 4.0;
        }
        Integrals {
            change: -self.current * dt * s - self.force * z * c,
            impulse: dt * (self.force * s - self.current * dt * c),
        }
    }
}
