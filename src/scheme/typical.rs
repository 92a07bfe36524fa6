//! Typical densities, flows and temperatures. They stand in for the plasma's state where a formula is checked before a run.

use std::f64::consts::TAU;

use crate::Config;
use crate::config::{Expression, Initial, Measured, Over, Quantity};
use crate::grid::{Axis, Bulk, LEAST_DENSITY, PhaseSpace, combinations, moments_of, scattered};

/// The number of places along each axis of space at which an initial f is sampled, to find where the species is densest.
const PLACES: usize = 7;

/// A velocity grid that suits a Maxwellian spans about this many thermal speeds.
const SPREADS_OF_A_GRID: f64 = 12.0;

/// A species' density, flow and T/m where it is densest at the start. A species that starts empty or from an array counts as a very dilute Maxwellian
/// that just fits its velocity grid, which assumes nothing about the units.
fn typical(config: &Config, space: &PhaseSpace, species: usize) -> Bulk {
    let axes = &space.species[species].axes;
    let of_the_grid = Bulk {
        density: LEAST_DENSITY,
        flow: std::array::from_fn(|axis| axes.get(axis).map_or(0.0, Axis::middle)),
        variance: (axes[0].length() / SPREADS_OF_A_GRID).powi(2),
    };
    let Initial::Formula(initial) = &config.species[species].initial else { return of_the_grid };
    let along = |axis: &Axis| scattered(PLACES, axis.min, axis.max).collect();
    let places = combinations(&space.axes.iter().map(along).collect::<Vec<_>>());
    let velocities = space.velocities(&space.species[species]);
    let weights = space.column_weights(&space.species[species]);
    let mut f = vec![0.0; weights.len()];
    let at_place = |place: usize| {
        let position = places.iter().map(|along| Over::Rows(&along[place..=place]));
        let variables: Vec<Over> =
            position.chain(velocities.iter().map(|along| Over::Columns(along))).collect();
        initial.tabulate(&variables, weights.len(), &mut f, &mut Vec::new());
        Bulk::of(moments_of(&f, &velocities, &weights), velocities.len())
    };
    let filled = (0..places[0].len()).map(at_place).filter(|own| own.density > 0.0 && own.variance > 0.0);
    filled.max_by(|a, b| a.density.total_cmp(&b.density)).unwrap_or(of_the_grid)
}

/// A formula that the host can evaluate: any quantity of the plasma's state in it is replaced by a typical value.
pub(crate) fn estimated(config: &Config, space: &PhaseSpace, formula: &Expression) -> Expression {
    if !formula.uses_plasma() {
        return formula.clone();
    }
    formula.estimate(|Measured { species, quantity }| {
        let Bulk { density, flow, variance } = typical(config, space, species);
        match quantity {
            Quantity::Density => density,
            Quantity::Flow(axis) => flow[axis],
            Quantity::Temperature => space.species[species].mass * variance,
            Quantity::Flux(_) => density * (variance / TAU).sqrt(),
        }
    })
}
