//! The reductions that a device returns for a row of diagnostics.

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
    Work,
    Unsolved,
    /// The first of the cosine and sine parts of the Fourier modes.
    Fourier,
}

/// Places within a species' block. Those before `MassLost` are first summed over v at each x node.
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
    MassLost,
    EnergyLost,
}

impl SpeciesTotal {
    /// Those that need each value of f on its own.
    pub const POINTWISE: usize = Self::HighestInX as usize;
    pub const OVER_V: usize = Self::MassLost as usize;
    pub const COUNT: usize = Self::EnergyLost as usize + 1;
}

#[derive(Debug, Clone)]
pub(crate) struct Totals(pub Vec<f64>);

impl Totals {
    pub const FIRST_SPECIES: usize = Total::Fourier as usize + 2 * FOURIER_MODES;

    pub const fn count(species: usize) -> usize {
        Self::FIRST_SPECIES + species * SpeciesTotal::COUNT
    }

    pub fn get(&self, total: Total) -> f64 {
        self.0[total as usize]
    }

    pub fn of(&self, species: usize, total: SpeciesTotal) -> f64 {
        self.0[Self::count(species) + total as usize]
    }

    /// The amplitude and the phase of ∫E exp(-iκnx) dx / L, for n = `index` + 1.
    pub fn fourier(&self, index: usize) -> (f64, f64) {
        let parts = &self.0[Total::Fourier as usize + 2 * index..];
        (parts[0].hypot(parts[1]), (-parts[1]).atan2(parts[0]))
    }
}
