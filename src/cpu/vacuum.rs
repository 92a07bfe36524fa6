//! The fields of 1D2V and 2D2V between kicks: Maxwell's equations in vacuum, or Gauss's law.

use super::nodes::Nodes;
use crate::dg::Spectrum;
use crate::scheme::entries::{COMPONENTS, VACUUM_EXCESS};
use crate::scheme::{Model, VACUUM_ROUNDINGS};

pub(super) struct Vacuum {
    spectrum: Spectrum,
    /// What turns each component into one whose square is twice its energy.
    units: [f64; 3],
    weights: Vec<f64>,
}

impl Vacuum {
    pub fn new(Model { space, light_speed, .. }: &Model) -> Self {
        Self {
            spectrum: Spectrum::new(space),
            units: [1.0, 1.0, *light_speed],
            weights: (0..space.nodes()).map(|node| space.node_weight(node)).collect(),
        }
    }

    pub fn solve_gauss(&mut self, nodes: &mut Nodes, charge: &[f64]) {
        self.spectrum.solve_gauss(charge);
        for component in 0..2 {
            let records = nodes.records.chunks_mut(nodes.stride);
            records
                .zip(self.spectrum.result(component))
                .for_each(|(record, field)| record[COMPONENTS[component]] = field);
        }
    }

    /// The rounding of the modes is the same at every step, and would add up to a drift. So the change is scaled
    /// by the few roundings that keep the energy, and what is left of that waits for the next time. The means do not move, so
    /// their energy is left out.
    pub fn advance(&mut self, nodes: &mut Nodes, dt: f64) {
        let Self { spectrum, units, weights } = self;
        let stride = nodes.stride;
        let levels = COMPONENTS.map(|place| {
            let rises = nodes
                .ledger()
                .zip(&*weights)
                .map(|(entries, weight)| weight * (entries[place] - nodes.records[place]));
            nodes.records[place] + rises.sum::<f64>() / weights.iter().sum::<f64>()
        });
        let field = |component: usize| {
            let unit = units[component];
            let level = levels[component];
            nodes.records.chunks(stride).map(move |record| unit * (record[COMPONENTS[component]] - level))
        };
        spectrum.solve_vacuum([0, 1, 2].map(field), units[2] * dt);
        let mut excess = nodes.records[VACUUM_EXCESS];
        let mut gain = 0.0;
        let mut size = 0.0;
        for component in 0..3 {
            for ((old, change), weight) in field(component).zip(spectrum.result(component)).zip(&*weights) {
                gain += weight * change * (2.0 * old + change);
                size += weight * change * change;
            }
        }
        let most = VACUUM_ROUNDINGS * f64::EPSILON;
        let amend = (-(gain + excess) / size.max(f64::MIN_POSITIVE)).clamp(-most, most);
        for (component, (&unit, level)) in units.iter().zip(levels).enumerate() {
            for ((record, change), weight) in
                nodes.records.chunks_mut(stride).zip(spectrum.result(component)).zip(&*weights)
            {
                let old = record[COMPONENTS[component]];
                let new = &mut record[COMPONENTS[component]];
                *new += amend.mul_add(change, change) / unit;
                excess += weight * unit * unit * (*new - old) * ((*new - level) + (old - level));
            }
        }
        nodes.records[VACUUM_EXCESS] = excess;
    }
}
