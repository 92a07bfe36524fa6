//! Maxwell's equations in vacuum.

use super::nodes::Nodes;
use crate::config::Component;
use crate::field::Spectrum;
use crate::scheme::outside_entries::{self, ENTERED, FIELDS, LOST};
use crate::scheme::{Exchange, Model, VACUUM_ROUNDINGS};

pub(super) struct Vacuum {
    spectrum: Spectrum,
    light_speed: f64,
    /// The places in a record of the components, and of the energy that rounding has added to them.
    places: Vec<usize>,
    excess_place: usize,
    weights: Vec<f64>,
    /// For light between walls, whether the left end is open, and the right.
    open_ends: Option<[bool; 2]>,
    /// The first of any [`outside_entries`].
    outside: usize,
    /// The nodes in the lower half of x.
    lower_half: usize,
    /// The nodes along y, in one cell and in all.
    y_nodes: [usize; 2],
}

impl Vacuum {
    pub fn new(Model { space, physics, light_speed, node_fields, .. }: &Model) -> Self {
        Self {
            spectrum: Spectrum::on(
                physics.boundaries.domain_of_light(),
                &space.axes,
                &space.basis,
                physics.components().len(),
            ),
            light_speed: *light_speed,
            places: physics.components(),
            excess_place: physics.vacuum_excess(),
            weights: (0..space.nodes()).map(|node| space.node_weight(node)).collect(),
            open_ends: physics.boundaries.open_ends(),
            outside: node_fields.place(outside_entries::FIRST).unwrap_or(0),
            lower_half: space.x().cells * space.basis.n / 2 * space.y_nodes(),
            y_nodes: [space.basis.n, space.y_nodes()],
        }
    }

    /// The rounding of the modes is the same at every step, and would add up to a drift. So the change is scaled
    /// by the few roundings that keep the energy, and what is left of that waits for the next time. The means do not move, so
    /// their energy is left out. Beside a mirror image, an odd component has no mean.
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
        let signs = Component::ALL.map(Component::mirror_sign);
        let has_mean = |sign: f64| self.open_ends.is_none() || sign > 0.0;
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

    /// With an open end. What the box loses has left through that end. With two, what the lower half of the outside gains has come
    /// through the right one.
    pub fn advance_and_exchange(&mut self, nodes: &mut Nodes, dt: f64, exchange: Exchange) {
        let Self { spectrum, places, outside, .. } = self;
        let is_open = self.open_ends.unwrap_or_default();
        let units = Component::ALL.map(|component| component.energy_unit(self.light_speed));
        for (index, &place) in places.iter().enumerate() {
            let scaled = |place: usize| nodes.entries().map(move |record| units[index] * record[place]);
            spectrum.analyse(
                index,
                Component::ALL[index].mirror_sign(),
                scaled(place),
                scaled(*outside + FIELDS + index),
            );
        }
        spectrum.solve_vacuum(self.light_speed * dt);
        let count = nodes.count();
        for (index, &place) in places.iter().enumerate() {
            let unit = units[index];
            // Returns the energy that a change adds.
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
                    [true, true] => f64::from(node < self.lower_half) * arrived,
                    [true, false] => 0.0,
                    _ => lost,
                };
                record[*outside + LOST] += lost - through_right;
                record[*outside + LOST + 1] += through_right;
            }
        }
        if !exchange.matched.is_empty() {
            self.stretch(nodes, exchange);
        }
        for record in nodes.records.chunks_mut(nodes.stride) {
            record[self.outside + ENTERED..]
                .iter_mut()
                .zip(exchange.entering)
                .for_each(|(total, more)| *total += more);
        }
    }

    /// See [`Exchange::matched`].
    fn stretch(&self, nodes: &mut Nodes, Exchange { shares, matched, .. }: Exchange) {
        let [in_a_cell, along_y] = self.y_nodes;
        let first = self.outside + FIELDS;
        let across = (0..self.places.len()).filter(|&index| Component::ALL[index].axis == 0);
        for (index, sum) in across.zip(first + self.places.len()..) {
            let unit = Component::ALL[index].energy_unit(self.light_speed);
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
