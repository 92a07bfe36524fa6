//! What the CPU path does differently for a nodal and for a modal state.

use super::{Block, Context, Nodes};
use crate::paper::{Lines, Transport};

pub(crate) trait Form: Send {
    /// Fills in each species' density and flux at each node, and with `all` every pointwise integral.
    fn integrate(&self, context: &Context, f: &mut [Block], all: bool, integrals: &mut [f64]);

    /// Fills in each species' ripple at each node.
    fn ripples(&self, context: &Context, f: &mut [Block], integrals: &mut [f64]);

    /// Fills in each species' [`crate::scheme::FluidMoment`]s at each node.
    fn fluid_moments(&self, context: &Context, f: &mut [Block], moments: &mut [f64]);

    /// The integrals of the squares of a species' highest modes, along each of its axes.
    fn highest_modes(&self, context: &Context, f: &mut [Block], species: usize) -> Vec<f64>;

    /// f at a node, at the top or the bottom of a species' grid.
    fn edge_value(&self, context: &Context, f: &[Block], node: usize, species: usize, top: bool) -> f64;

    /// As in [`crate::scheme::Iterative`].
    fn transport(&self, context: &Context, out_and_f: [&mut [Block]; 2], nodes: &Nodes, term: Transport);

    fn precondition(&self, context: &Context, f: &mut [Block], nodes: &Nodes, lines: Lines, dt: f64);
}
