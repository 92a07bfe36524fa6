//! The reductions that a device returns for a row of diagnostics.

use std::ops::Range;

use super::{Model, Role};
use crate::config::Dimensions;
use crate::grid::Direction;

/// The integrals and maxima over space of the field, charge and current, as indices into a device's reductions. `shaders/totals.wgsl` uses the same.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Total {
    /// max |E| with the drive included. A device computes it only on request, and never for a row of diagnostics.
    MaxForce,
    MaxMagnetic,
    MaxField,
    /// The part of ∫(E² + c² B²) in the cells' Legendre polynomial of highest degree, summed over the axes of space. It shows an unresolved field.
    HighestInField,
    /// The integral of the squared residual of Gauss's law.
    GaussSquared,
    /// ∫ρ² over space, where the charge density ρ includes the neutralising background.
    ChargeSquared,
    /// ∫(J - J₀)² over space, for the x component of the current J and the uniform current J₀ that the background cancels.
    CurrentSquared,
}

/// The totals of a species. Each is reduced over velocity at each node of space, and then over space.
#[derive(Debug, Clone, Copy)]
pub(crate) enum SpeciesTotal {
    /// A species' number of particles, ∫∫f dx dv.
    Number,
    /// A species' ∫∫f v dx dv, for the component of v along this axis.
    Flux(usize),
    /// A species' ∫∫f v² dx dv, for the component of v along this axis.
    Second(usize),
    Enstrophy,
    Entropy,
    Minimum,
    LeastDensity,
    GreatestDensity,
    /// The integral over space of the square of the spurious density that unresolved waves in v cause, [`SpeciesTotal::Ripple`]. That density is
    /// first divided by the velocity grid's volume, to stay in floating-point range.
    RippleSquared,
    /// The *ripple* at a node is the sum over the velocity cells of their highest Legendre coefficient, times their volume. It is taken along
    /// vx, and in a plane also vy. For a smooth f the terms cancel. They add up only when a wave in v has the same phase in every cell, which
    /// is when the grid mistakes that wave for density.
    Ripple,
    /// The part of a species' ∫∫f² dx dv in the cells' Legendre polynomial of highest degree along this axis. It shows an unresolved f.
    Highest(Direction),
}

impl SpeciesTotal {
    /// How many of a species' diagnostic totals are reduced from the values of f and not from its density. They come first in the species' list.
    pub const POINTWISE: usize = Self::LeastDensity.place();
    /// How many diagnostic totals of a species each axis of velocity after vx adds: ∫∫f v, ∫∫f v², and the parts of ∫∫f² in the highest Legendre mode
    /// along that axis and along the matching axis of space.
    pub const PER_AXIS: usize = 4;

    /// The index of this integral or extremum among one species' diagnostic totals, as a device returns them.
    pub const fn place(self) -> usize {
        match self {
            Self::Number => 0,
            Self::Flux(0) => 1,
            Self::Second(0) => 2,
            Self::Enstrophy => 3,
            Self::Entropy => 4,
            Self::Minimum => 5,
            Self::LeastDensity => 6,
            Self::GreatestDensity => 7,
            Self::RippleSquared => 8,
            Self::Ripple => 9,
            Self::Flux(axis) => 8 + Self::PER_AXIS * axis,
            Self::Second(axis) => 9 + Self::PER_AXIS * axis,
            Self::Highest(Direction::Space(axis)) => 10 + Self::PER_AXIS * axis,
            Self::Highest(Direction::Velocity(axis)) => 11 + Self::PER_AXIS * axis,
        }
    }

    /// The number of integrals and extrema that a device returns for each species in a row of diagnostics.
    pub const fn count(dimensions: Dimensions) -> usize {
        Self::Flux(dimensions.velocity).place()
    }

    /// Combines the values from two parts of space of a species' diagnostic total with the index `place`: by their minimum, maximum or sum.
    pub fn merged(place: usize, first: f64, second: f64) -> f64 {
        match place {
            _ if place == Self::Minimum.place() || place == Self::LeastDensity.place() => first.min(second),
            _ if place == Self::GreatestDensity.place() => first.max(second),
            _ => first + second,
        }
    }
}

/// An integral of f over velocity at one node, from which a species' fluid quantities follow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum FluidMoment {
    Density,
    /// ∫f v dv, with v along one axis.
    Flux(usize),
    /// ∫f v_a v_b dv, for axes a and b with b ≤ a.
    Second(usize, usize),
    /// ∫f |v|² v_a dv, for the axis a with this index.
    Third(usize),
}

impl FluidMoment {
    /// All velocity moments of a species at one node, in the order in which devices return them.
    pub fn all(Dimensions { velocity: axes, .. }: Dimensions) -> Vec<Self> {
        let seconds = (0..axes).flat_map(|a| (0..=a).map(move |b| Self::Second(a, b)));
        let mut all = vec![Self::Density];
        all.extend((0..axes).map(Self::Flux).chain(seconds).chain((0..axes).map(Self::Third)));
        all
    }

    /// The factor by which this moment multiplies f at the velocity `v`.
    pub fn factor(self, v: &[f64]) -> f64 {
        match self {
            Self::Density => 1.0,
            Self::Flux(axis) => v[axis],
            Self::Second(a, b) => v[a] * v[b],
            Self::Third(axis) => v[axis] * v.iter().map(|v| v * v).sum::<f64>(),
        }
    }
}

/// A device's reductions for one row of diagnostics, in order: each [`Total`] of the field, each species' totals, the integral of each entry of a
/// record, and the squared norm and Fourier modes of each component of E and B.
#[derive(Debug, Clone)]
pub(crate) struct Totals {
    pub values: Vec<f64>,
    per_species: usize,
}

impl Totals {
    pub const FIRST_SPECIES: usize = Total::CurrentSquared as usize + 1;

    pub fn new(dimensions: Dimensions, values: Vec<f64>) -> Self {
        Self { values, per_species: SpeciesTotal::count(dimensions) }
    }

    /// The index in `values` at which a species' totals begin. One past the last species gives the index of the integrals of the record's entries.
    pub fn block(&self, species: usize) -> usize {
        Self::FIRST_SPECIES + species * self.per_species
    }

    /// The places of the totals that can be nonzero in a row of diagnostics. A GPU sends only these.
    pub fn in_a_row(model: &Model) -> Range<usize> {
        let dimensions = model.physics.dimensions;
        let has_magnetic = dimensions.components().iter().any(|component| component.is_magnetic);
        let first = if has_magnetic { Total::MaxMagnetic } else { Total::MaxField };
        first as usize
            ..Self::new(dimensions, Vec::new()).component_block(model, dimensions.components().len())
    }

    /// The index in `values` of the integral of a field component's square. The cosine and sine parts of each of its Fourier modes follow.
    fn component_block(&self, model: &Model, component: usize) -> usize {
        self.block(model.space.species.len())
            + model.node_fields.stride()
            + component * (1 + 2 * model.space.modes)
    }

    pub fn get(&self, total: Total) -> f64 {
        self.values[total as usize]
    }

    pub fn of(&self, species: usize, total: SpeciesTotal) -> f64 {
        self.values[self.block(species) + total.place()]
    }

    pub fn set(&mut self, species: usize, total: SpeciesTotal, value: f64) {
        let place = self.block(species) + total.place();
        self.values[place] = value;
    }

    /// The sum of the integrals over space of all entries of a record that have this `role`.
    pub fn booked(&self, model: &Model, role: Role) -> f64 {
        model.node_fields.with_role(role).fold(0.0, |sum, (place, _)| sum + self.entry(model, place))
    }

    /// The integral over space of the entry at this `place` of a record.
    pub fn entry(&self, model: &Model, place: usize) -> f64 {
        self.values[self.block(model.space.species.len()) + place]
    }

    /// The integral over space of the square of a component of the field.
    pub fn squared(&self, model: &Model, component: usize) -> f64 {
        self.values[self.component_block(model, component)]
    }

    /// The amplitude and the phase of each Fourier mode n = 1, 2, ... of a component of E or B: of the spatial mean
    /// of that component times exp(-i n k·r).
    pub fn fourier(&self, model: &Model, component: usize) -> impl Iterator<Item = (f64, f64)> {
        let parts =
            self.values[self.component_block(model, component) + 1..][..2 * model.space.modes].as_chunks().0;
        parts.iter().map(|&[cosine, sine]| (cosine.hypot(sine), (-sine).atan2(cosine)))
    }
}
