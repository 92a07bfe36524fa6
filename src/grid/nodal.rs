//! How the split schemes hold f: as a tensor-product polynomial in each cell, by its values at the Gauss points. There is a row for each node in
//! space, and a column for each in velocity.

use std::array::from_fn;

use super::basis::{Basis, CellMatrix, MAX_NODES, product};
use super::form::{Form, NodeMoments};
use super::quadrature::Quadrature;
use super::space::{PhaseSpace, Species};
use crate::config::MAX_VELOCITIES;

#[derive(Debug)]
pub(crate) struct Nodal;

impl Form for Nodal {
    fn rows_per_cell(&self, n: usize) -> usize {
        n
    }

    fn column_rule<'a>(&self, basis: &'a Basis) -> (&'a [f64], &'a [f64]) {
        (&basis.rule.nodes, &basis.rule.weights)
    }

    fn row_weights(&self, basis: &Basis) -> Vec<f64> {
        basis.rule.weights.clone()
    }

    fn sampling_rule(&self, basis: &Basis) -> Quadrature {
        basis.rule.clone()
    }

    fn project(
        &self,
        space: &PhaseSpace,
        species: &Species,
        _: &Quadrature,
        samples: &[f64],
        rows: &mut [f64],
    ) {
        let columns = space.columns_of(species);
        for (line, row) in samples.chunks(columns.len()).zip(rows.chunks_mut(space.columns())) {
            row[columns.clone()].copy_from_slice(line);
        }
    }

    fn basis_at(&self, basis: &Basis, xi: f64) -> [f64; MAX_NODES] {
        basis.lagrange(xi)
    }

    fn add_line(&self, space: &PhaseSpace, species: &Species, rows: &[f64], xi: f64, line: &mut [f64]) {
        for (row, weight) in space.rows_of(rows, species).zip(space.basis.lagrange(xi)) {
            line.iter_mut().zip(row).for_each(|(sum, f)| *sum += weight * f);
        }
    }

    fn coefficients(&self, space: &PhaseSpace, species: &Species, rows: &[f64], v_cell: usize) -> CellMatrix {
        let n = space.basis.n;
        let to_modes = &space.basis.to_modes;
        let mut cell = CellMatrix::default();
        for (values, row) in cell.iter_mut().zip(space.rows_of(rows, species)) {
            values[..n].copy_from_slice(&row[v_cell * n..][..n]);
        }
        product(&product(to_modes, &cell), &from_fn(|q| from_fn(|b| to_modes[b][q])))
    }

    fn moments(&self, space: &PhaseSpace, species: &Species, rows: &[f64]) -> NodeMoments {
        let last = species.last_axis();
        let n = space.basis.n;
        let mut sums = NodeMoments::default();
        let outer = &species.axes[..species.axes.len() - 1];
        let points = space.points(last);
        for (q, row) in space.rows_of(rows, species).enumerate() {
            for (index, line) in row.chunks(points.len()).enumerate() {
                let [mut density, mut flux, mut second] = [0.0; 3];
                for ((f, v), weight) in line.iter().zip(&points).zip(space.basis.rule.weights.iter().cycle())
                {
                    density += 0.5 * weight * f;
                    flux += 0.5 * weight * f * v;
                    second += 0.5 * weight * f * v * v;
                }
                // For this line of f along the last velocity axis: its quadrature weight, and its coordinate on each of the other velocity axes.
                let mut weight = last.width();
                let mut across = [0.0; MAX_VELOCITIES];
                let mut rest = index;
                for (axis, v) in outer.iter().zip(&mut across).rev() {
                    let node = rest % (axis.cells * n);
                    rest /= axis.cells * n;
                    weight *= space.weight(axis, node);
                    *v = axis.point(node / n, space.basis.rule.nodes[node % n]);
                }
                sums[0][q] += weight * density;
                sums[species.axes.len()][q] += weight * flux;
                sums[1 + MAX_VELOCITIES][q] +=
                    weight * (second + density * across.iter().map(|v| v * v).sum::<f64>());
                (0..outer.len()).for_each(|axis| sums[1 + axis][q] += weight * density * across[axis]);
            }
        }
        sums
    }

    fn mirror_signs(&self, n: usize) -> Vec<f64> {
        vec![1.0; n]
    }
}
