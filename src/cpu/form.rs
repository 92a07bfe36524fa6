//! What the CPU does differently for an f stored as values at nodes, and for one stored as Legendre coefficients.

use super::{Block, Context, Nodes};
use crate::paper::{Lines, Transport};

pub(crate) trait Form: Send {
    /// Fills in each species' density and flux at each node of space, and with `all` its further integrals over velocity, such as the energy.
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]);

    /// Fills in the amplitude of each species' grid-scale ripple in velocity, at each node of space. The check for recurrence reads it.
    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]);

    /// Fills in each species' velocity moments, from the density up to the flux of energy, at each node of space.
    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]);

    /// For each axis of space and velocity, the integral of the square of the highest Legendre mode of a species' f: a measure of its resolution.
    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64>;

    /// In 1D1V, f at a node of space and at the `top` or the bottom end of a species' velocity axis.
    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64;

    /// Adds a multiple of the Vlasov term v ∂f/∂x + (q/m) E ∂f/∂v, or of one of its two parts, to an output array.
    fn transport(&self, context: &Context, out_and_f: [&mut [Block]; 2], nodes: &Nodes, term: Transport);

    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, lines: Lines, dt: f64);
}
