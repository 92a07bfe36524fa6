//! The plasma quantities, such as a species' density, that the formula of a source, an inflow, or a collision or relaxation rate may use.

use crate::config::{Dimensions, Domain, End};

/// A quantity of one species' present state, such as `density_ions`, which the device measures as the run goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Measured {
    pub species: usize,
    pub quantity: Quantity,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Density,
    /// The mean velocity along the axis with the given index.
    Flow(usize),
    Temperature,
    /// The particles that the left wall (0) or the right wall (1) absorbs, per unit time and area.
    Flux(usize),
}

/// The plasma quantities, such as `density_ions`, that a formula may use, each with its name in the formula.
pub type Vocabulary = [(String, Measured)];

/// Every plasma quantity that formulas may use, such as `density_ions`, in a run whose species have the given `names`.
pub fn vocabulary(names: &[String], x: &Domain, dimensions: Dimensions) -> Vec<(String, Measured)> {
    let flows = if dimensions.is_1d1v() { &["flow"][..] } else { &["flow_x", "flow_y", "flow_z"] };
    let mut quantities = vec![("density", Quantity::Density), ("temperature", Quantity::Temperature)];
    quantities.extend((0..dimensions.velocity).map(|axis| (flows[axis], Quantity::Flow(axis))));
    let absorbing = (0..2).filter(|&side| x.ends()[side] == End::Absorb);
    quantities.extend(absorbing.map(|side| (["flux_left", "flux_right"][side], Quantity::Flux(side))));
    let mut all = Vec::new();
    for (species, name) in names.iter().enumerate() {
        for &(word, quantity) in &quantities {
            all.push((format!("{word}_{name}"), Measured { species, quantity }));
        }
    }
    all
}
