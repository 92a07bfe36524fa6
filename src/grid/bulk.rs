//! A species at one node of space, as a fluid.

use super::axis::Axis;
use super::diffusion::least_variance;
use super::space::PhaseSpace;
use crate::config::MAX_VELOCITIES;

/// Below this density a species counts as at rest and cold. A user's formula never sees a lower density, so that it may divide by the density.
pub(crate) const LEAST_DENSITY: f64 = 1e-25;

/// The integrals over velocity of f, of f v along each axis, and last of f |v|².
pub(crate) type Moments = [f64; 2 + MAX_VELOCITIES];

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bulk {
    pub density: f64,
    pub flow: [f64; MAX_VELOCITIES],
    /// The variance of the velocity, T / m, as a mean over the axes.
    pub variance: f64,
}

impl Bulk {
    /// The density, flow and velocity variance from the moments of a species with this many `axes` of velocity. With no particles it
    /// is at rest and cold.
    pub fn of([density, flux @ .., second]: Moments, axes: usize) -> Self {
        let per_particle = if density > LEAST_DENSITY { density.recip() } else { 0.0 };
        let flow = flux.map(|flux| flux * per_particle);
        let of_flow: f64 = flow.iter().map(|flow| flow * flow).sum();
        Self { density, flow, variance: (second * per_particle - of_flow) / axes as f64 }
    }
}

/// The moments of f, given at a species' `velocities` with their quadrature `weights`. `velocities` has a list for each axis.
pub(crate) fn moments_of(f: &[f64], velocities: &[Vec<f64>], weights: &[f64]) -> Moments {
    let mut moments = Moments::default();
    for (column, (f, weight)) in f.iter().zip(weights).enumerate() {
        let particles = f * weight;
        moments[0] += particles;
        for (axis, v) in velocities.iter().map(|along| along[column]).enumerate() {
            moments[1 + axis] += particles * v;
            moments[1 + MAX_VELOCITIES] += particles * v * v;
        }
    }
    moments
}

/// The velocity variances, T / m, of the narrowest Maxwellian that a species' grid resolves, and of the widest f that fits on it.
pub(crate) fn variances_held(space: &PhaseSpace, species: usize) -> [f64; 2] {
    let own = &space.species[species];
    let longest = own.axes.iter().map(Axis::length).fold(0.0, f64::max);
    [least_variance(&space.basis, own) * own.last_axis().width().powi(2), 0.25 * longest * longest]
}
