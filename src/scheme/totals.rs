//! The reductions that a device returns for a row of diagnostics.

use super::{Model, Role};
use crate::dg::Direction;

/// Places of the totals over space. `shaders/totals.wgsl` uses the same numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Total {
    /// max |force|: computed only on its own.
    MaxForce,
    /// max |E|.
    MaxField,
    /// max |Bz|.
    MaxMagnetic,
    /// The integral of the squared residual of Gauss's law.
    GaussSquared,
    /// ∫ρ², with the background in ρ.
    ChargeSquared,
    /// ∫(J - J₀)², along x.
    CurrentSquared,
}

/// Places within a species' block. Each is first summed over velocity at each node of space.
#[derive(Debug, Clone, Copy)]
pub(crate) enum SpeciesTotal {
    /// ∫∫f.
    Number,
    /// ∫∫f v, along x.
    Flux,
    /// ∫∫f v².
    Second,
    Enstrophy,
    Entropy,
    Minimum,
    /// The part of the enstrophy in the highest Legendre mode along x, and along the first axis of velocity.
    HighestInX,
    HighestInV,
    /// The same along y and vy.
    HighestInY,
    HighestInVy,
    /// ∫∫f vy.
    FluxY,
}

impl SpeciesTotal {
    /// Those that need each value of f on its own.
    pub const POINTWISE: usize = Self::HighestInX as usize;
    pub const COUNT: usize = Self::FluxY as usize + 1;

    pub fn highest(direction: Direction) -> Self {
        match direction {
            Direction::Space(axis) => [Self::HighestInX, Self::HighestInY][axis],
            Direction::Velocity(axis) => [Self::HighestInV, Self::HighestInVy][axis],
        }
    }
}

/// Each [`Total`], then a block for each species, then the integral of each entry of the ledger, then a block for
/// each component of the field.
#[derive(Debug, Clone)]
pub(crate) struct Totals(pub Vec<f64>);

impl Totals {
    pub const FIRST_SPECIES: usize = Total::CurrentSquared as usize + 1;

    /// The place of a species' block. That of the one after the last is the ledger's.
    pub const fn block(species: usize) -> usize {
        Self::FIRST_SPECIES + species * SpeciesTotal::COUNT
    }

    pub fn count(model: &Model) -> usize {
        Self::component_block(model, model.physics.components().len())
    }

    /// It has the integral of the square, and then the cosine and sine parts of each Fourier mode.
    fn component_block(model: &Model, component: usize) -> usize {
        Self::block(model.space.species.len())
            + model.ledger.stride()
            + component * (1 + 2 * model.space.modes)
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

    /// The integral of a component's square.
    pub fn squared(&self, model: &Model, component: usize) -> f64 {
        self.0[Self::component_block(model, component)]
    }

    /// The amplitude and the phase of the mean of a component times exp(-i n k·r), for n = 1, 2, ...
    pub fn fourier(&self, model: &Model, component: usize) -> impl Iterator<Item = (f64, f64)> {
        let parts =
            self.0[Self::component_block(model, component) + 1..][..2 * model.space.modes].as_chunks().0;
        parts.iter().map(|&[cosine, sine]| (cosine.hypot(sine), (-sine).atan2(cosine)))
    }
}
