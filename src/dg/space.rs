//! The grid of a run, and the order in which its values travel between host and device.
//!
//! The state is a matrix. Its columns run over v, one species after another, and its rows over
//! x. A nodal state (Q^k, split schemes) has a row per x node and a column per v node. A modal
//! state (P^k, unsplit schemes) has a row per x cell and mode, and a column per v cell.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

use super::basis::product;
use super::{Axis, Basis, MAX_NODES, Quadrature, modes};
use crate::Config;

pub(crate) type CellMatrix = [[f64; MAX_NODES]; MAX_NODES];

/// Fourier modes of E among the diagnostics.
pub(crate) const FOURIER_MODES: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct Species {
    pub name: String,
    /// The config's charge over √ε: see [`PhaseSpace::field_unit`].
    pub charge: f64,
    pub mass: f64,
    pub v: Axis,
    /// The v cells of the species before it.
    pub first_cell: usize,
}

impl Species {
    pub fn charge_over_mass(&self) -> f64 {
        self.charge / self.mass
    }

    /// Cells crossed per unit of field and time.
    pub fn kick_rate(&self) -> f64 {
        self.charge / self.mass / self.v.width()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct PhaseSpace {
    pub x: Axis,
    pub species: Vec<Species>,
    pub basis: Basis,
    pub modal: bool,
    /// 1/√ε. The solver works with a permittivity of 1, so its charges are the config's times this,
    /// and its fields the config's over this. Forces and energies are the same in both.
    pub field_unit: f64,
}

impl PhaseSpace {
    pub fn new(config: &Config) -> Self {
        let (mut cells, field_unit) = (0, config.field.permittivity.sqrt().recip());
        let species = config.species.iter().map(|species| {
            cells += species.v.cells;
            Species {
                name: species.name.clone(),
                charge: species.charge * field_unit,
                mass: species.mass,
                v: Axis { min: species.v.min, max: species.v.max, cells: species.v.cells },
                first_cell: cells - species.v.cells,
            }
        });
        Self {
            x: Axis { min: config.x.min, max: config.x.min + config.x.length, cells: config.x.cells },
            species: species.collect(),
            basis: Basis::new(config.method.degree),
            modal: !config.method.scheme.is_split(),
            field_unit,
        }
    }

    pub fn x_nodes(&self) -> usize {
        self.x.cells * self.basis.n
    }

    pub fn x_points(&self) -> Vec<f64> {
        self.x.points(0..self.x.cells, &self.basis.rule.nodes)
    }

    /// The quadrature weight of a node of `axis`.
    pub fn weight(&self, axis: &Axis, node: usize) -> f64 {
        0.5 * axis.width() * self.basis.rule.weights[node % self.basis.n]
    }

    pub fn v_cells(&self) -> usize {
        self.species.last().map_or(0, |last| last.first_cell + last.v.cells)
    }

    pub fn rows_per_cell(&self) -> usize {
        let n = self.basis.n;
        if self.modal { n * (n + 1) / 2 } else { n }
    }

    pub fn columns_per_cell(&self) -> usize {
        if self.modal { 1 } else { self.basis.n }
    }

    pub fn columns(&self) -> usize {
        self.v_cells() * self.columns_per_cell()
    }

    pub fn columns_of(&self, species: &Species) -> Range<usize> {
        species.first_cell * self.columns_per_cell()
            ..(species.first_cell + species.v.cells) * self.columns_per_cell()
    }

    pub fn values_per_x_cell(&self) -> usize {
        self.rows_per_cell() * self.columns()
    }

    pub fn dofs(&self) -> u64 {
        self.x.cells as u64 * self.values_per_x_cell() as u64
    }

    /// Runs of x cells that cover the state in pieces of a few megabytes.
    pub fn chunks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (cells, each) = (self.x.cells, ((1 << 18) / self.values_per_x_cell()).max(1));
        (0..cells).step_by(each).map(move |first| first..cells.min(first + each))
    }

    /// The coefficients `[a][b]` of P_a(x) P_b(v) in one cell, from the rows of its x cell.
    pub fn coefficients(&self, rows: &[f64], species: &Species, v_cell: usize) -> CellMatrix {
        let (n, columns) = (self.basis.n, self.columns());
        let column = self.columns_of(species).start + v_cell * self.columns_per_cell();
        let mut cell = CellMatrix::default();
        if self.modal {
            for (row, (a, b)) in modes(n).enumerate() {
                cell[a][b] = rows[row * columns + column];
            }
            return cell;
        }
        for q in 0..n {
            cell[q][..n].copy_from_slice(&rows[q * columns + column..][..n]);
        }
        let to_modes = &self.basis.to_modes;
        product(&product(to_modes, &cell), &from_fn(|q| from_fn(|b| to_modes[b][q])))
    }

    /// ∫f dv and ∫f v dv at the nodes of an x cell, from its rows.
    pub fn moments(&self, rows: &[f64], species: &Species) -> [[f64; MAX_NODES]; 2] {
        let (n, v) = (self.basis.n, &species.v);
        let mut sums = [[0.0; MAX_NODES]; 2];
        let rows = rows.chunks(self.columns()).map(|row| &row[self.columns_of(species)]);
        if !self.modal {
            for (q, row) in rows.enumerate() {
                for (cell, values) in row.chunks(n).enumerate() {
                    for ((xi, weight), f) in self.basis.rule.pairs().zip(values) {
                        sums[0][q] += 0.5 * weight * f;
                        sums[1][q] += 0.5 * weight * f * v.point(cell, xi);
                    }
                }
            }
        } else {
            for (row, (a, b)) in rows.zip(modes(n)).filter(|(_, (_, b))| *b < 2) {
                let total: f64 = row.iter().sum();
                let moments = match b {
                    0 => [total, row.iter().enumerate().map(|(cell, f)| f * v.point(cell, 0.0)).sum()],
                    _ => [0.0, total * v.width() / 6.0],
                };
                for q in 0..n {
                    sums[0][q] += moments[0] * self.basis.to_nodes[q][a];
                    sums[1][q] += moments[1] * self.basis.to_nodes[q][a];
                }
            }
        }
        sums.map(|sum| sum.map(|value| value * v.width()))
    }

    /// For each x node, the weights that give ∫E cos(κnx) dx / L and ∫E sin(κnx) dx / L for
    /// n = 1, 2, ... exactly, however coarse the mesh.
    pub fn fourier_weights(&self) -> Vec<[f64; 2 * FOURIER_MODES]> {
        let (rule, cells) = (Quadrature::gauss(16), self.x.cells as f64);
        let lagrange: Vec<_> = rule.nodes.iter().map(|&xi| self.basis.lagrange(xi)).collect();
        let mut weights = vec![[0.0; 2 * FOURIER_MODES]; self.x_nodes()];
        for mode in 0..FOURIER_MODES {
            let turn = TAU * (mode + 1) as f64 / cells;
            for q in 0..self.basis.n {
                let [even, odd] = [f64::cos, f64::sin].map(|wave| {
                    let terms = rule.pairs().zip(&lagrange);
                    terms.map(|((xi, w), l)| 0.5 * w * l[q] * wave(0.5 * turn * xi)).sum::<f64>() / cells
                });
                for cell in 0..self.x.cells {
                    let (sin, cos) = (turn * (self.x.min / self.x.width() + cell as f64 + 0.5)).sin_cos();
                    let node = &mut weights[cell * self.basis.n + q];
                    node[2 * mode] = cos * even - sin * odd;
                    node[2 * mode + 1] = sin * even + cos * odd;
                }
            }
        }
        weights
    }
}
