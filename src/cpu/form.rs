//! What the CPU path does differently for a nodal and for a modal state.

use super::{Block, Context, Nodes};
use crate::paper::{Lines, Transport};

pub(crate) trait Form: Send {
    /// Fills in each species' density and flux at each node, and with `all` the other integrals over velocity too.
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]);

    /// Fills in each species' [`crate::scheme::SpeciesTotal::Ripple`] at each node.
    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]);

    /// Fills in each species' [`crate::scheme::FluidMoment`]s at each node.
    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]);

    /// For each axis of space and of velocity, the integral of the square of a species' highest mode along that axis.
    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64>;

    /// In 1D1V, f at a node of space and at the `top` or the bottom end of a species' velocity axis.
    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64;

    /// Adds a transport `term` of f to an output array.
    fn transport(&self, context: &Context, out_and_f: [&mut [Block]; 2], nodes: &Nodes, term: Transport);

    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, lines: Lines, dt: f64);
}
