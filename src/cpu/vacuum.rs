//! Maxwell's equations in vacuum.

use super::nodes::Nodes;
use crate::config::Component;
use crate::dg::Spectrum;

use crate::scheme::{Model, VACUUM_ROUNDINGS};

pub(super) struct Vacuum {
    spectrum: Spectrum,
    light_speed: f64,
    /// The places in a record of the components, and of the energy that rounding has added to them.
    places: Vec<usize>,
    excess_place: usize,
    weights: Vec<f64>,
}

impl Vacuum {
    pub fn new(Model { space, physics, light_speed, .. }: &Model) -> Self {
        Self {
            spectrum: Spectrum::on(Default::default(), &space.axes, &space.basis, physics.components().len()),
            light_speed: *light_speed,
            places: physics.components(),
            excess_place: physics.vacuum_excess(),
            weights: (0..space.nodes()).map(|node| space.node_weight(node)).collect(),
        }
    }

    /// The rounding of the modes is the same at every step, and would add up to a drift. So the change is scaled
    /// by the few roundings that keep the energy, and what is left of that waits for the next time. The means do not move, so
    /// their energy is left out.
    pub fn advance(&mut self, nodes: &mut Nodes, dt: f64) {
        let Self { spectrum, places, weights, .. } = self;
        let units = Component::ALL.map(|component| component.energy_unit(self.light_speed));
        let stride = nodes.stride;
        // A GPU leaves its excess spread over the nodes.
        let mut excess: f64 = nodes
            .records
            .chunks_mut(stride)
            .map(|record| std::mem::take(&mut record[self.excess_place]))
            .sum();
        let mean = |&place: &usize| {
            let rises = nodes
                .entries()
                .zip(&*weights)
                .map(|(entries, weight)| weight * (entries[place] - nodes.records[place]));
            nodes.records[place] + rises.sum::<f64>() / weights.iter().sum::<f64>()
        };
        let levels: Vec<f64> = places.iter().map(mean).collect();
        let field = |component: usize| {
            let unit = units[component];
            let level = levels[component];
            let place = places[component];
            nodes.records.chunks(stride).map(move |record| unit * (record[place] - level))
        };
        (0..places.len()).for_each(|component| spectrum.analyse(component, 1.0, field(component), []));
        spectrum.solve_vacuum(self.light_speed * dt);
        let mut gain = 0.0;
        let mut size = 0.0;
        for component in 0..places.len() {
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
                let old = record[places[component]];
                let new = &mut record[places[component]];
                *new += amend.mul_add(change, change) / unit;
                excess += weight * unit * unit * (*new - old) * ((*new - level) + (old - level));
            }
        }
        nodes.records[self.excess_place] = excess;
    }
}
