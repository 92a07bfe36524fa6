//! The sums over x behind a row of diagnostics.

use super::Setup;
use super::block::Block;
use crate::dg::mode_index;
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
            terms[Total::ChargeSquared as usize] = charge.powi(2);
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

    /// A species' [`SpeciesTotal::HighestInX`] and [`SpeciesTotal::HighestInV`].
    pub(super) fn highest_modes(&self, f: &mut [Block], species: usize) -> [f64; 2] {
        let (space, layout, n) = (&self.space, &self.layout, self.space.basis.n);
        let v = &space.species[species].v;
        let mean_square = 1.0 / (2 * n - 1) as f64;
        if space.modal {
            return [mode_index(n, n - 1, 0), mode_index(n, 0, n - 1)].map(|mode| {
                let rows = (0..space.x.cells).map(|cell| cell * space.rows_per_cell() + mode);
                let modes = rows.flat_map(|row| (0..v.cells).map(move |cell| (row, cell)));
                let squares: f64 = modes.map(|(row, cell)| layout.value(f, row, species, cell).powi(2)).sum();
                mean_square * space.x.width() * v.width() * squares
            });
        }
        let measure = |line: &[Block], squares: &mut [f64]| {
            let sums = self.kernels.blocks.highest_mode(line);
            squares.iter_mut().enumerate().for_each(|(lane, sum)| *sum = sums.get(layout.precision, lane));
        };
        let (mut along_x, mut along_v) =
            (vec![0.0; layout.padded(species).len()], vec![0.0; space.x_nodes()]);
        self.workers.chunks(&mut along_x, layout.lanes, &|strip, squares, _| {
            measure(
                &f[(layout.species[species].start + strip) * layout.strip_step..][..space.x_nodes()],
                squares,
            )
        });
        self.workers.columns(
            [f],
            self.tiling(),
            &mut along_v,
            layout.lanes,
            &|_, [mut column], squares, scratch| {
                measure(self.gather(&mut column, species, &mut scratch.line), squares)
            },
        );
        [(along_x, v, &space.x), (along_v, &space.x, v)].map(|(squares, across, along)| {
            let weighted =
                squares.iter().enumerate().map(|(node, square)| space.weight(across, node) * square);
            mean_square * along.width() * weighted.sum::<f64>()
        })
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
