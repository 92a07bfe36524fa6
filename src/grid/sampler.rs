//! Evaluates a function on the grid at other points.

use std::collections::BTreeMap;
use std::ops::Range;

use super::axis::Axis;
use super::basis::{Basis, MAX_NODES};
use super::quadrature::Quadrature;
use super::space::{PhaseSpace, Species};

/// Evaluates one species' f at any points, in 1D1V with DG, for a nodal or a modal state.
pub(crate) struct Sampler<'a> {
    space: &'a PhaseSpace,
    species: &'a Species,
    /// For each velocity at which f is wanted, its cell and the value of each basis function there.
    in_v: Vec<(usize, [f64; MAX_NODES])>,
    /// f at one x, as the coefficients of the basis functions in each v cell.
    line: Vec<f64>,
}

impl<'a> Sampler<'a> {
    /// Prepares to evaluate a species' f at the velocities `v_points`. Each is given as a v cell and a place in that cell, from -1 to 1.
    pub fn new(space: &'a PhaseSpace, species: usize, v_points: &[(usize, f64)]) -> Self {
        let species = &space.species[species];
        let in_v = v_points.iter().map(|&(cell, xi)| (cell, space.form.basis_at(&space.basis, xi))).collect();
        Self { space, species, in_v, line: vec![0.0; species.v().cells * space.basis.n] }
    }

    /// f at each of the sampler's velocities, at the place `xi` (from -1 to 1) in the x cell whose `rows` of the state are given.
    pub fn at(&mut self, rows: &[f64], xi: f64) -> impl Iterator<Item = f64> {
        let n = self.space.basis.n;
        self.line.fill(0.0);
        self.space.form.add_line(self.space, self.species, rows, xi, &mut self.line);
        let line = &self.line;
        self.in_v
            .iter()
            .map(move |(cell, basis)| line[cell * n..][..n].iter().zip(basis).map(|(f, b)| f * b).sum())
    }
}

/// How to get a function's value at one point off the grid: the cells that contribute, each with the weights of its nodes.
pub(crate) type Sources = Vec<(usize, [f64; MAX_NODES])>;

/// A linear map from the nodes of an axis to any other points: the number of cells, and for each point the cells and weights that give its value.
pub(crate) type Resampling = (usize, Vec<Sources>);

/// Restricts an interpolation map to some `cells` of its axis. Returns the indices of the target points that use those cells, and the map to them.
pub(crate) fn restricted((_, samples): &Resampling, cells: Range<usize>) -> (Vec<usize>, Resampling) {
    let own = |sources: &Sources| {
        let within = sources.iter().filter(|(cell, _)| cells.contains(cell));
        within.map(|&(cell, weights)| (cell - cells.start, weights)).collect::<Vec<_>>()
    };
    let (indices, parts) = samples.iter().map(own).enumerate().filter(|(_, own)| !own.is_empty()).unzip();
    (indices, (cells.len(), parts))
}

/// Interpolates `values` in C order, with `n` nodes to a cell, to the target points of the map that is given for each axis.
pub(crate) fn resampled(n: usize, values: &[f64], axes: &[Resampling]) -> Vec<f64> {
    let mut inner = values.len();
    let mut values = std::borrow::Cow::from(values);
    for (cells, points) in axes {
        inner /= cells * n;
        let mut next = vec![0.0; values.len() / (cells * n) * points.len()];
        for (old, new) in values.chunks(cells * n * inner).zip(next.chunks_mut((points.len() * inner).max(1)))
        {
            for (sums, sources) in new.chunks_mut(inner).zip(points) {
                for (nodes, weight) in sources
                    .iter()
                    .flat_map(|(cell, weights)| old[cell * n * inner..].chunks(inner).zip(&weights[..n]))
                {
                    sums.iter_mut().zip(nodes).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
        values = next.into();
    }
    values.into_owned()
}

/// Resamples along an axis whose cells arrive one after another. Only the samples that are not yet complete are kept in memory.
pub(crate) struct RollingSampler {
    n: usize,
    /// For each cell of the axis, the interpolated points that depend on it, with the weights of its nodes.
    uses: Vec<Vec<(usize, [f64; MAX_NODES])>>,
    /// For each interpolated point, how many of the cells that it depends on have yet to arrive, and its partial sum over those that have.
    sums: Vec<(usize, Vec<f64>)>,
    given_out: usize,
}

impl RollingSampler {
    pub fn new(n: usize, (cells, samples): &Resampling) -> Self {
        let mut uses = vec![Vec::new(); *cells];
        for (sample, sources) in samples.iter().enumerate() {
            sources.iter().for_each(|&(cell, weights)| uses[cell].push((sample, weights)));
        }
        Self {
            n,
            uses,
            sums: samples.iter().map(|sources| (sources.len(), Vec::new())).collect(),
            given_out: 0,
        }
    }

    /// Resamples the `values` of one more cell, along the cell's axis and the `later` axes. Returns the samples that this cell completes.
    pub fn add(&mut self, cell: usize, values: &[f64], later: &[Resampling]) -> Vec<f64> {
        for (sample, weights) in &self.uses[cell] {
            let own = [(1, vec![vec![(0, *weights)]])];
            let part = resampled(self.n, &resampled(self.n, values, &own), later);
            let (missing, sums) = &mut self.sums[*sample];
            *missing -= 1;
            sums.resize(part.len(), 0.0);
            sums.iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
        }
        let mut complete = Vec::new();
        while let Some((0, sums)) = self.sums.get_mut(self.given_out) {
            complete.extend(std::mem::take(sums));
            self.given_out += 1;
        }
        complete
    }
}

/// The map that takes a function from one mesh and basis to another, and keeps the moments of the part that the new mesh covers.
///
/// A new value is the integral of the function times that node's own basis function, over the node's weight. With DG
/// this is the L² projection.
pub(crate) fn projection((from, old): (&Axis, &Basis), (to, new): (&Axis, &Basis)) -> Resampling {
    if new.is_points() && old.is_points() && from == to {
        return old.resampling(from, &from.in_every_cell(&[0.0]));
    }
    // Split the projection's integrals at the cell faces and centres of both meshes, between which each basis function is a polynomial.
    let halves = |axis: &Axis| axis.points(0..axis.cells, &[-1.0, 0.0]);
    let covered = from.min.max(to.min)..=from.max.min(to.max);
    let mut bounds = [halves(from), halves(to), vec![*covered.start(), *covered.end()]].concat();
    bounds.retain(|x| covered.contains(x));
    bounds.sort_by(f64::total_cmp);
    bounds.dedup();

    let locate = |axis: &Axis, x: f64| {
        let cell = (((x - axis.min) / axis.width()) as usize).min(axis.cells - 1);
        (cell, 2.0 * (x - axis.point(cell, 0.0)) / axis.width())
    };
    let rule = Quadrature::gauss(MAX_NODES.max(2 * old.reach().max(new.reach())));
    let mut nodes = vec![BTreeMap::<usize, [f64; MAX_NODES]>::new(); to.cells * new.n];
    for [start, end] in bounds.array_windows() {
        for (xi, weight) in rule.pairs() {
            let x = 0.5 * (start + end + (end - start) * xi);
            let sources = old.at_point(from, locate(from, x));
            for (cell, tests) in new.at_point(to, locate(to, x)) {
                for q in 0..new.n {
                    let share = weight * (end - start) / to.width() * tests[q] / new.rule.weights[q];
                    for (from_cell, weights) in &sources {
                        let sums = nodes[cell * new.n + q].entry(*from_cell).or_default();
                        sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += share * weight);
                    }
                }
            }
        }
    }
    (from.cells, nodes.into_iter().map(Vec::from_iter).collect())
}
