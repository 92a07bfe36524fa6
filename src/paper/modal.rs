//! How the unsplit schemes store f, in 1D1V only: as Legendre coefficients of total degree up to k in each cell (P^k). There is a row for each x cell
//! and mode, and a column for each v cell.

use std::array::from_fn;

use crate::grid::{
    Basis, CellMatrix, Form, MAX_NODES, NodeMoments, PhaseSpace, Quadrature, Species, legendre,
};

#[derive(Debug)]
pub(crate) struct Modal;

/// The modes P_a(x) P_b(v) of total degree below `n`, as (a, b) in storage order.
pub(crate) fn modes(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |a| (0..n - a).map(move |b| (a, b)))
}

#[inline(always)]
pub(crate) const fn mode_index(n: usize, a: usize, b: usize) -> usize {
    a * (2 * n + 1 - a) / 2 + b
}

impl Form for Modal {
    fn rows_per_cell(&self, n: usize) -> usize {
        n * (n + 1) / 2
    }

    fn column_rule<'a>(&self, _: &'a Basis) -> (&'a [f64], &'a [f64]) {
        (&[0.0], &[2.0])
    }

    fn row_weights(&self, basis: &Basis) -> Vec<f64> {
        modes(basis.n).map(|(a, b)| 1.0 / ((2 * a + 1) * (2 * b + 1)) as f64).collect()
    }

    /// The quadrature that projects f on Legendre modes. Ten Gauss points integrate smooth data to rounding, on any mesh that resolves them.
    fn sampling_rule(&self, _: &Basis) -> Quadrature {
        Quadrature::gauss(10)
    }

    /// Projects `samples` of f at the quadrature points of one x cell on the Legendre modes, in L², and writes the coefficients to `rows`.
    fn project(
        &self,
        space: &PhaseSpace,
        species: &Species,
        rule: &Quadrature,
        samples: &[f64],
        rows: &mut [f64],
    ) {
        let points = rule.nodes.len();
        let tests = rule.pairs().map(|(xi, weight)| {
            let p = legendre::<MAX_NODES>(xi);
            from_fn(|m| (m as f64 + 0.5) * weight * p[m])
        });
        let tests: Vec<[f64; MAX_NODES]> = tests.collect();
        let mut in_x = vec![vec![0.0; points * species.cell_blocks]; space.basis.n];
        for (line, test) in samples.chunks(points * species.cell_blocks).zip(&tests) {
            for (a, sums) in in_x.iter_mut().enumerate() {
                sums.iter_mut().zip(line).for_each(|(sum, f)| *sum += test[a] * f);
            }
        }
        for ((a, b), row) in modes(space.basis.n).zip(rows.chunks_mut(space.columns())) {
            for (mode, cell) in row[space.columns_of(species)].iter_mut().zip(in_x[a].chunks(points)) {
                *mode = cell.iter().zip(&tests).map(|(f, test)| f * test[b]).sum();
            }
        }
    }

    fn basis_at(&self, _: &Basis, xi: f64) -> [f64; MAX_NODES] {
        legendre(xi)
    }

    fn add_line(&self, space: &PhaseSpace, species: &Species, rows: &[f64], xi: f64, line: &mut [f64]) {
        let n = space.basis.n;
        let in_x = legendre::<MAX_NODES>(xi);
        for (row, (a, b)) in space.rows_of(rows, species).zip(modes(n)) {
            line[b..].iter_mut().step_by(n).zip(row).for_each(|(sum, f)| *sum += in_x[a] * f);
        }
    }

    fn coefficients(&self, space: &PhaseSpace, species: &Species, rows: &[f64], v_cell: usize) -> CellMatrix {
        let mut cell = CellMatrix::default();
        space
            .rows_of(rows, species)
            .zip(modes(space.basis.n))
            .for_each(|(row, (a, b))| cell[a][b] = row[v_cell]);
        cell
    }

    /// Only the first three Legendre modes in v carry density, current and energy.
    fn moments(&self, space: &PhaseSpace, species: &Species, rows: &[f64]) -> NodeMoments {
        let basis = &space.basis;
        let v = species.v();
        let mut sums = NodeMoments::default();
        let width = v.width();
        for (row, (a, b)) in space.rows_of(rows, species).zip(modes(basis.n)).filter(|(_, (_, b))| *b < 3) {
            // The sums over the v cells of one Legendre coefficient of f times v⁰, v¹ and v², with v at the middle of each cell.
            let [zeroth, first, second]: [f64; 3] = [0, 1, 2].map(|power| {
                row.iter().enumerate().map(|(cell, f)| f * v.point(cell, 0.0).powi(power)).sum()
            });
            let moments = match b {
                0 => [zeroth, first, second + zeroth * width * width / 12.0],
                1 => [0.0, zeroth * width / 6.0, first * width / 3.0],
                _ => [0.0, 0.0, zeroth * width * width / 30.0],
            };
            for (place, moment) in [0, 1, sums.len() - 1].into_iter().zip(moments) {
                (0..basis.n).for_each(|q| sums[place][q] += moment * basis.to_nodes[q][a]);
            }
        }
        sums.map(|sum| sum.map(|value| value * v.width()))
    }

    fn mirror_signs(&self, n: usize) -> Vec<f64> {
        modes(n).map(|(_, b)| if b % 2 == 1 { -1.0 } else { 1.0 }).collect()
    }
}
