//! The reductions that a device returns for a row of diagnostics.

use super::{Model, Role};
use crate::dg::FOURIER_MODES;

/// Places of the totals over x. `shaders/totals.wgsl` uses the same numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Total {
    /// max |force|: computed only on its own.
    MaxForce,
    /// max |E|.
    MaxField,
    /// ∫E².
    FieldSquared,
    /// The integral of the squared residual of Gauss's law.
    GaussSquared,
    /// ∫ρ², with the background in ρ.
    ChargeSquared,
    /// ∫(J - J₀)².
    CurrentSquared,
    /// The first of the cosine and sine parts of the Fourier modes.
    Fourier,
}

/// Places within a species' block. Each is first summed over v at each x node.
#[derive(Debug, Clone, Copy)]
pub(crate) enum SpeciesTotal {
    /// ∫∫f.
    Number,
    /// ∫∫f v.
    Flux,
    /// ∫∫f v².
    Second,
    Enstrophy,
    Entropy,
    Minimum,
    /// The parts of the enstrophy in the highest Legendre mode along x, and along v.
    HighestInX,
    HighestInV,
}

impl SpeciesTotal {
    /// Those that need each value of f on its own.
    pub const POINTWISE: usize = Self::HighestInX as usize;
    pub const COUNT: usize = Self::HighestInV as usize + 1;
}

/// Each [`Total`], then a block for each species, then the integral of each entry of the ledger.
#[derive(Debug, Clone)]
pub(crate) struct Totals(pub Vec<f64>);

impl Totals {
    pub const FIRST_SPECIES: usize = Total::Fourier as usize + 2 * FOURIER_MODES;

    /// The place of a species' block. That of the one after the last is the ledger's.
    pub const fn block(species: usize) -> usize {
        Self::FIRST_SPECIES + species * SpeciesTotal::COUNT
    }

    pub fn count(model: &Model) -> usize {
        Self::block(model.space.species.len()) + model.ledger.stride()
    }

    pub fn get(&self, total: Total) -> f64 {
        self.0[total as usize]
    }

    pub fn of(&self, species: usize, total: SpeciesTotal) -> f64 {
        self.0[Self::block(species) + total as usize]
    }

    /// The sum of the ledger's entries with a role.
    pub fn booked(&self, model: &Model, role: Role) -> f64 {
        model.ledger.with_role(role).fold(0.0, |sum, (place, _)| sum + self.entry(model, place))
    }

    /// The integral of the ledger's entry at a place.
    pub fn entry(&self, model: &Model, place: usize) -> f64 {
        self.0[Self::block(model.space.species.len()) + place]
    }

    /// The amplitude and the phase of ∫E exp(-iκnx) dx / L, for n = `index` + 1.
    pub fn fourier(&self, index: usize) -> (f64, f64) {
        let parts = &self.0[Total::Fourier as usize + 2 * index..];
        (parts[0].hypot(parts[1]), (-parts[1]).atan2(parts[0]))
    }
}
