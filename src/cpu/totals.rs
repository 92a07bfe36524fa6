//! The sums over space behind a row of diagnostics.

use super::HostFields;
use super::kernels::moments::accumulate;
use crate::config::Component;
use crate::grid::{Axis, Basis, PhaseSpace, line_starts};
use crate::scheme::{Background, Model, Physics, SpeciesTotal, Total, Totals, entries, poisson};

impl HostFields {
    /// The sums over space of the fields, and of the integrals over velocity that the nodes hold at present.
    pub fn totals(&self, background: &Background) -> Totals {
        let Self { nodes, fourier_weights: fourier, .. } = self;
        let Model { space, physics, light_speed, node_fields, .. } = &self.model;
        let per_node = space.species.len() * nodes.per_species;
        let at_nodes = || nodes.entries().zip(nodes.integrals.chunks(per_node));
        let charged = |start: f64, integrals: &[f64], total: SpeciesTotal| {
            let sums = space.species.iter().zip(integrals.chunks(nodes.per_species));
            sums.fold(start, |sum, (species, sums)| sum + species.charge * sums[total.place()])
        };
        let at_place = |place: usize| nodes.entries().map(|entries| entries[place]).collect();
        let fields: Vec<Vec<f64>> = physics.components().into_iter().map(at_place).collect();
        let uneven = node_fields.place(entries::UNEVEN_BACKGROUND);
        let charges = at_nodes().map(|(entries, integrals)| {
            let background = if physics.poisson { entries[poisson::BACKGROUND] } else { -background.charge };
            charged(background + uneven.map_or(0.0, |place| entries[place]), integrals, SpeciesTotal::Number)
        });
        let charges: Vec<f64> = charges.collect();
        let divergence = divergence(space, physics, &fields, &charges);
        let mut sums = Vec::new();
        let mut terms = Vec::new();
        for (node, (entries, integrals)) in at_nodes().enumerate() {
            let charge = charges[node];
            let current = charged(-background.current[0], integrals, SpeciesTotal::Flux(0));
            terms.resize(Totals::FIRST_SPECIES, 0.0);
            terms.extend(integrals.iter().chain(entries));
            terms[Total::GaussSquared as usize] = (divergence[node] - charge).powi(2);
            terms[Total::ChargeSquared as usize] = charge.powi(2);
            terms[Total::CurrentSquared as usize] = current.powi(2);
            let weight = space.node_weight(node);
            terms.iter_mut().for_each(|term| *term *= weight);
            for field in fields.iter().map(|field| field[node]) {
                terms.push(field.powi(2) * weight);
                terms.extend(
                    fourier[2 * space.modes * node..][..2 * space.modes].iter().map(|weight| weight * field),
                );
            }
            sums.resize(terms.len(), [0.0; 2]);
            sums.iter_mut().zip(&terms).for_each(|(sum, &term)| accumulate(sum, term));
        }
        let mut sums: Vec<f64> = sums.into_iter().map(|[sum, _]| sum).collect();
        let components = || Component::ALL.iter().zip(&fields);
        for (total, is_magnetic) in [(Total::MaxField, false), (Total::MaxMagnetic, true)] {
            let own = || components().filter(|(component, _)| component.is_magnetic == is_magnetic);
            let strength = |node: usize| own().map(|(_, field)| field[node].abs()).reduce(f64::hypot);
            sums[total as usize] = (0..charges.len()).filter_map(strength).fold(0.0, f64::max);
        }
        let of_components =
            components().map(|(component, field)| (field, component.energy_unit(*light_speed)));
        sums[Total::HighestInField as usize] =
            of_components.map(|(field, unit)| unit * unit * in_highest_modes(space, field)).sum();
        let mut totals = Totals::new(physics.dimensions, sums);
        for (index, species) in space.species.iter().enumerate() {
            let at_nodes = |total: SpeciesTotal| {
                nodes.integrals[index * nodes.per_species + total.place()..].iter().step_by(per_node).copied()
            };
            let volume: f64 = species.axes.iter().map(Axis::length).product();
            let ripples = at_nodes(SpeciesTotal::Ripple).enumerate();
            let ripple_squared =
                ripples.map(|(node, ripple)| (ripple / volume).powi(2) * space.node_weight(node)).sum();
            let mut set = |total: SpeciesTotal, value: f64| totals.set(index, total, value);
            set(SpeciesTotal::Minimum, at_nodes(SpeciesTotal::Minimum).fold(f64::INFINITY, f64::min));
            set(SpeciesTotal::LeastDensity, at_nodes(SpeciesTotal::Number).fold(f64::INFINITY, f64::min));
            set(SpeciesTotal::GreatestDensity, at_nodes(SpeciesTotal::Number).fold(0.0, f64::max));
            set(SpeciesTotal::RippleSquared, ripple_squared);
        }
        totals
    }
}

/// The part of ∫field² that lies in the grid's shortest-wave mode along an axis, summed over the axes of space.
fn in_highest_modes(space: &PhaseSpace, field: &[f64]) -> f64 {
    let n = space.basis.n;
    let mut stride = field.len();
    let mut sum = 0.0;
    for count in space.counts(&space.axes) {
        stride /= count;
        for node in 0..field.len() {
            let place = node / stride % count;
            let line = &field[node - place * stride..];
            let mode = space.basis.highest_mode(place / n, count, |place| line[place * stride]);
            sum += mode * mode * space.node_weight(node);
        }
    }
    sum / (2 * n - 1) as f64
}

fn divergence(space: &PhaseSpace, physics: &Physics, fields: &[Vec<f64>], charge: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; charge.len()];
    let integrated_charge = (physics.poisson && space.axes.len() == 1).then_some(charge);
    let mut stride = charge.len();
    for ((axis, field), count) in space.axes.iter().zip(fields).zip(space.counts(&space.axes)) {
        stride /= count;
        for start in line_starts(charge.len(), count, stride) {
            let line: Vec<f64> = field[start..].iter().step_by(stride).take(count).copied().collect();
            let faces = faces(axis, &space.basis, &line, integrated_charge);
            let mut slopes = vec![0.0; count];
            space.basis.differentiate(&line, &faces, axis.width(), &mut slopes);
            sums[start..].iter_mut().step_by(stride).zip(slopes).for_each(|(sum, slope)| *sum += slope);
        }
    }
    sums
}

/// With DG, E at each face of a line: the mean of the face's two sides, or the inner side at a wall. The field of a `charge`
/// has one more Legendre mode than its nodes show, and is continuous once that mode is added.
fn faces(axis: &Axis, basis: &Basis, field: &[f64], charge: Option<&[f64]>) -> Vec<f64> {
    if basis.is_points() {
        return Vec::new();
    }
    let cells = axis.cells;
    let n = basis.n;
    let side = |cell: usize, upper: bool| {
        let trace = basis.trace(upper, |q| field[cell * n + q]);
        let highest = charge
            .map_or(0.0, |charge| (0..n).map(|m| basis.to_modes[n - 1][m] * charge[cell * n + m]).sum());
        let unseen = 0.5 * axis.width() * highest / (2 * n - 1) as f64;
        trace + if upper || n.is_multiple_of(2) { unseen } else { -unseen }
    };
    let face = |face: usize| match axis.walls() {
        Some(_) if face == 0 => side(0, false),
        Some(_) if face == cells => side(cells - 1, true),
        _ => 0.5 * (side((face + cells - 1) % cells, true) + side(face % cells, false)),
    };
    (0..=cells).map(face).collect()
}
