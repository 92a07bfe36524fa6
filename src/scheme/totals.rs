//! The reductions that a device returns for a row of diagnostics.

use super::{Background, Model, Role};
use crate::dg::Direction;

/// Places of the totals over space. `shaders/totals.wgsl` uses the same numbers.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Total {
    /// max |force|: computed only on its own.
    MaxForce,
    /// max |Bz|.
    MaxMagnetic,
    /// max |E|.
    MaxField,
    /// The part of ∫(E² + c² Bz²) that is in the highest Legendre mode, summed over the axes of space.
    HighestInField,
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
    /// The least and the greatest density over space.
    LeastDensity,
    GreatestDensity,
    /// The integral over space of the square of the ripple, which is first divided by the volume of the velocity
    /// grid. That keeps it in the range of f.
    RippleSquared,
    /// The *ripple* at a node is the sum over the velocity cells of their highest Legendre coefficient, times their
    /// volume. It is along each axis of velocity that has one of space. For a smooth f the terms cancel. They add up
    /// only when a wave in v has the same phase in every cell, which is when the grid mistakes it for density.
    Ripple,
    /// The part of the enstrophy in the highest Legendre mode along x, and along the first axis of velocity.
    HighestInX,
    HighestInV,
    /// The enstrophy in the highest mode along y, and along vy. From here on the totals are zero in 1D1V.
    HighestInY,
    HighestInVy,
    /// ∫∫f vy and ∫∫f vy².
    FluxY,
    SecondY,
}

impl SpeciesTotal {
    /// The number of totals, from the first, that need each value of f on its own.
    pub const POINTWISE: usize = Self::LeastDensity as usize;
    pub const COUNT: usize = Self::SecondY as usize + 1;

    /// The total at this place of a block over two parts of space, from its value in each.
    pub fn merged(place: usize, first: f64, second: f64) -> f64 {
        match place {
            _ if place == Self::Minimum as usize || place == Self::LeastDensity as usize => first.min(second),
            _ if place == Self::GreatestDensity as usize => first.max(second),
            _ => first + second,
        }
    }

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

    /// The places of those that can be other than zero in a row. A GPU sends only these.
    pub fn in_use(model: &Model) -> Vec<usize> {
        let of_species = Self::FIRST_SPECIES..Self::block(model.space.species.len());
        let is_along_y = |place: &usize| {
            of_species.contains(place)
                && (place - Self::FIRST_SPECIES) % SpeciesTotal::COUNT >= SpeciesTotal::HighestInY as usize
        };
        match !model.physics.dimensions.is_1d1v() {
            true => (0..Self::count(model)).collect(),
            false => {
                (Total::MaxField as usize..Self::count(model)).filter(|place| !is_along_y(place)).collect()
            }
        }
    }

    /// Takes the mean charge out of the residual of Gauss's law. In a periodic box Poisson's equation leaves that
    /// mean out, also when it has changed since the `background` was taken.
    pub fn cancel_mean_charge(&mut self, model: &Model, background: &Background) {
        let volume = model.space.volume();
        let of_species = model.space.species.iter().enumerate();
        let charge: f64 =
            of_species.map(|(index, species)| species.charge * self.of(index, SpeciesTotal::Number)).sum();
        let square = (charge / volume - background.charge).powi(2) * volume;
        for total in [Total::GaussSquared, Total::ChargeSquared] {
            self.0[total as usize] = (self.get(total) - square).abs();
        }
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
