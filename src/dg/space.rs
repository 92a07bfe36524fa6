//! The grid of a run, and the order in which its values travel between host and device.
//!
//! The state is a matrix. Its rows run over space, and its columns over velocity, one species after
//! another. Its [`Form`] says how many of each a cell has.

use std::f64::consts::TAU;
use std::ops::Range;

use super::{Axis, Basis, Direction, Ends, Form, MAX_NODES, Modal, Nodal, Quadrature};
use crate::Config;
use crate::config::Boundary;

/// Fourier modes of E among the diagnostics.
pub(crate) const FOURIER_MODES: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct Species {
    pub name: String,
    /// The config's charge over √ε: see [`PhaseSpace::field_unit`].
    pub charge: f64,
    pub mass: f64,
    /// Its velocity axes.
    pub axes: Vec<Axis>,
    /// The v cells of the species before it.
    pub first_cell: usize,
}

impl Species {
    /// The first velocity axis.
    pub fn v(&self) -> &Axis {
        &self.axes[0]
    }

    pub fn cells(&self) -> usize {
        self.axes.iter().map(|axis| axis.cells).product()
    }

    pub fn charge_over_mass(&self) -> f64 {
        self.charge / self.mass
    }

    /// Cells crossed per unit of field and time.
    pub fn kick_rate(&self) -> f64 {
        self.charge / self.mass / self.v().width()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct PhaseSpace {
    /// The axes of space, which all species share.
    pub axes: Vec<Axis>,
    pub species: Vec<Species>,
    pub basis: Basis,
    pub form: &'static dyn Form,
    /// 1/√ε. The solver works with a permittivity of 1, so its charges are the config's times this,
    /// and its fields the config's over this. Forces and energies are the same in both.
    pub field_unit: f64,
}

impl PhaseSpace {
    pub fn new(config: &Config) -> Self {
        let (mut cells, field_unit) = (0, config.field.permittivity.sqrt().recip());
        let ends = match config.method.velocity_boundary {
            Boundary::Outflow => Ends::Outflow,
            Boundary::Closed => Ends::Closed,
        };
        let species = config.species.iter().map(|species| {
            cells += species.v.cells;
            Species {
                name: species.name.clone(),
                charge: species.charge * field_unit,
                mass: species.mass,
                axes: vec![Axis {
                    name: "v",
                    ends,
                    min: species.v.min,
                    max: species.v.max,
                    cells: species.v.cells,
                }],
                first_cell: cells - species.v.cells,
            }
        });
        Self {
            axes: vec![Axis {
                name: "x",
                ends: if config.x.has_walls() { Ends::Walls(config.x.ends()) } else { Ends::Periodic },
                min: config.x.min,
                max: config.x.min + config.x.length,
                cells: config.x.cells,
            }],
            species: species.collect(),
            basis: Basis::new(config.method.degree),
            form: if config.method.scheme.is_split() { &Nodal } else { &Modal },
            field_unit,
        }
    }

    /// The first axis of space.
    pub fn x(&self) -> &Axis {
        &self.axes[0]
    }

    /// The axes that a species lives on: those of space, and then its own.
    pub fn axes_of<'a>(&'a self, species: &'a Species) -> impl Iterator<Item = (Direction, &'a Axis)> {
        (0..).map(Direction::Space).zip(&self.axes).chain((0..).map(Direction::Velocity).zip(&species.axes))
    }

    /// The Gauss points of space, at each of which the fields and the ledger have a value.
    pub fn nodes(&self) -> usize {
        self.axes.iter().map(|axis| axis.cells * self.basis.n).product()
    }

    /// The Gauss points of an axis.
    pub fn points(&self, axis: &Axis) -> Vec<f64> {
        axis.points(0..axis.cells, &self.basis.rule.nodes)
    }

    /// The quadrature weight of a node of `axis`.
    pub fn weight(&self, axis: &Axis, node: usize) -> f64 {
        0.5 * axis.width() * self.basis.rule.weights[node % self.basis.n]
    }

    /// The mean over x of a function given at the nodes.
    pub fn mean(&self, values: &[f64]) -> f64 {
        // Measuring from the first value leaves a uniform plasma with no field at all.
        let cells = values.chunks(self.basis.n).flat_map(|cell| cell.iter().zip(&self.basis.rule.weights));
        let integral: f64 =
            cells.map(|(f, weight)| (f - values[0]) * (0.5 * self.x().width() * weight)).sum();
        values[0] + integral / self.x().length()
    }

    /// Replaces a function at the x nodes by its integral from the left end.
    pub fn accumulate(&self, values: &mut [f64]) {
        let (basis, half, mut so_far) = (&self.basis, 0.5 * self.x().width(), 0.0);
        for cell in values.chunks_mut(basis.n) {
            let mut old = [0.0; MAX_NODES];
            old[..basis.n].copy_from_slice(cell);
            let integral = |weights: &[f64]| half * weights.iter().zip(old).map(|(w, f)| w * f).sum::<f64>();
            cell.iter_mut()
                .zip(&basis.up_to)
                .for_each(|(value, weights)| *value = so_far + integral(weights));
            so_far += integral(&basis.rule.weights);
        }
    }

    /// The potential of a field at the x nodes. It is zero at a left wall, and otherwise in the mean.
    pub fn potential(&self, field: &[f64]) -> Vec<f64> {
        let mut drops = field.to_vec();
        self.accumulate(&mut drops);
        let level = if self.x().walls().is_some() { 0.0 } else { self.mean(&drops) };
        drops.iter().map(|drop| level - drop).collect()
    }

    pub fn v_cells(&self) -> usize {
        self.species.last().map_or(0, |last| last.first_cell + last.cells())
    }

    pub fn rows_per_cell(&self) -> usize {
        self.form.rows_per_cell(self.basis.n)
    }

    pub fn columns_per_cell(&self) -> usize {
        self.form.column_places(&self.basis).len()
    }

    pub fn columns(&self) -> usize {
        self.v_cells() * self.columns_per_cell()
    }

    pub fn columns_of(&self, species: &Species) -> Range<usize> {
        species.first_cell * self.columns_per_cell()
            ..(species.first_cell + species.cells()) * self.columns_per_cell()
    }

    /// The velocity of each of a species' columns.
    pub fn velocities(&self, species: &Species) -> Vec<f64> {
        species.v().points(0..species.v().cells, self.form.column_places(&self.basis))
    }

    /// A species' part of each of some rows.
    pub fn rows_of<'a>(
        &self,
        rows: &'a [f64],
        species: &Species,
    ) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        let columns = self.columns_of(species);
        rows.chunks(self.columns()).map(move |row| &row[columns.clone()])
    }

    pub fn values_per_x_cell(&self) -> usize {
        self.rows_per_cell() * self.columns()
    }

    /// The rows and the columns of the state.
    pub fn shape(&self) -> [usize; 2] {
        [self.x().cells * self.rows_per_cell(), self.columns()]
    }

    pub fn dofs(&self) -> u64 {
        self.x().cells as u64 * self.values_per_x_cell() as u64
    }

    /// Runs of x cells that cover the state in pieces of a few megabytes.
    pub fn chunks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (cells, each) = (self.x().cells, ((1 << 18) / self.values_per_x_cell()).max(1));
        (0..cells).step_by(each).map(move |first| first..cells.min(first + each))
    }

    /// For each x node, the weights that give ∫E cos(κnx) dx / L and ∫E sin(κnx) dx / L for
    /// n = 1, 2, ... exactly, however coarse the mesh.
    pub fn fourier_weights(&self) -> Vec<[f64; 2 * FOURIER_MODES]> {
        let (rule, cells) = (Quadrature::gauss(16), self.x().cells as f64);
        let lagrange: Vec<_> = rule.nodes.iter().map(|&xi| self.basis.lagrange(xi)).collect();
        let mut weights = vec![[0.0; 2 * FOURIER_MODES]; self.nodes()];
        for mode in 0..FOURIER_MODES {
            let turn = TAU * (mode + 1) as f64 / cells;
            for q in 0..self.basis.n {
                let [even, odd] = [f64::cos, f64::sin].map(|wave| {
                    let terms = rule.pairs().zip(&lagrange);
                    terms.map(|((xi, w), l)| 0.5 * w * l[q] * wave(0.5 * turn * xi)).sum::<f64>() / cells
                });
                for cell in 0..self.x().cells {
                    let (sin, cos) = (turn * (self.x().min / self.x().width() + cell as f64 + 0.5)).sin_cos();
                    let node = &mut weights[cell * self.basis.n + q];
                    node[2 * mode] = cos * even - sin * odd;
                    node[2 * mode + 1] = sin * even + cos * odd;
                }
            }
        }
        weights
    }
}
