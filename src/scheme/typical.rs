//! Typical values of the plasma's state. They stand in for the true ones where the host needs the size of a formula before a
//! run: for the default step, and for the checks of the grid.

use std::f64::consts::TAU;

use crate::Config;
use crate::config::{Expression, Initial, Measured, Over, Quantity};
use crate::dg::{Axis, PhaseSpace, combinations, scattered};

/// The places along each axis of space at which an initial f is looked at.
const PLACES: usize = 7;

/// The velocities of a grid that suits a Maxwellian span about so many of its thermal speeds.
const SPREADS_OF_A_GRID: f64 = 12.0;

/// A species where it is densest at the start.
#[derive(Debug, Clone)]
pub(crate) struct Typical {
    pub density: f64,
    flow: Vec<f64>,
    /// Along one axis.
    variance: f64,
}

impl Typical {
    /// One that starts empty or from an array has unit density, and the Maxwellian that its grid suits.
    pub fn of(config: &Config, space: &PhaseSpace, species: usize) -> Self {
        let axes = &space.species[species].axes;
        let of_the_grid = Self {
            density: 1.0,
            flow: axes.iter().map(Axis::middle).collect(),
            variance: (axes[0].length() / SPREADS_OF_A_GRID).powi(2),
        };
        match &config.species[species].initial {
            Initial::Formula(formula) => Self::densest(space, species, formula).unwrap_or(of_the_grid),
            Initial::File(_) => of_the_grid,
        }
    }

    fn densest(space: &PhaseSpace, species: usize, initial: &Expression) -> Option<Self> {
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
            let integral = |factor: &dyn Fn(usize) -> f64| -> f64 {
                (0..f.len()).map(|column| weights[column] * f[column] * factor(column)).sum()
            };
            let density = integral(&|_| 1.0);
            let flow: Vec<f64> = velocities.iter().map(|v| integral(&|column| v[column]) / density).collect();
            let squares =
                velocities.iter().zip(&flow).map(|(v, mean)| integral(&|column| (v[column] - mean).powi(2)));
            Self { density, variance: squares.sum::<f64>() / (flow.len() as f64 * density), flow }
        };
        let filled = (0..places[0].len()).map(at_place).filter(|own| own.density > 0.0 && own.variance > 0.0);
        filled.max_by(|a, b| a.density.total_cmp(&b.density))
    }
}

/// A formula that the host can evaluate: itself, or else [`Expression::estimate`].
pub(crate) fn estimated(config: &Config, space: &PhaseSpace, formula: &Expression) -> Expression {
    if !formula.uses_plasma() {
        return formula.clone();
    }
    formula.estimate(|Measured { species, quantity }| {
        let Typical { density, flow, variance } = Typical::of(config, space, species);
        match quantity {
            Quantity::Density => density,
            Quantity::Flow(axis) => flow[axis],
            Quantity::Temperature => space.species[species].mass * variance,
            Quantity::Flux(_) => density * (variance / TAU).sqrt(),
        }
    })
}
