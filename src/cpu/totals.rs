//! The sums over x behind a row of diagnostics.

use super::context::Context;
use super::nodes::Nodes;
use crate::dg::{FOURIER_MODES, PhaseSpace};
use crate::scheme::{Background, SpeciesTotal, Total, Totals, entries, poisson};

/// From the integrals over v and the ledger. `fourier` is [`PhaseSpace::fourier_weights`].
pub(super) fn totals(
    Context { space, physics, .. }: &Context,
    nodes: &Nodes,
    fourier: &[[f64; 2 * FOURIER_MODES]],
    background: &Background,
) -> Totals {
    let per_node = space.species.len() * SpeciesTotal::COUNT;
    let at_nodes = || nodes.ledger().zip(nodes.integrals.chunks(per_node));
    let charged = |start: f64, integrals: &[f64], total: SpeciesTotal| {
        let sums = space.species.iter().zip(integrals.chunks(SpeciesTotal::COUNT));
        sums.fold(start, |sum, (species, sums)| sum + species.charge * sums[total as usize])
    };
    let field: Vec<f64> = nodes.ledger().map(|entries| entries[entries::FIELD]).collect();
    let charges = at_nodes().map(|(entries, integrals)| {
        let background = if physics.poisson { entries[poisson::BACKGROUND] } else { -background.charge };
        charged(background, integrals, SpeciesTotal::Number)
    });
    let (charges, mut sums, mut terms): (Vec<f64>, _, _) = (charges.collect(), Vec::new(), Vec::new());
    let faces = faces(space, &field, physics.poisson.then_some(&charges));
    for (node, (entries, integrals)) in at_nodes().enumerate() {
        let (charge, current) = (charges[node], charged(-background.current, integrals, SpeciesTotal::Flux));
        terms.resize(Totals::FIRST_SPECIES, 0.0);
        terms.extend(integrals.iter().chain(entries));
        terms[Total::FieldSquared as usize] = field[node].powi(2);
        terms[Total::GaussSquared as usize] = (weak_slope(space, &field, &faces, node) - charge).powi(2);
        terms[Total::ChargeSquared as usize] = charge.powi(2);
        terms[Total::CurrentSquared as usize] = current.powi(2);
        let weight = space.weight(space.x(), node);
        terms.iter_mut().for_each(|term| *term *= weight);
        for (term, weight) in terms[Total::Fourier as usize..].iter_mut().zip(fourier[node]) {
            *term = weight * field[node];
        }
        // Kahan's sum.
        sums.resize(terms.len(), (0.0, 0.0));
        for ((sum, error), term) in sums.iter_mut().zip(&terms) {
            let next = *sum + (term - *error);
            (*sum, *error) = (next, (next - *sum) - (term - *error));
        }
    }
    let mut sums: Vec<f64> = sums.into_iter().map(|(sum, _)| sum).collect();
    sums[Total::MaxField as usize] = field.iter().fold(0.0, |max, field| field.abs().max(max));
    for index in 0..space.species.len() {
        let place = index * SpeciesTotal::COUNT + SpeciesTotal::Minimum as usize;
        sums[Totals::FIRST_SPECIES + place] =
            nodes.integrals[place..].iter().step_by(per_node).copied().fold(f64::INFINITY, f64::min);
    }
    Totals(sums)
}

/// E at each face: the mean of its two sides, or the one side of a wall. The field of a `charge` has a
/// Legendre mode more than its nodes show, and with that it is continuous.
fn faces(space: &PhaseSpace, field: &[f64], charge: Option<&[f64]>) -> Vec<f64> {
    let (basis, cells, n) = (&space.basis, space.x().cells, space.basis.n);
    let side = |cell: usize, upper: bool| {
        let trace: f64 =
            (0..n).map(|m| basis.right[if upper { m } else { n - 1 - m }] * field[cell * n + m]).sum();
        let highest = charge
            .map_or(0.0, |charge| (0..n).map(|m| basis.to_modes[n - 1][m] * charge[cell * n + m]).sum());
        let unseen = 0.5 * space.x().width() * highest / (2 * n - 1) as f64;
        trace + if upper || n % 2 == 0 { unseen } else { -unseen }
    };
    let face = |face: usize| match space.x().walls() {
        Some(_) if face == 0 => side(0, false),
        Some(_) if face == cells => side(cells - 1, true),
        _ => 0.5 * (side((face + cells - 1) % cells, true) + side(face % cells, false)),
    };
    (0..=cells).map(face).collect()
}

/// The DG derivative of E at a node.
fn weak_slope(space: &PhaseSpace, field: &[f64], faces: &[f64], node: usize) -> f64 {
    let (basis, n) = (&space.basis, space.basis.n);
    let (cell, q) = (node / n, node % n);
    let volume: f64 = (0..n).map(|m| basis.weak[q][m] * field[cell * n + m]).sum();
    2.0 / space.x().width() * (basis.lift[q] * faces[cell + 1] - basis.lift[n - 1 - q] * faces[cell] - volume)
}
