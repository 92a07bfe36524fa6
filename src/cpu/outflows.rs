//! Books what crosses the absorbing walls.

use super::nodes::{Nodes, add_losses};
use crate::config::End;
use crate::scheme::Model;
use crate::scheme::poisson::WALL_CHARGES;

/// What one column takes out through each wall in a stream, or brings in.
pub(crate) struct Outflow {
    pub species: usize,
    pub v: f64,
    /// In particles, over the width of an x cell.
    pub amounts: [f64; 2],
}

/// Adds to the losses at the walls, and to their charges.
pub(super) fn count_outflows(
    Model { space, ledger, .. }: &Model,
    nodes: &mut Nodes,
    outflows: impl Iterator<Item = Outflow>,
) {
    let Some(ends) = space.x().walls().filter(|ends| ends.contains(&End::Absorb)) else { return };
    let losses = ledger.losses_in_place(space.species.len()).end;
    let per_cause = 2 * space.species.len();
    let per_node = space.x().width() / space.weight(space.x(), 0);
    // Summed apart, since a total may be far larger than what one column adds to it.
    let mut sums = vec![0.0; 3 * per_cause];
    let mut charges = [0.0; 2];
    for Outflow { species: index, v, amounts } in outflows {
        for wall in (0..2).filter(|&wall| ends[wall] == End::Absorb) {
            let species = &space.species[index];
            let amount = per_node * amounts[wall];
            let cause = if (v > 0.0) == (wall == 1) { wall } else { 2 };
            add_losses(&mut sums, cause * per_cause, index, species.mass * amount, v);
            charges[wall] += species.charge * amount * space.weight(space.x(), 0);
        }
    }
    let last_node = (space.basis.n - 1) * nodes.stride;
    for (entry, amount) in (losses..).zip(sums).chain((WALL_CHARGES..).zip(charges)) {
        let total = nodes.records[entry];
        let term = amount + nodes.records[last_node + entry];
        nodes.records[entry] = total + term;
        nodes.records[last_node + entry] = term - (nodes.records[entry] - total);
    }
}
