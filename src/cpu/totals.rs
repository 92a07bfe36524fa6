//! The sums over x behind a row of diagnostics.

use super::Setup;
use crate::scheme::{Background, SpeciesTotal, Total, Totals, ledger};

impl Setup {
    pub(super) fn totals(&self, profiles: &[f64], ledger: &[f64], background: &Background) -> Totals {
        let space = &self.space;
        let count = Totals::count(space.species.len());
        let (mut sums, mut errors, mut terms) = (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        let field: Vec<f64> = ledger.iter().step_by(self.ledger_stride()).copied().collect();
        let nodes = ledger.chunks(self.ledger_stride()).zip(profiles.chunks(self.profile_stride()));
        for (node, (record, profile)) in nodes.enumerate() {
            let (mut charge, mut current) = (-background.charge, -background.current);
            for (index, (species, sums)) in
                space.species.iter().zip(profile.chunks(SpeciesTotal::OVER_V)).enumerate()
            {
                charge += species.charge * sums[SpeciesTotal::Number as usize];
                current += species.charge * sums[SpeciesTotal::Flux as usize];
                let terms = &mut terms[Totals::count(index)..][..SpeciesTotal::COUNT];
                terms[..SpeciesTotal::OVER_V].copy_from_slice(sums);
                terms[SpeciesTotal::OVER_V..].copy_from_slice(&record[ledger::LOSSES + 2 * index..][..2]);
            }
            terms[Total::FieldSquared as usize] = field[node].powi(2);
            terms[Total::GaussSquared as usize] = (self.weak_slope(&field, node) - charge).powi(2);
            terms[Total::CurrentSquared as usize] = current.powi(2);
            terms[Total::Work as usize] = record[ledger::WORK];
            terms[Total::Unsolved as usize] = record[ledger::UNSOLVED];
            let weight = space.weight(&space.x, node);
            terms.iter_mut().for_each(|term| *term *= weight);
            for (term, weight) in terms[Total::Fourier as usize..].iter_mut().zip(self.fourier_weights[node])
            {
                *term = weight * field[node];
            }
            // Kahan's sum.
            for ((sum, error), term) in sums.iter_mut().zip(&mut errors).zip(&terms) {
                let next = *sum + (term - *error);
                (*sum, *error) = (next, (next - *sum) - (term - *error));
            }
        }
        sums[Total::MaxField as usize] = field.iter().fold(0.0, |max, field| field.abs().max(max));
        for index in 0..space.species.len() {
            let least = profiles[index * SpeciesTotal::OVER_V + SpeciesTotal::Minimum as usize..]
                .iter()
                .step_by(self.profile_stride());
            sums[Totals::count(index) + SpeciesTotal::Minimum as usize] =
                least.copied().fold(f64::INFINITY, f64::min);
        }
        Totals(sums)
    }

    /// The DG derivative of E with the central flux, at a node.
    fn weak_slope(&self, field: &[f64], node: usize) -> f64 {
        let (basis, cells, n) = (&self.space.basis, self.space.x.cells, self.space.basis.n);
        let (cell, q) = (node / n, node % n);
        // E at the face after a cell.
        let face = |before: usize| {
            let (left, right) = (&field[before * n..], &field[(before + 1) % cells * n..]);
            0.5 * (0..n).map(|m| basis.right[m] * (left[m] + right[n - 1 - m])).sum::<f64>()
        };
        let volume: f64 = (0..n).map(|m| basis.weak[q][m] * field[cell * n + m]).sum();
        let faces = basis.lift[q] * face(cell) - basis.lift[n - 1 - q] * face((cell + cells - 1) % cells);
        2.0 / self.space.x.width() * (faces - volume)
    }
}
