//! Maxwell's equations in vacuum.

use super::Nodes;
use crate::config::Component;
use crate::field::Spectrum;
use crate::scheme::outside_entries::{self, ENTERED, FIELDS, LOST};
use crate::scheme::{Exchange, Model, VACUUM_ROUNDINGS};

pub(super) struct Vacuum {
    spectrum: Spectrum,
    /// The index within a record of each component of E and B.
    places: Vec<usize>,
    /// If the box has an open end, the index within a record of the first entry that belongs to the absorbing layer outside it.
    outside: usize,
    weights: Vec<f64>,
}

impl Vacuum {
    pub fn new(Model { space, physics, node_fields, .. }: &Model) -> Self {
        let places = physics.components();
        Self {
            spectrum: Spectrum::on(
                physics.boundaries.domain_of_light(),
                &space.axes,
                &space.basis,
                places.len(),
            ),
            places,
            outside: node_fields.place(outside_entries::FIRST).unwrap_or(0),
            weights: (0..space.nodes()).map(|node| space.node_weight(node)).collect(),
        }
    }

    /// Advances light in a closed or periodic box. The Fourier solve rounds the same way at every step, which would make the energy drift. So
    /// the fields' change is rescaled by a few ε to keep the energy, and any remaining error is carried to the next call. The fields' means do
    /// not move, so their energy is left out. Between conductors, a component that is odd about the walls has no mean.
    pub fn advance(&mut self, model: &Model, nodes: &mut Nodes, dt: f64) {
        let Self { spectrum, places, weights, .. } = self;
        let units = Component::ALL.map(|component| component.energy_unit(model.light_speed));
        let stride = nodes.stride;
        let excess_place = model.physics.vacuum_excess();
        // Collect the rounding error that earlier steps left in the field's energy. A state written by a GPU has it spread over all nodes.
        let of_nodes =
            nodes.records.chunks_mut(stride).map(|record| std::mem::take(&mut record[excess_place]));
        let mut excess: f64 = of_nodes.sum();
        let mean = |&place: &usize| {
            let rises = nodes
                .entries()
                .zip(&*weights)
                .map(|(entries, weight)| weight * (entries[place] - nodes.records[place]));
            nodes.records[place] + rises.sum::<f64>() / weights.iter().sum::<f64>()
        };
        let signs = Component::ALL.map(Component::mirror_sign);
        let has_mean = |sign: f64| model.physics.boundaries.open_ends().is_none() || sign > 0.0;
        let levels: Vec<f64> = places
            .iter()
            .zip(signs)
            .map(|(place, sign)| if has_mean(sign) { mean(place) } else { 0.0 })
            .collect();
        let field = |component: usize| {
            let unit = units[component];
            let level = levels[component];
            let place = places[component];
            nodes.records.chunks(stride).map(move |record| unit * (record[place] - level))
        };
        (0..places.len())
            .for_each(|component| spectrum.analyse(component, signs[component], field(component), []));
        spectrum.solve_vacuum(model.light_speed * dt);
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
        nodes.records[excess_place] = excess;
    }

    /// Advances light in a box with an open end, and counts the energy that the box loses as leaving through that end. With two open ends, the
    /// absorbing layer runs from the right end around to the left, so what its first half gains has come through the right end.
    pub fn advance_and_exchange(&mut self, model: &Model, nodes: &mut Nodes, dt: f64, exchange: Exchange) {
        let Self { spectrum, places, outside, .. } = self;
        let is_open = model.physics.boundaries.open_ends().unwrap_or_default();
        let units = Component::ALL.map(|component| component.energy_unit(model.light_speed));
        for (index, &place) in places.iter().enumerate() {
            let scaled = |place: usize| nodes.entries().map(move |record| units[index] * record[place]);
            let sign = Component::ALL[index].mirror_sign();
            spectrum.analyse(index, sign, scaled(place), scaled(*outside + FIELDS + index));
        }
        spectrum.solve_vacuum(model.light_speed * dt);
        let count = nodes.count();
        let lower_half = count / model.space.y_nodes() / 2 * model.space.y_nodes();
        for (index, &place) in places.iter().enumerate() {
            let unit = units[index];
            // Adds a change to a component of the field, and returns the gain in energy density.
            let add = |field: &mut f64, change: f64| {
                let old = std::mem::replace(field, *field + change / unit);
                0.5 * unit * unit * (*field - old) * (*field + old)
            };
            let changes = spectrum.result(index).zip(spectrum.result_outside(index));
            for (node, (record, (of_box, of_outside))) in
                nodes.records.chunks_mut(nodes.stride).zip(changes).enumerate()
            {
                let lost = -add(&mut record[place], of_box);
                let field = &mut record[*outside + FIELDS + index];
                let arrived = add(field, of_outside);
                let share = if Component::ALL[index].axis == 0 { 0.0 } else { exchange.shares[node] };
                *field += exchange.gains[index * count + node] - share * *field;
                let through_right = match is_open {
                    [true, true] => f64::from(node < lower_half) * arrived,
                    [true, false] => 0.0,
                    _ => lost,
                };
                record[*outside + LOST] += lost - through_right;
                record[*outside + LOST + 1] += through_right;
            }
        }
        if !exchange.matched.is_empty() {
            self.stretch(model, nodes, exchange);
        }
        for record in nodes.records.chunks_mut(nodes.stride) {
            record[self.outside + ENTERED..]
                .iter_mut()
                .zip(exchange.entering)
                .for_each(|(total, more)| *total += more);
        }
    }

    /// Applies the coordinate stretching of a perfectly matched layer to Ex and Bx outside the box, so that oblique light is not reflected.
    fn stretch(&self, model: &Model, nodes: &mut Nodes, Exchange { shares, matched, .. }: Exchange) {
        let (in_a_cell, along_y) = (model.space.basis.n, model.space.y_nodes());
        let first = self.outside + FIELDS;
        let across = (0..self.places.len()).filter(|&index| Component::ALL[index].axis == 0);
        for (index, sum) in across.zip(first + self.places.len()..) {
            let unit = Component::ALL[index].energy_unit(model.light_speed);
            let changes: Vec<f64> = self.spectrum.result_outside(index).collect();
            for (node, record) in nodes.records.chunks_mut(nodes.stride).enumerate() {
                let y = node % along_y;
                let (earlier, later) = changes[node - y..][..along_y].split_at(y - y % in_a_cell);
                let terms = later.iter().chain(earlier).zip(&matched[y % in_a_cell * along_y..]);
                let change = terms.map(|(change, weight)| change * weight).sum::<f64>() / unit;
                let tau = shares[node] / (2.0 - shares[node]);
                record[sum] += change;
                record[first + index] += tau * (2.0 * record[sum] - tau * change);
            }
        }
    }
}
