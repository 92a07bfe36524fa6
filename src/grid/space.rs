//! The grid of a run, and the order in which its values travel between host and device.
//!
//! The state is a matrix. Its rows run over space, and its columns over velocity, one species after another, both in C order. The
//! [`Form`] says how many rows and columns a cell has. Both are counted in *cell blocks*. A cell block has the rows, or the
//! columns, of one cell of the last axis, and they lie together. With one axis, a cell block is a cell.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex;

use super::axis::{Axis, Direction, Ends, combinations};
use super::basis::{Basis, MAX_NODES};
use super::form::Form;
use super::nodal::Nodal;
use super::quadrature::Quadrature;
use crate::Config;
use crate::config::{Boundary, Dimensions, Output};
use crate::field::Spectrum;
use crate::paper::Modal;

#[derive(Debug, Clone)]
pub(crate) struct Species {
    pub name: String,
    /// What a particle adds to the divergence of E: the config's charge over √ε, or under gravity -m √(4πG). See [`PhaseSpace::field_unit`].
    pub charge: f64,
    /// A particle's acceleration in a unit field. Under gravity its sign is opposite to that of `charge`, so like particles attract.
    charge_over_mass: f64,
    pub mass: f64,
    pub is_magnetised: bool,
    pub axes: Vec<Axis>,
    /// How many cell blocks of columns the species has in the state, and the index of its first block among those of all species.
    pub cell_blocks: usize,
    pub first_block: usize,
}

impl Species {
    /// The species' axis vx, which is v in 1D1V.
    pub fn v(&self) -> &Axis {
        &self.axes[0]
    }

    pub fn last_axis(&self) -> &Axis {
        &self.axes[self.axes.len() - 1]
    }

    pub fn charge_over_mass(&self) -> f64 {
        self.charge_over_mass
    }

    /// The species' gyrofrequency |q| B / m for B = 1, or zero if the species is not magnetised.
    pub fn gyration_rate(&self) -> f64 {
        if self.is_magnetised { self.charge_over_mass().abs() } else { 0.0 }
    }

    /// How many cells of vx a particle crosses per unit of field and of time.
    pub fn kick_rate(&self) -> f64 {
        self.charge_over_mass / self.v().width()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct PhaseSpace {
    /// The axes of space, which all species share.
    pub axes: Vec<Axis>,
    pub species: Vec<Species>,
    /// Whether the config lists no species. The grid's `species` then holds only a placeholder.
    pub is_empty: bool,
    pub basis: Basis,
    pub form: &'static dyn Form,
    /// Whether the x cells are one rank's part of a longer axis.
    pub is_subdomain: bool,
    /// 1/√ε, or under gravity √(4πG). The solver works with a permittivity of 1, so its charges are the config's times this
    /// unit, and its fields are the config's over this unit. Forces and energies are the same in both.
    pub field_unit: f64,
    /// The sign of the field's energy, and of the work as the solver counts it: -1 under gravity, and otherwise 1.
    pub energy_sign: f64,
    /// How many Fourier modes of the field are measured (`output.modes`, or its default if more), and how many waves of mode 1 fit along x and y.
    pub modes: usize,
    pub mode_direction: [f64; 2],
}

/// The number of cell blocks over some `axes`, whose cells have n nodes along each axis.
fn cell_blocks(axes: &[Axis], n: usize) -> usize {
    axes.iter().map(|axis| axis.cells * n).product::<usize>() / n
}

impl PhaseSpace {
    pub fn new(config: &Config) -> Self {
        let mut first_block = 0;
        let gravity = config.field.gravity;
        let field_unit = gravity.map_or(config.field.permittivity.sqrt().recip(), |g| (2.0 * TAU * g).sqrt());
        let energy_sign = if gravity.is_some() { -1.0 } else { 1.0 };
        let ends = match config.method.velocity_boundary {
            Boundary::Outflow => Ends::Outflow,
            Boundary::Closed => Ends::Closed,
        };
        let species = config.species.iter().map(|species| {
            let axes = species.grids().map(|(name, grid)| Axis {
                name,
                ends,
                min: grid.min,
                max: grid.max,
                cells: grid.cells,
            });
            let axes: Vec<Axis> = axes.collect();
            let cell_blocks = cell_blocks(&axes, config.method.degree + 1);
            first_block += cell_blocks;
            let charge = field_unit * if gravity.is_some() { -species.mass } else { species.charge };
            Species {
                name: species.name.clone(),
                charge,
                charge_over_mass: energy_sign * charge / species.mass,
                mass: species.mass,
                is_magnetised: species.magnetised,
                axes,
                cell_blocks,
                first_block: first_block - cell_blocks,
            }
        });
        let axes = config.domains().map(|(name, domain)| Axis {
            name,
            ends: if domain.has_walls() { Ends::Walls(domain.ends()) } else { Ends::Periodic },
            min: domain.min,
            max: domain.min + domain.length,
            cells: domain.cells,
        });
        Self {
            axes: axes.collect(),
            modes: config.output.modes.max(Output::USUAL_MODES),
            mode_direction: config.mode_direction(),
            species: species.collect(),
            basis: Basis::of(&config.method),
            is_empty: config.is_empty(),
            is_subdomain: false,
            form: if config.method.scheme.is_split() { &Nodal } else { &Modal },
            field_unit,
            energy_sign,
        }
    }

    /// The species that the config lists and the output shows. This omits the placeholder species that the grid has if the config lists none.
    pub fn listed_species(&self) -> &[Species] {
        if self.is_empty { &[] } else { &self.species }
    }

    /// A species' name as openPMD and every file system allow it. A name that has to change gets the species' index in
    /// front. No unchanged name starts with a digit, so no two names collide.
    pub fn plain_name(&self, index: usize) -> String {
        let name = &self.species[index].name;
        let plain: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let unique = self.species.iter().filter(|other| other.name.eq_ignore_ascii_case(name)).count() == 1;
        if plain == *name && unique && !name.starts_with(|c: char| c.is_ascii_digit()) {
            plain
        } else {
            format!("{index}_{plain}")
        }
    }

    pub fn x(&self) -> &Axis {
        &self.axes[0]
    }

    pub fn dimensions(&self) -> Dimensions {
        Dimensions { space: self.axes.len(), velocity: self.species[0].axes.len() }
    }

    /// Whether Gauss's law is solved for the potential, and not by an integral of the charge along x.
    pub fn solves_for_potential(&self) -> bool {
        self.axes.len() > 1 || self.basis.is_points()
    }

    /// In how many cells of an axis the grid-scale part of f can be measured. On points, a subdomain's last cells would need the next rank's values.
    pub fn cells_with_highest_mode(&self, axis: &Axis) -> usize {
        let is_cut = self.is_subdomain && axis.name == self.x().name;
        axis.cells.saturating_sub(if is_cut { self.basis.reach() } else { 0 })
    }

    /// The largest speed along x on the grid.
    pub fn fastest(&self) -> f64 {
        self.species.iter().map(|species| species.v().reach()).fold(0.0, f64::max)
    }

    /// The largest gyrofrequency of any species, for B = 1.
    pub fn gyration_rate(&self) -> f64 {
        self.species.iter().map(Species::gyration_rate).fold(0.0, f64::max)
    }

    /// The length of the box, or its area if it has two axes.
    pub fn volume(&self) -> f64 {
        self.axes.iter().map(Axis::length).product()
    }

    pub fn counts(&self, axes: &[Axis]) -> Vec<usize> {
        axes.iter().map(|axis| axis.cells * self.basis.n).collect()
    }

    /// The coordinates of each node of space, along each axis.
    pub fn positions(&self) -> Vec<Vec<f64>> {
        combinations(&self.axes.iter().map(|axis| self.points(axis)).collect::<Vec<_>>())
    }

    pub fn node_weight(&self, node: usize) -> f64 {
        match &self.axes[..] {
            [x, y] => self.weight(x, node / (y.cells * self.basis.n)) * self.weight(y, node),
            _ => self.weight(self.x(), node),
        }
    }

    /// The number of nodes along y, or 1 without that axis.
    pub fn y_nodes(&self) -> usize {
        self.axes.get(1).map_or(1, |y| y.cells * self.basis.n)
    }

    /// The weight of each node along y in a mean over y.
    pub fn y_shares(&self) -> Vec<f64> {
        let share = |node| self.axes.get(1).map_or(1.0, |y| self.weight(y, node) / y.length());
        (0..self.y_nodes()).map(share).collect()
    }

    /// The size of a wall: the length of y, or 1 without that axis.
    pub fn wall_area(&self) -> f64 {
        self.axes.get(1).map_or(1.0, Axis::length)
    }

    /// The indices of a node of space along x and along any y.
    pub fn place_of(&self, node: usize) -> [usize; 2] {
        [node / self.y_nodes(), node % self.y_nodes()]
    }

    /// The cell in which a node of space lies, along x and along any y.
    pub fn cells_at(&self, node: usize) -> [usize; 2] {
        self.place_of(node).map(|place| place / self.basis.n)
    }

    /// The axes that a species lives on: those of space, and then its own.
    pub fn axes_of<'a>(&'a self, species: &'a Species) -> impl Iterator<Item = (Direction, &'a Axis)> {
        (0..).map(Direction::Space).zip(&self.axes).chain((0..).map(Direction::Velocity).zip(&species.axes))
    }

    /// The number of nodes of space, at each of which the fields and the records have a value.
    pub fn nodes(&self) -> usize {
        self.axes.iter().map(|axis| axis.cells * self.basis.n).product()
    }

    /// The coordinates of the nodes along an axis.
    pub fn points(&self, axis: &Axis) -> Vec<f64> {
        axis.points(0..axis.cells, &self.basis.rule.nodes)
    }

    pub fn weight(&self, axis: &Axis, node: usize) -> f64 {
        0.5 * axis.width() * self.basis.rule.weights[node % self.basis.n]
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        // Average the differences from the first value, so that a uniform charge density equals its mean exactly, and gives no field by rounding.
        let integral: f64 =
            values.iter().enumerate().map(|(node, f)| (f - values[0]) * self.node_weight(node)).sum();
        values[0] + integral / self.volume()
    }

    /// A function at the nodes, evaluated at the left end of x and at the right end, as a mean over any y.
    pub fn at_ends(&self, values: &[f64]) -> [f64; 2] {
        let shares = self.y_shares();
        let at_end = |cell: &[f64], upper: bool| {
            let level = cell[if upper { cell.len() - shares.len() } else { 0 }];
            let mean_rise = |q: usize| {
                let row = cell[q * shares.len()..].iter().zip(&shares);
                row.map(|(value, share)| share * (value - level)).sum()
            };
            level + self.basis.trace(upper, mean_rise)
        };
        [at_end(values, false), at_end(&values[values.len() - self.basis.n * shares.len()..], true)]
    }

    /// Replaces a function at the x nodes by its integral from the left end.
    pub fn accumulate(&self, values: &mut [f64]) {
        let basis = &self.basis;
        let half = 0.5 * self.x().width();
        let mut so_far = 0.0;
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

    /// The potential of the curl-free part of a field, at the nodes. It is zero at the left wall, or without walls in the mean.
    pub fn potential(&self, fields: &[Vec<f64>]) -> Vec<f64> {
        if self.solves_for_potential() {
            let mut potential = Spectrum::new(self).potential(&fields[..self.axes.len()]);
            if self.x().walls().is_some() {
                let uniform = self.mean(&fields[0]);
                potential
                    .iter_mut()
                    .zip(&self.positions()[0])
                    .for_each(|(potential, x)| *potential -= uniform * (x - self.x().min));
            }
            return potential;
        }
        let mean = |values: &[f64]| if self.x().walls().is_some() { 0.0 } else { self.mean(values) };
        let mut drops = fields[0].clone();
        let uniform = mean(&fields[0]);
        drops.iter_mut().for_each(|field| *field -= uniform);
        self.accumulate(&mut drops);
        let level = mean(&drops);
        drops.iter().map(|drop| level - drop).collect()
    }

    /// The number of cell blocks of columns, over all species.
    pub fn column_blocks(&self) -> usize {
        self.species.last().map_or(0, |last| last.first_block + last.cell_blocks)
    }

    /// The number of cell blocks of rows.
    pub fn cell_blocks(&self) -> usize {
        cell_blocks(&self.axes, self.basis.n)
    }

    pub fn rows_per_cell(&self) -> usize {
        self.form.rows_per_cell(self.basis.n)
    }

    pub fn columns_per_cell(&self) -> usize {
        self.form.column_rule(&self.basis).0.len()
    }

    pub fn columns(&self) -> usize {
        self.column_blocks() * self.columns_per_cell()
    }

    pub fn columns_of(&self, species: &Species) -> Range<usize> {
        species.first_block * self.columns_per_cell()
            ..(species.first_block + species.cell_blocks) * self.columns_per_cell()
    }

    /// The velocity of each of a species' columns, along each axis.
    pub fn velocities(&self, species: &Species) -> Vec<Vec<f64>> {
        let points = |axis: &Axis| axis.points(0..axis.cells, self.form.column_rule(&self.basis).0);
        combinations(&species.axes.iter().map(points).collect::<Vec<_>>())
    }

    /// The weight of each of a species' columns in an integral over velocity.
    pub fn column_weights(&self, species: &Species) -> Vec<f64> {
        let (_, in_cell) = self.form.column_rule(&self.basis);
        species.axes.iter().fold(vec![1.0], |weights, axis| {
            let own = || (0..axis.cells).flat_map(|_| in_cell).map(|weight| 0.5 * weight * axis.width());
            weights.iter().flat_map(|outer| own().map(move |weight| outer * weight)).collect()
        })
    }

    /// The values of f that belong to one species, in each of some `rows` of the state.
    pub fn rows_of<'a>(
        &self,
        rows: &'a [f64],
        species: &Species,
    ) -> impl Iterator<Item = &'a [f64]> + use<'a> {
        let columns = self.columns_of(species);
        rows.chunks(self.columns()).map(move |row| &row[columns.clone()])
    }

    pub fn values_per_x_cell(&self) -> usize {
        self.cell_blocks() / self.x().cells * self.values_per_block()
    }

    /// The number of values in a cell block of rows.
    pub fn values_per_block(&self) -> usize {
        self.rows_per_cell() * self.columns()
    }

    /// The numbers of rows and of columns in the state.
    pub fn shape(&self) -> [usize; 2] {
        [self.cell_blocks() * self.rows_per_cell(), self.columns()]
    }

    pub fn dofs(&self) -> u64 {
        self.cell_blocks() as u64 * self.values_per_block() as u64
    }

    /// Ranges of cell blocks of rows, which cover the state in pieces of a few megabytes.
    pub fn chunks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let cell_blocks = self.cell_blocks();
        let each = ((1 << 18) / self.values_per_block()).max(1);
        (0..cell_blocks).step_by(each).map(move |first| first..cell_blocks.min(first + each))
    }

    /// For each node, the weights that give the means of E cos(n k·r) and E sin(n k·r) for n = 1, 2, ... exactly, however coarse the mesh. k is
    /// the wavevector of the diagnostics' mode 1, which `output.mode_direction` sets.
    pub fn fourier_weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; 2 * self.modes * self.nodes()];
        for mode in 0..self.modes {
            let waves =
                self.axes.iter().zip(self.mode_direction).fold(vec![Complex::ONE], |outer, (axis, count)| {
                    let own = self.wave_weights(axis, count * (mode + 1) as f64);
                    outer.iter().flat_map(|outer| own.iter().map(move |weight| outer * weight)).collect()
                });
            for (node, wave) in weights.chunks_mut(2 * self.modes).zip(waves) {
                (node[2 * mode], node[2 * mode + 1]) = (wave.re, wave.im);
            }
        }
        weights
    }

    /// The mean along an axis of each node's polynomial times exp(ikx), where k fits a number of `wavelengths` into the axis.
    fn wave_weights(&self, axis: &Axis, wavelengths: f64) -> Vec<Complex<f64>> {
        let rule = Quadrature::gauss(16);
        let cells = axis.cells as f64;
        let turn = TAU * wavelengths / cells;
        let in_cell = |q: usize| {
            // Equally spaced points stand for a Fourier series, whose coefficients are plain sums over the points.
            if self.basis.is_points() {
                return Complex::ONE / cells;
            }
            let terms = rule
                .pairs()
                .map(|(xi, w)| 0.5 * w * self.basis.lagrange(xi)[q] * Complex::cis(0.5 * turn * xi));
            terms.sum::<Complex<f64>>() / cells
        };
        let in_cell: Vec<_> = (0..self.basis.n).map(in_cell).collect();
        let phases =
            (0..axis.cells).map(|cell| Complex::cis(turn * (axis.min / axis.width() + cell as f64 + 0.5)));
        phases.flat_map(|phase| in_cell.iter().map(move |weight| phase * weight)).collect()
    }
}
