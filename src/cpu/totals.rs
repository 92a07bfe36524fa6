//! The sums over x behind a row of diagnostics.

use super::nodes::Nodes;
use crate::dg::{FOURIER_MODES, PhaseSpace};
use crate::scheme::{Background, SpeciesTotal, Total, Totals, ampere};

/// From the integrals over v and the ledger. `fourier` is [`PhaseSpace::fourier_weights`].
pub(super) fn totals(
    space: &PhaseSpace,
    nodes: &Nodes,
    fourier: &[[f64; 2 * FOURIER_MODES]],
    background: &Background,
) -> Totals {
    let per_node = space.species.len() * SpeciesTotal::COUNT;
    let field: Vec<f64> = nodes.ledger().map(|entries| entries[ampere::FIELD]).collect();
    let (mut sums, mut terms) = (Vec::new(), Vec::new());
    for (node, (entries, integrals)) in nodes.ledger().zip(nodes.integrals.chunks(per_node)).enumerate() {
        let (mut charge, mut current) = (-background.charge, -background.current);
        for (species, sums) in space.species.iter().zip(integrals.chunks(SpeciesTotal::COUNT)) {
            charge += species.charge * sums[SpeciesTotal::Number as usize];
            current += species.charge * sums[SpeciesTotal::Flux as usize];
        }
        terms.resize(Totals::FIRST_SPECIES, 0.0);
        terms.extend(integrals.iter().chain(entries));
        terms[Total::FieldSquared as usize] = field[node].powi(2);
        terms[Total::GaussSquared as usize] = (weak_slope(space, &field, node) - charge).powi(2);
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

/// The DG derivative of E with the central flux, at a node.
fn weak_slope(space: &PhaseSpace, field: &[f64], node: usize) -> f64 {
    let (basis, cells, n) = (&space.basis, space.x().cells, space.basis.n);
    let (cell, q) = (node / n, node % n);
    // E at the face after a cell.
    let face = |before: usize| {
        let (left, right) = (&field[before * n..], &field[(before + 1) % cells * n..]);
        0.5 * (0..n).map(|m| basis.right[m] * (left[m] + right[n - 1 - m])).sum::<f64>()
    };
    let volume: f64 = (0..n).map(|m| basis.weak[q][m] * field[cell * n + m]).sum();
    let faces = basis.lift[q] * face(cell) - basis.lift[n - 1 - q] * face((cell + cells - 1) % cells);
    2.0 / space.x().width() * (faces - volume)
}
